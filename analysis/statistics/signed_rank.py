"""Wilcoxon's signed-rank test, for many rows at once. SciPy's is not exact with equal ranks."""

from functools import lru_cache

import numpy as np
from scipy import special

from analysis.statistics.basic import ranks_across

MAX_EXACT = 50


def signed_rank(differences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's rank-biserial effect and two-sided p. Zeros and NaN are left out."""
    sizes = np.where(np.isnan(differences), 0, abs(differences))
    left_out = (sizes == 0).sum(axis=1)
    ranks = np.where(sizes == 0, 0, ranks_across(sizes) - left_out[:, None])
    total, balance = ranks.sum(axis=1), np.where(differences < 0, -ranks, ranks).sum(axis=1)
    p = 2 * special.ndtr(-abs(balance) / np.sqrt((ranks**2).sum(axis=1)).clip(min=1))
    few = np.flatnonzero(differences.shape[1] - left_out <= MAX_EXACT)
    doubled = np.sort(2 * ranks[few], axis=1)[:, -MAX_EXACT:].astype(np.uint8)  # whole numbers
    smaller_sums = (total - abs(balance))[few].astype(int)
    p[few] = [2 * _at_most(r.tobytes())[s] for r, s in zip(doubled, smaller_sums, strict=True)]
    return balance / total.clip(min=1), p.clip(max=1)


@lru_cache(maxsize=1024)
def _at_most(ranks: bytes) -> np.ndarray:
    """If each rank is kept at the toss of a coin: the chance that they sum to at most 0, 1, …"""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in filter(None, ranks):
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return np.cumsum(chances)
