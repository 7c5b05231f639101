"""Tests of what the user is told about a task that can be served only by way of other jobs."""

import math
from dataclasses import replace

import numpy as np
import pytest

from solver import InfeasiblePlanError, Problem, Site, Stop, Technician, Trace, check, solve
from solver.algorithms import ALGORITHMS, run_algorithm
from solver.model.unserved import raise_if_matrix_blocks_task
from tests.support import command

PROVED = "It is proved that no plan serves all the tasks."
NOT_PROVED = "The search found no plan that serves all the tasks, but has not proved"


def bottleneck(far=math.inf, is_homeward=False, task_close=math.inf, depot_close=math.inf):
    """Return a problem in which b and c both need a, on the way there or else on the way home."""
    matrix = np.array([[0, 1, far, far], [1, 0, 1, 1], [1, far, 0, far], [1, far, far, 0]], float)
    tasks = [Site(name, 0, 0, close=task_close) for name in "abc"]
    depot = Site("depot", 0, 0, close=depot_close)
    return Problem("p", (depot, *tasks), matrix=matrix.T if is_homeward else matrix)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("problem", "cause", "remedy"),
    [
        (bottleneck(), r"there is no road from depot to \1", "add the missing roads"),
        (bottleneck(is_homeward=True), r"there is no road from \1 to depot", "add the missing"),
        (
            bottleneck(50, task_close=5),
            r"a technician who serves it alone reaches task \1 at 50, 45 after it closes at 5",
            "widen that window",
        ),
        (
            bottleneck(50, is_homeward=True, depot_close=20),
            "a technician who serves it alone reaches the depot at 51, 31 after it closes at 20",
            "widen that window",
        ),
    ],
    ids=["no road there", "no road back", "slow road there", "slow road back"],
)
def test_the_error_names_the_task_the_cause_and_the_remedy(algorithm, problem, cause, remedy):
    verdict = PROVED if algorithm == "exact" else NOT_PROVED
    start = "^p, task '([bc])': can be served only by way of other jobs, because"
    with pytest.raises(InfeasiblePlanError, match=f"{start} {cause}. {verdict}.*{remedy}") as error:
        solve(problem, algorithm)
    built_in = ALGORITHMS[algorithm]
    with pytest.raises(InfeasiblePlanError) as in_the_runner:
        run_algorithm(built_in.load(), problem, built_in.parameters({}, False), 0, Stop())
    assert str(in_the_runner.value) == str(error.value)


def test_exact_claims_no_proof_when_its_time_runs_out():
    with pytest.raises(InfeasiblePlanError, match=NOT_PROVED):
        solve(bottleneck(), "exact", seconds=1e-9)


def test_the_command_shows_the_error(tmp_path):
    (tmp_path / "jobs.csv").write_text("id,x,y\ndepot,0,0\na,1,1\nb,2,2\nc,3,3\n")
    rows = "[0, 1, null, null], [1, 0, 1, 1], [1, null, 0, null], [1, null, null, 0]"
    (tmp_path / "roads.json").write_text(f'{{"durations": [{rows}]}}')
    done = command("solver", "jobs.csv", "--matrix=roads.json", cwd=tmp_path, status=1)
    assert "because there is no road from depot to" in done.stderr


def test_an_own_algorithm_is_told_only_that_it_left_a_task_out():
    with pytest.raises(
        InfeasiblePlanError, match=r"^the plan is infeasible: task c is in no route$"
    ):
        run_algorithm(lambda *_: ([[1, 2]], Trace()), bottleneck(), None, 0, Stop())


def test_the_roads_are_not_blamed_for_a_task_that_could_have_a_route_of_its_own():
    raise_if_matrix_blocks_task(bottleneck(50), [[1, 2]], None)


def test_a_given_crew_leaves_the_task_out_and_names_the_roads():
    problem = replace(bottleneck(), crew=(Technician("Ann"), Technician("Bo")))
    (left_out,) = solve(problem, iterations=500).plan.unserved
    assert left_out.reason == "nobody has a direct road to it and back, and it fits in no route"
    assert check(problem, [[1]]).unserved[0].reason == "it is in no route, though Ann could take it"
