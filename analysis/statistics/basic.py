"""The tests, from SciPy. Where a test cannot be made, the result says so, and has None for NaN."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

LEVEL = 0.05
DECIMALS = 6
TIE = 10.0**-DECIMALS
"""Costs closer than this are one cost, summed in two orders."""
MIN_PAIRS = 6
"""With fewer, no signed-rank test can reach `LEVEL`."""


@dataclass(frozen=True)
class Student:
    t: float | None
    p: float | None
    note: str = ""


@dataclass(frozen=True)
class Paired:
    """Of first minus second, so a negative difference and effect favour the first."""

    pairs: int
    ties: int
    difference: float | None = None
    low: float | None = None
    high: float | None = None
    effect: float | None = None
    p: float | None = None


@dataclass(frozen=True)
class Friedman:
    mean_ranks: list[float]
    statistic: float | None
    p: float | None
    note: str = ""


def student(first: ArrayLike, second: ArrayLike) -> Student:
    """Student's two-sample, two-tailed test with pooled variance, as in the paper's Table 10."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    if min(len(a), len(b)) < 2:
        return Student(None, None, "too few runs")
    if max(np.ptp(a), np.ptp(b)) < TIE:
        if abs(a.mean() - b.mean()) < TIE:
            return Student(0.0, 1.0, "all equal")
        return Student(None, 0.0, "no variance")
    t, p = stats.ttest_ind_from_stats(*_moments(a), *_moments(b))
    return Student(float(t), float(p))


def _moments(sample: np.ndarray) -> tuple[float, float, int]:
    return sample.mean(), sample.std(ddof=1), len(sample)


def mean_interval(sample: ArrayLike) -> tuple[float, float] | None:
    """Student's 95% confidence interval of the mean."""
    values = np.asarray(sample, float)
    if len(values) < 2:
        return None
    mean, deviation, count = _moments(values)
    reach = stats.t.ppf(1 - LEVEL / 2, count - 1) * deviation / math.sqrt(count)
    return float(mean - reach), float(mean + reach)


def paired(first: ArrayLike, second: ArrayLike) -> Paired:
    """Wilcoxon's signed-rank test, the rank-biserial effect, and the mean difference's interval.

    Pairs with a missing side are left out. Ties count for the interval, but not for the ranks.
    """
    differences = np.asarray(first, float) - np.asarray(second, float)
    differences = differences[~np.isnan(differences)].round(DECIMALS) + 0.0
    if not len(differences):
        return Paired(0, 0)
    untied = differences[differences != 0]
    ranks = stats.rankdata(abs(untied))
    effect = float((np.sign(untied) * ranks).sum() / ranks.sum()) if len(untied) else 0.0
    low, high = mean_interval(differences) or (None, None)
    p = None if len(differences) < 2 else _signed_rank_p(untied, ranks)
    ties = len(differences) - len(untied)
    return Paired(len(differences), ties, float(differences.mean()), low, high, effect, p)


def _signed_rank_p(untied: np.ndarray, ranks: np.ndarray) -> float:
    if len(untied) < 2:
        return 1.0
    if len(untied) > 13 or len(set(ranks)) == len(ranks):
        return float(stats.wilcoxon(untied).pvalue)
    # What `wilcoxon` does for few, partly equal ranks, without ranking each permutation anew.
    signed = (np.sign(untied) * ranks,)
    return float(
        stats.permutation_test(signed, np.sum, permutation_type="samples", vectorized=True).pvalue
    )


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's step-down correction, over the tests that could be made."""
    made = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for rank, (p, index) in enumerate(made):
        highest = max(highest, min(1.0, (len(made) - rank) * p))
        adjusted[index] = highest
    return adjusted


def friedman(costs: ArrayLike) -> Friedman:
    """Rows are instances, columns are settings. Rank 1 is the cheapest."""
    table = np.asarray(costs, float)
    above_best = (table - table.min(axis=1, keepdims=True)).round(DECIMALS)
    mean_ranks = stats.rankdata(above_best, axis=1).mean(axis=0).tolist()
    if table.shape[0] < 2 or table.shape[1] < 3:
        return Friedman(mean_ranks, None, None, "it needs two instances and three settings")
    if not above_best.any():
        return Friedman(mean_ranks, 0.0, 1.0, "all equal")
    statistic, p = stats.friedmanchisquare(*above_best.T)
    return Friedman(mean_ranks, float(statistic), float(p))
