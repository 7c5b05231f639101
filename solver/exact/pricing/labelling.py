"""Extends labels from the depot in order of time, and joins them to the opposite ones."""

from typing import NamedTuple

import numpy as np

from solver.exact.pricing.bitsets import WORDS, but_lowest, lowest, weight
from solver.exact.pricing.dominance import (
    find_onward,
    is_outpaced,
    is_outranked,
    is_plainly_dominated,
    set_pace,
)
from solver.exact.pricing.flat_network import PERIODS, Roads
from solver.exact.pricing.labels import (
    Labels,
    Prices,
    carry_memories,
    drive,
    note_soonest,
    pop,
    push,
    shelve,
    visit,
)
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array, Record, entry, inline, records, step, unsigned

# Effort is counted in comparisons of two labels.
EXTENDING, SETTLING = 6, 30
NO_MATCH = -1


class Goal(NamedTuple):
    halfway: float
    """Past this time, a label is joined to the opposite ones."""
    breadth: int
    """A label with so many cheaper ones at its site is dropped."""
    joins: Array
    """For each site, the cheapest route that is joined on leaving it. Its `cost` is the limit."""
    is_narrowing: bool = False
    """Whether joined labels go on, to show which arcs the routes under a limit use, and when."""
    first_use: Array = np.zeros((0, 0))
    """In narrowing: for each arc, the earliest time at which such a route ends it."""


def new_joins(num_sites: int, limit: float) -> Array:
    joins = records(num_sites, cost="f8", label="i8", match="i8")
    joins["cost"], joins["match"] = limit, NO_MATCH
    return joins


@entry
def sweep(
    roads: Roads, prices: Prices, labels: Labels, opposite: Labels, goal: Goal, until: int
) -> bool:
    """Go on until the two directions' efforts add up to `until`. True once it has ended."""
    state = labels.state[0]
    while state.effort + opposite.state[0].effort < until:
        label = labels.settled[state.settled]
        if state.settled == 0:
            _leave_depot(roads, labels, label)
        elif state.queued == 0:
            note_soonest(labels)
            return True
        elif not _take_next(roads, prices, labels, label, goal.breadth):
            continue
        is_shelf_full = labels.shelved[label.site] == labels.shelves.shape[1]
        if is_shelf_full or state.queued + len(roads.sites) >= len(labels.queue):
            state.is_full = True
            return True
        label.number = state.settled
        shelve(labels, state.settled)
        state.settled += 1
        _extend(roads, prices, labels, opposite, goal, label)
    return False


@inline
def _leave_depot(roads: Roads, labels: Labels, label: Record) -> None:
    """The first label was zeroed when it was made, and only its time ever changes."""
    label.time = roads.sites[DEPOT].opens
    for word in range(WORDS):
        labels.onward[word] = roads.successors[DEPOT, word]
    for site in range(len(roads.sites)):
        for period in range(PERIODS):
            labels.pacesetters[site, period].cost = np.inf


@step
def _take_next(roads: Roads, prices: Prices, labels: Labels, label: Record, breadth: int) -> bool:
    """Make `label` the earliest in the queue, and say whether it is worth keeping."""
    parent, site = pop(labels)
    drive(roads, prices, labels.settled[parent], site, label)
    if is_outpaced(roads, labels, label):
        return False
    carry_memories(roads, labels.settled[parent], label)
    visit(roads, prices, label)
    labels.state[0].effort += SETTLING
    return not is_outranked(labels, label, breadth) and find_onward(roads, prices, labels, label)


@step
def _extend(
    roads: Roads, prices: Prices, labels: Labels, opposite: Labels, goal: Goal, label: Record
) -> None:
    moved = labels.trial[0]
    for word in range(WORDS):
        sites = labels.onward[word]
        while sites:
            site, sites = unsigned(64 * word + int(lowest(sites))), but_lowest(sites)
            if label.time > roads.arcs[label.site, site].deadline:
                continue
            labels.state[0].effort += EXTENDING
            drive(roads, prices, label, site, moved)
            is_joined = site == DEPOT or moved.time > goal.halfway
            if is_joined and is_hopeless(opposite, moved, goal.joins[label.site].cost):
                continue
            if not is_joined and is_outpaced(roads, labels, moved):
                continue
            carry_memories(roads, label, moved)
            if not is_joined or _join(roads, prices, opposite, goal, label.site, moved):
                _enqueue(roads, prices, labels, moved, goal.breadth)


@inline
def _join(
    roads: Roads, prices: Prices, opposite: Labels, goal: Goal, origin: int, moved: Record
) -> bool:
    """Note what the label's way home shows, and say whether the label goes on."""
    best = goal.joins[origin]
    match, cost = way_home(roads, prices, opposite, moved, best.cost, goal.is_narrowing)
    if match == NO_MATCH:
        return False
    if goal.is_narrowing:
        goal.first_use[origin, moved.site] = min(goal.first_use[origin, moved.site], moved.time)
        return moved.site != DEPOT
    best.cost, best.label, best.match = cost, moved.parent, match
    return False


@inline
def _enqueue(roads: Roads, prices: Prices, labels: Labels, moved: Record, breadth: int) -> None:
    set_pace(roads, labels, moved)
    visit(roads, prices, moved)
    if moved.load > roads.capacity or moved.quick > roads.most_quick:
        return
    if not is_outranked(labels, moved, breadth) and not is_plainly_dominated(prices, labels, moved):
        push(labels, moved)


@inline
def is_hopeless(opposite: Labels, label: Record, limit: float) -> bool:
    """Whether even the cheapest opposite label at its site would cost too much."""
    count = opposite.shelved[label.site]
    return (
        count == 0 or label.cost + opposite.shelves[label.site, unsigned(count - 1)].cost >= limit
    )


@inline
def way_home(
    roads: Roads, prices: Prices, opposite: Labels, label: Record, limit: float, any_will_do: bool
) -> tuple[int, float]:
    """For a label at a site's door: the best opposite label there, and a cost under `limit`."""
    shelf, match = opposite.shelves[label.site], NO_MATCH
    first = place = _cheapest_in_time(opposite, label)
    while place >= 0 and label.cost + shelf[unsigned(place)].cost < limit:
        rest = shelf[unsigned(place)]
        place -= 1
        if _fit_together(roads, label, rest):
            cost = label.cost + rest.cost
            for word in range(WORDS):
                cost += weight(prices.cuts, word, label.odd_cuts[word] & rest.odd_cuts[word])
            if cost < limit:
                match, limit = int(rest.number), cost
                if any_will_do:
                    break
    opposite.state[0].effort += first - place
    return match, limit


@inline
def _cheapest_in_time(opposite: Labels, label: Record) -> int:
    """Its place on the shelf, by bisection, or -1."""
    soonest = opposite.soonest[label.site]
    low, high = -1, opposite.shelved[label.site]
    while high - low > 1:
        middle = (low + high) >> 1
        if label.time + soonest[unsigned(middle)] <= 0:
            low = middle
        else:
            high = middle
    return low


@inline
def _fit_together(roads: Roads, label: Record, rest: Record) -> bool:
    return (
        not label.memory & rest.memory
        and label.time + rest.time <= 0
        and label.load + rest.load <= roads.capacity
        and label.quick + rest.quick <= roads.most_quick
    )


@entry
def write_routes(forward: Array, backward: Array, joins: Array, stops: Array) -> int:
    """A row of `stops` for each join of two settled labels. Returns the most tasks in one."""
    longest = 0
    for row in range(len(joins)):
        position = _write_path(forward, joins[row].label, stops[row], 1)
        for front in range(1, (position + 1) // 2):
            back = position - front
            stops[row, front], stops[row, back] = stops[row, back], stops[row, front]
        longest = max(longest, _write_path(backward, joins[row].match, stops[row], position) - 1)
    return longest


@inline
def _write_path(settled: Array, number: int, stops: Array, position: int) -> int:
    """From the label's site back to the depot. Returns the next free position."""
    while number:
        stops[position] = settled[number].site
        number, position = settled[number].parent, position + 1
    return position
