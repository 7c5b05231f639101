"""Putting tasks into routes and taking them out."""

import math

from solver.kernels.instance import DEPOT, Instance
from solver.kernels.jit import Array, Record, inline, kernel, unsigned
from solver.kernels.routes import UNROUTED, Routes, num_unrouted, refresh

REMOVED = DEPOT


@inline
def departure(instance: Instance, origin: int, clock: float, task: int) -> float:
    """When a technician who leaves `origin` at `clock` has done `task`; infinite if too late."""
    site = instance.sites[task]
    arrival = clock + instance.inbound[task, origin]
    return max(arrival, site.open) + site.service if arrival <= site.close else math.inf


@inline
def can_reach(instance: Instance, origin: int, clock: float, stop: Record) -> bool:
    """Whether leaving `origin` at `clock` keeps a route on time from `stop` onwards."""
    return clock + instance.travel[origin, stop.task] <= stop.latest and clock < math.inf


@inline
def fits_between(instance: Instance, before: Record, task: int, after: Record) -> bool:
    """Whether all stays on time with `task` as the only stop between two stops."""
    clock = departure(instance, before.task, before.depart, task)
    return can_reach(instance, task, clock, after)


@inline
def first_gap_for(site: Record, stops: Array, size: int) -> int:
    """The first position that a task could go behind, as far as its opening time shows."""
    position = 0
    while position < size and stops[unsigned(position + 1)].latest < site.open + site.service:
        position += 1
    return max(0, position)  # which tells the compiler that it is no index from the end


@inline
def gap(stops: Array, position: int) -> tuple[Record, Record]:
    """The stop at a position, and the next."""
    return stops[unsigned(position)], stops[unsigned(position + 1)]


@inline
def travel_via(instance: Instance, before: Record, task: int, after: Record) -> float:
    """The travel from one stop to another by way of `task`."""
    return instance.inbound[task, before.task] + instance.travel[task, after.task]


@inline
def insert_task(instance: Instance, routes: Routes, slot: int, after: int, task: int) -> None:
    """Put a task behind position `after`."""
    stops, head = routes.stops[slot], routes.heads[slot]
    for position in range(head.size, after, -1):
        stops[unsigned(position + 1)].task = stops[unsigned(position)].task
    stops[after + 1].task = task
    head.size += 1
    refresh(instance, routes, slot)


@inline
def add_unrouted(routes: Routes, task: int) -> None:
    routes.unrouted[num_unrouted(routes)] = task
    routes.counts[0].unrouted += 1
    routes.places[task].slot = UNROUTED


@inline
def take_unrouted(routes: Routes, index: int) -> int:
    """Take a task out of U. The last one fills its place."""
    task = routes.unrouted[index]
    routes.counts[0].unrouted -= 1
    routes.unrouted[index] = routes.unrouted[num_unrouted(routes)]
    return task


@inline
def unroute(routes: Routes, slot: int, position: int) -> None:
    """Move a task to U. It leaves a gap, so that positions hold until `close_gaps`."""
    stop = routes.stops[slot, position]
    if stop.task != REMOVED:
        add_unrouted(routes, stop.task)
        stop.task = REMOVED


@inline
def close_gaps(instance: Instance, routes: Routes, slot: int) -> None:
    """Mend a route after `unroute`."""
    stops, head, size = routes.stops[slot], routes.heads[slot], 0
    for position in range(1, head.size + 1):
        task = stops[unsigned(size + 1)].task = stops[unsigned(position)].task
        size += task != REMOVED
    head.size = size
    if not refresh(instance, routes, slot):
        _unroute_late_tasks(instance, routes, slot)


@kernel
def _unroute_late_tasks(instance: Instance, routes: Routes, slot: int) -> None:
    """Where travel breaks the triangle inequality, a shortcut can take longer than the detour."""
    stops, head = routes.stops[slot], routes.heads[slot]
    size = 0
    for position in range(1, head.size + 1):
        task = stops[position].task
        clock = departure(instance, stops[size].task, stops[size].depart, task)
        if clock == math.inf:
            add_unrouted(routes, task)
        else:
            size += 1
            stops[size].task, stops[size].depart = task, clock
    home = stops[head.size + 1]
    while size and not can_reach(instance, stops[size].task, stops[size].depart, home):
        add_unrouted(routes, stops[size].task)
        size -= 1
    head.size = size
    refresh(instance, routes, slot)


@inline
def reverse_tasks(stops: Array, first: int, last: int) -> None:
    while first < last:
        stops[first].task, stops[last].task = stops[last].task, stops[first].task
        first, last = first + 1, last - 1


@inline
def finish_time(
    instance: Instance, stops: Array, origin: int, clock: float, first: int, last: int
) -> float:
    """When the tasks from `first` to `last` are done, coming from `origin`; infinite if late."""
    for position in range(first, last + 1):
        clock = departure(instance, origin, clock, stops[position].task)
        if clock == math.inf:
            break
        origin = stops[position].task
    return clock
