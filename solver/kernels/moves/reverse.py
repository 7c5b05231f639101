"""2-opt: within route a, reverse the tasks at positions i to j."""

import math

from solver.kernels.edits import can_reach, departure, gap, reverse_tasks
from solver.kernels.instance import Instance
from solver.kernels.jit import inline, kernel
from solver.kernels.routes import Routes, refresh


@inline
def price_reversed_leg(instance: Instance, routes: Routes, a: int, j: int) -> float:
    """The change from driving the leg that ends at position j the other way; 0 if symmetric."""
    before, stop = gap(routes.stops[a], j - 1)
    return instance.travel[stop.task, before.task] - before.leg


@inline
def price_reverse(
    instance: Instance, routes: Routes, a: int, i: int, j: int, inner_change: float
) -> float:
    """`turning` is the sum of `price_turning` from i + 1 to j, which a scan carries along."""
    (before, first), (last, after) = gap(routes.stops[a], i - 1), gap(routes.stops[a], j)
    added = instance.travel[before.task, last.task] + instance.travel[first.task, after.task]
    return added - before.leg - last.leg + inner_change


@inline
def reverse_fits(instance: Instance, routes: Routes, a: int, i: int, j: int) -> bool:
    stops = routes.stops[a]
    origin, clock = stops[i - 1].task, stops[i - 1].depart
    for position in range(j, i - 1, -1):
        clock = departure(instance, origin, clock, stops[position].task)
        if clock == math.inf:
            return False
        origin = stops[position].task
    return can_reach(instance, origin, clock, stops[j + 1])


@kernel
def apply_reverse(instance: Instance, routes: Routes, a: int, i: int, j: int) -> None:
    reverse_tasks(routes.stops[a], i, j)
    refresh(instance, routes, a)
