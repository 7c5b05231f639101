"""The 2-opt move, which reverses the tasks at positions i to j of route a."""

from solver.kernels.edits import can_reach, finish_time, reverse_tasks, stop_pair
from solver.kernels.instance import Instance
from solver.kernels.jit import inline, kernel
from solver.kernels.routes import Routes, refresh


@inline
def price_reversed_leg(instance: Instance, routes: Routes, a: int, j: int) -> float:
    """Return the extra travel from going backwards along the leg that ends at position j.

    It is 0 where travel times are symmetric.
    """
    before, stop = stop_pair(routes.stops[a], j - 1)
    return instance.travel[stop.task, before.task] - before.leg


@inline
def price_reverse(
    instance: Instance, routes: Routes, a: int, i: int, j: int, inner_change: float
) -> float:
    """Return the change in cost from reversing the tasks at positions i to j of route a.

    `inner_change` is the sum of `price_reversed_leg` over positions i + 1 to j, which the caller
    can accumulate as it tries each j in turn.
    """
    before, first = stop_pair(routes.stops[a], i - 1)
    last, after = stop_pair(routes.stops[a], j)
    added = instance.travel[before.task, last.task] + instance.travel[first.task, after.task]
    return added - before.leg - last.leg + inner_change


@inline
def reverse_fits(instance: Instance, routes: Routes, a: int, i: int, j: int) -> bool:
    """Return whether route a stays on time if its tasks at positions i to j are reversed."""
    stops = routes.stops[a]
    before = stops[i - 1]
    clock = finish_time(instance, stops, before.task, before.depart, range(j, i - 1, -1))
    return can_reach(instance, stops[i].task, clock, stops[j + 1])


@kernel
def apply_reverse(instance: Instance, routes: Routes, a: int, i: int, j: int) -> None:
    """Reverse the tasks at positions i to j of route a."""
    reverse_tasks(routes.stops[a], i, j)
    refresh(instance, routes, a)
