"""A quick test of which kinds of move between two routes might improve a plan.

Most pairs of routes have no improving move, and then the local search need not scan them. Screening
evaluates eight moves at a time, in the lanes of a SIMD vector, with few branches to mispredict. It
may pass a move that the exact scan then rejects, since it ignores capacity and the tabu list. It
never hides a move, so it changes no plan.

It reads profiles, which are single-precision copies of routes in blocks of eight stops. A move's
excess is negative only if the move seems to improve the plan and to be on time; `profiles` defines
both. `i` is a position in route a, and `j` is a position in route b. Start reading at
`screen_pair`.

A slot is a route's number, and a head is the record of its totals. A head's `type` is the skills
that the technician holds, and `needs` is those that the tasks need, both as bit masks.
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
    """The profiles of the routes, and the scratch space that screening needs."""

    profiles: Array
    """`profiles[slot]` is the blocks of that route's profile."""
    digests: Array
    """For each slot, the hash of the route from which its profile was made."""
    most_saved: Array
    """For each slot, the most that removing one task, or one leg, from the route saves."""
    movable: Array
    """Scratch space for the positions in route a whose tasks route b has the skills for."""
    a_to_b: Array
    """The travel time from each stop of route a to each stop of route b; see `_fill_table`."""
    b_to_a: Array
    """The travel times in the other direction. If travel is symmetric, it is the same array."""
    is_asymmetric: bool
    all_need_skills: bool
    """Whether every task needs at least one skill."""


class PromisingMoves(NamedTuple):
    """For each kind of move between routes a and b, whether one might improve the plan."""

    relocate_to_b: bool
    relocate_to_a: bool
    swap_tails: bool
    exchange: bool


class _Pair(NamedTuple):
    """All of route a, and one block of route b: its eight stops from position `first_j` on."""

    blocks_a: Array
    head_a: Record
    block_b: Record
    head_b: Record
    first_j: int


def new_screen(instance: Instance, num_slots: int) -> Screen:
    """Allocate the arrays for screening plans with up to `num_slots` slots."""
    num_tasks, is_asymmetric = len(instance.sites) - 1, instance.inbound is not instance.travel
    # A table has (size_a + 3) * (size_b + 2) entries, which is most if two routes share the tasks
    # equally. The margin also covers the vector loads that run past its last entry.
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
    """Return whether both routes are available, and either might take a task from the other.

    If every task needs a skill, one route must hold a skill that the other's tasks need.
    """
    shared = head_a.type & head_b.needs | head_b.type & head_a.needs
    has_work = shared != 0 if screen.all_need_skills else head_a.size + head_b.size > 0
    return head_a.available & head_b.available & has_work


@inline
def screen_pair(
    instance: Instance, routes: Routes, screen: Screen, a: int, b: int
) -> PromisingMoves:
    """Return the kinds of move between routes a and b that are worth an exact scan."""
    # The longer route goes into the lanes, because it fills more of them.
    is_a_longer = routes.heads[a].size > routes.heads[b].size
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
    """Rewrite a slot's profile if its route, or the route's type, has changed since it was made."""
    digest = typed_digest(routes.heads[slot])
    if screen.digests[slot] != digest:
        screen.digests[slot] = digest
        screen.most_saved[slot] = write_profile(instance, routes, slot, screen.profiles[slot])


@inline
def _is_worth_opening(instance: Instance, head: Record, saving: float) -> bool:
    """Return whether a route has tasks already, or has a salary lower than `saving`.

    `saving` is the most that the other route saves by giving up a task or a leg. An empty route
    whose salary is no lower than that cannot improve the plan by taking tasks from it.
    """
    return head.size > 0 or salary(instance, head.type) < saving


@inline
def _merging_improves(instance: Instance, routes: Routes, a: int, b: int) -> bool:
    """Return whether appending either route to the other is feasible and lowers the cost.

    These two tail swaps empty a route and so save its salary, which the vectorised prices leave
    out.
    """
    for i, j in ((0, routes.heads[b].size), (routes.heads[a].size, 0)):
        fits = swap_tails_fits(instance, routes, a, i, b, j)
        if fits and price_swap_tails(instance, routes, a, i, b, j) < -instance.epsilon:
            return True
    return False


@inline
def _screen_profiles(
    instance: Instance, routes: Routes, screen: Screen, a: int, b: int
) -> PromisingMoves:
    """Return the kinds of move between routes a and b of which some move has a negative excess.

    Both profiles must be up to date. Route b goes into the lanes, one block at a time.
    """
    stops, head_a, head_b = routes.stops[a], routes.heads[a], routes.heads[b]
    _fill_table(instance.travel, routes, a, b, screen.a_to_b)
    if screen.is_asymmetric:
        _fill_table(instance.inbound, routes, a, b, screen.b_to_a)
    num_movable, first_cut = _list_movable(
        instance, stops, head_a.size, head_b.type, screen.movable
    )
    # These are the lowest excesses so far. Only their signs matter, so any start from 0 up will do.
    to_b = to_a = tails = exchange = load(_LANE_NUMBERS)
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
    """Copy the entries of `matrix` for the stops of routes a and b into a small, flat table.

    The entry for stops i and j goes to `table[(i + 1) * columns + j]`, so that eight consecutive
    stops j load as one vector. The first row is spare, so that every row has one above it.
    """
    stops_a, stops_b, columns = routes.stops[a], routes.stops[b], routes.heads[b].size + 2
    for i in range(routes.heads[a].size + 2):
        row, start = matrix[stops_a[i].task], (i + 1) * columns
        for j in range(columns):
            table[unsigned(start + j)] = row[stops_b[j].task]


@inline
def _list_movable(
    instance: Instance, stops: Array, size: int, held: int, movable: Array
) -> tuple[int, int]:
    """Write into `movable` the positions of the tasks that the skills `held` cover.

    Return their number, and the first position after which all the route's tasks are covered.
    """
    count, first_cut = 0, 0
    for i in range(1, size + 1):
        is_covered = covers(held, instance.sites[stops[unsigned(i)].task].skills)
        movable[unsigned(count)] = i
        count += is_covered
        first_cut = first_cut if is_covered else i
    return count, first_cut


@inline
def _load_travel(screen: Screen, pair: _Pair, i: int) -> Travel:
    """Load the travel times that the moves between stop i and the pair's eight stops j need.

    Lanes beyond the end of route b get unrelated times. That is harmless, because its profile gives
    the moves in those lanes an infinite price.
    """
    columns, a_to_b, b_to_a = pair.head_b.size + 2, screen.a_to_b, screen.b_to_a
    cell = (i + 1) * columns + pair.first_j
    outward = load(a_to_b, cell), load(a_to_b, cell + 1), load(a_to_b, cell - columns)
    inward = load(b_to_a, cell), load(b_to_a, cell + columns), load(b_to_a, cell - 1)
    return Travel(*outward, *inward)


@inline
def _min_moving_i(
    screen: Screen, pair: _Pair, num_movable: int, to_b: Lanes, exchange: Lanes
) -> tuple[Lanes, Lanes]:
    """Lower two running minima by the excesses of the moves that take a task i out of route a.

    `to_b` is the minimum for relocating the task to route b, and `exchange` is that for swapping it
    with a task j. Only the first `num_movable` positions in `screen.movable` are tried.
    """
    a_lacks = inf_if_lacking(pair.head_a.type, pair.block_b.skills)
    for index in range(num_movable):
        i = screen.movable[unsigned(index)]
        block, lane, travel = block_of(pair.blocks_a, i), lane_of(i), _load_travel(screen, pair, i)
        to_b = minimum(to_b, excess_relocating_i(block, lane, pair.block_b, travel))
        exchange = minimum(exchange, excess_exchanging(block, lane, pair.block_b, travel) + a_lacks)
    return to_b, exchange


@inline
def _min_relocating_j(screen: Screen, pair: _Pair, least: Lanes) -> Lanes:
    """Lower the running minimum `least` by the excesses of relocating the tasks j into route a."""
    a_lacks = inf_if_lacking(pair.head_a.type, pair.block_b.skills)
    for i in range(pair.head_a.size + 1):
        block, lane, travel = block_of(pair.blocks_a, i), lane_of(i), _load_travel(screen, pair, i)
        least = minimum(least, excess_relocating_j(block, lane, pair.block_b, travel) + a_lacks)
    return least


@inline
def _min_swapping_tails(screen: Screen, pair: _Pair, first_cut: int, least: Lanes) -> Lanes:
    """Lower the running minimum `least` by the excesses of swapping the tails after i and j.

    Route b has the skills for route a's tail only if i is at least `first_cut`.
    """
    a_lacks = inf_if_lacking(pair.head_a.type, pair.block_b.skills_after)
    positions, last_i = load(_LANE_NUMBERS) + pair.first_j, pair.head_a.size
    # `a_lacks` is 0 in the lanes whose tail route a has the skills for, and infinite in the others.
    is_any_covered = any_negative(a_lacks - 1)
    for i in range(first_cut, last_i + 1 if is_any_covered else 0):
        block, lane, travel = block_of(pair.blocks_a, i), lane_of(i), _load_travel(screen, pair, i)
        excess = excess_swapping_tails(block, lane, pair.block_b, travel) + a_lacks
        # Swapping whole routes (i = j = 0) or two empty tails saves nothing, but the margin for
        # rounding would favour it. So the excess in those lanes is raised to at least 0.5.
        if i == 0:
            excess = maximum(excess, 0.5 - positions)
        if i == last_i:
            excess = maximum(excess, positions + (0.5 - pair.head_b.size))
        least = minimum(least, excess)
    return least
