"""The three moves that carry tasks to another place.

- `relocate` is the paper's 2-relocate. It moves the task at position i of route a to after position
  j of route b. Its price is `price_removal` plus `price_insertion`.
- `shift` moves the segment at positions i to `last` of route a to after position j of the same
  route. With one task it is the paper's 1-relocate, and with two it is or-opt. Position j must be
  before i - 1, or after `last`.
"""

from typing import NamedTuple

from solver.kernels.edits import (
    can_reach,
    finish_time,
    fits_between,
    insert_task,
    reverse_tasks,
    travel_via,
)
from solver.kernels.instance import Instance, covers, salary
from solver.kernels.jit import Array, Record, inline, kernel
from solver.kernels.routes import Routes, refresh


@inline
def price_removal(instance: Instance, routes: Routes, a: int, i: int) -> float:
    """Return the change in cost from taking the task at position i out of route a.

    Taking out a route's only task saves its salary too.
    """
    stops, head = routes.stops[a], routes.heads[a]
    shortcut = instance.travel[stops[i - 1].task, stops[i + 1].task]
    saved_pay = salary(instance, head.type) if head.size == 1 else 0.0
    return shortcut - stops[i - 1].leg - stops[i].leg - saved_pay


@inline
def price_insertion(instance: Instance, routes: Routes, task: int, b: int, j: int) -> float:
    """Return the change in cost from inserting `task` after position j of route b.

    Inserting into an empty route costs its salary too.
    """
    stops, head = routes.stops[b], routes.heads[b]
    added_pay = salary(instance, head.type) if head.size == 0 else 0.0
    return travel_via(instance, stops[j], task, stops[j + 1]) - stops[j].leg + added_pay


@inline
def can_take(instance: Instance, routes: Routes, b: int, task: int) -> bool:
    """Return whether route b has the skills and the spare capacity for a task, ignoring times."""
    head, site = routes.heads[b], instance.sites[task]
    return covers(head.type, site.skills) and head.load + site.demand <= instance.capacity


@inline
def relocate_fits(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> bool:
    """Return whether both routes stay feasible if the task at (a, i) goes after (b, j).

    Route a is checked too, because travel times may break the triangle inequality.
    """
    source, target = routes.stops[a], routes.stops[b]
    return (
        fits_between(instance, target[j], source[i].task, target[j + 1])
        and can_reach(instance, source[i - 1].task, source[i - 1].depart, source[i + 1])
        and can_take(instance, routes, b, source[i].task)
    )


@kernel
def apply_relocate(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> None:
    """Move the task at position i of route a to after position j of route b."""
    stops, head = routes.stops[a], routes.heads[a]
    insert_task(instance, routes, b, j, stops[i].task)
    for position in range(i, head.size):
        stops[position].task = stops[position + 1].task
    head.size -= 1
    refresh(instance, routes, a)


class Segment(NamedTuple):
    """The parts of a shift's price that depend on the tasks that move, but not on where to."""

    removal_price: float
    """The change in distance from taking the segment out and joining its two neighbours."""
    into: Array
    """The travel time from each site to the segment's first task."""
    out_of: Array
    """The travel time from the segment's last task to each site."""


@inline
def cut_segment(instance: Instance, routes: Routes, a: int, i: int, last: int) -> Segment:
    """Return the `Segment` for positions i to `last` of route a. The route is not changed."""
    stops, travel = routes.stops[a], instance.travel
    removal_price = (
        travel[stops[i - 1].task, stops[last + 1].task] - stops[i - 1].leg - stops[last].leg
    )
    return Segment(removal_price, instance.inbound[stops[i].task], travel[stops[last].task])


@inline
def price_placing(segment: Segment, before: Record, after: Record) -> float:
    """Return the change in cost from moving a segment to between two other consecutive stops."""
    return (
        segment.removal_price
        + (segment.into[before.task] + segment.out_of[after.task])
        - before.leg
    )


@inline
def price_shift(instance: Instance, routes: Routes, a: int, i: int, last: int, j: int) -> float:
    """Return the change in cost from moving positions i to `last` of route a to after j."""
    stops = routes.stops[a]
    return price_placing(cut_segment(instance, routes, a, i, last), stops[j], stops[j + 1])


@inline
def _blocks(i: int, last: int, j: int) -> tuple[int, int, int]:
    """Describe a shift as a swap of two adjacent blocks of stops, and return (start, middle, end).

    The first block is at positions `start` to `middle`, and the second at `middle + 1` to `end`.
    """
    return (i, last, j) if j > last else (j + 1, i - 1, last)


@inline
def shift_fits(instance: Instance, routes: Routes, a: int, i: int, last: int, j: int) -> bool:
    """Return whether route a stays on time if positions i to `last` move to after position j."""
    stops = routes.stops[a]
    start, middle, end = _blocks(i, last, j)
    before = stops[start - 1]
    clock = finish_time(instance, stops, before.task, before.depart, range(middle + 1, end + 1))
    clock = finish_time(instance, stops, stops[end].task, clock, range(start, middle + 1))
    return can_reach(instance, stops[middle].task, clock, stops[end + 1])


@kernel
def apply_shift(instance: Instance, routes: Routes, a: int, i: int, last: int, j: int) -> None:
    """Move the tasks at positions i to `last` of route a to after position j."""
    stops = routes.stops[a]
    start, middle, end = _blocks(i, last, j)
    # Reversing each block, and then both together, swaps them in place.
    reverse_tasks(stops, start, middle)
    reverse_tasks(stops, middle + 1, end)
    reverse_tasks(stops, start, end)
    refresh(instance, routes, a)
