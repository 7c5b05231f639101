"""Single-precision copies of routes, and the vectorised prices of moves on them, for `screening`.

A route's profile is an array of blocks. A block holds eight consecutive stops, one in each lane of
a SIMD vector, with the depot in lane 0 of block 0. Savings are rounded up and deadlines are put
later, by more than single precision can lose. So a move that improves the plan and is on time also
seems so here. A move's price is what it adds to the plan's cost, and a slot is a route's number.

The `excess_*` functions evaluate the eight moves between stop i of route a and the eight stops j in
`block_b` of route b. Stop i is in lane `lane` of `block_a`. A move's excess is the largest of its
price and its delays, where a delay is an arrival time less its deadline. So the excess is negative
only if the move both lowers the cost and is on time.
"""

import math
from typing import NamedTuple

from solver.kernels.edits import stop_pair
from solver.kernels.instance import DEPOT, Instance, salary
from solver.kernels.jit import Array, Record, inline, kernel, records, unsigned
from solver.kernels.lanes import WIDTH, Lanes, load, maximum
from solver.kernels.routes import Routes

MARGIN = 1 + 2e-6
"""The factor by which savings and deadlines are enlarged to outweigh rounding errors."""


def new_profiles(num_slots: int, num_tasks: int) -> Array:
    """Allocate a profile for each slot. Its times will count from the opening of the depot."""
    numbers, masks = f"{WIDTH}f4", f"{WIDTH}u4"
    return records(
        (num_slots, num_tasks // WIDTH + 1),
        leg=numbers,  # the travel to the next stop
        both_legs=numbers,  # the travel from the previous stop, plus that to the next
        saving=numbers,  # the cost that removing the task saves
        open=numbers,
        close=numbers,
        service=numbers,
        depart_before=numbers,  # the earliest time of leaving the previous stop
        depart=numbers,  # the earliest time of leaving this stop
        latest_after=numbers,  # the latest arrival at the next stop that keeps the route on time
        skills=masks,  # the skills that the task needs
        skills_after=masks,  # the skills that the later stops need
    )


@inline
def block_of(blocks: Array, position: int) -> Record:
    """Return the block of a profile that holds the stop at this position."""
    return blocks[unsigned(position) // unsigned(WIDTH)]


@inline
def lane_of(position: int) -> int:
    """Return the lane that the stop at this position has in its block."""
    return unsigned(position) % unsigned(WIDTH)


@kernel
def write_profile(instance: Instance, routes: Routes, slot: int, blocks: Array) -> float:
    """Write the profile of the route in `slot` into `blocks`.

    Return the most that removing one of the route's tasks, or one of its legs, saves.
    """
    size, stops = routes.heads[slot].size, routes.stops[slot]
    last = blocks[size // WIDTH]
    # A saving of minus infinity gives a move an infinite price. It marks the lanes past the route's
    # end, by filling the last block before its stops are written, and the depot, which cannot move.
    for lane in range(WIDTH):
        last.leg[lane] = last.both_legs[lane] = last.saving[lane] = -math.inf
    _write_leg(instance, stops[0], stops[1], blocks[0], 0)
    blocks[0].both_legs[0] = blocks[0].saving[0] = -math.inf
    # Removing a route's only task saves its salary, and filling an empty route costs it.
    pay = salary(instance, routes.heads[slot].type) if size <= 1 else 0.0
    if size == 0:
        blocks[0].leg[0] -= pay / MARGIN
    most_saved = stops[0].leg
    for position in range(1, size + 1):
        block, lane = block_of(blocks, position), lane_of(position)
        (before, stop), after = stop_pair(stops, position - 1), stops[unsigned(position + 1)]
        _write_leg(instance, stop, after, block, lane)
        _write_task(instance, before, stop, block, lane)
        shortcut = instance.travel[before.task, after.task]
        saving = MARGIN * (before.leg + stop.leg + pay) - shortcut
        block.saving[lane], most_saved = saving, max(most_saved, max(saving, stop.leg))
    return most_saved


@inline
def _deadline(instance: Instance, time: float) -> float:
    """Convert a deadline to a profile's clock, and make it later by the margin for rounding."""
    return MARGIN * (time - instance.sites[DEPOT].open) + 1e-9


@inline
def _write_leg(instance: Instance, stop: Record, after: Record, block: Record, lane: int) -> None:
    """Write the fields that describe the leg from `stop` to the next stop, `after`, into a lane."""
    block.leg[lane] = MARGIN * stop.leg
    block.depart[lane] = stop.depart - instance.sites[DEPOT].open
    block.latest_after[lane] = _deadline(instance, after.latest)
    block.skills_after[lane] = after.skills_from


@inline
def _write_task(instance: Instance, before: Record, stop: Record, block: Record, lane: int) -> None:
    """Write the fields that describe the task at `stop`, and the way into it, into a lane."""
    site, start = instance.sites[stop.task], instance.sites[DEPOT].open
    block.both_legs[lane] = MARGIN * (before.leg + stop.leg)
    block.open[lane], block.close[lane] = site.open - start, _deadline(instance, site.close)
    block.service[lane], block.skills[lane] = site.service, site.skills
    block.depart_before[lane] = before.depart - start


class Travel(NamedTuple):
    """The travel times between stop i, eight stops j, and the stops just before and after them."""

    i_to_j: Lanes
    i_to_next_j: Lanes
    prev_i_to_j: Lanes
    j_to_i: Lanes
    j_to_next_i: Lanes
    prev_j_to_i: Lanes


@inline
def _delay_of_i(block_a: Record, lane: int, arrival: Lanes, onward: Lanes, latest: Lanes) -> Lanes:
    """Return how late task i, or the stop after it, would be in each of eight places in route b.

    `arrival` is the arrival at the task, `onward` is the travel to the next stop, and `latest` is
    that stop's deadline. A negative result means that both are on time.
    """
    next_arrival = maximum(arrival, block_a.open[lane]) + block_a.service[lane] + onward
    return maximum(arrival - block_a.close[lane], next_arrival - latest)


@inline
def _delay_of_j(block_b: Record, arrival: Lanes, onward: Lanes, latest: float) -> Lanes:
    """Return how late each of eight tasks j, or the next stop, would be in one place in route a.

    `arrival` is the arrival at the task, `onward` is the travel to the next stop, and `latest` is
    that stop's deadline. A negative result means that both are on time.
    """
    next_arrival = maximum(arrival, load(block_b.open)) + load(block_b.service) + onward
    return maximum(arrival - load(block_b.close), next_arrival - latest)


@inline
def excess_relocating_i(block_a: Record, lane: int, block_b: Record, travel: Travel) -> Lanes:
    """Return the excess of moving task i to just after each stop j (2-relocate)."""
    price = travel.j_to_i + travel.i_to_next_j - load(block_b.leg) - block_a.saving[lane]
    arrival, latest = load(block_b.depart) + travel.j_to_i, load(block_b.latest_after)
    return maximum(price, _delay_of_i(block_a, lane, arrival, travel.i_to_next_j, latest))


@inline
def excess_relocating_j(block_a: Record, lane: int, block_b: Record, travel: Travel) -> Lanes:
    """Return the excess of moving each task j to just after stop i (2-relocate)."""
    price = travel.i_to_j + travel.j_to_next_i - block_a.leg[lane] - load(block_b.saving)
    arrival = block_a.depart[lane] + travel.i_to_j
    delay = _delay_of_j(block_b, arrival, travel.j_to_next_i, block_a.latest_after[lane])
    return maximum(price, delay)


@inline
def excess_swapping_tails(block_a: Record, lane: int, block_b: Record, travel: Travel) -> Lanes:
    """Return the excess of swapping the tail after stop i with that after each stop j (2-opt*)."""
    price = travel.i_to_next_j + travel.j_to_next_i - block_a.leg[lane] - load(block_b.leg)
    delay_in_a = block_a.depart[lane] + travel.i_to_next_j - load(block_b.latest_after)
    delay_in_b = load(block_b.depart) + travel.j_to_next_i - block_a.latest_after[lane]
    return maximum(price, maximum(delay_in_a, delay_in_b))


@inline
def excess_exchanging(block_a: Record, lane: int, block_b: Record, travel: Travel) -> Lanes:
    """Return the excess of swapping task i with each task j (2-exchange)."""
    added = (travel.prev_j_to_i + travel.prev_i_to_j) + (travel.i_to_next_j + travel.j_to_next_i)
    price = added - block_a.both_legs[lane] - load(block_b.both_legs)
    in_a = block_a.depart_before[lane] + travel.prev_i_to_j
    in_b = load(block_b.depart_before) + travel.prev_j_to_i
    delay_in_a = _delay_of_j(block_b, in_a, travel.j_to_next_i, block_a.latest_after[lane])
    delay_in_b = _delay_of_i(block_a, lane, in_b, travel.i_to_next_j, load(block_b.latest_after))
    return maximum(price, maximum(delay_in_a, delay_in_b))
