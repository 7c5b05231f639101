"""Tests of time windows, and the edits that put tasks into routes and take them out.

`solver.kernels.routes` describes the arrays. In short, a route lives in a numbered slot, and its
stops are the depot (position 0), its tasks, and the depot again. Each stop records `depart`, the
earliest time of leaving it, and `latest`, the latest arrival that keeps the rest of the route on
time. A gap is the place between two consecutive stops, and U is the set of unrouted tasks.
"""

import math

from solver.kernels.instance import DEPOT, Instance
from solver.kernels.jit import Array, Record, inline, kernel, unsigned
from solver.kernels.routes import UNROUTED, Routes, num_unrouted, refresh

REMOVED = DEPOT
"""Marks a stop whose task `unroute` has taken. The depot is never among a route's tasks."""


@inline
def departure(instance: Instance, origin: int, clock: float, task: int) -> float:
    """Return when `task` is finished by a technician who leaves site `origin` at time `clock`.

    The result is infinite if the technician arrives after the task's window has closed.
    """
    site = instance.sites[task]
    arrival = clock + instance.inbound[task, origin]
    return max(arrival, site.open) + site.service if arrival <= site.close else math.inf


@inline
def can_reach(instance: Instance, origin: int, clock: float, stop: Record) -> bool:
    """Return whether leaving site `origin` at time `clock` keeps a route on time from `stop` on."""
    return clock + instance.travel[origin, stop.task] <= stop.latest and clock < math.inf


@inline
def fits_between(instance: Instance, before: Record, task: int, after: Record) -> bool:
    """Return whether a route stays on time with `task` as the only stop between these two."""
    clock = departure(instance, before.task, before.depart, task)
    return can_reach(instance, task, clock, after)


@inline
def first_gap_for(site: Record, stops: Array, size: int) -> int:
    """Return the first position after which the task at `site` might be inserted into a route.

    In any earlier gap the next stop would be late, even if the task started as soon as its window
    opened.
    """
    position = 0
    while position < size and stops[unsigned(position + 1)].latest < site.open + site.service:
        position += 1
    return max(0, position)  # The max tells the compiler that this index is never negative.


@inline
def stop_pair(stops: Array, position: int) -> tuple[Record, Record]:
    """Return the two stops on either side of a gap: the stop at `position`, and the next one."""
    return stops[unsigned(position)], stops[unsigned(position + 1)]


@inline
def travel_via(instance: Instance, before: Record, task: int, after: Record) -> float:
    """Return the travel time from one stop to another by way of `task`."""
    return instance.inbound[task, before.task] + instance.travel[task, after.task]


@inline
def insert_task(instance: Instance, routes: Routes, slot: int, after: int, task: int) -> None:
    """Insert a task into a route, after position `after`. It neither checks the fit nor edits U."""
    stops, head = routes.stops[slot], routes.heads[slot]
    for position in range(head.size, after, -1):
        stops[unsigned(position + 1)].task = stops[unsigned(position)].task
    stops[after + 1].task = task
    head.size += 1
    refresh(instance, routes, slot)


@inline
def add_unrouted(routes: Routes, task: int) -> None:
    """Add a task to U, without editing the route that it was in."""
    routes.unrouted[num_unrouted(routes)] = task
    routes.counts[0].unrouted += 1
    routes.places[task].slot = UNROUTED


@inline
def take_unrouted(routes: Routes, index: int) -> int:
    """Remove the task at this index of U, and return it. The last task of U takes its index."""
    task = routes.unrouted[index]
    routes.counts[0].unrouted -= 1
    routes.unrouted[index] = routes.unrouted[num_unrouted(routes)]
    return task


@inline
def unroute(routes: Routes, slot: int, position: int) -> None:
    """Move the task at this position to U, unless that has been done already.

    Its stop stays in the route, marked `REMOVED`, so that the other positions remain valid. Call
    `close_gaps` after the last removal.
    """
    stop = routes.stops[slot, position]
    if stop.task != REMOVED:
        add_unrouted(routes, stop.task)
        stop.task = REMOVED


@inline
def close_gaps(instance: Instance, routes: Routes, slot: int) -> None:
    """Delete the stops that `unroute` has marked, and refresh the route.

    If that makes any tasks late, they go to U too.
    """
    stops, head, size = routes.stops[slot], routes.heads[slot], 0
    for position in range(1, head.size + 1):
        # Every task is copied down, and a removed one is overwritten by the next.
        task = stops[unsigned(size + 1)].task = stops[unsigned(position)].task
        size += task != REMOVED
    head.size = size
    if not refresh(instance, routes, slot):
        _unroute_late_tasks(instance, routes, slot)


@kernel
def _unroute_late_tasks(instance: Instance, routes: Routes, slot: int) -> None:
    """Move to U each task that is late, and then the last tasks until the route returns on time.

    Removing a task can make a route late where travel times break the triangle inequality, because
    the direct trip may take longer than the detour did.
    """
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
    """Reverse the tasks at positions `first` to `last` inclusive. The caller must then refresh."""
    while first < last:
        stops[first].task, stops[last].task = stops[last].task, stops[first].task
        first, last = first + 1, last - 1


@inline
def finish_time(
    instance: Instance, stops: Array, origin: int, clock: float, positions: range
) -> float:
    """Return when the tasks at these positions are done in turn, or infinity if one is late.

    The technician sets out for the first of them from site `origin`, at time `clock`.
    """
    for position in positions:
        clock = departure(instance, origin, clock, stops[position].task)
        if clock == math.inf:
            break
        origin = stops[position].task
    return clock
