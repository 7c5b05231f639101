"""The moves between stop i of one route and eight stops j of another, priced and timed at once.

A move's excess is the largest of its price and its delays, so it is negative only if the move
improves and is on time. `one` and `other` are blocks of the two routes' profiles, and stop i is in
lane `at`.
"""

from typing import NamedTuple

from solver.kernels.jit import Record, inline
from solver.kernels.lanes import Lanes, larger, load


class Travel(NamedTuple):
    i_to_j: Lanes
    i_to_next_j: Lanes
    last_i_to_j: Lanes
    j_to_i: Lanes
    j_to_next_i: Lanes
    last_j_to_i: Lanes


@inline
def _delay_of_i(one: Record, at: int, arrival: Lanes, onward: Lanes, latest: Lanes) -> Lanes:
    """How late task i, or the stop after it, is in a new place."""
    next_arrival = larger(arrival, one.open[at]) + one.service[at] + onward
    return larger(arrival - one.close[at], next_arrival - latest)


@inline
def _delay_of_j(other: Record, arrival: Lanes, onward: Lanes, latest: float) -> Lanes:
    next_arrival = larger(arrival, load(other.open)) + load(other.service) + onward
    return larger(arrival - load(other.close), next_arrival - latest)


@inline
def of_relocating_i(one: Record, at: int, other: Record, travel: Travel) -> Lanes:
    price = travel.j_to_i + travel.i_to_next_j - load(other.leg) - one.saving[at]
    arrival, latest = load(other.depart) + travel.j_to_i, load(other.latest_after)
    return larger(price, _delay_of_i(one, at, arrival, travel.i_to_next_j, latest))


@inline
def of_relocating_j(one: Record, at: int, other: Record, travel: Travel) -> Lanes:
    price = travel.i_to_j + travel.j_to_next_i - one.leg[at] - load(other.saving)
    arrival = one.depart[at] + travel.i_to_j
    return larger(price, _delay_of_j(other, arrival, travel.j_to_next_i, one.latest_after[at]))


@inline
def of_swapping_tails(one: Record, at: int, other: Record, travel: Travel) -> Lanes:
    price = travel.i_to_next_j + travel.j_to_next_i - one.leg[at] - load(other.leg)
    delay_in_a = one.depart[at] + travel.i_to_next_j - load(other.latest_after)
    delay_in_b = load(other.depart) + travel.j_to_next_i - one.latest_after[at]
    return larger(price, larger(delay_in_a, delay_in_b))


@inline
def of_exchanging(one: Record, at: int, other: Record, travel: Travel) -> Lanes:
    added = (travel.last_j_to_i + travel.last_i_to_j) + (travel.i_to_next_j + travel.j_to_next_i)
    price = added - one.both_legs[at] - load(other.both_legs)
    in_a = one.depart_before[at] + travel.last_i_to_j
    in_b = load(other.depart_before) + travel.last_j_to_i
    delay_in_a = _delay_of_j(other, in_a, travel.j_to_next_i, one.latest_after[at])
    delay_in_b = _delay_of_i(one, at, in_b, travel.i_to_next_j, load(other.latest_after))
    return larger(price, larger(delay_in_a, delay_in_b))
