"""What an algorithm says of itself is checked against the price of its plan."""

import json
import math
import time

import numpy as np
import pytest

from solver import InputError, Problem, Site, Stop, Trace
from solver.algorithms import run_algorithm
from solver.trace_checks import checked_trace
from tests.support import command

ONE_TASK = Problem("one task", (Site("depot", 0, 0), Site("1", 50, 0)))  # Its only plan costs 100.


def result_with(recorded=(), **fields):
    def search(*_):
        trace = Trace(**fields)
        for iteration, cost in recorded:
            trace.record(iteration, cost)
        return [[1]], trace

    return run_algorithm(search, ONE_TASK, {}, 0, Stop())


@pytest.mark.parametrize("bound", [100.01, math.nan, math.inf, -math.inf, "90", [90], True, 9**999])
def test_a_bound_that_cannot_be_true_is_dropped(bound):
    result = result_with(bound=bound)
    assert (result.trace.bound, result.optimal, result.plan.cost) == (None, False, 100)
    assert ["bound is ignored" in warning for warning in result.warnings] == [True]


@pytest.mark.parametrize(("bound", "kept"), [(0, 0), (np.float32(90), 90), (100.00001, 100)])
def test_a_sound_bound_is_kept_and_rounding_is_clipped(bound, kept):
    result = result_with(bound=bound)
    assert (result.trace.bound, result.optimal, result.warnings) == (kept, kept == 100, ())


@pytest.mark.parametrize(
    ("trace", "cause"),
    [
        ({"recorded": [(0, 120), (1, 99)]}, "claims to have reached 99"),
        ({"recorded": [(5, 120), (1, 100)]}, "from iteration 5 to 1"),
        ({"recorded": [(0, -math.inf)]}, "finite number"),
        ({"points": [(0, math.nan), (1, 100)]}, "finite number"),
        ({"points": [120, 100]}, "an iteration and"),
        ({"points": [(0, 110), (1, 120), (2, 100)]}, "worse at iteration 1"),
        ({"iterations": "many"}, "count of iterations"),
    ],
)
def test_points_that_cannot_be_true_are_dropped(trace, cause):
    result = result_with(**trace)
    assert (result.trace.points, result.trace_seconds) == ([], ())
    assert [cause in warning for warning in result.warnings] == [True]


def test_a_trace_that_an_earlier_run_filled_is_dropped():
    shared = Trace()
    shared.record(0, 100)
    result = run_algorithm(lambda *_: ([[1]], shared), ONE_TASK, {}, 0, Stop())
    assert result.trace.points == []
    assert "new Trace" in result.warnings[0]


def test_the_points_end_at_the_cost_of_the_plan():
    assert result_with([(0, 120), (3, 99.996)]).trace.points == [(0, 120), (3, 100)]
    unfinished = result_with([(0, 120), (3, 130)])
    assert (unfinished.trace.points, unfinished.warnings) == ([(0, 120), (3, 100)], ())
    assert unfinished.trace_seconds[0] < unfinished.trace_seconds[1] == unfinished.seconds


@pytest.mark.parametrize(
    ("value", "bound", "points", "kept_bound", "num_warnings"),
    [
        (9, 12, [(0, 5), (2, 9)], 12, 0),
        (9, 8, [(0, 5), (2, 9)], None, 1),
        (9, 8.9999999, [(0, 5), (2, 9)], 9, 0),
        (8, None, [], None, 1),
        (10, None, [(0, 5), (2, 9), (3, 10)], None, 0),
    ],
)
def test_where_higher_is_better(value, bound, points, kept_bound, num_warnings):
    started, trace = time.perf_counter(), Trace(bound=bound)
    for iteration, reached in enumerate([5, 3, 9, 7]):
        trace.record(iteration, reached)
    checked = checked_trace(trace, value, started, 600.0, maximise=True)
    assert (checked.trace.points, checked.trace.bound) == (points, kept_bound)
    assert (len(checked.seconds), len(checked.warnings)) == (len(points), num_warnings)


def test_a_bad_measure_is_an_error():
    with pytest.raises(InputError, match="'moves' must be a finite number"):
        result_with(measures={"moves": "3"})


def test_the_command_shows_warnings_and_measures(tmp_path):
    (tmp_path / "jobs.csv").write_text("id,x,y\ndepot,0,0\na,50,0\n")
    (tmp_path / "mine.py").write_text(
        "from solver import Trace\n"
        "def plan(*_): return [[1]], Trace(bound=101, measures={'moves': 2.5})"
    )
    job = ["solver", "jobs.csv", "--algorithm", "mine.plan"]
    done = command(*job, cwd=tmp_path)
    assert "warning: The algorithm's bound is ignored: 101 is above 100" in done.stderr
    assert done.stdout.endswith("Measure moves: 2.5\n")
    printed = json.loads(command(*job, "--json", cwd=tmp_path).stdout)
    assert (printed["measures"], "optimal" in printed) == ({"moves": 2.5}, False)
