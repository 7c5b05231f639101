"""Dominance: the tests that discard a label because another can go wherever it can, for no more.

- A label stands for a path from the depot to a site. Once it is kept for good, it is settled, and
  goes into its site's bucket, a list with the cheapest label last.
- A site's ng-set is a set of tasks, mostly near it, which are called its neighbours.
- A label's ng-memory has a bit for each neighbour of its site, which is set if the path may not
  visit that task next. A visited task stays in it while each later site has the task in its ng-set.
- A quick task is one whose time window does not limit cycles, so that visits to them are counted.
- A cut has three member tasks, and charges a penalty for every second visit to them. A label's
  `odd_cuts` are those with an unpaired visit, in which the next visit pays.
- Effort is a count of work, with one unit for each comparison of two labels.

A label dominates another at the same site if it is no later, has no more load or visits to quick
tasks, has no task in its ng-memory that the other may visit, and costs no more even after the cut
penalties that only it may have to pay. Labels are settled in order of time, so those in a site's
bucket are never later than a new one, and most tests need not compare times.
"""

from numba.cpython.unsafe.numbers import trailing_zeros

from solver.exact.pricing.bitsets import WORDS, discard, without_lowest
from solver.exact.pricing.flat_network import PERIODS, FlatNetwork
from solver.exact.pricing.labels import Labels, Prices
from solver.kernels.jit import Array, Record, inline, unsigned
from solver.kernels.rng import U64

# Before a label is queued, it is compared with this many of the cheapest labels at its site.
NUM_CHEAPEST = 4


@inline
def _dominates_in_resources(prices: Prices, other: Record, label: Record) -> bool:
    """Return whether `other` dominates a label, leaving time and ng-memory aside.

    It must cost no more even if it pays for each cut in which only it has an unpaired visit.
    """
    if other.load > label.load or other.num_quick > label.num_quick:
        return False
    margin = label.cost - other.cost
    for word in range(WORDS):
        cuts = other.odd_cuts[word] & ~label.odd_cuts[word]
        while cuts:
            margin -= prices.cut_penalties[word, trailing_zeros(cuts)]
            if margin < 0:
                return False
            cuts = without_lowest(cuts)
    return margin >= 0


@inline
def _dominates(prices: Prices, other: Record, label: Record) -> bool:
    """Return whether `other`, which must be no later, dominates a label."""
    return not other.ng_memory & ~label.ng_memory and _dominates_in_resources(prices, other, label)


@inline
def is_outside_beam(labels: Labels, label: Record, beam_width: int) -> bool:
    """Return whether a label's site already has `beam_width` labels that cost no more.

    Dropping a label for that reason is heuristic, so this also marks the pass as truncated.
    """
    index = labels.bucket_sizes[label.site] - beam_width
    if index < 0 or labels.buckets[label.site, unsigned(index)].cost > label.cost:
        return False
    labels.state[0].is_truncated = True
    return True


@inline
def is_easily_dominated(prices: Prices, labels: Labels, label: Record) -> bool:
    """Return whether one of the few cheapest labels at its site dominates a label."""
    count = labels.bucket_sizes[label.site]
    for index in range(count - 1, max(0, count - NUM_CHEAPEST) - 1, -1):
        if _dominates(prices, labels.buckets[label.site, unsigned(index)], label):
            return True
    return False


@inline
def _period(network: FlatNetwork, label: Record) -> int:
    """Return the period of its site's time window in which a label's time falls."""
    site = network.sites[label.site]
    return max(0, min(PERIODS - 1, int((label.time - site.opens) * site.periods_per_time)))


@inline
def _beats(arrival: Record, label: Record) -> bool:
    """Return whether a recorded arrival is cheaper than a label, and no worse in any resource."""
    is_lighter = (arrival.load <= label.load) & (arrival.num_quick <= label.num_quick)
    return (arrival.cost < label.cost) & (arrival.time <= label.time) & is_lighter


@inline
def is_dominated_on_arrival(network: FlatNetwork, labels: Labels, label: Record) -> bool:
    """Return whether a recorded arrival dominates a label that has just reached its site.

    The site's time window is divided into periods, and `record_arrival` keeps one arrival for each.
    That of the label's own period may be later than the label, so the one before is tried too.
    The test takes constant time, and needs neither the label's ng-memory nor its cuts. Most
    extensions along long arcs end here.
    """
    arrivals, period = labels.arrivals[label.site], _period(network, label)
    return _beats(arrivals[period], label) | _beats(arrivals[max(0, period - 1)], label)


@inline
def record_arrival(network: FlatNetwork, labels: Labels, label: Record) -> None:
    """Record a label's arrival for each period from its own on in which it is the cheapest.

    Only a label with no ng-memory and no unpaired visit to a cut is recorded, because such a label
    can dominate others whatever their ng-memory and cuts.
    """
    remembered = label.ng_memory
    for word in range(WORDS):
        remembered |= label.odd_cuts[word]
    if remembered:
        return
    for period in range(_period(network, label), PERIODS):
        arrival = labels.arrivals[label.site, unsigned(period)]
        if arrival.cost <= label.cost:
            return
        arrival.cost, arrival.time = label.cost, label.time
        arrival.load, arrival.num_quick = label.load, label.num_quick


@inline
def find_targets(network: FlatNetwork, prices: Prices, labels: Labels, label: Record) -> bool:
    """Set `labels.targets` to the sites to which a label is worth extending.

    Return False if other labels dominate it on the way to every site, so that it can be dropped.

    Another label may be at least as good in all but its ng-memory, which has `extra` tasks that
    this label could still visit. After a step to a site whose ng-set has none of those tasks, they
    are gone from the ng-memory, and the other label dominates. So each such label narrows the
    targets to the sites whose ng-set has an extra task. With no extra task, no target is left.

    The number of labels compared is added to the effort.
    """
    bucket, targets = labels.buckets[label.site], labels.targets
    unreachable = _reset_targets(network, label, targets)
    # Each task in `handled` was the only extra task of some label, so it is in the ng-set of every
    # remaining target. A label with such a task in its ng-memory would remove no target.
    handled = U64(0)
    first = index = labels.bucket_sizes[label.site] - 1
    has_targets = True
    while has_targets and index >= 0 and bucket[unsigned(index)].cost <= label.cost:
        other = bucket[unsigned(index)]
        index -= 1
        if not other.ng_memory & handled and _dominates_in_resources(prices, other, label):
            extra = other.ng_memory & ~unreachable
            has_targets = _restrict_targets(network.in_ng_set_of[label.site], extra, targets)
            # `extra` has at most one task if clearing its lowest bit leaves none.
            if not without_lowest(extra):
                handled |= extra
    labels.state[0].effort += first - index
    return has_targets


@inline
def _reset_targets(network: FlatNetwork, label: Record, targets: Array) -> U64:
    """Set `targets` to the successors of a label's site, less the tasks in its ng-memory.

    Return a bit for each neighbour that is in its ng-memory, or that it is too late to reach.
    """
    for word in range(WORDS):
        targets[word] = network.successors[label.site, word]
    unreachable = label.ng_memory
    for index in range(network.sites[label.site].num_neighbours):
        unreachable |= U64(label.time > network.reachable_until[label.site, index]) << U64(index)
    remaining = label.ng_memory
    while remaining:
        discard(targets, network.neighbours[label.site, trailing_zeros(remaining)])
        remaining = without_lowest(remaining)
    return unreachable


@inline
def _restrict_targets(in_ng_set_of: Array, tasks: U64, targets: Array) -> bool:
    """Keep the targets whose ng-set has one of `tasks`, and return whether any target is left.

    `tasks` has a bit for each neighbour of one site. `in_ng_set_of[n]` is the bitset of the sites
    whose ng-set has neighbour n.
    """
    # Four variables stay in the processor's registers, where an array would not.
    first = second = third = fourth = U64(0)
    while tasks:
        sites = in_ng_set_of[trailing_zeros(tasks)]
        first, second = first | sites[0], second | sites[1]
        third, fourth = third | sites[2], fourth | sites[3]
        tasks = without_lowest(tasks)
    targets[0] &= first
    targets[1] &= second
    targets[2] &= third
    targets[3] &= fourth
    return (targets[0] | targets[1] | targets[2] | targets[3]) != 0
