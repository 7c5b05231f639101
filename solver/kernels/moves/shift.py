"""1-relocate and or-opt: within route a, move the tasks at positions i to `last` behind position j.

Position j is before i - 1, or after `last`.
"""

from typing import NamedTuple

from solver.kernels.edits import reaches, reverse_tasks, walk
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, Record, inline, kernel
from solver.kernels.routes import Routes, refresh


class Lifted(NamedTuple):
    """What a shift's price owes to the tasks that move, wherever they go."""

    closing: float
    into: Array
    out_of: Array


@inline
def lift(instance: Instance, routes: Routes, a: int, i: int, last: int) -> Lifted:
    stops, travel = routes.stops[a], instance.travel
    closing = travel[stops[i - 1].task, stops[last + 1].task] - stops[i - 1].leg - stops[last].leg
    return Lifted(closing, instance.inbound[stops[i].task], travel[stops[last].task])


@inline
def price_landing(lifted: Lifted, before: Record, after: Record) -> float:
    return lifted.closing + (lifted.into[before.task] + lifted.out_of[after.task]) - before.leg


@inline
def price_shift(instance: Instance, routes: Routes, a: int, i: int, last: int, j: int) -> float:
    stops = routes.stops[a]
    return price_landing(lift(instance, routes, a, i, last), stops[j], stops[j + 1])


@inline
def _blocks(i: int, last: int, j: int) -> tuple[int, int, int]:
    """A shift swaps two neighbouring blocks: `start` to `middle`, and the rest up to `end`."""
    return (i, last, j) if j > last else (j + 1, i - 1, last)


@inline
def shift_fits(instance: Instance, routes: Routes, a: int, i: int, last: int, j: int) -> bool:
    stops = routes.stops[a]
    start, middle, end = _blocks(i, last, j)
    before = stops[start - 1]
    clock = walk(instance, stops, before.task, before.depart, middle + 1, end)
    clock = walk(instance, stops, stops[end].task, clock, start, middle)
    return reaches(instance, stops[middle].task, clock, stops[end + 1])


@kernel
def apply_shift(instance: Instance, routes: Routes, a: int, i: int, last: int, j: int) -> None:
    stops = routes.stops[a]
    start, middle, end = _blocks(i, last, j)
    reverse_tasks(stops, start, middle)
    reverse_tasks(stops, middle + 1, end)
    reverse_tasks(stops, start, end)
    refresh(instance, routes, a)
