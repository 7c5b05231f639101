"""A label is a path from the depot, with all that decides how it may go on."""

from typing import NamedTuple

import numpy as np

from solver.exact.pricing.bitsets import WORDS, but_lowest, lowest, weight
from solver.exact.pricing.flat_network import PERIODS, Roads
from solver.kernels.jit import Array, Record, inline, records, unsigned
from solver.kernels.rng import U64

_LABEL = {
    "cost": "f8",  # reduced
    "time": "f8",
    "load": "f8",
    "memory": "u8",  # the site's neighbours that it may not visit next
    "quick": "i4",  # its visits to quick tasks
    "site": "u4",
    "number": "u4",
    "parent": "u4",
    "odd_cuts": f"{WORDS}u8",  # those that its next visit to a member pays for
}
QUEUED_A_LABEL = 3
BYTES_A_LABEL = 2 * records(1, **_LABEL).itemsize + 8 + 24 * QUEUED_A_LABEL


class Prices(NamedTuple):
    """The linear program's duals, as they fall on one network."""

    arcs: Array
    cuts: Array
    """What a second visit to a cut's members costs, in a row for each word."""
    dear_cuts: Array
    """The set of cuts for which that is more than nothing."""


class Labels(NamedTuple):
    """Those of one sweep."""

    settled: Array
    """By number. The first is the empty path."""
    shelves: Array
    """For each site, copies of its settled labels, the cheapest last."""
    shelved: Array
    """How many each site has."""
    soonest: Array
    """After a sweep: for each place on a shelf, the earliest time from there on."""
    queue: Array
    pacesetters: Array
    """For each site and period of its window: the cheapest arrival by then with no memory."""
    trial: Array
    """Room for one label."""
    onward: Array
    """The set of sites to which the label in hand is worth extending."""
    state: Array


def new_labels(num_sites: int, room: int) -> Labels:
    """With room for so many at each site."""
    total = num_sites * room
    return Labels(
        settled=records(total + 1, **_LABEL),
        shelves=records((num_sites, room), **_LABEL),
        shelved=np.zeros(num_sites, np.int64),
        soonest=np.zeros((num_sites, room)),
        queue=records(QUEUED_A_LABEL * total, time="f8", cost="f8", parent="u4", site="u4"),
        pacesetters=records((num_sites, PERIODS), cost="f8", time="f8", load="f8", quick="i4"),
        trial=records(1, **_LABEL),
        onward=np.zeros(WORDS, U64),
        state=records(1, settled="i8", queued="i8", effort="i8", is_cut_short="?", is_full="?"),
    )


@inline
def drive(roads: Roads, prices: Prices, label: Record, site: int, moved: Record) -> None:
    """Take a label to a site's door. There it can `visit`, or be joined to a way home."""
    origin = label.site
    arc = roads.arcs[origin, site]
    moved.time = max(label.time + arc.step, arc.earliest)
    moved.cost = label.cost + prices.arcs[origin, site]
    moved.load, moved.quick, moved.site, moved.parent = label.load, label.quick, site, label.number


@inline
def carry_memories(roads: Roads, label: Record, moved: Record) -> None:
    """The rest of `drive`, which most labels are dropped before they need."""
    origin, site = label.site, moved.site
    memory, left = U64(0), label.memory
    while left:
        memory |= roads.bit_at[site, unsigned(roads.neighbours[origin, lowest(left)])]
        left = but_lowest(left)
    moved.memory = memory
    for word in range(WORDS):
        moved.odd_cuts[word] = label.odd_cuts[word] & roads.cuts_kept[origin, site, word]


@inline
def visit(roads: Roads, prices: Prices, label: Record) -> None:
    label.load += roads.sites[label.site].demand
    label.quick += roads.sites[label.site].quick
    label.memory |= U64(1)
    for word in range(WORDS):
        cuts = roads.cuts_with[label.site, word] & prices.dear_cuts[word]
        label.cost += weight(prices.cuts, word, cuts & label.odd_cuts[word])
        label.odd_cuts[word] ^= cuts


@inline
def shelve(labels: Labels, number: int) -> None:
    label = labels.settled[number]
    shelf, place = labels.shelves[label.site], labels.shelved[label.site]
    while place and shelf[unsigned(place - 1)].cost <= label.cost:
        shelf[unsigned(place)] = shelf[unsigned(place - 1)]
        place -= 1
    shelf[place] = label
    labels.shelved[label.site] += 1


@inline
def note_soonest(labels: Labels) -> None:
    for site in range(len(labels.shelved)):
        soonest = np.inf
        for place in range(labels.shelved[site] - 1, -1, -1):
            soonest = labels.soonest[site, place] = min(soonest, labels.shelves[site, place].time)


@inline
def _precedes(one: Record, other: Record) -> bool:
    return one.time < other.time or (one.time == other.time and one.cost < other.cost)


@inline
def push(labels: Labels, label: Record) -> None:
    queue, place = labels.queue, labels.state[0].queued
    labels.state[0].queued += 1
    while place and _precedes(label, queue[unsigned((place - 1) >> 1)]):
        above = (place - 1) >> 1
        queue[unsigned(place)], place = queue[unsigned(above)], above
    entry = queue[unsigned(place)]
    entry.time, entry.cost = label.time, label.cost
    entry.parent, entry.site = label.parent, label.site


@inline
def pop(labels: Labels) -> tuple[int, int]:
    """The number of the label to extend, and the site."""
    queue, state = labels.queue, labels.state[0]
    parent, site = queue[0].parent, queue[0].site
    state.queued -= 1
    last, place, below = queue[state.queued], 0, 1
    while below < state.queued:
        below += _precedes(queue[unsigned(below + 1)], queue[unsigned(below)])
        if not _precedes(queue[unsigned(below)], last):
            break
        queue[unsigned(place)], place, below = queue[unsigned(below)], below, 2 * below + 1
    queue[unsigned(place)] = last
    return parent, site
