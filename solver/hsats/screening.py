"""Rules out the moves between two routes eight at a time, with few branches to mispredict.

Most pairs of routes have no improving move, and then need no scan. Capacity and tabu are left to
the scan, so screening changes no plan.
"""

from typing import NamedTuple

import numpy as np

from solver.hsats.profiles import (
    Travel,
    block_of,
    excess_exchanging,
    excess_relocating_i,
    excess_relocating_j,
    excess_swapping_tails,
    lane_of,
    new_profiles,
    write_profile,
)
from solver.kernels.instance import Instance, covers, salary
from solver.kernels.jit import Array, Record, inline, unsigned
from solver.kernels.lanes import WIDTH, Lanes, any_negative, inf_if_lacking, load, maximum, minimum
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
    a_to_b: Array
    """The travel from each stop of route a to each stop of route b, row after row."""
    b_to_a: Array
    """The other way. Where travel is symmetric, it is the same array."""
    is_asymmetric: bool
    all_need_skills: bool


class PromisingMoves(NamedTuple):
    """The kinds of move of which one may improve."""

    relocate_to_b: bool
    relocate_to_a: bool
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
    table = np.zeros((num_tasks // 2 + 2 * WIDTH) ** 2, "f4")
    return Screen(
        profiles=new_profiles(num_slots, num_tasks),
        digests=np.zeros(num_slots, "u8"),
        most_saved=np.zeros(num_slots),
        movable=np.zeros(num_tasks + 1, "u4"),
        a_to_b=table,
        b_to_a=np.zeros(len(table), "f4") if is_asymmetric else table,
        is_asymmetric=is_asymmetric,
        all_need_skills=bool(instance.sites["skills"][1:].all()),
    )


@inline
def may_trade_tasks(screen: Screen, head_a: Record, head_b: Record) -> bool:
    """Whether either route might take a task from the other."""
    shared = head_a.type & head_b.needs | head_b.type & head_a.needs
    has_work = shared != 0 if screen.all_need_skills else head_a.size + head_b.size > 0
    return head_a.available & head_b.available & has_work


@inline
def screen_pair(
    instance: Instance, routes: Routes, screen: Screen, a: int, b: int
) -> PromisingMoves:
    is_a_longer = routes.heads[a].size > routes.heads[b].size  # the longer fills more lanes
    shorter, longer = (b, a) if is_a_longer else (a, b)
    _update_profile(instance, routes, screen, longer)
    to_b = to_a = swap_tails = exchange = False
    if _is_worth_opening(instance, routes.heads[shorter], screen.most_saved[longer]):
        _update_profile(instance, routes, screen, shorter)
        to_b, to_a, swap_tails, exchange = _screen_profiles(
            instance, routes, screen, shorter, longer
        )
    to_b, to_a = (to_a, to_b) if is_a_longer else (to_b, to_a)
    swap_tails = swap_tails or _merging_improves(instance, routes, a, b)
    return PromisingMoves(to_b, to_a, swap_tails, exchange)


@inline
def _update_profile(instance: Instance, routes: Routes, screen: Screen, slot: int) -> None:
    digest = typed_digest(routes.heads[slot])
    if screen.digests[slot] != digest:
        screen.digests[slot] = digest
        screen.most_saved[slot] = write_profile(instance, routes, slot, screen.profiles[slot])


@inline
def _is_worth_opening(instance: Instance, head: Record, saving: float) -> bool:
    """False for an empty route that costs more to open than can be saved."""
    return head.size > 0 or salary(instance, head.type) < saving


@inline
def _merging_improves(instance: Instance, routes: Routes, a: int, b: int) -> bool:
    """The two tail swaps that leave one route empty, and so save its pay."""
    for i, j in ((0, routes.heads[b].size), (routes.heads[a].size, 0)):
        fits = swap_tails_fits(instance, routes, a, i, b, j)
        if fits and price_swap_tails(instance, routes, a, i, b, j) < -instance.epsilon:
            return True
    return False


@inline
def _screen_profiles(
    instance: Instance, routes: Routes, screen: Screen, a: int, b: int
) -> PromisingMoves:
    stops, head_a, head_b = routes.stops[a], routes.heads[a], routes.heads[b]
    _fill_table(instance.travel, routes, a, b, screen.a_to_b)
    if screen.is_asymmetric:
        _fill_table(instance.inbound, routes, a, b, screen.b_to_a)
    num_movable, first_cut = _list_movable(
        instance, stops, head_a.size, head_b.type, screen.movable
    )
    to_b = to_a = tails = exchange = load(_LANE_NUMBERS)  # nothing negative so far
    for first_j in range(0, head_b.size + 1, WIDTH):
        block = block_of(screen.profiles[unsigned(b)], first_j)
        pair = _Pair(screen.profiles[unsigned(a)], head_a, block, head_b, first_j)
        to_b, exchange = _min_moving_i(screen, pair, num_movable, to_b, exchange)
        to_a = _min_relocating_j(screen, pair, to_a)
        tails = _min_swapping_tails(screen, pair, first_cut, tails)
    return PromisingMoves(
        any_negative(to_b), any_negative(to_a), any_negative(tails), any_negative(exchange)
    )


@inline
def _fill_table(matrix: Array, routes: Routes, a: int, b: int, table: Array) -> None:
    """After one spare row, so that each row has one above it."""
    stops_a, stops_b, columns = routes.stops[a], routes.stops[b], routes.heads[b].size + 2
    for i in range(routes.heads[a].size + 2):
        row, start = matrix[stops_a[i].task], (i + 1) * columns
        for j in range(columns):
            table[unsigned(start + j)] = row[stops_b[j].task]


@inline
def _list_movable(
    instance: Instance, stops: Array, size: int, held: int, movable: Array
) -> tuple[int, int]:
    """How many tasks these skills could take, and the first cut with only such tasks behind it."""
    count, first_cut = 0, 0
    for i in range(1, size + 1):
        is_covered = covers(held, instance.sites[stops[unsigned(i)].task].skills)
        movable[unsigned(count)] = i
        count += is_covered
        first_cut = first_cut if is_covered else i
    return count, first_cut


@inline
def _load_travel(screen: Screen, pair: _Pair, i: int) -> Travel:
    columns, a_to_b, b_to_a = pair.head_b.size + 2, screen.a_to_b, screen.b_to_a
    cell = (i + 1) * columns + pair.first_j
    outward = load(a_to_b, cell), load(a_to_b, cell + 1), load(a_to_b, cell - columns)
    inward = load(b_to_a, cell), load(b_to_a, cell + columns), load(b_to_a, cell - 1)
    return Travel(*outward, *inward)


@inline
def _min_moving_i(
    screen: Screen, pair: _Pair, num_movable: int, to_b: Lanes, exchange: Lanes
) -> tuple[Lanes, Lanes]:
    a_lacks = inf_if_lacking(pair.head_a.type, pair.block_b.skills)
    for index in range(num_movable):
        i = screen.movable[unsigned(index)]
        block, lane, travel = block_of(pair.blocks_a, i), lane_of(i), _load_travel(screen, pair, i)
        to_b = minimum(to_b, excess_relocating_i(block, lane, pair.block_b, travel))
        exchange = minimum(exchange, excess_exchanging(block, lane, pair.block_b, travel) + a_lacks)
    return to_b, exchange


@inline
def _min_relocating_j(screen: Screen, pair: _Pair, least: Lanes) -> Lanes:
    a_lacks = inf_if_lacking(pair.head_a.type, pair.block_b.skills)
    for i in range(pair.head_a.size + 1):
        block, lane, travel = block_of(pair.blocks_a, i), lane_of(i), _load_travel(screen, pair, i)
        least = minimum(least, excess_relocating_j(block, lane, pair.block_b, travel) + a_lacks)
    return least


@inline
def _min_swapping_tails(screen: Screen, pair: _Pair, first_cut: int, least: Lanes) -> Lanes:
    a_lacks = inf_if_lacking(pair.head_a.type, pair.block_b.skills_after)
    positions, last_i = load(_LANE_NUMBERS) + pair.first_j, pair.head_a.size
    is_any_covered = any_negative(a_lacks - 1)
    for i in range(first_cut, last_i + 1 if is_any_covered else 0):
        block, lane, travel = block_of(pair.blocks_a, i), lane_of(i), _load_travel(screen, pair, i)
        excess = excess_swapping_tails(block, lane, pair.block_b, travel) + a_lacks
        # Swapping whole routes, or empty tails, changes nothing, but rounding would favour it.
        if i == 0:
            excess = maximum(excess, 0.5 - positions)
        if i == last_i:
            excess = maximum(excess, positions + (0.5 - pair.head_b.size))
        least = minimum(least, excess)
    return least
