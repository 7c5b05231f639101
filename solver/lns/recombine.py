"""Set partitioning in HiGHS: the cheapest plan that can be put together from known routes."""

from typing import NamedTuple

import highspy
import numpy as np

from solver.kernels.jit import Array
from solver.lns.highs import add_columns, new_model
from solver.lns.pool import PooledRoutes
from solver.model.progress import Stop

# Costs are scaled so that the plan to beat costs this, whatever the problem's units.
TO_BEAT = 1000.0
PRICING_ROUNDS = 8
ELITE_SHARE = 0.5
# The columns are already a heuristic's best, so HiGHS's own heuristics are mostly time lost.
MIP_OPTIONS = {
    "mip_max_nodes": 100,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
}


class Rows(NamedTuple):
    """For each site from 1: how often the chosen routes must have it, and may."""

    least: Array
    most: Array
    prizes: Array
    """What it saves to have a site, from 0."""


def recombine(
    columns: PooledRoutes, rows: Rows, cost_to_beat: float, max_columns: int, stop: Stop
) -> list[list[int]] | None:
    """The relaxation shows which columns could be in a cheaper plan; the MIP looks for one."""
    net_costs = columns.costs - columns.sums(rows.prizes)
    columns = columns._replace(costs=net_costs * TO_BEAT / cost_to_beat)
    goal = TO_BEAT * (1 - rows.prizes.sum() / cost_to_beat) - 1e-5
    relaxed = _relax(columns, rows, max_columns, stop)
    if relaxed is None:
        return None
    bound, reduced_costs = relaxed
    useful = np.flatnonzero(bound + reduced_costs < goal)
    # The relaxation's favourites seldom make up a whole plan, so those of the best plans join them.
    elite = useful[: int(ELITE_SHARE * max_columns)]
    others = useful[len(elite) :]
    by_price = np.argsort(reduced_costs[others], kind="stable")
    favourites = others[by_price[: max_columns - len(elite)]]
    return _choose(columns.select(np.concatenate([elite, favourites])), rows, goal, stop)


def _relax(columns: PooledRoutes, rows: Rows, batch: int, stop: Stop) -> tuple[float, Array] | None:
    """The linear program's value, and all reduced costs. Columns enter in batches, by price."""
    highs = _new_model(rows, stop)
    entering = np.arange(min(len(columns.costs), batch + len(rows.most)))
    for _ in range(PRICING_ROUNDS):
        _add_columns(highs, columns.select(entering))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        reduced_costs = columns.costs - columns.sums(np.array([0, *highs.getSolution().row_dual]))
        negative = np.flatnonzero(reduced_costs < -1e-6)
        entering = negative[np.argsort(reduced_costs[negative], kind="stable")[:batch]]
        if not len(entering):
            break
    return highs.getObjectiveValue(), reduced_costs


def _choose(columns: PooledRoutes, rows: Rows, goal: float, stop: Stop) -> list[list[int]] | None:
    count = len(columns.costs)
    if not count or stop():
        return None
    highs = _new_model(rows, stop)
    _add_columns(highs, columns)
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    for option, value in (MIP_OPTIONS | {"objective_bound": goal}).items():
        highs.setOptionValue(option, value)
    highs.run()
    found = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if not found or highs.getObjectiveValue() > goal:
        return None
    chosen = np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)
    return columns.select(chosen).task_lists()


def _new_model(rows: Rows, stop: Stop) -> highspy.Highs:
    highs = new_model(rows.least, rows.most, stop)
    highs.setOptionValue("time_limit", stop.remaining())
    return highs


def _add_columns(highs: highspy.Highs, columns: PooledRoutes) -> None:
    once = np.ones(len(columns.tasks))
    add_columns(highs, columns.costs, columns.starts, columns.tasks - 1, once)
