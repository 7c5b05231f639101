"""Tests of the checker, on plans worked out by hand and on the routes that the paper prints."""

from dataclasses import replace

import pandas as pd
import pytest

from solver import InfeasiblePlanError, Problem, Site, Stop, Trace, check, read_problem
from solver.algorithms import run_algorithm
from tests.support import ROOT

# The sites form a right triangle with sides of 3, 4 and 5.
SITES = (
    Site("d", 0, 0, 0, 30),
    Site("a", 3, 0, 5, 6, 2, 0b01, 4),
    Site("b", 3, 4, 0, 11, 1, 0b10, 3),
)
TRIANGLE = Problem("triangle", SITES, ("gas", "wiring"), (100, 40), base_pay=7, travel_price=2)


def test_prices_worked_out_by_hand():
    plan = check(TRIANGLE, [[1, 2], []])
    assert (plan.distance, plan.salary, plan.cost, plan.faults) == (12, 147, 171, ())
    assert plan.routes[0].skills == ("gas", "wiring")
    assert check(TRIANGLE, [[1], [2]]).cost == 2 * (6 + 10) + 107 + 47


@pytest.mark.parametrize(
    ("routes", "fault"),
    [
        ([[2, 1]], "reaches task a at 10, 4 after it closes at 6"),
        ([[1]], "task b is in no route"),
        ([[1, 2], [2]], "task b is visited 2 times"),
        ([[1, 2, 3]], "3 is not one of the tasks"),
        ([[1, 2, -1]], "-1 is not one of the tasks"),
    ],
)
def test_each_broken_rule_gives_one_fault(routes, fault):
    (found,) = check(TRIANGLE, routes).faults
    assert fault in found


@pytest.mark.parametrize(("closes", "feasible"), [(17 - 0.9e-6, True), (17 - 1.1e-6, False)])
def test_tolerance_at_the_depot(closes, feasible):
    problem = replace(TRIANGLE, sites=(replace(SITES[0], close=closes), *SITES[1:]))
    assert check(problem, [[1, 2]]).feasible == feasible


def test_a_load_may_reach_the_capacity_but_not_pass_it():
    assert check(replace(TRIANGLE, capacity=7), [[1, 2]]).feasible
    assert "carries 7" in check(replace(TRIANGLE, capacity=6), [[1, 2]]).faults[0]


def test_running_an_algorithm_refuses_its_infeasible_plan():
    with pytest.raises(InfeasiblePlanError, match="task b is in no route"):
        run_algorithm(lambda *_: ([[1]], Trace()), TRIANGLE, None, 0, Stop())


@pytest.mark.parametrize(("table", "distance"), [(8, 822.8446), (9, 1241.8709)])
def test_the_papers_routes(solomon, table, distance):
    routes = pd.read_csv(ROOT / "analysis/paper/routes.csv").query(f"table == {table}")["path"]
    plan = check(read_problem("C105"), [map(int, path.split("-")[1:-1]) for path in routes])
    assert plan.feasible
    assert plan.distance == pytest.approx(distance, abs=5e-5)
