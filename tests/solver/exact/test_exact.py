"""Tests of `exact` as it is used: known optima, limits on time, memory and size, and its output."""

import math
import re
import signal
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import pytest

from solver import InputError, check, read_plan, read_problem, solve
from solver.errors import spelled
from solver.exact import cuts
from solver.exact.graph import build_graph
from solver.exact.pricing.labelling import label_pass, write_routes
from solver.model.progress import gap_text
from tests.solver.exact.arc_model import ArcModel
from tests.support import command, finish, random_problem, start, task_lists


def brute_force(problem):
    """Return the optimal cost, by trying every route and every partition of the tasks."""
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
    proven = solve(problem, "exact", start_iterations=0)  # It gets no help from lns.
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
    error = command("solver", "jobs.csv", "--max-skills", 1, cwd=tmp_path, status=2).stderr
    assert "job 'boiler': needs 2 skills" in error


@pytest.mark.parametrize(("name", "optimum"), [("C101", 949.7895), ("R101", 1990.3675)])
def test_known_optima_are_proved(solomon, name, optimum):
    result = solve(read_problem(name, skills=3, tasks=25), "exact")
    assert result.optimal
    assert result.plan.cost == pytest.approx(optimum, abs=5e-5)


def test_out_of_time_it_gives_a_plan_and_a_bound():
    result = solve(read_problem("R204-like", skills=3), "exact", seconds=1)
    assert not result.optimal
    assert 0 < result.trace.bound < result.plan.cost


def test_out_of_memory_it_gives_a_plan_and_a_bound(caplog):
    problem = read_problem("R204-like", skills=3)
    result = solve(problem, "exact", start_iterations=1000, memory_mb=1)
    assert 0 < result.trace.bound < result.plan.cost
    assert "more with exact.memory_mb" in caplog.text


def test_ctrl_c_gives_the_gap_in_the_terminal_and_on_the_page(tmp_path):
    arguments = ["R204-like", "--skills=3", "--algorithm=exact", "--html=plan.html"]
    process = start("solver", *arguments, cwd=tmp_path)
    progress = next(line for line in process.stderr if "bound" in line)
    process.send_signal(signal.SIGINT)
    assert re.match(r" +\d+ s: plan [\d,.]+, bound [\d,.]+, so at most [\d.]+% above", progress)
    last = finish(process, 130).stdout.splitlines()[-1]
    assert re.match(r"Not proven optimal, but at most [\d.]+% above the best possible", last)
    assert last in (tmp_path / "plan.html").read_text()


@pytest.mark.parametrize(
    ("cost", "bound", "shown"),
    [(100.31, 100, "0.4%"), (100.001, 100, "0.01%"), (200, 100, "100.0%")],
)
def test_a_gap_is_rounded_up(cost, bound, shown):
    assert gap_text(cost, bound) == f"at most {shown} above the best possible"


@pytest.mark.parametrize("price", [1e-9, 1e-3, 1e9])
def test_the_units_of_cost_do_not_matter(solomon, price):
    problem = read_problem("RC101", tasks=12, travel_price=price)
    result = solve(problem, "exact", start_iterations=0)
    assert (result.optimal, round(result.plan.distance, 1)) == (True, 195.1)


@pytest.mark.parametrize("seed", range(4))
def test_travel_is_minimised_even_where_pay_is_far_larger(seed):
    problem = random_problem(seed, tasks=7, k=3)
    wanted = check(problem, ArcModel(problem.with_costs(travel_price=0.01)).solve())
    result = solve(problem.with_costs(travel_price=1e-9), "exact", start_iterations=0)
    assert (result.optimal, result.plan.distance) == (True, pytest.approx(wanted.distance))


def test_with_no_deadline_a_path_is_no_longer_than_the_tasks_allow():
    """With true durations, paths could cycle hundreds of times, and 30 tasks would go unproved."""
    timed = random_problem(0, tasks=30, k=0)
    free = replace(timed, sites=tuple(replace(site, close=math.inf) for site in timed.sites))
    graph = build_graph(free)
    assert graph.closes.max() // graph.durations.min() == 31


def test_the_warm_up_compiles_every_kernel_once():
    solve(random_problem(0, tasks=1), "exact")
    kernels = (label_pass, write_routes, cuts._count_pairs, cuts._list_violated)
    assert [len(kernel.signatures) for kernel in kernels] == [1] * 4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["C101", "C105", "C201", "R101", "R102", "R105"])
def test_solomons_published_optima(solomon, name):
    problem = read_problem(name, capacity=True, rounding="trunc1")
    published = read_plan(problem, problem.files[0].with_suffix(".sol"))
    result = solve(problem, "exact", start_iterations=5000)
    assert (result.optimal, result.plan.cost) == (True, pytest.approx(published.cost))


@pytest.mark.parametrize(
    ("tasks", "k", "limit"), [(201, 0, "at most 200"), (60, 32, "1,000,000 arcs")]
)
def test_a_problem_that_is_too_large_is_refused(tasks, k, limit):
    with pytest.raises(InputError, match=limit):
        solve(random_problem(0, tasks, k), "exact")


def test_each_front_end_can_spell_the_option_that_keeps_fewer_tasks():
    with pytest.raises(InputError, match=r"keep fewer tasks with --tasks\.$") as error:
        solve(random_problem(0, 201, 0), "exact")
    assert spelled(error.value.message, lambda option: option.name.upper()).endswith("TASKS.")
