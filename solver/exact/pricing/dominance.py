"""Which labels need not go on, since another can go wherever they can, for no more."""

from solver.exact.pricing.bitsets import WORDS, discard, lowest_bit, without_lowest
from solver.exact.pricing.flat_network import PERIODS, FlatNetwork
from solver.exact.pricing.labels import Labels, Prices
from solver.kernels.jit import Array, Record, inline, unsigned
from solver.kernels.rng import U64

NUM_CHEAPEST = 4


@inline
def _dominates_in_resources(prices: Prices, other: Record, label: Record) -> bool:
    """Time and memory aside: even if it pays for each cut that only it has begun."""
    if other.load > label.load or other.num_quick > label.num_quick:
        return False
    margin = label.cost - other.cost
    for word in range(WORDS):
        cuts = other.odd_cuts[word] & ~label.odd_cuts[word]
        while cuts:
            margin -= prices.cut_penalties[word, lowest_bit(cuts)]
            if margin < 0:
                return False
            cuts = without_lowest(cuts)
    return margin >= 0


@inline
def _dominates(prices: Prices, other: Record, label: Record) -> bool:
    return not other.ng_memory & ~label.ng_memory and _dominates_in_resources(prices, other, label)


@inline
def is_outside_beam(labels: Labels, label: Record, beam_width: int) -> bool:
    """Whether its site has `breadth` cheaper labels. To drop it for that makes a sweep inexact."""
    index = labels.bucket_sizes[label.site] - beam_width
    if index < 0 or labels.buckets[label.site, unsigned(index)].cost > label.cost:
        return False
    labels.state[0].is_truncated = True
    return True


@inline
def is_easily_dominated(prices: Prices, labels: Labels, label: Record) -> bool:
    """A quick look, before a label is queued."""
    count = labels.bucket_sizes[label.site]
    for index in range(count - 1, max(0, count - NUM_CHEAPEST) - 1, -1):
        if _dominates(prices, labels.buckets[label.site, unsigned(index)], label):
            return True
    return False


@inline
def _period(network: FlatNetwork, label: Record) -> int:
    site = network.sites[label.site]
    return max(0, min(PERIODS - 1, int((label.time - site.opens) * site.periods_per_time)))


@inline
def _beats(arrival: Record, label: Record) -> bool:
    is_lighter = (arrival.load <= label.load) & (arrival.num_quick <= label.num_quick)
    return (arrival.cost < label.cost) & (arrival.time <= label.time) & is_lighter


@inline
def is_dominated_on_arrival(network: FlatNetwork, labels: Labels, label: Record) -> bool:
    """Whether a pacesetter dominates a label at a site's door. Most from afar end here."""
    arrivals, period = labels.arrivals[label.site], _period(network, label)
    return _beats(arrivals[period], label) | _beats(arrivals[max(0, period - 1)], label)


@inline
def record_arrival(network: FlatNetwork, labels: Labels, label: Record) -> None:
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
    """Work out where a label is worth going, and say whether anywhere.

    All shelved labels are as early. A cheaper one that remembers more tasks still dominates on the
    way to each site that forgets those tasks.
    """
    bucket, targets = labels.buckets[label.site], labels.targets
    unreachable = _reset_targets(network, label, targets)
    handled = U64(0)  # a rival that remembers one of these can narrow the choice no further
    first = index = labels.bucket_sizes[label.site] - 1
    has_targets = True
    while has_targets and index >= 0 and bucket[unsigned(index)].cost <= label.cost:
        other = bucket[unsigned(index)]
        index -= 1
        if not other.ng_memory & handled and _dominates_in_resources(prices, other, label):
            extra = other.ng_memory & ~unreachable
            has_targets = _restrict_targets(network.in_ng_set_of[label.site], extra, targets)
            if not without_lowest(extra | U64(extra == 0)):
                handled |= extra
    labels.state[0].effort += first - index
    return has_targets


@inline
def _reset_targets(network: FlatNetwork, label: Record, targets: Array) -> U64:
    """Start from all successors but the neighbours that it remembers or is too late for."""
    for word in range(WORDS):
        targets[word] = network.successors[label.site, word]
    unreachable = label.ng_memory
    for index in range(network.sites[label.site].num_neighbours):
        unreachable |= U64(label.time > network.reachable_until[label.site, index]) << U64(index)
    remaining = label.ng_memory
    while remaining:
        discard(targets, network.neighbours[label.site, lowest_bit(remaining)])
        remaining = without_lowest(remaining)
    return unreachable


@inline
def _restrict_targets(in_ng_set_of: Array, tasks: U64, targets: Array) -> bool:
    first = second = third = fourth = U64(0)  # in registers, where an array would not be
    while tasks:
        sites = in_ng_set_of[lowest_bit(tasks)]
        first, second = first | sites[0], second | sites[1]
        third, fourth = third | sites[2], fourth | sites[3]
        tasks = without_lowest(tasks)
    targets[0] &= first
    targets[1] &= second
    targets[2] &= third
    targets[3] &= fourth
    return (targets[0] | targets[1] | targets[2] | targets[3]) != 0
