"""Tests of the moves against the plan checker, and of the vector loads and random numbers."""

from collections import Counter

import numpy as np
import pytest
from numba import njit

from solver.kernels.instance import build_instance
from solver.kernels.lanes import any_negative, load
from solver.kernels.moves import exchange, relocate, reverse, swap_tails
from solver.kernels.rng import new_rng, uniform
from tests.solver.kernels.plans import (
    cost_and_feasibility,
    neighbours,
    random_plan,
    to_arrays,
    to_lists,
)
from tests.support import random_problem

MOVES = (
    "2-relocate",
    "2-opt*",
    "2-exchange",
    "1-relocate",
    "or-opt",
    "2-opt",
    "1-exchange",
    "0-exchange",
)


@njit(_nrt=False)
def predict_and_apply(move, instance, routes, a, i, b, j):
    """Apply `MOVES[move]`, feasible or not, and return its predicted price and feasibility."""
    at = (instance, routes, a, i)
    if move == 0:
        insertion = relocate.price_insertion(instance, routes, routes.stops[a, i].task, b, j)
        prediction = relocate.price_removal(*at) + insertion, relocate.relocate_fits(*at, b, j)
        relocate.apply_relocate(*at, b, j)
    elif move == 1:
        prediction = swap_tails.price_swap_tails(*at, b, j), swap_tails.swap_tails_fits(*at, b, j)
        swap_tails.apply_swap_tails(*at, b, j)
    elif move == 2:
        prediction = exchange.price_exchange(*at, b, j), exchange.exchange_fits(*at, b, j)
        exchange.apply_exchange(*at, b, j)
    elif move <= 4:
        prediction = relocate.price_shift(*at, b, j), relocate.shift_fits(*at, b, j)
        relocate.apply_shift(*at, b, j)
    elif move == 5:
        inner_change = 0.0
        for position in range(i + 1, j + 1):
            inner_change += reverse.price_reversed_leg(instance, routes, a, position)
        prediction = reverse.price_reverse(*at, j, inner_change), reverse.reverse_fits(*at, j)
        reverse.apply_reverse(*at, j)
    elif move == 6:
        prediction = exchange.price_exchange(*at, a, j), exchange.swap_fits(*at, j)
        exchange.apply_exchange(*at, a, j)
    else:
        prediction = exchange.price_replace(*at, j), exchange.replace_fits(*at, j)
        exchange.apply_replace(*at, j)
    return prediction


@pytest.mark.parametrize("hard", [False, True])
def test_every_move_agrees_with_the_checker(hard):
    seen = Counter()
    for seed in range(12):
        problem = random_problem(seed, tasks=14, k=2, hard=hard)
        instance, (lists, types) = build_instance(problem), random_plan(problem, seed)
        before, _ = cost_and_feasibility(problem, lists, types)
        for name, a, i, b, j, expected in neighbours(problem, lists):
            routes = to_arrays(instance, lists, types)
            change, fits = predict_and_apply(MOVES.index(name), instance, routes, a, i, b, j)
            after, feasible = cost_and_feasibility(problem, expected, types)
            assert to_lists(routes) == expected
            assert change * instance.unit == pytest.approx(after - before, abs=1e-8), name
            assert fits == feasible, (name, seed, a, i, b, j)
            seen[name, fits] += 1
    assert set(seen) == {(name, fits) for name in MOVES for fits in (True, False)}


def test_bounds_checking_sees_vector_loads():
    read = njit(lambda start: any_negative(load(np.zeros(10, np.float32), start)), boundscheck=True)
    assert not read(2)
    for start in (-1, 3):
        with pytest.raises(IndexError):
            read(start)


def test_the_random_stream_is_xoshiro():
    draw = njit(lambda rng: uniform(rng))
    # These are the first outputs of the reference implementations: of xoshiro256** from the state
    # 1, 2, 3, 4, and of SplitMix64 from the seed 0.
    state = np.array([1, 2, 3, 4], np.uint64)
    words = [11520, 0, 1509978240, 1215971899390074240]
    assert [draw(state) for _ in words] == [(word >> 11) / 2**53 for word in words]
    assert new_rng(0)[0] == 0xE220A8397B1DCDAF
