"""Tests the checker and `lns` with a given crew, against brute force and published plans."""

import math
import random
import re
from dataclasses import replace

import pytest
from scipy.sparse.csgraph import floyd_warshall

from solver import InputError, Problem, Site, Technician, check, read_plan, read_problem, solve
from solver.model.route_rules import timetable
from tests.solver.lns.small_crews import FEATURES, optimum, route_cost, small_problem
from tests.support import require

FEATURE_SETS = [*((feature,) for feature in FEATURES), ("longest", "breaks", "windows")]


def missing_and_cost(problem, seed):
    """Solve a problem, and return the number of required jobs left out and the plan's cost."""
    plan = solve(problem, iterations=8000, seed=seed).plan
    missing = sum(job.is_required for job in plan.unserved)
    assert plan.feasible == (missing == 0)
    return missing, plan.cost


@pytest.mark.parametrize("features", FEATURE_SETS, ids="+".join)
def test_lns_equals_brute_force(features):
    for seed in range(8 if len(features) == 1 else 30):
        problem = small_problem(seed, features)
        assert missing_and_cost(problem, seed) == optimum(problem), seed


def test_lns_equals_brute_force_with_all_features_on_quickest_roads():
    for seed in range(30):
        problem = small_problem(seed, FEATURES)
        problem = replace(problem, matrix=floyd_warshall(problem.matrix))
        assert missing_and_cost(problem, seed) == optimum(problem), seed


def test_lns_seldom_misses_the_optimum_where_one_job_is_the_way_to_another():
    """Tasks go in one at a time, so a route is missed if no part of it can be driven."""
    problems = [small_problem(seed, FEATURES) for seed in range(30)]
    pairs = [(missing_and_cost(each, seed), optimum(each)) for seed, each in enumerate(problems)]
    assert all(ours >= best for ours, best in pairs)
    assert sum(ours == best for ours, best in pairs) >= 27


def test_the_checker_passes_just_the_routes_that_some_timetable_allows():
    verdicts = []
    for seed in range(1500):
        rng = random.Random(seed)
        problem = small_problem(seed, ("longest", "breaks", "windows", rng.choice(FEATURES)))
        member, route = problem.crew[0], rng.sample(range(1, 6), rng.randint(1, 3))
        plan, cost = check(problem, [route]), route_cost(problem, member, route)
        verdicts.append(cost < math.inf)
        assert (not plan.broken_rules) == verdicts[-1], seed
        assert not verdicts[-1] or plan.distance + plan.salary == cost
    assert 300 < sum(verdicts) < 1200


def problem_on_a_line(crew, *jobs, **rules):
    """Return a problem for this crew and these jobs, with one skill and a day of 100 minutes."""
    sites = (Site("depot", 0, 0, 0, 100), *jobs)
    return Problem("line", sites, ("gas",), (100.0,), crew=tuple(crew), **rules)


def test_a_break_is_taken_only_by_a_route_that_spans_its_window():
    member = Technician("A", rest=(10, 30, 35))
    jobs = Site("early", 5, 0, 10, 10, 5), Site("late", 10, 0, 50, 60, 5)
    problem = problem_on_a_line([member], *jobs)
    assert [visit.rests_at for visit in timetable(problem, member, [1, 2]).visits] == [
        None,
        30,
        None,
    ]
    for task in (1, 2):
        assert {visit.rests_at for visit in timetable(problem, member, [task]).visits} == {None}
    long_job = problem_on_a_line([member], Site("long", 5, 0, 10, 10, 40))
    assert "no room for a break" in check(long_job, [[1]]).faults[0]


def test_each_job_that_is_left_out_has_its_reason():
    problem = problem_on_a_line(
        [Technician("A", {"Gas": 1}, close=100, capacity=5), Technician("B", close=1)],
        Site("done", 1, 0, 10, 10, 30),
        Site("expert", 1, 0, skills=1, levels=(2,)),
        Site("far", 90, 0),
        Site("clash", 2, 0, 10, 10, 30),
        Site("cheap", 9, 0, penalty=3),
        Site("heavy", 1, 0, demand=9, technicians=("A",)),
        Site("for B", 1, 0, skills=1, technicians=("B",)),
    )
    plan = solve(problem, iterations=2000).plan
    assert {job.id: job.reason for job in plan.unserved} == {
        "expert": "nobody has the skill: it needs gas:2",
        "far": "nobody can reach it in time and keep to their shift",
        "clash": "the crew is full",
        "cheap": "it costs more than its penalty: 16.00 against 3.00",
        "heavy": "nobody among those named for it can carry its demand of 9",
        "for B": "nobody among those named for it has the skill: it needs gas",
    }
    assert (plan.cost, plan.penalty, plan.feasible) == (5, 3, False)
    assert "though A could take it" in check(problem, []).unserved[0].reason
    hired = solve(replace(problem, hire=True), iterations=2000).plan
    assert ("new 1", ("gas:2",)) in [(route.technician, route.skills) for route in hired.routes]


def test_a_job_with_no_penalty_comes_before_any_penalty():
    jobs = Site("must", 40, 0, 50, 50, 5), Site("rich", 1, 0, 50, 50, 5, penalty=1e9)
    plan = solve(problem_on_a_line([Technician("A", pay=1e6)], *jobs), iterations=500).plan
    assert [job.id for job in plan.unserved] == ["rich"]


@pytest.mark.parametrize("algorithm", ["hsats", "ls", "exact"])
def test_the_others_refuse_and_name_lns(algorithm):
    with pytest.raises(InputError, match="use lns"):
        solve(small_problem(0, ()), algorithm)


def test_a_large_crew_with_six_skills_of_six_levels():
    rng, names = random.Random(0), tuple("ABCDEF")
    jobs = [
        Site(
            str(n),
            rng.uniform(0, 50),
            rng.uniform(0, 50),
            0,
            300,
            20,
            1 << n % 6,
            levels=(n % 36 // 6 + 1,),
        )
        for n in range(300)
    ]
    crew = [
        Technician(str(n), {s: rng.randint(1, 6) for s in names}, close=200) for n in range(500)
    ]
    problem = Problem("many", (Site("d", 25, 25), *jobs), names, (0,) * 6, crew=tuple(crew))
    assert solve(problem, iterations=3000).plan.feasible


def test_published_plans_pass_at_their_cost(solomon):
    paths = sorted(solomon.parent.glob("crews/*/*.sol"))
    require("solomon", paths, "the benchmarks with a crew are not beside Solomon's files")
    for path in paths:
        problem = read_problem(path.with_suffix(".vrp"), capacity=True)
        plan = read_plan(problem, path)
        assert (plan.faults, problem.warnings) == ((), ()), path
        assert plan.cost == pytest.approx(
            int(re.findall(r"\d+", path.read_text())[-1]) / 1000, abs=0.02
        )
