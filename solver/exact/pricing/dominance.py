"""Which labels need not go on, since another can go wherever they can, for no more."""

from solver.exact.pricing.bitsets import WORDS, but_lowest, discard, lowest
from solver.exact.pricing.flat_network import PERIODS, Roads
from solver.exact.pricing.labels import Labels, Prices
from solver.kernels.jit import Array, Record, inline, unsigned
from solver.kernels.rng import U64

QUICK_LOOK = 4


@inline
def _stays_ahead(prices: Prices, rival: Record, label: Record) -> bool:
    """Time and memory aside: even if it pays for each cut that only it has begun."""
    if rival.load > label.load or rival.quick > label.quick:
        return False
    lead = label.cost - rival.cost
    for word in range(WORDS):
        cuts = rival.odd_cuts[word] & ~label.odd_cuts[word]
        while cuts:
            lead -= prices.cuts[word, lowest(cuts)]
            if lead < 0:
                return False
            cuts = but_lowest(cuts)
    return lead >= 0


@inline
def _dominates(prices: Prices, rival: Record, label: Record) -> bool:
    return not rival.memory & ~label.memory and _stays_ahead(prices, rival, label)


@inline
def is_outranked(labels: Labels, label: Record, breadth: int) -> bool:
    """Whether its site has `breadth` cheaper labels. To drop it for that makes a sweep inexact."""
    place = labels.shelved[label.site] - breadth
    if place < 0 or labels.shelves[label.site, unsigned(place)].cost > label.cost:
        return False
    labels.state[0].is_cut_short = True
    return True


@inline
def is_plainly_dominated(prices: Prices, labels: Labels, label: Record) -> bool:
    """A quick look, before a label is queued."""
    count = labels.shelved[label.site]
    for place in range(count - 1, max(0, count - QUICK_LOOK) - 1, -1):
        if _dominates(prices, labels.shelves[label.site, unsigned(place)], label):
            return True
    return False


@inline
def _period(roads: Roads, label: Record) -> int:
    site = roads.sites[label.site]
    return max(0, min(PERIODS - 1, int((label.time - site.opens) * site.periods_a_minute)))


@inline
def _outpaces(pace: Record, label: Record) -> bool:
    is_lighter = (pace.load <= label.load) & (pace.quick <= label.quick)
    return (pace.cost < label.cost) & (pace.time <= label.time) & is_lighter


@inline
def is_outpaced(roads: Roads, labels: Labels, label: Record) -> bool:
    """Whether a pacesetter dominates a label at a site's door. Most from afar end here."""
    paces, period = labels.pacesetters[label.site], _period(roads, label)
    return _outpaces(paces[period], label) | _outpaces(paces[max(0, period - 1)], label)


@inline
def set_pace(roads: Roads, labels: Labels, label: Record) -> None:
    remembered = label.memory
    for word in range(WORDS):
        remembered |= label.odd_cuts[word]
    if remembered:
        return
    for period in range(_period(roads, label), PERIODS):
        pace = labels.pacesetters[label.site, unsigned(period)]
        if pace.cost <= label.cost:
            return
        pace.cost, pace.time = label.cost, label.time
        pace.load, pace.quick = label.load, label.quick


@inline
def find_onward(roads: Roads, prices: Prices, labels: Labels, label: Record) -> bool:
    """Work out where a label is worth going, and say whether anywhere.

    All shelved labels are as early. A cheaper one that remembers more tasks still dominates on the
    way to each site that forgets those tasks.
    """
    shelf, onward = labels.shelves[label.site], labels.onward
    barred = _bar_neighbours(roads, label, onward)
    heeded = U64(0)  # a rival that remembers one of these can narrow the choice no further
    first = place = labels.shelved[label.site] - 1
    goes_on = True
    while goes_on and place >= 0 and shelf[unsigned(place)].cost <= label.cost:
        rival = shelf[unsigned(place)]
        place -= 1
        if not rival.memory & heeded and _stays_ahead(prices, rival, label):
            extra = rival.memory & ~barred
            goes_on = _keep_rememberers(roads.rememberers[label.site], extra, onward)
            if not but_lowest(extra | U64(extra == 0)):
                heeded |= extra
    labels.state[0].effort += first - place
    return goes_on


@inline
def _bar_neighbours(roads: Roads, label: Record, onward: Array) -> U64:
    """Start from all successors but the neighbours that it remembers or is too late for."""
    for word in range(WORDS):
        onward[word] = roads.successors[label.site, word]
    barred = label.memory
    for place in range(roads.sites[label.site].num_neighbours):
        barred |= U64(label.time > roads.last_chance[label.site, place]) << U64(place)
    left = label.memory
    while left:
        discard(onward, roads.neighbours[label.site, lowest(left)])
        left = but_lowest(left)
    return barred


@inline
def _keep_rememberers(rememberers: Array, tasks: U64, onward: Array) -> bool:
    first = second = third = fourth = U64(0)  # in registers, where an array would not be
    while tasks:
        sites = rememberers[lowest(tasks)]
        first, second = first | sites[0], second | sites[1]
        third, fourth = third | sites[2], fourth | sites[3]
        tasks = but_lowest(tasks)
    onward[0] &= first
    onward[1] &= second
    onward[2] &= third
    onward[3] &= fourth
    return (onward[0] | onward[1] | onward[2] | onward[3]) != 0
