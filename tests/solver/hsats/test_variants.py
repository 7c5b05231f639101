"""Tests of `hsats_variant`: that it is HSATS, what its steps see, and what they may not return."""

import itertools
import math
import pickle
import random
import runpy
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from solver import InputError, Stop, Technician, check, hsats_variant, solve
from solver.algorithms import run_algorithm
from solver.hsats.steps import MOVES
from solver.hsats.variants import moves, removal, run
from solver.kernels.instance import build_instance
from solver.kernels.routes import new_routes
from solver.kernels.routes import task_lists as kernel_task_lists
from tests.support import ROOT, random_problem, task_lists

SHORT = {"distance_iterations": 15, "rounds": 15, "round_length": 3}
PROBLEM = random_problem(1, tasks=25)


def with_missing_roads(problem):
    matrix = problem.matrix.copy()
    matrix[1:, 1:][np.random.default_rng(0).random((problem.num_tasks,) * 2) < 0.2] = math.inf
    np.fill_diagonal(matrix, 0)
    return replace(problem, matrix=matrix)


PROBLEMS = {
    "skills": PROBLEM,
    "no skills": random_problem(2, tasks=25, k=0),
    "hard": random_problem(3, tasks=20, hard=True),
    "missing roads": with_missing_roads(random_problem(4, tasks=20, hard=True)),
    "free travel": replace(PROBLEM, travel_price=0.0),
    "one task": random_problem(5, tasks=1),
}


def run_variant(problem=PROBLEM, parameters=None, seed=0, stop=None, **steps):
    parameters = SHORT | (parameters or {})
    return run_algorithm(hsats_variant(**steps), problem, parameters, seed, stop or Stop())


def remove_at_random(state):
    rand = state.parameters["rand"]
    return [task for route in state.routes for task in route if state.rng.random() < rand]


def anneal(state):
    change = state.cost - state.current_cost
    return change <= 0 or state.rng.random() < math.exp(-change / state.temperature)


def relocate_within(state):
    for index, route in enumerate(state.routes):
        for i, j in itertools.permutations(range(len(route)), 2):
            rest = route[:i] + route[i + 1 :]
            yield {index: (*rest[:j], route[i], *rest[j:])}


def relocate_between(state):
    for (a, source), (b, target) in itertools.permutations(enumerate(state.routes), 2):
        for i, j in itertools.product(range(len(source)), range(len(target) + 1)):
            yield {a: source[:i] + source[i + 1 :], b: (*target[:j], source[i], *target[j:])}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize(
    "steps",
    [
        {},
        {"remove": remove_at_random},
        {"accept": anneal},
        {"remove": remove_at_random, "accept": anneal, "move": lambda _: ()},
    ],
    ids=lambda steps: "+".join(steps),
)
def test_a_faithful_rewrite_gives_the_plans_of_hsats(name, steps):
    changed = {"rand": 0.3, "t0": 40, "alpha": 0.95, "round_t0": 5, "no_impr": 1, "round_length": 1}
    for seed, parameters in enumerate([{}, changed]):
        ours = solve(PROBLEMS[name], "hsats", seed=seed, **SHORT | parameters)
        theirs = run_variant(PROBLEMS[name], parameters, seed, **steps)
        assert task_lists(theirs.plan) == task_lists(ours.plan)
        assert theirs.trace.points == ours.trace.points
        assert theirs.trace.iterations == ours.trace.iterations


def test_removing_nothing_is_hsats_with_no_removal():
    # Without skills or added routes, the removal is then the only step that draws random numbers.
    problem, parameters = PROBLEMS["no skills"], {"added_routes": 0}
    ours = solve(problem, "hsats", **SHORT | parameters, rand=0)
    theirs = run_variant(problem, parameters, remove=lambda _: [])
    assert theirs.trace.points == ours.trace.points != run_variant(problem, parameters).trace.points


def test_the_verdict_decides_which_plan_the_search_goes_on_from():
    def starts_and_ends(verdict):
        seen = []

        def accept(state):
            if state.round and state.between_rounds:
                seen.append((state.current_cost, state.cost))
            return verdict or not state.between_rounds

        run_variant(accept=accept)
        return [start for start, _ in seen], [end for _, end in seen]

    starts, ends = starts_and_ends(np.True_)
    assert starts[1:] == pytest.approx(ends[:-1])
    assert starts != sorted(starts, reverse=True)
    starts, ends = starts_and_ends(False)
    assert len(set(starts)) == 1 < len(set(ends))
    never = run_variant(PROBLEMS["no skills"], {"rounds": 0}, accept=lambda _: False)
    assert [iteration for iteration, _ in never.trace.points] == [0]


def test_the_state_describes_the_search():
    problem, calls, best_costs = replace(PROBLEM, travel_price=2.5), [], []

    def accept(state):
        plan = check(problem, state.routes)
        if plan.feasible:
            assert state.cost == pytest.approx(plan.cost if state.round else 2.5 * plan.distance)
        best_costs.append(state.best_cost)
        assert all(state.routes)
        calls.append((state.iteration, state.round, state.between_rounds, state.temperature))
        assert state.progress == (state.iteration - 1) / 6
        state.memory["calls"] = state.measures["calls"] = state.memory.get("calls", 0) + 1
        return True

    parameters = {"distance_iterations": 2, "rounds": 2, "round_length": 2, "alpha": 0.5}
    variant = hsats_variant(accept=accept)
    traces = [variant(problem, parameters, 0, Stop())[1] for _ in range(2)]
    assert [trace.measures for trace in traces] == [{"calls": 8}] * 2
    assert best_costs[-1] == pytest.approx(traces[1].points[-1][1])
    first_phase = [(1, 0, False, 10), (2, 0, False, 5)]
    first_round = [(3, 1, False, 2.5), (4, 1, False, 1.25), (4, 1, True, 10)]
    second_round = [(5, 2, False, 0.625), (6, 2, False, 0.3125), (6, 2, True, 10)]
    assert calls == (first_phase + first_round + second_round) * 2


@pytest.mark.parametrize(
    "step",
    [
        lambda state: setattr(state, "temperature", 0),
        lambda state: setattr(state, "count", 0),
        lambda state: state.routes[0].pop(),
        lambda state: state.parameters.update(rand=0.5),
    ],
)
def test_an_edit_of_the_state_is_refused_rather_than_ignored(step):
    with pytest.raises(AttributeError):
        run_variant(remove=step)


@pytest.mark.parametrize("name", ["no skills", "hard"])
def test_a_move_is_repeated_until_the_checker_finds_no_improvement(name):
    """Technicians all hold every skill in the first phase, and only distance counts."""
    problem = PROBLEMS[name].first_tasks(12)

    def accept(state):
        plan = check(problem, state.routes)
        assert plan.feasible
        assert state.cost == pytest.approx(plan.distance * problem.travel_price)
        for change in relocate_between(state):
            other = check(problem, (dict(enumerate(state.routes)) | change).values())
            assert not other.feasible or other.distance > plan.distance - 1e-6
        return True

    parameters = {"distance_iterations": 4, "rounds": 0, "rand": 0.5, "ipp_passes": 0}
    result = run_variant(problem, parameters, move=relocate_between, accept=accept)
    assert result.trace.measures["moves_made"] > 0


@pytest.mark.parametrize("seed", range(4))
def test_a_change_is_made_exactly_if_it_is_feasible_and_cheaper_at_the_routes_types(seed):
    problem, rng = random_problem(seed, tasks=14, k=2, hard=seed > 0), random.Random(seed)
    routes = [[task] for task in range(1, 15)]
    types = [problem.skills_for(route) | rng.randrange(4) for route in routes]
    instance, plan = build_instance(problem), new_routes(num_tasks=14, spare_slots=1)
    plan.stops["task"][:14, 1], plan.heads["size"][:14] = range(1, 15), 1
    plan.heads["type"][:14], plan.counts[0] = types, (14, 0)
    for slot in range(14):
        moves.refresh_route(instance, plan, slot)
    maker, outcomes = moves.MoveMaker(instance, plan, "test"), set()

    def cost(routes):
        checked = check(problem, routes)
        used = [(route, held) for route, held in zip(routes, types, strict=True) if route]
        if not checked.feasible or any(problem.skills_for(route) & ~held for route, held in used):
            return math.inf
        return problem.travel_price * checked.distance + sum(problem.salary(t) for _, t in used)

    for _ in range(150):
        change = rng.choice(list(relocate_between(SimpleNamespace(routes=routes))))
        changed = [list(change.get(index, route)) for index, route in enumerate(routes)]
        is_better = cost(changed) < cost(routes) - 1e-9
        assert maker.make_first_improving(routes, [change], Stop()) == is_better
        outcomes.add((is_better, cost(changed) < math.inf))
        if is_better:
            types = [held for held, route in zip(types, changed, strict=True) if route]
            routes = [route for route in changed if route]
        assert kernel_task_lists(plan) == routes
    assert len(outcomes) == 3


@pytest.mark.parametrize("move", MOVES)
def test_each_move_can_be_left_out(move):
    def traces(**steps):
        problems = [random_problem(seed, tasks=40, hard=seed % 2) for seed in range(4)]
        parameters = {"rounds": 60, "rand": 0.4, "added_routes": 1}
        return [run_variant(problem, parameters, **steps).trace.points for problem in problems]

    assert traces(without=[move, move]) != traces()


def test_a_move_finds_work_only_where_ours_is_left_out():
    def moves_made(without):
        result = run_variant(parameters={"rand": 0.4}, move=relocate_within, without=without)
        return result.trace.measures["moves_made"]

    assert moves_made(MOVES.keys() - {"1-relocate"}) == 0 < moves_made(MOVES)


@pytest.mark.parametrize(
    ("name", "step", "message"),
    [
        ("remove", lambda _: None, "removal <lambda> must return a list of tasks, not None"),
        ("remove", lambda _: [0], "returned 0 among its tasks, but a task is .* from 1 to 25"),
        ("remove", lambda _: [26], "returned 26 among"),
        ("remove", lambda _: [-1], "returned -1 among"),
        ("remove", lambda _: [1.0], "returned 1.0 among"),
        ("remove", lambda _: [True], "returned True among"),
        ("remove", lambda _: np.ones(25, bool), "True.* among"),
        ("remove", lambda state: state.routes, r"returned \(\d+,"),
        ("accept", lambda _: None, "rule <lambda> must return True or False, not None"),
        ("accept", lambda _: 0.3, "True or False, not 0.3"),
        ("move", lambda _: None, "move <lambda> must yield its changes, but it returned None"),
        ("move", lambda state: {0: state.routes[0]}, "must yield its changes"),
        ("move", lambda state: [state.routes], "must yield a dict from the index of a route"),
        ("move", lambda _: [{0: [1.5]}], "must yield a dict"),
        ("move", lambda _: [{0: None}], "must yield a dict"),
        ("move", lambda _: [{99: []}], "changed route 99, but the routes have the indices 0 to"),
        ("move", lambda state: [{-1: state.routes[-1]}], "changed route -1"),
        ("move", lambda state: [{0: state.routes[0][1:]}], r"loses task \d+"),
        ("move", lambda state: [{0: state.routes[0] * 2}], "once too often"),
        ("move", lambda state: [{0: (0, *state.routes[0])}], "has task 0"),
        ("move", lambda state: [{0: (10**30, *state.routes[0])}], "has task 1000"),
    ],
)
def test_nonsense_from_a_step_is_explained(name, step, message):
    with pytest.raises(ValueError, match=message):
        run_variant(**{name: step})


def test_bad_requests_are_refused():
    with pytest.raises(InputError, match="accept must be a function of one argument"):
        hsats_variant(accept=lambda rng, best, current, candidate: True)
    with pytest.raises(InputError, match="remove must be a function"):
        hsats_variant(remove="nearby")
    with pytest.raises(InputError, match="or-opt"):
        hsats_variant(without="oropt")
    with pytest.raises(InputError, match="rand must be a number from 0 to 1"):
        run_variant(parameters={"rand": 2})
    with pytest.raises(InputError, match="hire their own crew"):
        run_variant(replace(PROBLEM, crew=(Technician("Ann"),)))


def test_an_interruption_ends_a_move_that_never_ends():
    stop = Stop()

    def move(state):
        for count in itertools.count():
            if count == 100:
                stop.interrupt()
            yield {0: state.routes[0]}

    assert run_variant(stop=stop, move=move).trace.iterations == 1


def test_only_parameters_that_have_an_effect_are_read():
    read = set()

    class Noting(dict):
        def __getitem__(self, name):
            read.add(name)
            return super().__getitem__(name)

    variant = hsats_variant(remove=lambda state: range(1, state.parameters.get("size", 1)))
    variant(PROBLEM, Noting(SHORT, size=3, rand=0.5, t0=5, sise=4), 0, Stop())
    assert read == {*SHORT, "size", "t0"}


def test_making_or_unpickling_a_variant_loads_all_that_a_run_needs(monkeypatch):
    variant = hsats_variant(remove=remove_at_random, accept=anneal, move=relocate_between)
    kernels = [run.run_batch, run._draw, run._plan_cost, removal._remove_chosen]
    kernels += [moves.refresh_route, moves.route_salary]
    loads = []
    monkeypatch.setattr(run, "load_kernels", lambda: loads.append(True))
    copy = pickle.loads(pickle.dumps(variant))
    assert (copy, loads) == (variant, [True])
    assert [len(kernel.signatures) for kernel in kernels] == [1] * 6
    copy(PROBLEMS["hard"], {"distance_iterations": 2, "rounds": 2}, 0, Stop())
    assert [len(kernel.signatures) for kernel in kernels] == [1] * 6


def test_the_public_names_need_no_numba():
    code = (
        "from solver import SearchState, hsats_variant; import sys; print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT) == b"False\n"


@pytest.mark.parametrize("name", ["nearby", "record", "pairs"])
def test_the_examples_search_differently_from_hsats(name):
    variant = runpy.run_path(str(ROOT / "examples/hsats_variants.py"))[name]
    for problem in PROBLEMS.values():
        assert run_algorithm(variant, problem, SHORT, 0, Stop()).plan.feasible
    problem, longer = random_problem(6, tasks=60), {"rounds": 100}
    ours = run_variant(problem, longer).trace.points
    assert variant(problem, SHORT | longer, 0, Stop())[1].points != ours
