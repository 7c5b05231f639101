"""Tests `lns` with no crew: its parameters, threads, skill mixes and recombination."""

import json
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from solver import Problem, Site, Stop, read_problem, solve
from solver.lns.recombination import PooledRoutes, RowBounds, recombine
from solver.lns.skill_mix import MixChanges
from solver.lns.threads import SharedResults
from tests.support import ROOT, command, finish, start, task_lists

PROBLEM = read_problem("RC105-like", skills=3, tasks=60)


def traces(**parameters):
    """Return the traces of a run that is long enough for episodes, and of one that is not."""
    return [solve(PROBLEM, iterations=count, **parameters).trace for count in (12_000, 2000)]


@pytest.mark.parametrize(
    "change",
    [
        {"removed": 5},
        {"string_length": 2},
        {"skill_ruin": 0.5},
        {"route_ruin": 0.3},
        {"tail_swap": 0},
        {"discount": 1},
        {"blink": 0.2},
        {"recombine": 0},
        {"start_temperature": 9},
        {"end_temperature": 0.9},
    ],
    ids=str,
)
def test_each_parameter_acts(change):
    assert any(traces(seed=seed, **change) != traces(seed=seed) for seed in range(5))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("iterations", [0, 1, 777, 12_000])
def test_it_makes_just_the_iterations_asked_for(iterations, threads):
    assert solve(PROBLEM, iterations=iterations, threads=threads).trace.iterations == iterations


@pytest.mark.parametrize("threads", [2, 5])
def test_a_seed_and_a_number_of_threads_give_one_plan(threads):
    """Five threads on fewer cores take their turns differently each time."""
    first, *others = (solve(PROBLEM, iterations=60_000, threads=threads) for _ in range(3))
    assert all((run.plan, run.trace) == (first.plan, first.trace) for run in others)
    assert first.trace.points[-1][1] == pytest.approx(first.plan.cost)
    assert first.trace != solve(PROBLEM, iterations=60_000).trace


def test_a_thread_reads_only_the_results_that_every_run_would_have():
    shared = SharedResults(2, is_deterministic=True)
    for time in (10, 20, 30):
        shared.publish(1, time, f"at {time}")
    assert (shared.read(0, 25), shared.read(0, 25), shared.read(1, 0)) == (
        ["at 10", "at 20"],
        [],
        [],
    )


def test_threads_work_for_a_given_crew_from_the_command_line(tmp_path):
    words = [ROOT / "examples/day.csv", "--crew", ROOT / "examples/technicians.csv", "--hire"]
    words += ["--threads=2", "--iterations=60000"]
    first, second = (finish(start("solver", *words, cwd=tmp_path)).stdout for _ in range(2))
    assert "Technician" in first
    assert first == second


@pytest.mark.parametrize("scale", [2**-6, 2**10])
def test_units_do_not_matter(scale):
    """Scaling by a power of two leaves every rounding as it was.

    The windows are first given distinct widths, so that no ties can break differently.
    """
    apart = [replace(s, close=s.close + n / 1024) for n, s in enumerate(PROBLEM.sites)]
    original = replace(PROBLEM, sites=tuple(apart))
    lengths = ("x", "y", "open", "close", "service")
    sites = [replace(s, **{name: getattr(s, name) * scale for name in lengths}) for s in apart]
    scaled = replace(PROBLEM, sites=tuple(sites), skill_pay=(100 * scale,) * 3)
    plans = [solve(problem, iterations=12_000).plan for problem in (original, scaled)]
    assert task_lists(plans[0]) == task_lists(plans[1])


def test_a_far_technician_with_the_right_skill_is_found():
    """Each skill need be paid for only once, though its tasks are not each other's neighbours."""
    sites = [Site(str(n), n / 100, 0, skills=1 << n % 32) for n in range(128)]
    pay = (100.0,) * 32
    problem = Problem("line", (Site("d", 0, 0), *sites), tuple(map(str, range(32))), pay)
    assert solve(problem, iterations=3000).plan.salary == 3200


@pytest.mark.parametrize("skills", [(0, 0, 0), (0, 1, 1)])
def test_a_technician_who_needs_no_skill_can_be_kept_or_dismissed(skills):
    sites = [Site(str(n), n, 1, skills=held) for n, held in enumerate(skills)]
    problem = Problem("line", (Site("d", 0, 0), *sites), ("A",), (100.0,), base_pay=50)
    changes, rng = MixChanges(problem, [[1], [2], [3]]), Random(0)
    mixes = [changes.typed_routes(changes.draw(rng)) for _ in range(100)]
    assert {any(1 in route.tasks for route in mix) for mix in mixes} == {True, False}


def test_one_job_that_needs_three_skills(tmp_path):
    """A changed skill mix can have three technicians here, which is more than there are slots.

    The one route is 5 there and 5 back, and its technician is paid 100 for each skill.
    """
    (tmp_path / "jobs.csv").write_text("id,x,y,skill\ndepot,0,0,\nboiler,3,4,Gas; Oil; Water\n")
    plan = json.loads(command("solver", "jobs.csv", "--json", cwd=tmp_path).stdout)
    assert plan["cost"] == 310


def test_with_no_skills_it_finds_the_fewest_technicians_known(solomon):
    """The paper's Table 10 has three technicians. Ruin and recreate alone ends with four."""
    problem = read_problem("R202", base_pay=1000, capacity=True)
    assert len(solve(problem, iterations=100_000).plan.routes) == 3


def test_recombination_by_hand():
    """The relaxation takes half of each pair, for 15. The best whole plan is [1, 2] and [3]."""
    routes = {(1, 2, 3): 19, (1, 2): 10, (2, 3): 10, (3, 1): 10, (1,): 9, (2,): 9, (3,): 7}
    sizes = np.array([len(route) for route in routes])
    tasks = np.concatenate(list(routes)).astype(np.int32)
    columns = PooledRoutes(
        np.array(list(routes.values()), float), np.cumsum(sizes) - sizes, sizes, tasks
    )
    each_once = RowBounds(least=np.ones(3), most=np.ones(3), prizes=np.zeros(4))
    assert sorted(recombine(columns, each_once, 19, 100, Stop())) == [[1, 2], [3]]
    assert recombine(columns, each_once, 17, 100, Stop()) is None
