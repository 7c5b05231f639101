"""A plan as arrays (the paper's section 3.1), with the totals that make moves cheap to test.

Routes live in numbered slots. In `stops[slot]`, position 0 is the route's depot, the tasks follow,
and that depot comes again at position `size + 1`.
"""

from typing import NamedTuple

import numpy as np

from solver.kernels.instance import Instance, salary
from solver.kernels.jit import Array, Record, inline, kernel, records, replaceable, unsigned
from solver.kernels.rng import U64, mix

UNROUTED = -1


class Routes(NamedTuple):
    stops: Array
    heads: Array
    """One record a slot, with the route's totals."""
    places: Array
    """One record a task: where it is."""
    unrouted: Array
    """The paper's set U."""
    counts: Array
    """One record: how many slots are in use, and how many tasks are unrouted."""


def new_routes(num_tasks: int, spare_slots: int, num_depots: int = 1) -> Routes:
    """A plan with every task unrouted. The system backs only the rows that come into use."""
    slots = num_tasks + spare_slots
    stops = records(
        (slots, num_tasks + 3),
        task="u4",
        skills_from="u4",  # needed by this stop and the later ones
        depart="f8",  # the earliest time of leaving
        latest="f8",  # the latest arrival that keeps the rest of the route on time
        leg="f8",  # the travel to the next stop
        load="f8",  # the demand up to and including this stop
    )
    heads = records(
        slots,
        size="i8",
        type="i8",  # the skills that the technician holds
        needs="i8",  # the skills that the tasks need
        distance="f8",
        load="f8",
        digest="u8",  # of the tasks, in order; 0 in a slot that has never been used
        available="?",  # whether tasks may be put here
    )
    places = records(num_tasks + num_depots, slot="i4", position="i4")
    places["slot"] = UNROUTED
    counts = records(1, slots="i8", unrouted="i8")
    counts["unrouted"] = num_tasks
    return Routes(stops, heads, places, np.arange(1, num_tasks + 1, dtype="u4"), counts)


def task_lists(routes: Routes, also_empty: int = 0) -> list[list[int]]:
    """The routes that have tasks, and those in the first `also_empty` slots, as task numbers."""
    sizes = routes.heads["size"][: routes.counts["slots"][0]].tolist()
    tasks = routes.stops["task"]
    kept = [(slot, size) for slot, size in enumerate(sizes) if size or slot < also_empty]
    return [tasks[slot, 1 : size + 1].tolist() for slot, size in kept]


@inline
def num_slots(routes: Routes) -> int:
    return routes.counts[0].slots


@inline
def num_unrouted(routes: Routes) -> int:
    return routes.counts[0].unrouted


@inline
def typed_digest(head: Record) -> U64:
    return mix(mix(head.digest, head.type), 0)  # twice, or a swap of types could keep a pair's sum


@inline
def refresh(instance: Instance, routes: Routes, slot: int) -> bool:
    """Recompute all that follows from a route's tasks, after an edit. True if it is on time."""
    stops, head = routes.stops[unsigned(slot)], routes.heads[unsigned(slot)]
    return _recompute(instance.sites, instance.travel, stops, head, routes.places, int(slot))


@kernel
def _recompute(
    sites: Array, travel: Array, stops: Array, head: Record, places: Array, slot: int
) -> bool:
    """It is called so often that passing the whole instance and plan would show."""
    is_on_time = _forward_pass(sites, travel, stops, head, places, slot)
    _backward_pass(sites, stops, head)
    return is_on_time


@inline
def _forward_pass(
    sites: Array, travel: Array, stops: Array, head: Record, places: Array, slot: int
) -> bool:
    origin = stops[head.size + 1].task = stops[0].task
    clock, distance, load, digest, delay = sites[origin].open, 0.0, 0.0, U64(0), 0.0
    stops[0].depart = clock
    for position in range(1, head.size + 2):
        before, stop = stops[unsigned(position - 1)], stops[unsigned(position)]
        task = stop.task
        site, place, leg = sites[task], places[task], travel[origin, task]
        delay = max(delay, clock + leg - site.close)
        clock = max(clock + leg, site.open) + site.service
        distance += leg
        load += site.demand
        digest, origin = mix(digest, task), task
        before.leg, stop.depart, stop.load = leg, clock, load
        place.slot, place.position = slot, position
    head.distance, head.load, head.digest = distance, load, digest
    return delay <= 0


@inline
def _backward_pass(sites: Array, stops: Array, head: Record) -> None:
    latest, needs = sites[stops[0].task].close, 0
    stops[head.size + 1].latest, stops[head.size + 1].skills_from = latest, needs
    for position in range(head.size, 0, -1):
        stop = stops[unsigned(position)]
        site = sites[stop.task]
        latest = min(site.close, latest - (stop.leg + site.service))
        needs |= site.skills
        stop.latest, stop.skills_from = latest, needs
    head.needs = needs


@kernel
def open_route(instance: Instance, routes: Routes, technician_type: int) -> int:
    """Make an empty route available in the first free slot, and return that slot."""
    slot = 0
    while routes.heads[slot].available:
        slot += 1
    routes.counts[0].slots = max(num_slots(routes), slot + 1)
    routes.heads[slot].available, routes.heads[slot].type = True, technician_type
    refresh(instance, routes, slot)
    return slot


@inline
def close_empty_routes(routes: Routes) -> None:
    for slot in range(num_slots(routes)):
        routes.heads[slot].available = routes.heads[slot].size > 0


@replaceable
def wage(instance: Instance, routes: Routes, slot: int) -> float:
    """Of a route that has tasks."""
    return salary(instance, routes.heads[slot].needs)


@inline
def plan_cost(instance: Instance, routes: Routes) -> float:
    """Distance, the pay for the skills that each route needs, and the penalty for U."""
    cost = instance.penalty * num_unrouted(routes)
    for slot in range(num_slots(routes)):
        head = routes.heads[slot]
        if head.size:
            cost += head.distance + wage(instance, routes, slot)
    return cost


@inline
def copy_route(source: Routes, target: Routes, slot: int) -> None:
    if source.heads[slot].digest != target.heads[slot].digest:
        from_stops, to_stops = source.stops[slot], target.stops[slot]
        for position in range(source.heads[slot].size + 2):
            to_stops[position] = from_stops[position]
            place = target.places[from_stops[position].task]
            place.slot, place.position = slot, position
    target.heads[slot] = source.heads[slot]


@kernel
def copy_plan(source: Routes, target: Routes) -> None:
    """Make the target equal the source. Only the routes that differ are written."""
    for slot in range(max(num_slots(source), num_slots(target))):
        copy_route(source, target, slot)
    for index in range(num_unrouted(source)):
        target.unrouted[index] = source.unrouted[index]
        target.places[source.unrouted[index]].slot = UNROUTED
    target.counts[0] = source.counts[0]
