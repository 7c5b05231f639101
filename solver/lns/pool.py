"""The routes met on the way, each with the cost of the best plan that it was part of."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from solver.kernels.instance import DEPOT, Instance
from solver.kernels.jit import Array, inline, kernel, records
from solver.kernels.rng import U64, new_rng
from solver.kernels.routes import Routes, num_slots, wage

TABLE_BITS = 16
TASK_ROOM = 2**21


class Pool(NamedTuple):
    table: Array
    """By the hash of a route. Of two routes that meet in one row, the better plan's stays."""
    tasks: Array
    """All routes' tasks, end to end. The first entry says how many are in use."""


def new_pool() -> Pool:
    table = records(2**TABLE_BITS, digest="u8", plan_cost="f8", cost="f8", start="i4", size="i4")
    table["plan_cost"] = np.inf
    return Pool(table, np.zeros(TASK_ROOM, np.int32))


@inline
def _add_route(instance: Instance, routes: Routes, slot: int, pool: Pool, cost: float) -> None:
    head = routes.heads[slot]
    row = pool.table[head.digest >> U64(64 - TABLE_BITS)]
    if cost >= row.plan_cost:
        return
    if row.digest != head.digest:
        first = int(routes.stops[slot, 0].task == DEPOT)  # another depot says who drives
        size = head.size + 1 - first
        if size > row.size:
            if pool.tasks[0] + size >= TASK_ROOM:
                return
            row.start = pool.tasks[0] + 1
            pool.tasks[0] += size
        for index in range(size):
            pool.tasks[row.start + index] = routes.stops[slot, index + first].task
        row.digest, row.size = head.digest, size
        row.cost = head.distance + wage(instance, routes, slot)
    row.plan_cost = cost


@kernel
def add_plan(instance: Instance, routes: Routes, pool: Pool, cost: float) -> None:
    for slot in range(num_slots(routes)):
        if routes.heads[slot].size:
            _add_route(instance, routes, slot, pool, cost)


class PooledRoutes(NamedTuple):
    """Routes as the columns of a sparse matrix, those of the best plans first."""

    costs: Array
    starts: Array
    sizes: Array
    tasks: Array

    def select(self, chosen: Array) -> "PooledRoutes":
        sizes = self.sizes[chosen]
        starts = np.cumsum(sizes) - sizes
        entries = np.repeat(self.starts[chosen] - starts, sizes) + np.arange(sizes.sum())
        return PooledRoutes(self.costs[chosen], starts, sizes, self.tasks[entries])

    def task_lists(self) -> list[list[int]]:
        ends = zip(self.starts.tolist(), self.sizes.tolist(), strict=True)
        return [self.tasks[start : start + size].tolist() for start, size in ends]

    def sums(self, values: Array) -> Array:
        """For each route, the sum of its tasks' values. The columns must come from `select`."""
        return np.add.reduceat(values[self.tasks], self.starts)


def best_routes(pools: Sequence[Pool], num_sites: int, max_entries: int) -> PooledRoutes:
    """Of the routes with one set of tasks, only the cheapest."""
    tables = [pool.table[pool.table["size"] > 0] for pool in pools]
    tasks = [pool.tasks[: pool.tasks[0] + 1] for pool in pools]
    for table, offset in zip(tables[1:], accumulate(map(len, tasks)), strict=False):
        table["start"] += offset
    table = np.concatenate(tables)
    best = np.argsort(table["plan_cost"], kind="stable")
    best = best[np.cumsum(table["size"][best]) <= max_entries]
    columns = PooledRoutes(table["cost"], table["start"], table["size"], np.concatenate(tasks))
    columns = columns.select(best)
    sets = columns.sums(np.array([new_rng(site)[0] for site in range(num_sites)]))
    by_cost = np.argsort(columns.costs, kind="stable")
    _, cheapest = np.unique(sets[by_cost], return_index=True)
    _, earliest = np.unique(sets, return_index=True)
    return columns.select(by_cost[cheapest][np.argsort(earliest)])
