"""A long trace is thinned before it is stored, and stays exact at the checkpoints."""

from bisect import bisect_right

import numpy as np
import pytest

from runner.execution.thinning import kept_points


def cost_at(points, iteration):
    return points[bisect_right(points, iteration, key=lambda point: point[0]) - 1][1]


@pytest.mark.parametrize("seed", range(3))
def test_a_thinned_trace_is_small_exact_at_checkpoints_and_close_elsewhere(seed):
    rng = np.random.default_rng(seed)
    iterations = np.sort(rng.integers(0, 9000, 20_000))
    costs = 1000 * np.exp(-np.cumsum(rng.exponential(5e-6, len(iterations))))
    points = list(zip(iterations.tolist(), costs.tolist(), strict=True))
    thinned = [points[position] for position in kept_points(points)]
    assert len(thinned) < 420
    assert (thinned[0], thinned[-1]) == (points[0], points[-1])
    for iteration in range(points[0][0], 9000):
        exact = iteration % 20 == 0 and iteration <= 4000
        ratio = cost_at(thinned, iteration) / cost_at(points, iteration)
        assert 1 <= ratio <= (1 if exact else 1.0005)


def test_a_short_trace_is_kept_whole():
    assert kept_points([(n, 1000 - n / 1e6) for n in range(200)]) == list(range(200))
