"""Student's interval for a mean over blocks, for many rows at once."""

import numpy as np
from scipy import special

from analysis.statistics.basic import LEVEL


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
    mean, reach = _stratified(values, whole if blocks is None else blocks, level)
    if blocks is not None and (thin := np.isnan(reach)).any():
        mean[thin], reach[thin] = _stratified(values[thin], whole, level)
    return mean, mean - reach, mean + reach


def _stratified(values: np.ndarray, blocks: np.ndarray, level: float) -> tuple[np.ndarray, ...]:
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
