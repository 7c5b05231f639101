import pytest

from solver import check, read_problem
from solver.files.benchmarks.optima import optima


def test_each_plan_is_feasible_and_costs_what_is_stated(solomon):
    assert len({(known.instance, known.k) for known in optima().values()}) == 36
    for digest, known in optima().items():
        problem = read_problem(known.instance, skills=known.k)
        plan = check(problem, known.routes)
        assert (problem.digest, plan.feasible) == (digest, True)
        assert known.bound <= known.cost == pytest.approx(plan.cost, abs=1e-9)
