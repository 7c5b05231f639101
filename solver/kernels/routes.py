"""A plan as arrays (the paper's section 3.1), with the totals that make moves cheap to test.

- A slot is a numbered place for one route. A route keeps its slot, and a slot may be empty.
- A stop is one visit of a route. Position 0 is the route's depot, positions 1 to `size` are its
  tasks, and position `size + 1` is the depot again.
- A head is the record of a route's totals, such as its size and its distance.
- A route's type is the set of skills that its technician holds, as a bit mask.
- U is the paper's name for the set of unrouted tasks.
- A digest is a 64-bit hash. Two routes with equal digests are taken to be equal.

To edit a route, change its stops' `task` and its head's `size`, and then call `refresh`.
"""

from typing import NamedTuple

import numpy as np

from solver.kernels.instance import Instance, salary
from solver.kernels.jit import Array, Record, inline, kernel, records, replaceable, unsigned
from solver.kernels.rng import U64, hash_combine

UNROUTED = -1
"""The slot that `Routes.places` gives for a task in U."""


class Routes(NamedTuple):
    """A plan, which may leave tasks unrouted. `new_routes` describes the records' fields."""

    stops: Array
    """`stops[slot, position]` is the record of one stop."""
    heads: Array
    """`heads[slot]` is the record of that route's totals."""
    places: Array
    """`places[task]` is the record of that task's slot and position."""
    unrouted: Array
    """The tasks of U, in no particular order. Only the first `num_unrouted` elements count."""
    counts: Array
    """A single record, with the number of slots in use and the number of tasks in U."""


def new_routes(num_tasks: int, spare_slots: int, num_depots: int = 1) -> Routes:
    """Return a plan with every task unrouted, and `spare_slots` more slots than tasks.

    Each slot has room for all the tasks. That costs little, because the operating system provides
    memory only for the rows that come into use.
    """
    slots = num_tasks + spare_slots
    stops = records(
        (slots, num_tasks + 3),
        task="u4",  # the number of the task, or of the depot
        skills_from="u4",  # the skills that this stop and the later ones need
        depart="f8",  # the earliest time of leaving
        latest="f8",  # the latest arrival that keeps the rest of the route on time
        leg="f8",  # the travel to the next stop
        load="f8",  # the demand up to and including this stop
    )
    heads = records(
        slots,
        size="i8",  # the number of tasks
        type="i8",  # the skills that the technician holds
        needs="i8",  # the skills that the tasks need
        distance="f8",
        load="f8",  # the demand of all the tasks
        digest="u8",  # a hash of the tasks in order, or 0 if the slot has never been used
        available="?",  # whether the slot is open, so that tasks may be put here
    )
    places = records(num_tasks + num_depots, slot="i4", position="i4")
    places["slot"] = UNROUTED
    counts = records(1, slots="i8", unrouted="i8")
    counts["unrouted"] = num_tasks
    return Routes(stops, heads, places, np.arange(1, num_tasks + 1, dtype="u4"), counts)


def task_lists(routes: Routes, also_empty: int = 0) -> list[list[int]]:
    """Return each route's task numbers, in the order of the slots.

    `also_empty` is a number of slots. Empty routes are left out, except in that many first slots.
    With a given crew it is the crew's size, so that list n is always the route of technician n.
    """
    sizes = routes.heads["size"][: routes.counts["slots"][0]].tolist()
    tasks = routes.stops["task"]
    kept = [(slot, size) for slot, size in enumerate(sizes) if size or slot < also_empty]
    return [tasks[slot, 1 : size + 1].tolist() for slot, size in kept]


@inline
def num_slots(routes: Routes) -> int:
    """Return the number of slots in use: one more than the highest that has been opened."""
    return routes.counts[0].slots


@inline
def num_unrouted(routes: Routes) -> int:
    return routes.counts[0].unrouted


@inline
def typed_digest(head: Record) -> U64:
    """Return a hash of a route's tasks and its type. The sum of two identifies a pair of routes."""
    # With only one round of hashing, two routes that swap types could keep the same sum.
    return hash_combine(hash_combine(head.digest, head.type), 0)


@inline
def refresh(instance: Instance, routes: Routes, slot: int) -> bool:
    """Recompute a route's times, totals and places after an edit. Return whether it is on time."""
    stops, head = routes.stops[unsigned(slot)], routes.heads[unsigned(slot)]
    return _recompute(instance.sites, instance.travel, stops, head, routes.places, int(slot))


@kernel
def _recompute(
    sites: Array, travel: Array, stops: Array, head: Record, places: Array, slot: int
) -> bool:
    """Do the work of `refresh`, given only the arrays that it needs.

    It is called so often that passing the whole instance and plan would cost measurable time.
    """
    is_on_time = _forward_pass(sites, travel, stops, head, places, slot)
    _backward_pass(sites, stops, head)
    return is_on_time


@inline
def _forward_pass(
    sites: Array, travel: Array, stops: Array, head: Record, places: Array, slot: int
) -> bool:
    """Compute what depends on earlier stops: legs, departures, loads, places and totals.

    It also writes the closing depot after the last task. Return whether every stop is on time.
    """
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
        digest, origin = hash_combine(digest, task), task
        before.leg, stop.depart, stop.load = leg, clock, load
        place.slot, place.position = slot, position
    head.distance, head.load, head.digest = distance, load, digest
    return delay <= 0


@inline
def _backward_pass(sites: Array, stops: Array, head: Record) -> None:
    """Compute what depends on later stops: the latest arrivals, and the skills still needed."""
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
    """Make an empty route of this type available in the first free slot, and return that slot.

    The caller must make sure that a slot is free, for this does not check.
    """
    slot = 0
    while routes.heads[slot].available:
        slot += 1
    routes.counts[0].slots = max(num_slots(routes), slot + 1)
    routes.heads[slot].available, routes.heads[slot].type = True, technician_type
    refresh(instance, routes, slot)
    return slot


@inline
def close_empty_routes(routes: Routes) -> None:
    """Free the slots of the empty routes, so that no task is put there until they are opened."""
    for slot in range(num_slots(routes)):
        routes.heads[slot].available = routes.heads[slot].size > 0


@replaceable
def route_pay(instance: Instance, routes: Routes, slot: int) -> float:
    """Return the pay of the technician of a route that has tasks.

    A hired technician is paid for the skills that the tasks need, whatever the route's type.
    """
    return salary(instance, routes.heads[slot].needs)


@inline
def plan_cost(instance: Instance, routes: Routes) -> float:
    """Return a plan's cost: its distance, its routes' pay, and a penalty for each task in U."""
    cost = instance.penalty * num_unrouted(routes)
    for slot in range(num_slots(routes)):
        head = routes.heads[slot]
        if head.size:
            cost += head.distance + route_pay(instance, routes, slot)
    return cost


@inline
def copy_route(source: Routes, target: Routes, slot: int) -> None:
    """Copy one slot from one plan to another. The stops are skipped if they are equal already."""
    if source.heads[slot].digest != target.heads[slot].digest:
        from_stops, to_stops = source.stops[slot], target.stops[slot]
        for position in range(source.heads[slot].size + 2):
            to_stops[position] = from_stops[position]
            place = target.places[from_stops[position].task]
            place.slot, place.position = slot, position
    target.heads[slot] = source.heads[slot]


@kernel
def copy_plan(source: Routes, target: Routes) -> None:
    """Make the target plan equal to the source. Only the routes that differ are written."""
    for slot in range(max(num_slots(source), num_slots(target))):
        copy_route(source, target, slot)
    for index in range(num_unrouted(source)):
        target.unrouted[index] = source.unrouted[index]
        target.places[source.unrouted[index]].slot = UNROUTED
    target.counts[0] = source.counts[0]
