"""One pass of bidirectional labelling, and the routes that are made by joining the two directions.

A label stands for a path from the depot. A pass settles labels in order of time, and extends each
along its arcs. An extension that passes the halfway time or reaches the depot is joined: it is
completed to a route by a label that the opposite pass has left at the same site. Backward times are
negated, so two labels fit in time if their times add up to at most zero.

To settle a label is to keep it for good, because no other dominates it, that is, does as well in
every respect. Each site's settled labels are in a bucket, with the cheapest last. Costs are reduced
costs. Effort is a count of work that does not depend on the clock. Arc elimination finds the arcs
that no cheap route uses, so that they can be removed.

A label also holds its ng-memory, which is the tasks that it may not visit next; its visits to quick
tasks, whose time windows do not limit cycles; and the cuts in which it has an unpaired visit, so
that the next visit pays a penalty. `labels.py` says more about each.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from solver.exact.limits import ONE_SECOND
from solver.exact.pricing.bitsets import WORDS, sum_weights, without_lowest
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
from solver.kernels.jit import Array, Record, entry_point, inline, inline_early, records, unsigned

# The effort of extending and of settling a label, counted in comparisons of two labels.
EXTENSION_EFFORT, SETTLING_EFFORT = 6, 30
# The kernel returns to Python after this much effort, so that the run's limits are checked often.
EFFORT_PER_CALL = ONE_SECOND // 40
NO_MATCH = -1


class PassSpec(NamedTuple):
    """What one pass is to do, and the arrays in which it leaves its results."""

    halfway: float
    """An extension that arrives after this time is joined to the opposite labels."""
    beam_width: int
    """A label is dropped if its site has this many labels that cost no more."""
    joins: Array
    """For each site, the cheapest route that is joined on leaving it. A join must beat its `cost`.
    """
    is_eliminating: bool = False
    """Whether the pass serves arc elimination.

    It then leaves `joins` as they are, fills in `first_use`, and extends a joined label further if
    some opposite label completes it cheaply enough. So the opposite labels serve as lower bounds on
    the cost of getting back to the depot.
    """
    first_use: Array = np.zeros((0, 0))
    """For each arc, the earliest time at which a route that is cheap enough reaches its end."""


def new_joins(num_sites: int, threshold: float) -> Array:
    """Return an empty record of the best join at each site, which must cost less than `threshold`.

    A join holds its cost, and the numbers of its two labels: `label`, and the opposite `match`.
    """
    joins = records(num_sites, cost="f8", label="i8", match="i8")
    joins["cost"], joins["match"] = threshold, NO_MATCH
    return joins


@entry_point
def label_pass(
    network: FlatNetwork, prices: Prices, labels: Labels, opposite: Labels, spec: PassSpec
) -> bool:
    """Start or continue a pass, and return whether it has ended.

    It returns False once the efforts counted in the two directions add up to `EFFORT_PER_CALL`, and
    can then be called again. A pass that runs out of room ends early, with `is_full` set in its
    state.
    """
    state = labels.state[0]
    while state.effort + opposite.state[0].effort < EFFORT_PER_CALL:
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
    """Set up the empty path at the depot as the first label, and clear the recorded arrivals.

    That label was zeroed when it was allocated, and only its time ever changes.
    """
    label.time = network.sites[DEPOT].opens
    for word in range(WORDS):
        labels.targets[word] = network.successors[DEPOT, word]
    for site in range(len(network.sites)):
        for period in range(PERIODS):
            labels.arrivals[site, period].cost = np.inf


@inline_early
def _take_next(
    network: FlatNetwork, prices: Prices, labels: Labels, label: Record, beam_width: int
) -> bool:
    """Rebuild the first extension in the queue as `label`, and return whether to settle it.

    If so, `labels.targets` holds the sites to which it is worth extending.
    """
    parent, site = pop(labels)
    traverse(network, prices, labels.settled[parent], site, label)
    if is_dominated_on_arrival(network, labels, label):
        return False
    carry_memories(network, labels.settled[parent], label)
    visit_site(network, prices, label)
    labels.state[0].effort += SETTLING_EFFORT
    is_in_beam = not is_outside_beam(labels, label, beam_width)
    return is_in_beam and find_targets(network, prices, labels, label)


@inline_early
def _extend(
    network: FlatNetwork,
    prices: Prices,
    labels: Labels,
    opposite: Labels,
    spec: PassSpec,
    label: Record,
) -> None:
    """Extend a settled label to each of its targets, and join, queue or drop each extension."""
    new = labels.scratch[0]
    for word in range(WORDS):
        sites = labels.targets[word]
        while sites:
            site, sites = unsigned(64 * word + int(trailing_zeros(sites))), without_lowest(sites)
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
    """Try to complete a label that has come from `origin`, and return whether to extend it further.

    Pricing records the route if it is the best from that origin, and never extends the label. Arc
    elimination records when the arc was used, and extends the label if it can be completed.
    """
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
    """Let an extension visit its site, and queue it unless a quick test rules it out."""
    record_arrival(network, labels, new)
    visit_site(network, prices, new)
    if new.load > network.capacity or new.num_quick > network.max_quick:
        return
    if not (is_outside_beam(labels, new, beam_width) or is_easily_dominated(prices, labels, new)):
        push(labels, new)


@inline
def _is_too_costly(opposite: Labels, label: Record, threshold: float) -> bool:
    """Return whether even the cheapest opposite label cannot complete a label cheaply enough."""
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
    """Find the opposite label that best completes a label which has just arrived at its site.

    Return its number and the route's cost, or `NO_MATCH` if no route costs less than `threshold`.
    The route also pays for each cut in which both halves have an unpaired visit. With
    `stop_at_first`, any completion below the threshold will do.
    """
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
    """Return the bucket position of the cheapest opposite label that fits in time, or -1.

    `min_times` is the earliest time from each position on, so it never falls, and can be bisected.
    """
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
    """Return whether two halves of a route fit in ng-memory, time, load and quick visits."""
    return (
        not label.ng_memory & completion.ng_memory
        and label.time + completion.time <= 0
        and label.load + completion.load <= network.capacity
        and label.num_quick + completion.num_quick <= network.max_quick
    )


@entry_point
def write_routes(forward: Array, backward: Array, joins: Array, stops: Array) -> int:
    """Write the route of each join into a row of `stops`, and return the most tasks in a route.

    `forward` and `backward` are the settled labels of the two directions. `stops` must be zeroed.
    """
    longest = 0
    for row in range(len(joins)):
        # The forward half comes out last task first, so it is reversed in place.
        position = _write_path(forward, joins[row].label, stops[row], 1)
        for front in range(1, (position + 1) // 2):
            back = position - front
            stops[row, front], stops[row, back] = stops[row, back], stops[row, front]
        longest = max(longest, _write_path(backward, joins[row].match, stops[row], position) - 1)
    return longest


@inline
def _write_path(settled: Array, number: int, stops: Array, position: int) -> int:
    """Write a label's tasks into `stops`, from the last to the first, starting at `position`.

    Return the next free position.
    """
    while number:
        stops[position] = settled[number].site
        number, position = settled[number].parent, position + 1
    return position
