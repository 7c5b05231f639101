"""A label is a path from the depot, with all that decides how it may go on."""

from typing import NamedTuple

import numpy as np

from solver.exact.pricing.bitsets import WORDS, lowest_bit, sum_weights, without_lowest
from solver.exact.pricing.flat_network import PERIODS, FlatNetwork
from solver.kernels.jit import Array, Record, inline, records, unsigned
from solver.kernels.rng import U64

_LABEL = {
    "cost": "f8",  # reduced
    "time": "f8",
    "load": "f8",
    "ng_memory": "u8",  # the site's neighbours that it may not visit next
    "num_quick": "i4",  # its visits to quick tasks
    "site": "u4",
    "number": "u4",
    "parent": "u4",
    "odd_cuts": f"{WORDS}u8",  # those that its next visit to a member pays for
}
QUEUED_PER_LABEL = 3
BYTES_PER_LABEL = 2 * records(1, **_LABEL).itemsize + 8 + 24 * QUEUED_PER_LABEL


class Prices(NamedTuple):
    """The linear program's duals, as they fall on one network."""

    arc_costs: Array
    cut_penalties: Array
    """What a second visit to a cut's members costs, in a row for each word."""
    active_cuts: Array
    """The set of cuts for which that is more than nothing."""


class Labels(NamedTuple):
    """Those of one sweep."""

    settled: Array
    """By number. The first is the empty path."""
    buckets: Array
    """For each site, copies of its settled labels, the cheapest last."""
    bucket_sizes: Array
    """How many each site has."""
    min_times: Array
    """After a sweep: for each place on a shelf, the earliest time from there on."""
    queue: Array
    arrivals: Array
    """For each site and period of its window: the cheapest arrival by then with no memory."""
    scratch: Array
    """Room for one label."""
    targets: Array
    """The set of sites to which the label in hand is worth extending."""
    state: Array


def new_labels(num_sites: int, capacity: int) -> Labels:
    """With room for so many at each site."""
    total = num_sites * capacity
    return Labels(
        settled=records(total + 1, **_LABEL),
        buckets=records((num_sites, capacity), **_LABEL),
        bucket_sizes=np.zeros(num_sites, np.int64),
        min_times=np.zeros((num_sites, capacity)),
        queue=records(QUEUED_PER_LABEL * total, time="f8", cost="f8", parent="u4", site="u4"),
        arrivals=records((num_sites, PERIODS), cost="f8", time="f8", load="f8", num_quick="i4"),
        scratch=records(1, **_LABEL),
        targets=np.zeros(WORDS, U64),
        state=records(1, settled="i8", queued="i8", effort="i8", is_truncated="?", is_full="?"),
    )


@inline
def traverse(network: FlatNetwork, prices: Prices, label: Record, site: int, new: Record) -> None:
    """Take a label to a site's door. There it can `visit`, or be joined to a way home."""
    origin = label.site
    arc = network.arcs[origin, site]
    new.time = max(label.time + arc.duration, arc.earliest)
    new.cost = label.cost + prices.arc_costs[origin, site]
    new.load, new.num_quick, new.site, new.parent = label.load, label.num_quick, site, label.number


@inline
def carry_memories(network: FlatNetwork, label: Record, new: Record) -> None:
    """The rest of `drive`, which most labels are dropped before they need."""
    origin, site = label.site, new.site
    ng_memory, remaining = U64(0), label.ng_memory
    while remaining:
        task = unsigned(network.neighbours[origin, lowest_bit(remaining)])
        ng_memory |= network.bit_at[site, task]
        remaining = without_lowest(remaining)
    new.ng_memory = ng_memory
    for word in range(WORDS):
        new.odd_cuts[word] = label.odd_cuts[word] & network.cuts_by_arc[origin, site, word]


@inline
def visit_site(network: FlatNetwork, prices: Prices, label: Record) -> None:
    label.load += network.sites[label.site].demand
    label.num_quick += network.sites[label.site].is_quick
    label.ng_memory |= U64(1)
    for word in range(WORDS):
        cuts = network.cuts_by_site[label.site, word] & prices.active_cuts[word]
        label.cost += sum_weights(prices.cut_penalties, word, cuts & label.odd_cuts[word])
        label.odd_cuts[word] ^= cuts


@inline
def add_to_bucket(labels: Labels, number: int) -> None:
    label = labels.settled[number]
    bucket, index = labels.buckets[label.site], labels.bucket_sizes[label.site]
    while index and bucket[unsigned(index - 1)].cost <= label.cost:
        bucket[unsigned(index)] = bucket[unsigned(index - 1)]
        index -= 1
    bucket[index] = label
    labels.bucket_sizes[label.site] += 1


@inline
def fill_min_times(labels: Labels) -> None:
    for site in range(len(labels.bucket_sizes)):
        earliest = np.inf
        for index in range(labels.bucket_sizes[site] - 1, -1, -1):
            earliest = min(earliest, labels.buckets[site, index].time)
            labels.min_times[site, index] = earliest


@inline
def _precedes(one: Record, other: Record) -> bool:
    return one.time < other.time or (one.time == other.time and one.cost < other.cost)


@inline
def push(labels: Labels, label: Record) -> None:
    queue, index = labels.queue, labels.state[0].queued
    labels.state[0].queued += 1
    while index and _precedes(label, queue[unsigned((index - 1) >> 1)]):
        parent = (index - 1) >> 1
        queue[unsigned(index)], index = queue[unsigned(parent)], parent
    entry = queue[unsigned(index)]
    entry.time, entry.cost = label.time, label.cost
    entry.parent, entry.site = label.parent, label.site


@inline
def pop(labels: Labels) -> tuple[int, int]:
    """The number of the label to extend, and the site."""
    queue, state = labels.queue, labels.state[0]
    parent, site = queue[0].parent, queue[0].site
    state.queued -= 1
    last, index, child = queue[state.queued], 0, 1
    while child < state.queued:
        child += _precedes(queue[unsigned(child + 1)], queue[unsigned(child)])
        if not _precedes(queue[unsigned(child)], last):
            break
        queue[unsigned(index)], index, child = queue[unsigned(child)], child, 2 * child + 1
    queue[unsigned(index)] = last
    return parent, site
