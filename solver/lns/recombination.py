"""Collects good routes in a pool, and finds the cheapest plan that can be made of them.

The first half of this file is the pool, which the compiled kernels fill during the search. The
second half solves a set partitioning problem in HiGHS, with a column for each pooled route and a
row for each task.

With a given crew, each kind of technician has a depot of its own, numbered after the tasks. A
pooled route then begins with that depot, which gets a row like a task.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import highspy
import numpy as np

from solver.kernels.instance import DEPOT, Instance
from solver.kernels.jit import Array, inline, kernel, records
from solver.kernels.rng import U64, new_rng
from solver.kernels.routes import Routes, num_slots, route_pay
from solver.lns.highs import add_columns, new_model
from solver.model.progress import Stop

# A pool has 2**TABLE_BITS rows for routes, and room for MAX_POOLED_TASKS tasks in all of them.
TABLE_BITS = 16
MAX_POOLED_TASKS = 2**21

# Costs are scaled so that the plan to beat costs this, whatever the problem's units.
SCALED_COST_TO_BEAT = 1000.0
# The linear relaxation is given more columns, and solved, at most this many times.
PRICING_ROUNDS = 8
# This share of the integer program's columns comes from the best plans.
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

TaskLists = list[list[int]]


class Pool(NamedTuple):
    """The routes that one thread has seen, each with the cost of the best plan that it was in."""

    table: Array
    """A hash table of routes. Where two collide, the route of the cheaper plan stays."""
    tasks: Array
    """The tasks of all routes, end to end. Entry 0 holds the number of entries in use."""


def new_pool() -> Pool:
    """Return an empty pool."""
    table = records(2**TABLE_BITS, digest="u8", plan_cost="f8", cost="f8", start="i4", size="i4")
    table["plan_cost"] = np.inf
    return Pool(table, np.zeros(MAX_POOLED_TASKS, np.int32))


@inline
def _add_route(instance: Instance, routes: Routes, slot: int, pool: Pool, cost: float) -> None:
    """Store the route in a slot, unless its row of the table has one from a plan as cheap.

    `cost` is that of the whole plan. The route is also skipped if the pool has no room for its
    tasks.
    """
    head = routes.heads[slot]
    # The top bits of the route's hash (digest) choose its row.
    row = pool.table[head.digest >> U64(64 - TABLE_BITS)]
    if cost >= row.plan_cost:
        return
    if row.digest != head.digest:
        # Any depot but the main one is stored too, since it says whose route this is.
        first = int(routes.stops[slot, 0].task == DEPOT)
        size = head.size + 1 - first
        if size > row.size:
            if pool.tasks[0] + size >= MAX_POOLED_TASKS:
                return
            row.start = pool.tasks[0] + 1
            pool.tasks[0] += size
        for index in range(size):
            pool.tasks[row.start + index] = routes.stops[slot, index + first].task
        row.digest, row.size = head.digest, size
        row.cost = head.distance + route_pay(instance, routes, slot)
    row.plan_cost = cost


@kernel
def add_plan(instance: Instance, routes: Routes, pool: Pool, cost: float) -> None:
    """Offer the pool every route of a plan that has this cost."""
    for slot in range(num_slots(routes)):
        if routes.heads[slot].size:
            _add_route(instance, routes, slot, pool, cost)


class PooledRoutes(NamedTuple):
    """Routes as the columns of a sparse matrix, with those of the best plans first.

    Route n costs `costs[n]`, and its tasks are the `sizes[n]` entries of `tasks` from `starts[n]`
    on.
    """

    costs: Array
    starts: Array
    sizes: Array
    tasks: Array

    def select(self, chosen: Array) -> "PooledRoutes":
        """Return the routes with the chosen indices, in that order, with their tasks end to end."""
        sizes = self.sizes[chosen]
        starts = np.cumsum(sizes) - sizes
        entries = np.repeat(self.starts[chosen] - starts, sizes) + np.arange(sizes.sum())
        return PooledRoutes(self.costs[chosen], starts, sizes, self.tasks[entries])

    def task_lists(self) -> TaskLists:
        """Return each route as a list of task numbers."""
        ends = zip(self.starts.tolist(), self.sizes.tolist(), strict=True)
        return [self.tasks[start : start + size].tolist() for start, size in ends]

    def sums(self, values: Array) -> Array:
        """Return, for each route, the sum of `values` over its tasks.

        The routes' tasks must lie end to end, as `select` leaves them.
        """
        return np.add.reduceat(values[self.tasks], self.starts)


def best_routes(pools: Sequence[Pool], num_sites: int, max_entries: int) -> PooledRoutes:
    """Merge the pools, and return the best plans' routes, up to `max_entries` tasks in all.

    Of several routes that serve the same set of tasks, only the cheapest is kept.
    """
    tables = [pool.table[pool.table["size"] > 0] for pool in pools]
    tasks = [pool.tasks[: pool.tasks[0] + 1] for pool in pools]
    for table, offset in zip(tables[1:], accumulate(map(len, tasks)), strict=False):
        table["start"] += offset
    table = np.concatenate(tables)
    best = np.argsort(table["plan_cost"], kind="stable")
    best = best[np.cumsum(table["size"][best]) <= max_entries]
    columns = PooledRoutes(table["cost"], table["start"], table["size"], np.concatenate(tasks))
    columns = columns.select(best)
    # A sum of random numbers, one for each task, identifies a set of tasks in any order.
    set_hashes = columns.sums(np.array([new_rng(site)[0] for site in range(num_sites)]))
    by_cost = np.argsort(columns.costs, kind="stable")
    _, cheapest = np.unique(set_hashes[by_cost], return_index=True)
    _, earliest = np.unique(set_hashes, return_index=True)
    return columns.select(by_cost[cheapest][np.argsort(earliest)])


class RowBounds(NamedTuple):
    """The rows of the set partitioning problem: one for each site other than depot 0."""

    least: Array
    """How many of the chosen routes must include each site, starting with site 1."""
    most: Array
    """How many of them may include it."""
    prizes: Array
    """The penalty that is saved by serving each site, starting with site 0."""


def recombine(
    columns: PooledRoutes, rows: RowBounds, cost_to_beat: float, max_columns: int, stop: Stop
) -> TaskLists | None:
    """Return routes from `columns` that make a plan cheaper than `cost_to_beat`, or None.

    The linear relaxation shows which columns could be part of a cheaper plan. An integer program
    over at most `max_columns` of those then looks for one.
    """
    net_costs = columns.costs - columns.sums(rows.prizes)
    columns = columns._replace(costs=net_costs * SCALED_COST_TO_BEAT / cost_to_beat)
    # The model's objective leaves out the sum of all penalties, as each route's cost is net of
    # those that it saves. So the goal leaves it out too, and 1e-5 demands a strictly cheaper plan.
    goal = SCALED_COST_TO_BEAT * (1 - rows.prizes.sum() / cost_to_beat) - 1e-5
    relaxed = _solve_lp(columns, rows, max_columns, stop)
    if relaxed is None:
        return None
    bound, reduced_costs = relaxed
    useful = np.flatnonzero(bound + reduced_costs < goal)
    # The columns of lowest reduced cost seldom fit together into a whole plan. So a share of the
    # places goes to the elite: the routes of the best plans, which come first in `columns`.
    elite = useful[: int(ELITE_SHARE * max_columns)]
    others = useful[len(elite) :]
    by_reduced_cost = np.argsort(reduced_costs[others], kind="stable")
    lowest_priced = others[by_reduced_cost[: max_columns - len(elite)]]
    return _solve_mip(columns.select(np.concatenate([elite, lowest_priced])), rows, goal, stop)


def _solve_lp(
    columns: PooledRoutes, rows: RowBounds, batch: int, stop: Stop
) -> tuple[float, Array] | None:
    """Solve the linear relaxation, and return its value and every column's reduced cost.

    Columns enter the model in batches, those of the lowest reduced cost first, for a limited number
    of rounds. Return None if HiGHS finds no optimum.
    """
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


def _solve_mip(columns: PooledRoutes, rows: RowBounds, goal: float, stop: Stop) -> TaskLists | None:
    """Return routes that satisfy the rows and cost at most `goal`, or None if HiGHS finds none."""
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


def _new_model(rows: RowBounds, stop: Stop) -> highspy.Highs:
    """Return a HiGHS model with these rows and no columns, limited to the time that is left."""
    highs = new_model(rows.least, rows.most, stop)
    highs.setOptionValue("time_limit", stop.remaining())
    return highs


def _add_columns(highs: highspy.Highs, columns: PooledRoutes) -> None:
    """Add routes to a model, each with a 1 in the row of each of its tasks."""
    once = np.ones(len(columns.tasks))
    # The depot has no row, so task n has row n - 1.
    add_columns(highs, columns.costs, columns.starts, columns.tasks - 1, once)
