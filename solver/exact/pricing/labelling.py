"""Extends labels from the depot in order of time, and joins them to the opposite ones."""

from typing import NamedTuple

import numpy as np

from solver.exact.pricing.bitsets import WORDS, lowest_bit, sum_weights, without_lowest
from solver.exact.pricing.dominance import (
    find_targets,
    is_dominated_on_arrival,
    is_easily_dominated,
    is_outside_beam,
    record_arrival,
)
from solver.exact.pricing.flat_network import PERIODS, FlatNetwork
from solver.exact.pricing.labels import (
    Labels,
    Prices,
    add_to_bucket,
    carry_memories,
    fill_min_times,
    pop,
    push,
    traverse,
    visit_site,
)
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array, Record, entry, inline, records, step, unsigned

# Effort is counted in comparisons of two labels.
EXTENSION_EFFORT, SETTLING_EFFORT = 6, 30
NO_MATCH = -1


class PassSpec(NamedTuple):
    halfway: float
    """Past this time, a label is joined to the opposite ones."""
    beam_width: int
    """A label with so many cheaper ones at its site is dropped."""
    joins: Array
    """For each site, the cheapest route that is joined on leaving it. Its `cost` is the limit."""
    is_eliminating: bool = False
    """Whether joined labels go on, to show which arcs the routes under a limit use, and when."""
    first_use: Array = np.zeros((0, 0))
    """In narrowing: for each arc, the earliest time at which such a route ends it."""


def new_joins(num_sites: int, threshold: float) -> Array:
    joins = records(num_sites, cost="f8", label="i8", match="i8")
    joins["cost"], joins["match"] = threshold, NO_MATCH
    return joins


@entry
def label_pass(
    network: FlatNetwork,
    prices: Prices,
    labels: Labels,
    opposite: Labels,
    spec: PassSpec,
    max_effort: int,
) -> bool:
    """Go on until the two directions' efforts add up to `until`. True once it has ended."""
    state = labels.state[0]
    while state.effort + opposite.state[0].effort < max_effort:
        label = labels.settled[state.settled]
        if state.settled == 0:
            _leave_depot(network, labels, label)
        elif state.queued == 0:
            fill_min_times(labels)
            return True
        elif not _take_next(network, prices, labels, label, spec.beam_width):
            continue
        is_bucket_full = labels.bucket_sizes[label.site] == labels.buckets.shape[1]
        if is_bucket_full or state.queued + len(network.sites) >= len(labels.queue):
            state.is_full = True
            return True
        label.number = state.settled
        add_to_bucket(labels, state.settled)
        state.settled += 1
        _extend(network, prices, labels, opposite, spec, label)
    return False


@inline
def _leave_depot(network: FlatNetwork, labels: Labels, label: Record) -> None:
    """The first label was zeroed when it was made, and only its time ever changes."""
    label.time = network.sites[DEPOT].opens
    for word in range(WORDS):
        labels.targets[word] = network.successors[DEPOT, word]
    for site in range(len(network.sites)):
        for period in range(PERIODS):
            labels.arrivals[site, period].cost = np.inf


@step
def _take_next(
    network: FlatNetwork, prices: Prices, labels: Labels, label: Record, beam_width: int
) -> bool:
    """Make `label` the earliest in the queue, and say whether it is worth keeping."""
    parent, site = pop(labels)
    traverse(network, prices, labels.settled[parent], site, label)
    if is_dominated_on_arrival(network, labels, label):
        return False
    carry_memories(network, labels.settled[parent], label)
    visit_site(network, prices, label)
    labels.state[0].effort += SETTLING_EFFORT
    is_in_beam = not is_outside_beam(labels, label, beam_width)
    return is_in_beam and find_targets(network, prices, labels, label)


@step
def _extend(
    network: FlatNetwork,
    prices: Prices,
    labels: Labels,
    opposite: Labels,
    spec: PassSpec,
    label: Record,
) -> None:
    new = labels.scratch[0]
    for word in range(WORDS):
        sites = labels.targets[word]
        while sites:
            site, sites = unsigned(64 * word + int(lowest_bit(sites))), without_lowest(sites)
            if label.time > network.arcs[label.site, site].deadline:
                continue
            labels.state[0].effort += EXTENSION_EFFORT
            traverse(network, prices, label, site, new)
            is_joined = site == DEPOT or new.time > spec.halfway
            if is_joined and _is_too_costly(opposite, new, spec.joins[label.site].cost):
                continue
            if not is_joined and is_dominated_on_arrival(network, labels, new):
                continue
            carry_memories(network, label, new)
            if not is_joined or _join(network, prices, opposite, spec, label.site, new):
                _enqueue(network, prices, labels, new, spec.beam_width)


@inline
def _join(
    network: FlatNetwork, prices: Prices, opposite: Labels, spec: PassSpec, origin: int, new: Record
) -> bool:
    """Note what the label's way home shows, and say whether the label goes on."""
    best = spec.joins[origin]
    match, cost = _find_completion(network, prices, opposite, new, best.cost, spec.is_eliminating)
    if match == NO_MATCH:
        return False
    if spec.is_eliminating:
        spec.first_use[origin, new.site] = min(spec.first_use[origin, new.site], new.time)
        return new.site != DEPOT
    best.cost, best.label, best.match = cost, new.parent, match
    return False


@inline
def _enqueue(
    network: FlatNetwork, prices: Prices, labels: Labels, new: Record, beam_width: int
) -> None:
    record_arrival(network, labels, new)
    visit_site(network, prices, new)
    if new.load > network.capacity or new.num_quick > network.max_quick:
        return
    if not (is_outside_beam(labels, new, beam_width) or is_easily_dominated(prices, labels, new)):
        push(labels, new)


@inline
def _is_too_costly(opposite: Labels, label: Record, threshold: float) -> bool:
    """Whether even the cheapest opposite label at its site would cost too much."""
    site = label.site
    count = opposite.bucket_sizes[site]
    return count == 0 or label.cost + opposite.buckets[site, unsigned(count - 1)].cost >= threshold


@inline
def _find_completion(
    network: FlatNetwork,
    prices: Prices,
    opposite: Labels,
    label: Record,
    threshold: float,
    stop_at_first: bool,
) -> tuple[int, float]:
    """For a label at a site's door: the best opposite label there, and a cost under `limit`."""
    bucket, match = opposite.buckets[label.site], NO_MATCH
    first = index = _cheapest_in_time(opposite, label)
    while index >= 0 and label.cost + bucket[unsigned(index)].cost < threshold:
        completion = bucket[unsigned(index)]
        index -= 1
        if _are_compatible(network, label, completion):
            cost = label.cost + completion.cost
            for word in range(WORDS):
                odd_in_both = label.odd_cuts[word] & completion.odd_cuts[word]
                cost += sum_weights(prices.cut_penalties, word, odd_in_both)
            if cost < threshold:
                match, threshold = int(completion.number), cost
                if stop_at_first:
                    break
    opposite.state[0].effort += first - index
    return match, threshold


@inline
def _cheapest_in_time(opposite: Labels, label: Record) -> int:
    """Its place on the shelf, by bisection, or -1."""
    min_times = opposite.min_times[label.site]
    low, high = -1, opposite.bucket_sizes[label.site]
    while high - low > 1:
        middle = (low + high) >> 1
        if label.time + min_times[unsigned(middle)] <= 0:
            low = middle
        else:
            high = middle
    return low


@inline
def _are_compatible(network: FlatNetwork, label: Record, completion: Record) -> bool:
    return (
        not label.ng_memory & completion.ng_memory
        and label.time + completion.time <= 0
        and label.load + completion.load <= network.capacity
        and label.num_quick + completion.num_quick <= network.max_quick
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
