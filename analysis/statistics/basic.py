"""Textbook tests and intervals. Where one cannot be made, the result says so."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special  # scipy.stats would add half a second to every study

from analysis.measures.per_run import COST_TOLERANCE

LEVEL = 0.05
DECIMALS = 6
MIN_PAIRS = 6
"""With fewer, no signed-rank test can reach `LEVEL`."""
MAX_EXACT = 50


@dataclass(frozen=True)
class TTestResult:
    t: float | None
    p: float | None
    note: str = ""


@dataclass(frozen=True)
class FriedmanResult:
    mean_ranks: list[float]
    statistic: float | None
    p: float | None
    note: str = ""


def student_t_test(first: ArrayLike, second: ArrayLike) -> TTestResult:
    """Student's two-sample, two-tailed test with pooled variance."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    if min(len(a), len(b)) < 2:
        return TTestResult(None, None, "too few runs")
    if max(np.ptp(a), np.ptp(b)) < COST_TOLERANCE:
        if abs(a.mean() - b.mean()) < COST_TOLERANCE:
            return TTestResult(0.0, 1.0, "all equal")
        return TTestResult(None, 0.0, "no variance")
    freedom = len(a) + len(b) - 2
    pooled = (a.var() * len(a) + b.var() * len(b)) / freedom
    t = float(a.mean() - b.mean()) / math.sqrt(pooled * (1 / len(a) + 1 / len(b)))
    return TTestResult(t, float(2 * special.stdtr(freedom, -abs(t))))


def holm(p_values: ArrayLike, family_size: int = 0, weight: int = 1) -> np.ndarray:
    """Holm's step-down correction, over the tests that could be made, or a larger `family`."""
    p = np.asarray(p_values, float)
    order = np.argsort(p, kind="stable")  # NaN sorts last, and stays NaN
    size = max(family_size, int((~np.isnan(p)).sum()))
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate((size - np.arange(len(p))) * p[order])
    return (adjusted * weight).clip(max=1)


def pairs_needed(family_size: float) -> int:
    """The fewest pairs with which a signed-rank test can reach `LEVEL`, among so many tests."""
    return math.floor(math.log2(2 * family_size / LEVEL)) + 1


def _average_ranks(table: np.ndarray) -> np.ndarray:
    """Within each row. Equal values share their mean rank."""
    return pd.DataFrame(table).rank(axis="columns").to_numpy(float)


def row_ranks(table: np.ndarray) -> np.ndarray:
    """Rank 1 is a row's lowest. Infinite values rank last, and missing ones get no rank."""
    missing = np.isnan(table)
    values = np.where(missing, np.inf, table.round(DECIMALS).clip(max=np.finfo(float).max))
    return np.where(missing, np.nan, _average_ranks(values))


def friedman_test(costs: ArrayLike) -> FriedmanResult:
    """Rows are blocks, and columns are settings."""
    ranks = row_ranks(np.asarray(costs, float))
    mean_ranks = ranks.mean(axis=0).tolist()
    if ranks.shape[0] < 2 or ranks.shape[1] < 3:
        reason = "it needs at least two instances and three settings"
        return FriedmanResult(mean_ranks, None, None, reason)
    if not np.ptp(ranks, axis=1).any():
        return FriedmanResult(mean_ranks, 0.0, 1.0, "all equal")
    # SciPy's function takes one argument a setting and loops over the blocks, which is too slow.
    centred = ranks - ranks.mean()
    freedom = ranks.shape[1] - 1
    statistic = freedom * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return FriedmanResult(mean_ranks, float(statistic), float(special.chdtrc(freedom, statistic)))


def block_sums(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Each row's sum over the columns of each block. The columns are in the order of the blocks."""
    return np.add.reduceat(values.astype(float), np.unique(blocks, return_index=True)[1], axis=1)


def block_means(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Of the finite values; NaN where a block has none."""
    known = np.isfinite(values)
    counts = block_sums(known, blocks)
    return block_sums(np.where(known, values, 0), blocks) / np.where(counts, counts, np.nan)


def mean_interval(
    values: np.ndarray, blocks: np.ndarray | None = None, level: float = LEVEL
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's mean of its blocks' means, and the two ends. Only finite values count.

    The blocks are fixed, so only the spread within them counts, with Welch's degrees of freedom.
    A row that has a block of one value is taken as one block.
    """
    whole = np.zeros(values.shape[1], int)
    mean, half_width = _block_estimate(values, whole if blocks is None else blocks, level)
    if blocks is not None and (is_undefined := np.isnan(half_width)).any():
        mean[is_undefined], half_width[is_undefined] = _block_estimate(
            values[is_undefined], whole, level
        )
    return mean, mean - half_width, mean + half_width


def _block_estimate(values: np.ndarray, blocks: np.ndarray, level: float) -> tuple[np.ndarray, ...]:
    known = np.isfinite(values)
    counts, means = block_sums(known, blocks), block_means(values, blocks)
    deviations = np.where(known, values - means[:, np.unique(blocks, return_inverse=True)[1]], 0)
    num_blocks = (counts > 0).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        variances = np.where(counts, block_sums(deviations**2, blocks) / (counts - 1) / counts, 0)
        variance = variances.sum(axis=1)
        freedom = variance**2 / (variances**2 / (counts - 1).clip(min=1)).sum(axis=1)
        quantile = -special.stdtrit(np.where(variance > 0, freedom, 1), level / 2)
        return np.nansum(means, axis=1) / num_blocks, quantile * np.sqrt(variance) / num_blocks


def signed_rank(differences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's rank-biserial effect and two-sided p. Zeros and NaN are left out."""
    sizes = np.where(np.isnan(differences), 0, abs(differences))
    left_out = (sizes == 0).sum(axis=1)
    ranks = np.where(sizes == 0, 0, _average_ranks(sizes) - left_out[:, None])
    total, balance = ranks.sum(axis=1), np.where(differences < 0, -ranks, ranks).sum(axis=1)
    p = 2 * special.ndtr(-abs(balance) / np.sqrt((ranks**2).sum(axis=1)).clip(min=1))
    few = np.flatnonzero(differences.shape[1] - left_out <= MAX_EXACT)
    doubled = np.sort(2 * ranks[few], axis=1)[:, -MAX_EXACT:].astype(np.uint8)  # whole numbers
    smaller_sums = (total - abs(balance))[few].astype(int)
    p[few] = [2 * _rank_sum_cdf(r.tobytes())[s] for r, s in zip(doubled, smaller_sums, strict=True)]
    return balance / total.clip(min=1), p.clip(max=1)


@lru_cache(maxsize=1024)
def _rank_sum_cdf(ranks: bytes) -> np.ndarray:
    """If each rank is kept at the toss of a coin: the chance that they sum to at most 0, 1, …"""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in filter(None, ranks):
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return np.cumsum(chances)
