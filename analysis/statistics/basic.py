"""Textbook tests and confidence intervals.

Most take a matrix and treat each row as a sample of its own, so that thousands of tests are made at
once. A block is a group of columns, such as the seeds of one instance. `blocks` gives the block of
each column, and must not decrease. Where a test cannot be made, its result says so.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special  # scipy.stats would add half a second to every study.

from analysis.runs.objective import DECIMALS, TOLERANCE

LEVEL = 0.05
"""The significance level of every test."""
MIN_PAIRS = 6
"""With fewer pairs than this, no signed-rank test can reach `LEVEL`."""
MAX_EXACT = 50
"""The signed-rank test is exact up to this many non-zero differences, and approximate above."""


@dataclass(frozen=True)
class TTestResult:
    """The statistic and p-value of a t-test. In a degenerate case, `note` says what is special."""

    t: float | None
    p: float | None
    note: str = ""


@dataclass(frozen=True)
class FriedmanResult:
    """The result of Friedman's test. In a degenerate case, `note` says what is special."""

    mean_ranks: list[float]
    statistic: float | None
    p: float | None
    note: str = ""


def student_t_test(first: ArrayLike, second: ArrayLike) -> TTestResult:
    """Make Student's two-sample, two-tailed t-test, with pooled variance."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    if min(len(a), len(b)) < 2:
        return TTestResult(None, None, "too few runs")
    if max(np.ptp(a), np.ptp(b)) < TOLERANCE:
        if abs(a.mean() - b.mean()) < TOLERANCE:
            return TTestResult(0.0, 1.0, "all equal")
        return TTestResult(None, 0.0, "no variance")
    freedom = len(a) + len(b) - 2
    pooled = (a.var() * len(a) + b.var() * len(b)) / freedom
    t = float(a.mean() - b.mean()) / math.sqrt(pooled * (1 / len(a) + 1 / len(b)))
    return TTestResult(t, float(2 * special.stdtr(freedom, -abs(t))))


def holm(p_values: ArrayLike, family_size: int = 0, weight: int = 1) -> np.ndarray:
    """Return p-values adjusted by Holm's step-down method, and then multiplied by `weight`.

    The correction counts the p-values that are not NaN, or `family_size` tests if that is more.
    """
    p = np.asarray(p_values, float)
    order = np.argsort(p, kind="stable")  # NaN sorts last, and stays NaN.
    size = max(family_size, int((~np.isnan(p)).sum()))
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate((size - np.arange(len(p))) * p[order])
    return (adjusted * weight).clip(max=1)


def pairs_needed(family_size: float) -> int:
    """Return the fewest pairs with which one of so many signed-rank tests can be significant."""
    return math.floor(math.log2(2 * family_size / LEVEL)) + 1


def _average_ranks(table: np.ndarray) -> np.ndarray:
    """Rank the values within each row. Equal values share their mean rank."""
    return pd.DataFrame(table).rank(axis="columns").to_numpy(float)


def row_ranks(table: np.ndarray) -> np.ndarray:
    """Rank each row's values from 1, the lowest. Infinity ranks last, and NaN gets no rank."""
    missing = np.isnan(table)
    values = np.where(missing, np.inf, table.round(DECIMALS).clip(max=np.finfo(float).max))
    return np.where(missing, np.nan, _average_ranks(values))


def friedman_test(costs: ArrayLike) -> FriedmanResult:
    """Make Friedman's rank test on a matrix whose rows are blocks and columns are settings."""
    ranks = row_ranks(np.asarray(costs, float))
    mean_ranks = ranks.mean(axis=0).tolist()
    if ranks.shape[0] < 2 or ranks.shape[1] < 3:
        reason = "it needs at least two instances and three settings"
        return FriedmanResult(mean_ranks, None, None, reason)
    if not np.ptp(ranks, axis=1).any():
        return FriedmanResult(mean_ranks, 0.0, 1.0, "all equal")
    # SciPy's function takes each setting as an argument and loops over the blocks, which is too
    # slow.
    centred = ranks - ranks.mean()
    freedom = ranks.shape[1] - 1
    statistic = freedom * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return FriedmanResult(mean_ranks, float(statistic), float(special.chdtrc(freedom, statistic)))


def block_sums(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Return each row's sum over the columns of each block."""
    return np.add.reduceat(values.astype(float), np.unique(blocks, return_index=True)[1], axis=1)


def block_means(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Return each row's mean of the finite values in each block, or NaN if it has none there."""
    known = np.isfinite(values)
    counts = block_sums(known, blocks)
    return block_sums(np.where(known, values, 0), blocks) / np.where(counts, counts, np.nan)


def mean_interval(
    values: np.ndarray, blocks: np.ndarray | None = None, level: float = LEVEL
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's mean of its blocks' means, and the two ends of Student's interval for it.

    Only finite values count. The blocks are fixed, not sampled, so only the spread within them
    counts, with Welch's degrees of freedom. A row that has a block of a single value, whose spread
    is unknown, is treated as one block.
    """
    whole = np.zeros(values.shape[1], int)
    mean, half_width = _block_estimate(values, whole if blocks is None else blocks, level)
    if blocks is not None and (is_undefined := np.isnan(half_width)).any():
        mean[is_undefined], half_width[is_undefined] = _block_estimate(
            values[is_undefined], whole, level
        )
    return mean, mean - half_width, mean + half_width


def _block_estimate(values: np.ndarray, blocks: np.ndarray, level: float) -> tuple[np.ndarray, ...]:
    """Return each row's mean of its blocks' means, and the half-width of its interval."""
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
    """Make Wilcoxon's signed-rank test on each row, leaving out zeros and NaN.

    Return the rank-biserial correlations, as sizes of effect, and the two-sided p-values. SciPy's
    function is not used because it is not exact when ranks are tied.
    """
    sizes = np.where(np.isnan(differences), 0, abs(differences))
    left_out = (sizes == 0).sum(axis=1)
    ranks = np.where(sizes == 0, 0, _average_ranks(sizes) - left_out[:, None])
    total, balance = ranks.sum(axis=1), np.where(differences < 0, -ranks, ranks).sum(axis=1)
    p = 2 * special.ndtr(-abs(balance) / np.sqrt((ranks**2).sum(axis=1)).clip(min=1))
    few = np.flatnonzero(differences.shape[1] - left_out <= MAX_EXACT)
    # Tied ranks can end in a half, so they are doubled to make whole numbers.
    doubled = np.sort(2 * ranks[few], axis=1)[:, -MAX_EXACT:].astype(np.uint8)
    smaller_sums = (total - abs(balance))[few].astype(int)
    p[few] = [2 * _rank_sum_cdf(r.tobytes())[s] for r, s in zip(doubled, smaller_sums, strict=True)]
    return balance / total.clip(min=1), p.clip(max=1)


@lru_cache(maxsize=1024)
def _rank_sum_cdf(ranks: bytes) -> np.ndarray:
    """Return the null distribution of the signed-rank statistic, for ranks given as one byte each.

    Element s is the chance that the ranks sum to at most s, if each is kept at the toss of a coin.
    """
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in filter(None, ranks):
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return np.cumsum(chances)
