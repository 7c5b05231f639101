"""2-relocate: move the task at position i of route a behind position j of route b."""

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
    """The change in route a alone."""
    stops, head = routes.stops[a], routes.heads[a]
    shortcut = instance.travel[stops[i - 1].task, stops[i + 1].task]
    saved_pay = salary(instance, head.type) if head.size == 1 else 0.0
    return shortcut - stops[i - 1].leg - stops[i].leg - saved_pay


@inline
def price_insertion(instance: Instance, routes: Routes, task: int, b: int, j: int) -> float:
    """The change in route b alone."""
    stops, head = routes.stops[b], routes.heads[b]
    added_pay = salary(instance, head.type) if head.size == 0 else 0.0
    return travel_via(instance, stops[j], task, stops[j + 1]) - stops[j].leg + added_pay


@inline
def can_take(instance: Instance, routes: Routes, b: int, task: int) -> bool:
    """Whether route b has the skills and the room for a task, times aside."""
    head, site = routes.heads[b], instance.sites[task]
    return covers(head.type, site.skills) and head.load + site.demand <= instance.capacity


@inline
def relocate_fits(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> bool:
    source, target = routes.stops[a], routes.stops[b]
    return (
        fits_between(instance, target[j], source[i].task, target[j + 1])
        and can_reach(instance, source[i - 1].task, source[i - 1].depart, source[i + 1])
        and can_take(instance, routes, b, source[i].task)
    )


@kernel
def apply_relocate(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> None:
    stops, head = routes.stops[a], routes.heads[a]
    insert_task(instance, routes, b, j, stops[i].task)
    for position in range(i, head.size):
        stops[position].task = stops[position + 1].task
    head.size -= 1
    refresh(instance, routes, a)


class Segment(NamedTuple):
    """What a shift's price owes to the tasks that move, wherever they go."""

    removal_price: float
    into: Array
    out_of: Array


@inline
def cut_segment(instance: Instance, routes: Routes, a: int, i: int, last: int) -> Segment:
    stops, travel = routes.stops[a], instance.travel
    removal_price = (
        travel[stops[i - 1].task, stops[last + 1].task] - stops[i - 1].leg - stops[last].leg
    )
    return Segment(removal_price, instance.inbound[stops[i].task], travel[stops[last].task])


@inline
def price_placing(segment: Segment, before: Record, after: Record) -> float:
    return (
        segment.removal_price
        + (segment.into[before.task] + segment.out_of[after.task])
        - before.leg
    )


@inline
def price_shift(instance: Instance, routes: Routes, a: int, i: int, last: int, j: int) -> float:
    stops = routes.stops[a]
    return price_placing(cut_segment(instance, routes, a, i, last), stops[j], stops[j + 1])


@inline
def _blocks(i: int, last: int, j: int) -> tuple[int, int, int]:
    """A shift swaps two neighbouring blocks: `start` to `middle`, and the rest up to `end`."""
    return (i, last, j) if j > last else (j + 1, i - 1, last)


@inline
def shift_fits(instance: Instance, routes: Routes, a: int, i: int, last: int, j: int) -> bool:
    stops = routes.stops[a]
    start, middle, end = _blocks(i, last, j)
    before = stops[start - 1]
    clock = finish_time(instance, stops, before.task, before.depart, middle + 1, end)
    clock = finish_time(instance, stops, stops[end].task, clock, start, middle)
    return can_reach(instance, stops[middle].task, clock, stops[end + 1])


@kernel
def apply_shift(instance: Instance, routes: Routes, a: int, i: int, last: int, j: int) -> None:
    stops = routes.stops[a]
    start, middle, end = _blocks(i, last, j)
    reverse_tasks(stops, start, middle)
    reverse_tasks(stops, middle + 1, end)
    reverse_tasks(stops, start, end)
    refresh(instance, routes, a)
