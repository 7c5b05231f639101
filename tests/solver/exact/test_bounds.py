"""Checks the optima and bounds of `exact` on random problems that have every feature.

The references are brute force and the arc model, which share no search code with `exact`.
"""

import math
import random

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from solver import Problem, Site, check, solve
from solver.exact import column_generation
from solver.exact.graph import TravelScaling
from tests.solver.exact.arc_model import ArcModel


def varied_problem(seed, tasks, max_route_tasks=None):
    """Return a random problem in which each feature has about an even chance of appearing.

    Every task can be served by a route of its own. `max_route_tasks` sets a capacity that keeps
    routes to about that many tasks.
    """
    rng = random.Random(seed)
    k, has_windows, is_instant = rng.randrange(5), rng.random() < 0.7, rng.random() < 0.3
    max_skills = rng.choice([None, 1, 2])
    opening = rng.choice([0, 480])
    sites = [Site("depot", 25, 25, opening, opening + 450 if has_windows else math.inf)]
    for task in range(tasks):
        opens = opening + rng.choice([0, rng.uniform(0, 250)]) * has_windows
        closes = (
            max(opens, opening + 70) + rng.choice([0, 30, 90, 300]) if has_windows else math.inf
        )
        skills = rng.sample(range(k), min(k, max_skills or 2, rng.choice([0, 1, 1, 1, 2])))
        place = [rng.choice([0, 10, 40]) if is_instant else rng.uniform(0, 50) for _ in "xy"]
        service = 0 if is_instant else rng.choice([0, 5, 20])
        demand = rng.randint(10, 14) if max_route_tasks else rng.randrange(10)
        mask = sum(1 << skill for skill in skills)
        sites.append(Site(str(task), *place, opens, closes, service, mask, demand))
    matrix = None
    if rng.random() < 0.4:
        matrix = np.array(
            [[rng.choice([0, 2, 20, 70]) * rng.random() for _ in sites] for _ in sites]
        )
        for _ in range(rng.choice([0, tasks**2 // 3])):
            matrix[1 + rng.randrange(tasks), 1 + rng.randrange(tasks)] = math.inf
        np.fill_diagonal(matrix, 0)
    unit = rng.choice([1, 1, 1e-7, 1e7])
    return Problem(
        "odd",
        tuple(sites),
        skill_names=tuple("abcd"[:k]),
        skill_pay=tuple(unit * rng.choice([0, 100, 100, rng.uniform(0, 80)]) for _ in range(k)),
        base_pay=unit * rng.choice([0, 15, 300]),
        travel_price=unit * rng.choice([1, 1, 1, 0.7, 0]),
        capacity=10 * max_route_tasks + 8 if max_route_tasks else rng.choice([math.inf, 15]),
        rounding=rng.choice(["none", "trunc1"]),
        matrix=matrix,
        max_skills=max_skills,
    )


def cheapest_routes(problem):
    """Return the cost of the cheapest route for each set of tasks, by trying every order."""
    sites, cheapest = problem.sites, {}
    travel = [[problem.travel(a, b) for b in range(len(sites))] for a in range(len(sites))]

    def extend(route, clock, distance, load, skills):
        last = route[-1] if route else 0
        if route and clock + travel[last][0] <= min(sites[0].close + 1e-6, 1e99):
            cost = problem.travel_price * (distance + travel[last][0]) + problem.salary(skills)
            cheapest[frozenset(route)] = min(cost, cheapest.get(frozenset(route), math.inf))
        for task, site in enumerate(sites):
            start, held = max(clock + travel[last][task], site.open), skills | site.skills
            is_allowed = (
                load + site.demand <= problem.capacity and held.bit_count() <= problem.most_skills
            )
            if task and task not in route and is_allowed and start <= min(site.close + 1e-6, 1e99):
                driven = distance + travel[last][task]
                extend((*route, task), start + site.service, driven, load + site.demand, held)

    extend((), sites[0].open, 0.0, 0.0, 0)
    return cheapest


def brute_force(problem):
    """Return the optimal cost, by solving a set partitioning model over all feasible routes."""
    routes = cheapest_routes(problem)
    costs = np.array(list(routes.values()))
    serves = [[task in route for route in routes] for task in range(1, len(problem.sites))]
    once = LinearConstraint(np.array(serves, float), 1, 1)
    options = {"mip_rel_gap": 0, "presolve": False}
    best = milp(1e4 * costs / (costs.max() or 1), constraints=once, integrality=1, options=options)
    return costs[best.x > 0.5].sum()


@pytest.fixture
def bounds(monkeypatch):
    """Collect every bound that a run would have returned, had it been stopped at that moment."""
    seen, unscaled_bound = [], TravelScaling.unscaled_bound
    solve(varied_problem(0, 1), "exact")

    def recording_bound(self, bound):
        seen.append(unscaled_bound(self, bound))
        return seen[-1]

    monkeypatch.setattr(TravelScaling, "unscaled_bound", recording_bound)
    return seen


def assert_proves(problem, optimum, bounds):
    """Assert that `exact` proves the optimum without help from `lns`, and no bound exceeds it."""
    bounds.clear()
    result = solve(problem, "exact", start_iterations=0)
    assert (result.optimal, result.plan.cost) == (True, pytest.approx(optimum, rel=1e-8, abs=0))
    assert max(bounds, default=0) <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("first_seed", range(0, 200, 50))
def test_small_problems_equal_brute_force(first_seed, bounds):
    for seed in range(first_seed, first_seed + 50):
        problem = varied_problem(seed, tasks=1 + seed % 7)
        assert_proves(problem, brute_force(problem), bounds)


@pytest.mark.parametrize("first_seed", [1000, 1020])
def test_problems_that_need_cuts_and_branching_equal_brute_force(first_seed, bounds):
    for seed in range(first_seed, first_seed + 20):
        problem = varied_problem(seed, tasks=13 + seed % 4, max_route_tasks=3)
        assert_proves(problem, brute_force(problem), bounds)


def test_longer_routes_with_minimal_ng_sets_equal_the_arc_model(bounds, monkeypatch):
    """Exact pricing is allowed no effort, so each node is relaxed to the smallest ng-sets."""
    monkeypatch.setattr(column_generation, "MAX_PRICING_EFFORT", 0)
    for seed in range(2000, 2010):
        problem = varied_problem(seed, tasks=6)
        assert_proves(problem, check(problem, ArcModel(problem).solve()).cost, bounds)


def test_it_finds_the_one_plan_that_the_roads_allow():
    """No task can be served alone, so the first plan of `lns` is infeasible."""
    matrix = np.full((6, 6), math.inf)
    matrix[[0, 3, 1, 5, 2, 4], [3, 1, 5, 2, 4, 0]] = 1
    problem = Problem("ring", tuple(Site(str(n), 0, 0) for n in range(6)), matrix=matrix)
    result = solve(problem, "exact", start_iterations=0)
    assert (result.optimal, result.plan.routes[0].tasks) == (True, (3, 1, 5, 2, 4))
