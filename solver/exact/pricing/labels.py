"""Labels: what they hold, how they are extended along an arc, and how they are stored and queued.

A label stands for a path from the depot, and holds all that decides how the path may go on. It is
extended in three stages, so that it can be dropped early: `traverse`, `carry_memories` and
`visit_site`. It then waits in a queue. When it leaves the queue and is not dominated, it is
settled: it gets a number, and a copy goes into its site's bucket. A label is dominated if another
at its site does as well in every respect (see `dominance.py`).

A label has two memories. Its ng-memory holds the tasks that it may not visit next. Each site has an
ng-set of tasks, called its neighbours, and a visited task stays in the ng-memory while each later
site has it as a neighbour. The other memory is for the subset-row cuts, each of which charges a
penalty for every second visit to its three member tasks. It holds the cuts with an unpaired visit.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from solver.exact.pricing.bitsets import WORDS, sum_weights, without_lowest
from solver.exact.pricing.flat_network import PERIODS, FlatNetwork
from solver.kernels.jit import Array, Record, inline, records, unsigned
from solver.kernels.rng import U64

_LABEL = {
    "cost": "f8",  # The reduced cost.
    "time": "f8",
    "load": "f8",
    "ng_memory": "u8",  # A bit for each neighbour of the site that the path may not visit next.
    "num_quick": "i4",  # Visits to quick tasks, whose time windows do not limit cycles.
    "site": "u4",
    "number": "u4",  # Its index among the settled labels.
    "parent": "u4",  # The number of the label that it extends.
    "odd_cuts": f"{WORDS}u8",  # The cuts with an unpaired visit, so that the next one pays.
}
# The queue has this many entries for each label that the buckets can hold.
QUEUED_PER_LABEL = 3
# A label is stored twice, and has 8 bytes in `min_times` and its share of 24-byte queue entries.
BYTES_PER_LABEL = 2 * records(1, **_LABEL).itemsize + 8 + 24 * QUEUED_PER_LABEL


class Prices(NamedTuple):
    """The master problem's duals, as the costs that they put on one network."""

    arc_costs: Array
    """The reduced cost of each arc."""
    cut_penalties: Array
    """What a second visit to each cut's members costs, with a row for each word of a bitset."""
    active_cuts: Array
    """The bitset of the cuts whose penalty is positive."""


class Labels(NamedTuple):
    """The labels of one direction, and the working memory of a pass."""

    settled: Array
    """The settled labels, by number. The first is the empty path at the depot."""
    buckets: Array
    """For each site, copies of its settled labels, sorted so that the cheapest is last."""
    bucket_sizes: Array
    """The number of labels in each bucket."""
    min_times: Array
    """After a pass: for each bucket position, the earliest time of the labels from there on."""
    queue: Array
    """A binary heap of the extensions that wait, by time and then by cost."""
    arrivals: Array
    """For each site and period of its window, the cheapest arrival by then with empty memories."""
    scratch: Array
    """Room for the one label that is being built."""
    targets: Array
    """The bitset of the sites to which the current label is worth extending."""
    state: Array
    """One record with the numbers of settled and queued labels, the effort used, and two flags.

    Effort is a count of work, in comparisons of two labels. `is_truncated` says that a label was
    dropped only because its site had enough cheaper ones, and `is_full` that room ran out.
    """


def new_labels(num_sites: int, capacity: int) -> Labels:
    """Allocate empty storage, with room for `capacity` labels at each site."""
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
    """Write into `new` the time and cost with which a label arrives at a site.

    The memories are not yet set, and the site is not yet visited.
    """
    origin = label.site
    arc = network.arcs[origin, site]
    new.time = max(label.time + arc.duration, arc.earliest)
    new.cost = label.cost + prices.arc_costs[origin, site]
    new.load, new.num_quick, new.site, new.parent = label.load, label.num_quick, site, label.number


@inline
def carry_memories(network: FlatNetwork, label: Record, new: Record) -> None:
    """Give `new` the part of a label's ng-memory and cut states that survives the arc between them.

    This is apart from `traverse` because most extensions are dropped before they need it.
    """
    origin, site = label.site, new.site
    ng_memory, remaining = U64(0), label.ng_memory
    while remaining:
        task = unsigned(network.neighbours[origin, trailing_zeros(remaining)])
        ng_memory |= network.bit_at[site, task]
        remaining = without_lowest(remaining)
    new.ng_memory = ng_memory
    for word in range(WORDS):
        new.odd_cuts[word] = label.odd_cuts[word] & network.cuts_by_arc[origin, site, word]


@inline
def visit_site(network: FlatNetwork, prices: Prices, label: Record) -> None:
    """Make a label serve the site at which it has arrived.

    It takes on the load, remembers the task, and pays for each cut whose pair this visit completes.
    """
    label.load += network.sites[label.site].demand
    label.num_quick += network.sites[label.site].is_quick
    label.ng_memory |= U64(1)  # A site is its own first neighbour.
    for word in range(WORDS):
        cuts = network.cuts_by_site[label.site, word] & prices.active_cuts[word]
        label.cost += sum_weights(prices.cut_penalties, word, cuts & label.odd_cuts[word])
        label.odd_cuts[word] ^= cuts


@inline
def add_to_bucket(labels: Labels, number: int) -> None:
    """Copy a settled label into its site's bucket, keeping the bucket in order of falling cost."""
    label = labels.settled[number]
    bucket, index = labels.buckets[label.site], labels.bucket_sizes[label.site]
    while index and bucket[unsigned(index - 1)].cost <= label.cost:
        bucket[unsigned(index)] = bucket[unsigned(index - 1)]
        index -= 1
    bucket[index] = label
    labels.bucket_sizes[label.site] += 1


@inline
def fill_min_times(labels: Labels) -> None:
    """Fill in `min_times` at the end of a pass, so that joins can search a bucket by time."""
    for site in range(len(labels.bucket_sizes)):
        earliest = np.inf
        for index in range(labels.bucket_sizes[site] - 1, -1, -1):
            earliest = min(earliest, labels.buckets[site, index].time)
            labels.min_times[site, index] = earliest


@inline
def _precedes(one: Record, other: Record) -> bool:
    """Return whether one label leaves the queue before another.

    The earlier label goes first, and cost only breaks a tie in time. So no settled label is later
    than a new one, and the tests of dominance against settled labels need not compare times.
    """
    return one.time < other.time or (one.time == other.time and one.cost < other.cost)


@inline
def push(labels: Labels, label: Record) -> None:
    """Queue an extension. Only its time, cost, parent and site are kept, so it is rebuilt later."""
    queue, index = labels.queue, labels.state[0].queued
    labels.state[0].queued += 1
    # In the heap, the entry above position n is at (n - 1) // 2.
    while index and _precedes(label, queue[unsigned((index - 1) >> 1)]):
        parent = (index - 1) >> 1
        queue[unsigned(index)], index = queue[unsigned(parent)], parent
    entry = queue[unsigned(index)]
    entry.time, entry.cost = label.time, label.cost
    entry.parent, entry.site = label.parent, label.site


@inline
def pop(labels: Labels) -> tuple[int, int]:
    """Remove the first extension from the queue, and return its parent's number and its site."""
    queue, state = labels.queue, labels.state[0]
    parent, site = queue[0].parent, queue[0].site
    state.queued -= 1
    last, index, child = queue[state.queued], 0, 1
    while child < state.queued:
        # Take the second child if it goes first. Just past the heap's end lies `last` itself, and
        # taking that ends the loop.
        child += _precedes(queue[unsigned(child + 1)], queue[unsigned(child)])
        if not _precedes(queue[unsigned(child)], last):
            break
        queue[unsigned(index)], index, child = queue[unsigned(child)], child, 2 * child + 1
    queue[unsigned(index)] = last
    return parent, site
