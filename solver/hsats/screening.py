"""Rules out the moves between two routes eight at a time, with few branches to mispredict.

Most pairs of routes have no improving move, and then need no scan. Capacity and tabu are left to
the scan, so screening changes no plan.
"""

from typing import NamedTuple

import numpy as np

from solver.hsats.profiles import (
    Travel,
    block_of,
    lane_of,
    make_profile,
    new_profiles,
    of_exchanging,
    of_relocating_i,
    of_relocating_j,
    of_swapping_tails,
)
from solver.kernels.instance import Instance, covers, salary
from solver.kernels.jit import Array, Record, inline, unsigned
from solver.kernels.lanes import WIDTH, Lanes, any_negative, larger, load, smaller, unless_covered
from solver.kernels.moves.swap_tails import price_swap_tails, swap_tails_fits
from solver.kernels.routes import Routes, typed_digest

_LANE_NUMBERS = np.arange(WIDTH, dtype="f4")


class Screen(NamedTuple):
    profiles: Array
    digests: Array
    """For each slot, the route that its profile shows."""
    most_saved: Array
    """For each slot, the most that taking out one task, or one leg, saves."""
    movable: Array
    """Room for the positions in route a whose tasks route b could take."""
    there: Array
    """The travel from each stop of route a to each stop of route b, row after row."""
    back: Array
    """The other way. Where travel is symmetric, it is the same array."""
    is_asymmetric: bool
    all_need_skills: bool


class Suspects(NamedTuple):
    """The kinds of move of which one may improve."""

    relocate_there: bool
    relocate_back: bool
    swap_tails: bool
    exchange: bool


class _Pair(NamedTuple):
    """Route a, and eight stops of route b from `first_j` on."""

    blocks_a: Array
    head_a: Record
    block_b: Record
    head_b: Record
    first_j: int


def new_screen(instance: Instance, num_slots: int) -> Screen:
    num_tasks, is_asymmetric = len(instance.sites) - 1, instance.inbound is not instance.travel
    there = np.zeros((num_tasks // 2 + 2 * WIDTH) ** 2, "f4")
    return Screen(
        profiles=new_profiles(num_slots, num_tasks),
        digests=np.zeros(num_slots, "u8"),
        most_saved=np.zeros(num_slots),
        movable=np.zeros(num_tasks + 1, "u4"),
        there=there,
        back=np.zeros(len(there), "f4") if is_asymmetric else there,
        is_asymmetric=is_asymmetric,
        all_need_skills=bool(instance.sites["skills"][1:].all()),
    )


@inline
def can_trade(screen: Screen, one: Record, other: Record) -> bool:
    """Whether either route might take a task from the other."""
    shared = one.type & other.needs | other.type & one.needs
    has_work = shared != 0 if screen.all_need_skills else one.size + other.size > 0
    return one.available & other.available & has_work


@inline
def suspects(instance: Instance, routes: Routes, screen: Screen, a: int, b: int) -> Suspects:
    is_turned = routes.heads[a].size > routes.heads[b].size  # the longer fills more lanes
    shorter, longer = (b, a) if is_turned else (a, b)
    _keep_profile(instance, routes, screen, longer)
    there = back = swap_tails = exchange = False
    if _may_pay(instance, routes.heads[shorter], screen.most_saved[longer]):
        _keep_profile(instance, routes, screen, shorter)
        there, back, swap_tails, exchange = _screen(instance, routes, screen, shorter, longer)
    there, back = (back, there) if is_turned else (there, back)
    return Suspects(there, back, swap_tails or _joining_saves(instance, routes, a, b), exchange)


@inline
def _keep_profile(instance: Instance, routes: Routes, screen: Screen, slot: int) -> None:
    digest = typed_digest(routes.heads[slot])
    if screen.digests[slot] != digest:
        screen.digests[slot] = digest
        screen.most_saved[slot] = make_profile(instance, routes, slot, screen.profiles[slot])


@inline
def _may_pay(instance: Instance, head: Record, saving: float) -> bool:
    """False for an empty route that costs more to open than can be saved."""
    return head.size > 0 or salary(instance, head.type) - head.distance < saving


@inline
def _joining_saves(instance: Instance, routes: Routes, a: int, b: int) -> bool:
    """The two tail swaps that leave one route empty, and so save its pay."""
    for i, j in ((0, routes.heads[b].size), (routes.heads[a].size, 0)):
        fits = swap_tails_fits(instance, routes, a, i, b, j)
        if fits and price_swap_tails(instance, routes, a, i, b, j) < -instance.epsilon:
            return True
    return False


@inline
def _screen(instance: Instance, routes: Routes, screen: Screen, a: int, b: int) -> Suspects:
    stops, head_a, head_b = routes.stops[a], routes.heads[a], routes.heads[b]
    _tabulate(instance.travel, routes, a, b, screen.there)
    if screen.is_asymmetric:
        _tabulate(instance.inbound, routes, a, b, screen.back)
    num_movable, first_cut = _list_movable(
        instance, stops, head_a.size, head_b.type, screen.movable
    )
    there = back = tails = exchange = load(_LANE_NUMBERS)  # nothing negative so far
    for first_j in range(0, head_b.size + 1, WIDTH):
        block = block_of(screen.profiles[unsigned(b)], first_j)
        pair = _Pair(screen.profiles[unsigned(a)], head_a, block, head_b, first_j)
        there, exchange = _least_moving_i(screen, pair, num_movable, there, exchange)
        back = _least_relocating_j(screen, pair, back)
        tails = _least_swapping_tails(screen, pair, first_cut, tails)
    return Suspects(
        any_negative(there), any_negative(back), any_negative(tails), any_negative(exchange)
    )


@inline
def _tabulate(matrix: Array, routes: Routes, a: int, b: int, table: Array) -> None:
    """After one spare row, so that each row has one above it."""
    one, other, columns = routes.stops[a], routes.stops[b], routes.heads[b].size + 2
    for i in range(routes.heads[a].size + 2):
        row, start = matrix[one[i].task], (i + 1) * columns
        for j in range(columns):
            table[unsigned(start + j)] = row[other[j].task]


@inline
def _list_movable(
    instance: Instance, stops: Array, size: int, held: int, movable: Array
) -> tuple[int, int]:
    """How many tasks these skills could take, and the first cut with only such tasks behind it."""
    count, first_cut = 0, 0
    for i in range(1, size + 1):
        is_covered = covers(held, instance.sites[stops[unsigned(i)].task].skills)
        movable[unsigned(count)] = i
        count, first_cut = count + is_covered, first_cut if is_covered else i
    return count, first_cut


@inline
def _travel(screen: Screen, pair: _Pair, i: int) -> Travel:
    columns, there, back = pair.head_b.size + 2, screen.there, screen.back
    cell = (i + 1) * columns + pair.first_j
    outward = load(there, cell), load(there, cell + 1), load(there, cell - columns)
    inward = load(back, cell), load(back, cell + columns), load(back, cell - 1)
    return Travel(*outward, *inward)


@inline
def _least_moving_i(
    screen: Screen, pair: _Pair, num_movable: int, there: Lanes, exchange: Lanes
) -> tuple[Lanes, Lanes]:
    a_lacks = unless_covered(pair.head_a.type, pair.block_b.skills)
    for index in range(num_movable):
        i = screen.movable[unsigned(index)]
        one, at, travel = block_of(pair.blocks_a, i), lane_of(i), _travel(screen, pair, i)
        there = smaller(there, of_relocating_i(one, at, pair.block_b, travel))
        exchange = smaller(exchange, of_exchanging(one, at, pair.block_b, travel) + a_lacks)
    return there, exchange


@inline
def _least_relocating_j(screen: Screen, pair: _Pair, least: Lanes) -> Lanes:
    a_lacks = unless_covered(pair.head_a.type, pair.block_b.skills)
    for i in range(pair.head_a.size + 1):
        one, at, travel = block_of(pair.blocks_a, i), lane_of(i), _travel(screen, pair, i)
        least = smaller(least, of_relocating_j(one, at, pair.block_b, travel) + a_lacks)
    return least


@inline
def _least_swapping_tails(screen: Screen, pair: _Pair, first_cut: int, least: Lanes) -> Lanes:
    a_lacks = unless_covered(pair.head_a.type, pair.block_b.skills_after)
    js, last_i = load(_LANE_NUMBERS) + pair.first_j, pair.head_a.size
    for i in range(first_cut, last_i + 1 if any_negative(a_lacks - 1) else 0):
        one, at, travel = block_of(pair.blocks_a, i), lane_of(i), _travel(screen, pair, i)
        found = of_swapping_tails(one, at, pair.block_b, travel) + a_lacks
        # Swapping whole routes, or empty tails, changes nothing, but rounding would favour it.
        if i == 0:
            found = larger(found, 0.5 - js)
        if i == last_i:
            found = larger(found, js + (0.5 - pair.head_b.size))
        least = smaller(least, found)
    return least
