"""The extensions that wait their turn: a binary heap, the earliest first and then the cheapest."""

from solver.exact.pricing.labels import Labels
from solver.kernels.jit import Record, inline, unsigned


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
