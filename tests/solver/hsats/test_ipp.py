"""Tests of the parts of HSATS: its local search (IPP), screening, tabu list and type conversion."""

import functools
from collections import Counter
from itertools import pairwise, permutations

import numpy as np
import pytest
from numba import njit

from solver import Problem, Site
from solver.hsats.ipp import new_ipp_cache, run_ipp
from solver.hsats.rounds import convert_type
from solver.hsats.screening import PromisingMoves, may_trade_tasks, screen_pair
from solver.hsats.tabu import new_tabu
from solver.kernels.instance import build_instance
from solver.kernels.rng import new_rng
from tests.solver.kernels.plans import (
    cost_and_feasibility,
    neighbours,
    random_plan,
    to_arrays,
    to_lists,
)
from tests.support import random_problem

MOVES_BETWEEN_ROUTES = ("2-relocate", "2-opt*", "2-exchange")
NOTHING = PromisingMoves(False, False, False, False)


@njit(_nrt=False)
def compiled_ipp(instance, routes, tabu, cache, passes=10**9):
    """Run IPP with no limit on its passes. The wrapper lets Python call it.

    For a literal number of passes, Numba would compile a second version of `run_ipp`.
    """
    run_ipp(instance, routes, tabu, cache, np.int64(passes))


def improving_moves(problem, lists, types):
    """Yield (a, b, name) for each move that is feasible and lowers the cost.

    The checker is slow, so it sees only the moves that are cheaper by a plain sum of their legs.
    """
    cost, travel = cost_and_feasibility(problem, lists, types)[0], functools.cache(problem.travel)

    def summed_cost(lists):
        return sum(
            problem.salary(held)
            + problem.travel_price * sum(travel(a, b) for a, b in pairwise([0, *tasks, 0]))
            for tasks, held in zip(lists, types, strict=True)
            if tasks
        )

    assert summed_cost(lists) == pytest.approx(cost, abs=1e-8)
    for name, a, _, b, _, result in neighbours(problem, lists):
        if summed_cost(result) < cost - 1e-7 and cost_and_feasibility(problem, result, types)[1]:
            yield a, b, name


@pytest.mark.parametrize(("k", "hard"), [(0, False), (2, False), (0, True), (2, True)])
def test_no_improving_move_is_left(k, hard):
    for seed in range(15):
        problem = random_problem(seed, tasks=18, k=k, hard=hard)
        instance = build_instance(problem)
        cache = new_ipp_cache(instance, 40)
        for start in range(3):  # The plans share one cache, which must hide no move.
            lists, types = random_plan(problem, start)
            routes = to_arrays(instance, lists, types)
            compiled_ipp(instance, routes, new_tabu(0), cache)
            cost, feasible = cost_and_feasibility(problem, to_lists(routes), types)
            assert feasible
            assert cost < cost_and_feasibility(problem, lists, types)[0]
            assert list(improving_moves(problem, to_lists(routes), types)) == [], seed


@njit(_nrt=False)
def screened(instance, routes, screen, a, b):
    """Return the kinds of move between routes a and b that screening lets through."""
    kinds = screen_pair(instance, routes, screen, a, b)
    return kinds if may_trade_tasks(screen, routes.heads[a], routes.heads[b]) else NOTHING


@pytest.mark.parametrize(("k", "hard"), [(0, False), (3, False), (3, True)])
def test_screening_hides_no_move_and_without_capacity_invents_none(k, hard):
    for seed in range(6):
        problem = random_problem(seed, tasks=40, k=k, hard=hard)
        lists, types = random_plan(problem, seed)
        instance, moves = build_instance(problem), improving_moves(problem, lists, types)
        improving = {move for move in moves if move[2] in MOVES_BETWEEN_ROUTES}
        routes, screen = to_arrays(instance, lists, types), new_ipp_cache(instance, 60).screen
        found = set()
        for a, b in permutations(range(len(lists)), 2):
            to_b, to_a, tails, exchange = screened(instance, routes, screen, a, b)
            kinds = zip(MOVES_BETWEEN_ROUTES, (to_b, tails, exchange), strict=True)
            found |= {(a, b, name) for name, is_promising in kinds if is_promising}
            found |= {(b, a, "2-relocate")} if to_a else set()
        assert improving
        assert found >= improving
        assert hard or len(found) <= 1.1 * len(improving)  # Exact ties may pass too.


def test_a_move_is_tabu_for_its_tenure_unless_it_gives_a_new_best():
    """The only improving move puts the near task in place of the far one, and saves 16."""
    problem = Problem("line", (Site("d", 0, 0), Site("far", 9, 0), Site("near", 1, 0)))
    instance, tabu = build_instance(problem), new_tabu(3)

    def makes_the_move(iteration, aspiration=-100):
        tabu.state["iteration"], tabu.state["aspiration"] = iteration, aspiration
        routes = to_arrays(instance, [[1]], [0])
        compiled_ipp(instance, routes, tabu, new_ipp_cache(instance, 40))
        return to_lists(routes) == [[2]]

    assert [makes_the_move(iteration) for iteration in range(1, 7)] == [1, 0, 0, 0, 1, 0]
    assert not makes_the_move(6, aspiration=-17)
    assert makes_the_move(6, aspiration=-15)


def test_type_changes_follow_the_thresholds():
    convert = njit(lambda instance, rng: convert_type(instance, rng, 0b011, 0.3, 0.6))
    instance, rng = build_instance(random_problem(0)), new_rng(0)
    levels = Counter(convert(instance, rng).bit_count() for _ in range(20_000))
    # Of the six other types, one has three skills, and three have one.
    assert levels[3] / 20_000 == pytest.approx(1 / 6 * 0.7, abs=0.01)
    assert levels[1] / 20_000 == pytest.approx(3 / 6 * 0.4, abs=0.01)
    assert set(levels) == {1, 2, 3}
