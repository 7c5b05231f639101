"""Making a route of a label and one from the opposite direction."""

from solver.exact.pricing.bits import WORDS, weight
from solver.exact.pricing.labels import Labels, Prices
from solver.exact.pricing.roads import Roads
from solver.kernels.jit import Array, Record, entry, inline, unsigned

NO_MATCH = -1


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
