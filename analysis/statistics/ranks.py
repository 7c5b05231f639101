"""Which settings are best. A failed run counts as worse than any finished one."""

import numpy as np
import pandas as pd

from analysis.statistics.basic import DECIMALS, row_ranks
from analysis.statistics.design import Criterion, Design
from analysis.statistics.intervals import block_means


def scores(values: np.ndarray) -> np.ndarray:
    """Values that can be averaged: as they are or, if a run failed, their ranks in each trial."""
    if not np.isinf(values).any():
        return values
    return (row_ranks(values.T).T - 0.5) / (~np.isnan(values)).sum(axis=0).clip(min=1)


def block_ranks(design: Design) -> np.ndarray:
    """A row for each block: the settings' ranks by mean cost, and NaN for those not run there."""
    blocks = np.split(design.matrix("cost"), np.unique(design.trial_blocks, True)[1][1:], axis=1)
    return row_ranks(np.array([_means(_shared(scores(costs))) for costs in blocks]))


def best_first(design: Design, criteria: list[Criterion]) -> list[int]:
    """The settings by their mean on the first criterion. The others settle ties."""
    keys = []
    for criterion in criteria:
        by_block = block_means(_shared(scores(design.scaled(criterion))), design.trial_blocks)
        # Each block counts from its best, in case a setting is missing from some.
        keys.append(_means(by_block - np.fmin.reduce(by_block)).round(DECIMALS))
    return [int(setting) for setting in np.lexsort(keys[::-1])]


def _shared(values: np.ndarray) -> np.ndarray:
    """Only the trials that all settings have, if there are any: a half-done study has more."""
    present = ~np.isnan(values)
    complete = present[present.any(axis=1)].all(axis=0)
    return np.where(complete, values, np.nan) if complete.any() else values


def _means(rows: np.ndarray) -> np.ndarray:
    return pd.DataFrame(rows).mean(axis="columns").to_numpy()
