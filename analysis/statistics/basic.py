"""Textbook tests and intervals. Where one cannot be made, the result says so."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special  # scipy.stats would add half a second to every study

from analysis.measures.per_run import TIE

LEVEL = 0.05
DECIMALS = 6
MIN_PAIRS = 6
"""With fewer, no signed-rank test can reach `LEVEL`."""


@dataclass(frozen=True)
class Student:
    t: float | None
    p: float | None
    note: str = ""


@dataclass(frozen=True)
class Friedman:
    mean_ranks: list[float]
    statistic: float | None
    p: float | None
    note: str = ""


def student(first: ArrayLike, second: ArrayLike) -> Student:
    """Student's two-sample, two-tailed test with pooled variance."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    if min(len(a), len(b)) < 2:
        return Student(None, None, "too few runs")
    if max(np.ptp(a), np.ptp(b)) < TIE:
        if abs(a.mean() - b.mean()) < TIE:
            return Student(0.0, 1.0, "all equal")
        return Student(None, 0.0, "no variance")
    freedom = len(a) + len(b) - 2
    pooled = (a.var() * len(a) + b.var() * len(b)) / freedom
    t = float(a.mean() - b.mean()) / math.sqrt(pooled * (1 / len(a) + 1 / len(b)))
    return Student(t, float(2 * special.stdtr(freedom, -abs(t))))


def holm(p_values: ArrayLike, family: int = 0) -> np.ndarray:
    """Holm's step-down correction, over the tests that could be made, or a larger `family`."""
    p = np.asarray(p_values, float)
    order = np.argsort(p, kind="stable")  # NaN sorts last, and stays NaN
    size = max(family, int((~np.isnan(p)).sum()))
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate((size - np.arange(len(p))) * p[order]).clip(max=1)
    return adjusted


def pairs_needed(family: float) -> int:
    """The fewest pairs with which a signed-rank test can reach `LEVEL`, among so many tests."""
    return math.floor(math.log2(2 * family / LEVEL)) + 1


def ranks_across(table: np.ndarray) -> np.ndarray:
    """Within each row. Equal values share their mean rank."""
    return pd.DataFrame(table).rank(axis="columns").to_numpy(float)


def row_ranks(table: np.ndarray) -> np.ndarray:
    """Rank 1 is a row's lowest. Infinite values rank last, and missing ones get no rank."""
    missing = np.isnan(table)
    values = np.where(missing, np.inf, table.round(DECIMALS).clip(max=np.finfo(float).max))
    return np.where(missing, np.nan, ranks_across(values))


def friedman(costs: ArrayLike) -> Friedman:
    """Rows are blocks, and columns are settings."""
    ranks = row_ranks(np.asarray(costs, float))
    mean_ranks = ranks.mean(axis=0).tolist()
    if ranks.shape[0] < 2 or ranks.shape[1] < 3:
        return Friedman(
            mean_ranks, None, None, "it needs at least two instances and three settings"
        )
    if not np.ptp(ranks, axis=1).any():
        return Friedman(mean_ranks, 0.0, 1.0, "all equal")
    # SciPy's function takes one argument a setting and loops over the blocks, which is too slow.
    centred = ranks - ranks.mean()
    freedom = ranks.shape[1] - 1
    statistic = freedom * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return Friedman(mean_ranks, float(statistic), float(special.chdtrc(freedom, statistic)))
