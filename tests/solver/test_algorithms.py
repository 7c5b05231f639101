"""Tests of what must hold for every built-in algorithm."""

import json
from dataclasses import replace

import numpy as np
import pytest

from solver import InputError, Problem, Site, read_problem, solve
from solver.algorithms import ALGORITHMS
from tests.support import command, random_problem, task_lists

BRIEF_PARAMETERS = {
    "hsats": {"rounds": 40},
    "lns": {"iterations": 20_000},
    "exact": {"start_iterations": 500},
}
HEURISTICS = [name for name in ALGORITHMS if name != "exact"]


def solve_briefly(problem, algorithm, **options):
    """Solve a problem with few enough iterations for a test."""
    return solve(problem, algorithm, **BRIEF_PARAMETERS[ALGORITHMS[algorithm].package], **options)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_asymmetric_matrices_with_shortcuts_capacity_and_pay(algorithm):
    for seed in range(4 if algorithm == "exact" else 25):
        problem = random_problem(seed, 7 if algorithm == "exact" else 30, seed % 4, hard=True)
        result = solve_briefly(problem, algorithm, seed=seed)
        assert result.plan.feasible
        # The kernels' own bookkeeping agrees with the checker.
        assert result.trace.points[-1][1] == pytest.approx(result.plan.cost)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("tasks", "cost"),
    [
        ([], 0),
        ([Site("only", 3, 4)], 10),
        ([Site(str(n), 3, 4) for n in range(5)], 10),
        ([Site(str(n), 0, 0) for n in range(5)], 0),
        ([Site(str(n), 3, 4, 5, 5, 1) for n in range(3)], 30),
    ],
    ids=["no jobs", "one job", "one address", "all at the depot", "windows of no width"],
)
def test_corner_cases(algorithm, tasks, cost):
    assert solve_briefly(Problem("corner", (Site("d", 0, 0), *tasks)), algorithm).plan.cost == cost


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_task_that_only_a_detour_reaches(algorithm):
    matrix = np.array([[0, 1, 50], [1, 0, 1], [1, 1, 0]], float)
    sites = (Site("d", 0, 0), Site("way", 0, 0), Site("hidden", 0, 0, close=5))
    assert task_lists(solve_briefly(Problem("detour", sites, matrix=matrix), algorithm).plan) == [
        [1, 2]
    ]


@pytest.mark.parametrize("algorithm", HEURISTICS)
def test_free_travel_and_32_skills(algorithm):
    problem = replace(random_problem(0, tasks=40, k=32), travel_price=0)
    result = solve_briefly(problem, algorithm)
    assert result.plan.cost == result.plan.salary
    assert result.trace.points[-1][1] == pytest.approx(result.plan.cost, rel=1e-3)


def test_batches_do_not_change_the_result(monkeypatch):
    usual = solve_briefly(random_problem(2, 40), "hsats")
    monkeypatch.setattr("solver.hsats.algorithm.BATCH_SECONDS", 0)
    one_by_one = solve_briefly(random_problem(2, 40), "hsats")
    assert (one_by_one.plan, one_by_one.trace) == (usual.plan, usual.trace)


@pytest.mark.parametrize("algorithm", sorted({ALGORITHMS[name].package for name in HEURISTICS}))
def test_a_seed_gives_one_plan_in_any_process(algorithm, tmp_path):
    problem = read_problem("R104-like", skills=3, draw=2)
    settings = [f"--set={name}={value}" for name, value in BRIEF_PARAMETERS[algorithm].items()]
    flags = ["--skills=3", "--draw=2", "--seed=5", "--json", f"--algorithm={algorithm}", *settings]
    printed = json.loads(command("solver", "R104-like", *flags, cwd=tmp_path).stdout)
    here = task_lists(solve_briefly(problem, algorithm, seed=5).plan)
    assert [route["tasks"] for route in printed["routes"]] == here
    assert task_lists(solve_briefly(problem, algorithm, seed=6).plan) != here


@pytest.mark.parametrize("algorithm", HEURISTICS)
def test_a_time_limit_is_used_up(algorithm):
    assert solve(random_problem(0), algorithm, seconds=0.3).seconds > 0.25


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_with_no_time_at_all_a_first_plan_is_still_made(algorithm):
    result = solve(random_problem(0, tasks=40), algorithm, seconds=1e-9)
    assert result.plan.feasible
    assert result.trace.iterations == 0


def test_out_of_time_hsats_builds_its_first_plan_by_insertion_alone():
    problem = read_problem("R104-like")
    unhurried = solve(problem, "hsats", distance_iterations=0, rounds=0)
    assert solve(problem, "hsats", seconds=1e-9).plan.cost > unhurried.plan.cost


def test_bad_requests_are_refused():
    with pytest.raises(InputError, match=r"hsats\.rand must be a number from 0 to 1"):
        solve(random_problem(0), "hsats", rand=2)
    with pytest.raises(InputError, match="Did you mean 'hsats'"):
        solve(random_problem(0), "hsat")
    with pytest.raises(InputError, match="'far': cannot be reached"):
        solve(Problem("p", (Site("d", 0, 0), Site("far", 9, 0, close=5))))
