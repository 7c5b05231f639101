import math
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import pytest

from solver import InputError, Stop, check, read_problem, solve
from solver.exact.model import Model
from solver.lns.highs import new_highs
from tests.support import command, random_problem, task_lists


def brute_force(problem):
    """Every order of every set of tasks, then every way to split the tasks into such sets."""
    tasks, cheapest = range(1, problem.num_tasks + 1), {}
    for size in tasks:
        for route in permutations(tasks, size):
            plan = check(problem, [route])
            if all("in no route" in fault for fault in plan.faults):
                cheapest[frozenset(route)] = min(
                    cheapest.get(frozenset(route), math.inf), plan.cost
                )

    @cache
    def best(left):
        if not left:
            return 0
        first, *others = left
        routes = [frozenset((first, *c)) for n in range(len(left)) for c in combinations(others, n)]
        return min(cheapest.get(route, math.inf) + best(left - route) for route in routes)

    return best(frozenset(tasks))


@pytest.mark.parametrize("seed", range(20))
def test_exact_and_lns_equal_brute_force(seed):
    problem = random_problem(seed, tasks=3 + seed % 5, k=seed % 4, hard=seed % 3 == 0)
    optimum = pytest.approx(brute_force(problem))
    proven = solve(problem, "exact", start_iterations=0)  # so that the model must find it
    assert (proven.plan.cost, proven.trace.bound, proven.optimal) == (optimum, optimum, True)
    assert solve(problem, "lns", iterations=5000).plan.cost == optimum


@pytest.mark.parametrize("seed", range(12))
def test_max_skills_equals_brute_force(seed):
    free = random_problem(seed, tasks=5 + seed % 3, k=3 + seed % 2).with_costs(base_pay=300)
    problem = replace(free, max_skills=1 + seed % 2)
    optimum = pytest.approx(brute_force(problem))
    assert solve(problem, "exact", start_iterations=0).plan.cost == optimum
    plan = solve(problem, "lns", iterations=5000).plan
    assert plan.cost == optimum
    assert max(len(route.skills) for route in plan.routes) <= problem.max_skills


def test_max_skills_binds_and_is_refused_where_it_cannot_hold(tmp_path):
    problem = read_problem("R201-like", skills=3, max_skills=2)
    unlimited = solve(replace(problem, max_skills=None), iterations=20_000).plan
    assert "needs 3 skills, above the limit of 2" in check(problem, task_lists(unlimited)).faults[0]
    assert solve(problem, iterations=40_000).plan.feasible
    with pytest.raises(InputError, match="cannot honour max_skills"):
        solve(problem, "hsats")
    (tmp_path / "jobs.csv").write_text("id,x,y,skill\ndepot,0,0,\nboiler,1,1,gas+water\n")
    refusal = command("solver", "jobs.csv", "--max-skills", 1, cwd=tmp_path, status=2).stderr
    assert "job 'boiler': needs 2 skills" in refusal


@pytest.mark.parametrize(("name", "optimum"), [("C101", 949.7895), ("R101", 1990.3675)])
def test_known_optima(solomon, name, optimum):
    result = solve(read_problem(name, skills=3, tasks=25), "exact")
    assert result.optimal
    assert result.plan.cost == pytest.approx(optimum, abs=5e-5)


def test_out_of_time_it_gives_a_plan_and_a_bound():
    result = solve(read_problem("R204-like", skills=3, tasks=40), "exact", seconds=2)
    assert not result.optimal
    assert 0 <= result.trace.bound < result.plan.cost


def test_the_model_is_not_built_on_after_a_stop():
    answers, highs = iter([False, True]), new_highs(Stop())
    assert not Model(random_problem(0, tasks=5, k=0), highs).build(lambda: next(answers))
    assert highs.getNumRow() == 5  # one type's flow balance, and nothing after it


@pytest.mark.parametrize(
    ("tasks", "k", "limit"), [(101, 0, "at most 100"), (60, 32, "150,000 arcs")]
)
def test_too_large_is_refused(tasks, k, limit):
    with pytest.raises(InputError, match=limit):
        solve(random_problem(0, tasks, k), "exact")
