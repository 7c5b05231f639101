"""Rules out the moves between two routes eight at a time, with no branch to mispredict.

Most pairs of routes have no improving move, and then need no scan. A move's `excess` is the largest
of its price and its delays, so it is negative only if the move improves and is on time. Capacity
and tabu are left to the scan.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.hsats.profiles import make_profile, new_profiles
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
    """For each slot, the most that a move can take off its route, short of emptying it whole."""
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


class _Travel(NamedTuple):
    """Between stop i of route a, or its neighbours, and eight stops j of route b, or theirs."""

    i_to_j: Lanes
    i_to_next_j: Lanes
    last_i_to_j: Lanes
    j_to_i: Lanes
    j_to_next_i: Lanes
    last_j_to_i: Lanes


def new_screen(instance: Instance, num_slots: int) -> Screen:
    num_tasks = len(instance.sites) - 1
    there = np.zeros((num_tasks // 2 + 2 * WIDTH) ** 2, "f4")
    back = there if instance.inbound is instance.travel else np.zeros(len(there), "f4")
    profiles, digests = new_profiles(num_slots, num_tasks), np.zeros(num_slots, "u8")
    all_need_skills = bool(instance.sites["skills"][1:].all())
    return Screen(
        profiles, digests, np.zeros(num_slots), there, back, back is not there, all_need_skills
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
    if _may_pay(instance, routes, shorter, screen.most_saved[longer]):
        _keep_profile(instance, routes, screen, shorter)
        there, back, swap_tails, exchange = _screen(instance, routes, screen, shorter, longer)
    there, back = (back, there) if is_turned else (there, back)
    return Suspects(there, back, swap_tails or _joining_saves(instance, routes, a, b), exchange)


@inline
def _may_pay(instance: Instance, routes: Routes, slot: int, saving: float) -> bool:
    """False for an empty route that costs more to open than can be saved."""
    head = routes.heads[slot]
    return head.size > 0 or salary(instance, head.type) - head.distance < saving


@inline
def _screen(instance: Instance, routes: Routes, screen: Screen, a: int, b: int) -> Suspects:
    size_a, size_b = routes.heads[a].size, routes.heads[b].size
    type_a, type_b = routes.heads[a].type, routes.heads[b].type
    _tabulate(instance.travel, routes, a, b, screen.there)
    if screen.is_asymmetric:
        _tabulate(instance.inbound, routes, a, b, screen.back)
    there = back = tails = exchange = load(_LANE_NUMBERS, 0)  # nothing negative so far
    for first_j in range(0, size_b + 1, WIDTH):
        other = screen.profiles[b, unsigned(first_j // WIDTH)]
        a_lacks = unless_covered(type_a, other.skills)
        a_lacks_tail = unless_covered(type_a, other.skills_after)
        js = load(_LANE_NUMBERS, 0) + first_j
        for i in range(size_a + 1):
            one, at = screen.profiles[a, unsigned(i // WIDTH)], i % WIDTH
            travel = _travel(screen, size_b + 2, i, first_j)
            b_lacks = _unless(covers(type_b, one.skills[at]))
            lacks_tail = a_lacks_tail + _unless(covers(type_b, one.skills_after[at]))
            # Swapping whole routes, or empty tails, changes nothing, but rounding would favour it.
            idle_j = 0 if i == 0 else size_b if i == size_a else -1
            is_idle = 0.5 - larger(js - idle_j, idle_j - js)
            there = smaller(there, _relocate_there(one, at, other, travel) + b_lacks)
            back = smaller(back, _relocate_back(one, at, other, travel) + a_lacks)
            tails = smaller(
                tails, larger(_swap_tails(one, at, other, travel) + lacks_tail, is_idle)
            )
            exchange = smaller(exchange, _exchange(one, at, other, travel) + a_lacks + b_lacks)
    return Suspects(
        any_negative(there), any_negative(back), any_negative(tails), any_negative(exchange)
    )


@inline
def _keep_profile(instance: Instance, routes: Routes, screen: Screen, slot: int) -> None:
    digest = typed_digest(routes.heads[slot])
    if screen.digests[slot] != digest:
        screen.digests[slot] = digest
        screen.most_saved[slot] = make_profile(instance, routes, slot, screen.profiles[slot])


@inline
def _tabulate(matrix: Array, routes: Routes, a: int, b: int, table: Array) -> None:
    """After one spare row, so that each row has one above it."""
    one, other, columns = routes.stops[a], routes.stops[b], routes.heads[b].size + 2
    for i in range(routes.heads[a].size + 2):
        row, start = matrix[one[i].task], unsigned((i + 1) * columns)
        for j in range(columns):
            table[start + unsigned(j)] = row[other[j].task]


@inline
def _travel(screen: Screen, columns: int, i: int, j: int) -> _Travel:
    cell, there, back = (i + 1) * columns + j, screen.there, screen.back
    outward = load(there, cell), load(there, cell + 1), load(there, cell - columns)
    return _Travel(*outward, load(back, cell), load(back, cell + columns), load(back, cell - 1))


@inline
def _unless(is_allowed: bool) -> np.float32:
    return np.float32(0.0) if is_allowed else np.float32(math.inf)


@inline
def _delay_of_i(one: Record, at: int, arrival: Lanes, onward: Lanes, latest: Lanes) -> Lanes:
    """How late task i, or the stop after it, is in a new place."""
    next_arrival = larger(arrival, one.open[at]) + one.service[at] + onward
    return larger(arrival - one.close[at], next_arrival - latest)


@inline
def _delay_of_j(other: Record, arrival: Lanes, onward: Lanes, latest: float) -> Lanes:
    next_arrival = larger(arrival, load(other.open, 0)) + load(other.service, 0) + onward
    return larger(arrival - load(other.close, 0), next_arrival - latest)


@inline
def _relocate_there(one: Record, at: int, other: Record, travel: _Travel) -> Lanes:
    price = travel.j_to_i + travel.i_to_next_j - load(other.leg, 0) - one.saving[at]
    arrival, latest = load(other.depart, 0) + travel.j_to_i, load(other.latest_after, 0)
    return larger(price, _delay_of_i(one, at, arrival, travel.i_to_next_j, latest))


@inline
def _relocate_back(one: Record, at: int, other: Record, travel: _Travel) -> Lanes:
    price = travel.i_to_j + travel.j_to_next_i - one.leg[at] - load(other.saving, 0)
    arrival = one.depart[at] + travel.i_to_j
    return larger(price, _delay_of_j(other, arrival, travel.j_to_next_i, one.latest_after[at]))


@inline
def _swap_tails(one: Record, at: int, other: Record, travel: _Travel) -> Lanes:
    price = travel.i_to_next_j + travel.j_to_next_i - one.leg[at] - load(other.leg, 0)
    delay_in_a = one.depart[at] + travel.i_to_next_j - load(other.latest_after, 0)
    delay_in_b = load(other.depart, 0) + travel.j_to_next_i - one.latest_after[at]
    return larger(price, larger(delay_in_a, delay_in_b))


@inline
def _exchange(one: Record, at: int, other: Record, travel: _Travel) -> Lanes:
    added = (travel.last_j_to_i + travel.last_i_to_j) + (travel.i_to_next_j + travel.j_to_next_i)
    price = added - one.both_legs[at] - load(other.both_legs, 0)
    in_a = one.depart_before[at] + travel.last_i_to_j
    in_b = load(other.depart_before, 0) + travel.last_j_to_i
    delay_in_a = _delay_of_j(other, in_a, travel.j_to_next_i, one.latest_after[at])
    delay_in_b = _delay_of_i(one, at, in_b, travel.i_to_next_j, load(other.latest_after, 0))
    return larger(price, larger(delay_in_a, delay_in_b))


@inline
def _joining_saves(instance: Instance, routes: Routes, a: int, b: int) -> bool:
    """The two tail swaps that leave one route empty, and so save its pay."""
    for i, j in ((0, routes.heads[b].size), (routes.heads[a].size, 0)):
        if swap_tails_fits(instance, routes, a, i, b, j):  # noqa: SIM102
            if price_swap_tails(instance, routes, a, i, b, j) < -instance.epsilon:
                return True
    return False
