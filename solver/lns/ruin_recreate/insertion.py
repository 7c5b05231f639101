"""A quick insertion for the recreate step, which updates only what the next insertion reads.

Most candidate plans are rejected, so the full update of a route waits until its plan is accepted.
"""

from solver.kernels.instance import Instance
from solver.kernels.jit import Array, inline, kernel
from solver.kernels.rng import hash_combine
from solver.kernels.routes import Routes, num_slots, refresh


@inline
def insert_quickly(instance: Instance, routes: Routes, slot: int, after: int, task: int) -> None:
    """Insert a task behind position `after` of the route in a slot.

    The stops' times and legs and the route's totals are kept right. The tasks' positions, and the
    stops' loads and skills, are stale until `refresh_changed` is called.
    """
    stops, head, site = routes.stops[slot], routes.heads[slot], instance.sites[task]
    for position in range(head.size + 1, after, -1):
        stops[position + 1] = stops[position]
    before, stop = stops[after], stops[after + 1]
    head.distance -= before.leg
    stop.task, stop.leg = task, instance.travel[task, stop.task]
    before.leg = instance.inbound[task, before.task]
    head.distance += before.leg + stop.leg
    head.size += 1
    head.load += site.demand
    head.needs |= site.skills
    # This is not the route's true hash. It only has to change, so that the route counts as edited.
    head.digest = hash_combine(head.digest, task)
    routes.places[task].slot = slot
    _update_departures(instance, stops, after + 1, head.size)
    _update_latest(instance, stops, after + 1)


@inline
def _update_departures(instance: Instance, stops: Array, first: int, last: int) -> None:
    """Recompute the earliest departures from position `first` on, until one is unchanged."""
    clock = stops[first - 1].depart
    for position in range(first, last + 1):
        site = instance.sites[stops[position].task]
        clock = max(clock + stops[position - 1].leg, site.open) + site.service
        if clock == stops[position].depart and position > first:
            return
        stops[position].depart = clock


@inline
def _update_latest(instance: Instance, stops: Array, last: int) -> None:
    """Recompute the latest arrivals from position `last` backwards, until one is unchanged."""
    latest = stops[last + 1].latest
    for position in range(last, 0, -1):
        site = instance.sites[stops[position].task]
        latest = min(site.close, latest - (stops[position].leg + site.service))
        if latest == stops[position].latest and position < last:
            return
        stops[position].latest = latest


@kernel
def refresh_changed(instance: Instance, routes: Routes, original: Routes) -> None:
    """Recompute in full every route that differs from the one in the same slot of `original`."""
    for slot in range(num_slots(routes)):
        if routes.heads[slot].digest != original.heads[slot].digest:
            refresh(instance, routes, slot)
