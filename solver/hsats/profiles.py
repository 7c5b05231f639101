"""Routes in single precision, in blocks of stops that fill a vector, for `screening`.

Savings are rounded up and deadlines are put later, by more than single precision can lose. So a
move that improves and fits also seems to do so here.
"""

import math

from solver.kernels.edits import gap
from solver.kernels.instance import DEPOT, Instance, salary
from solver.kernels.jit import Array, Record, inline, kernel, records, unsigned
from solver.kernels.lanes import WIDTH
from solver.kernels.routes import Routes

GENEROUS = 1 + 2e-6


def new_profiles(num_slots: int, num_tasks: int) -> Array:
    """Each stop with the gap behind it. Times count from the depot's opening."""
    numbers, masks = f"{WIDTH}f4", f"{WIDTH}u4"
    return records(
        (num_slots, num_tasks // WIDTH + 1),
        leg=numbers,
        both_legs=numbers,
        saving=numbers,  # if the task leaves
        open=numbers,
        close=numbers,
        service=numbers,
        depart_before=numbers,
        depart=numbers,
        latest_after=numbers,
        skills=masks,
        skills_after=masks,
    )


@inline
def block_of(blocks: Array, position: int) -> Record:
    return blocks[unsigned(position) // unsigned(WIDTH)]


@inline
def lane_of(position: int) -> int:
    return unsigned(position) % unsigned(WIDTH)


@kernel
def make_profile(instance: Instance, routes: Routes, slot: int, blocks: Array) -> float:
    """Returns the most that taking out one task, or one leg, saves."""
    size, stops = routes.heads[slot].size, routes.stops[slot]
    last = blocks[size // WIDTH]
    for lane in range(WIDTH):  # past the route's end, no move saves anything
        last.leg[lane] = last.both_legs[lane] = last.saving[lane] = -math.inf
    _note_gap(instance, stops[0], stops[1], blocks[0], 0)
    blocks[0].both_legs[0] = blocks[0].saving[0] = -math.inf
    pay = salary(instance, routes.heads[slot].type) if size <= 1 else 0.0
    if size == 0:
        blocks[0].leg[0] -= pay / GENEROUS
    most = stops[0].leg
    for position in range(1, size + 1):
        block, lane = block_of(blocks, position), lane_of(position)
        (before, stop), after = gap(stops, position - 1), stops[unsigned(position + 1)]
        _note_gap(instance, stop, after, block, lane)
        _note_task(instance, before, stop, block, lane)
        shortcut = instance.travel[before.task, after.task]
        saving = GENEROUS * (before.leg + stop.leg + pay) - shortcut
        block.saving[lane], most = saving, max(most, max(saving, stop.leg))
    return most


@inline
def _deadline(instance: Instance, time: float) -> float:
    return GENEROUS * (time - instance.sites[DEPOT].open) + 1e-9


@inline
def _note_gap(instance: Instance, stop: Record, after: Record, block: Record, lane: int) -> None:
    block.leg[lane] = GENEROUS * stop.leg
    block.depart[lane] = stop.depart - instance.sites[DEPOT].open
    block.latest_after[lane] = _deadline(instance, after.latest)
    block.skills_after[lane] = after.skills_from


@inline
def _note_task(instance: Instance, before: Record, stop: Record, block: Record, lane: int) -> None:
    site, start = instance.sites[stop.task], instance.sites[DEPOT].open
    block.both_legs[lane] = GENEROUS * (before.leg + stop.leg)
    block.open[lane], block.close[lane] = site.open - start, _deadline(instance, site.close)
    block.service[lane], block.skills[lane] = site.service, site.skills
    block.depart_before[lane] = before.depart - start
