"""Compares settings over many instances: performance profiles, and the critical difference.

A block is an instance under one set of rules. Both figures count each block once, however many
seeds it has.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis.runs.objective import DECIMALS
from analysis.statistics.basic import LEVEL, block_means, block_sums
from analysis.statistics.design import Design


def share_at_most(values: np.ndarray, bounds: ArrayLike) -> np.ndarray:
    """Return the empirical distribution function of the values at each bound.

    A value that is infinite or NaN counts in the total, and is never within a bound.
    """
    return np.asarray(np.searchsorted(np.sort(values), bounds, "right") / len(values))


def performance_ratios(design: Design) -> np.ndarray:
    """Return Dolan and Moré's ratios, as a matrix of settings by blocks.

    A ratio says how many times as bad a setting's mean is as the best setting's, so all values must
    be above 0. It is infinite where one of the setting's runs failed. Only the seeds that all
    settings have are used, and a block without any is left out.
    """
    objective = design.run_set.objective
    values = design.oriented(objective.column, objective)
    is_shared = ~np.isnan(values[~design.lacks_objective]).any(axis=0)
    if not is_shared.any():
        return values[:, :0]
    values, blocks = values[:, is_shared], design.replicate_blocks[is_shared]
    means = np.where(block_sums(np.isinf(values), blocks), np.nan, block_means(values, blocks))
    ratios = (means / np.fmin.reduce(means)) ** objective.sign
    return np.where(np.isnan(ratios), np.inf, ratios.round(DECIMALS + 3))


def critical_difference(num_settings: int, num_blocks: int) -> float:
    """Return the least difference between two mean ranks that Nemenyi's test finds significant."""
    return _range_quantile(num_settings) * math.sqrt(
        num_settings * (num_settings + 1) / (12 * num_blocks)
    )


@lru_cache
def _range_quantile(count: int) -> float:
    """Return the range that so many standard normal values exceed with the chance `LEVEL`.

    This is the studentised range with infinite degrees of freedom. `scipy.stats` has it too, but
    takes half a second to import.
    """
    least = np.linspace(-9, 9, 1801)
    density, low, high = np.exp(-(least**2) / 2) / math.sqrt(2 * math.pi), 0.0, 16.0
    while high - low > 1e-9:
        width = (low + high) / 2
        others_within = (special.ndtr(least + width) - special.ndtr(least)) ** (count - 1)
        is_too_small = count * np.trapezoid(density * others_within, least) < 1 - LEVEL
        low, high = (width, high) if is_too_small else (low, width)
    return low


def indistinguishable_groups(mean_ranks: np.ndarray, critical: float) -> list[tuple[int, int]]:
    """Return the first and the last place of each longest stretch of ranks within `critical`.

    The `mean_ranks` must ascend. A stretch has at least two of them.
    """
    lasts = np.searchsorted(mean_ranks, mean_ranks + critical) - 1
    return [
        (first, int(last))
        for first, last in enumerate(lasts)
        if last > first and (first == 0 or last > lasts[first - 1])
    ]
