"""Whether a route can be driven, with its break, its tasks' several windows and a longest day."""

import math

from solver.kernels.instance import SLACK
from solver.kernels.jit import Array, Record, inline, kernel, unsigned

NO_TASK = 0


@kernel
def is_feasible_day(
    sites: Array,
    travel: Array,
    windows: Array,
    terms: Record,
    stops: Array,
    size: int,
    after: int,
    task: int,
) -> bool:
    """With `task` behind position `after`; or as it stands, given `NO_TASK`.

    A day that is too long must start at least as late as its end less the longest day. That either
    cuts waiting, or moves on to a later window, so few rounds settle it.
    """
    busy, shortest = _day_lengths(sites, travel, stops, size, after, task)
    if shortest == math.inf or shortest > terms.longest + SLACK / 4:
        return False
    if terms.break_length == 0 and windows.shape[1] == 1:
        return True
    leaves, spare = sites[stops[0].task].open, terms.longest + SLACK / 4 - busy
    may_rest = spare >= terms.break_length
    while True:
        ends = _end_of_day(
            sites, travel, windows, terms, stops, size, after, task, leaves, may_rest
        )
        if ends == math.inf:
            return False
        if ends - leaves <= terms.longest + SLACK / 2:
            return True
        leaves = ends - terms.longest


@inline
def _site_at(stops: Array, position: int, after: int, task: int) -> int:
    """The site at a position, once the task is in."""
    if task == NO_TASK or position <= after:
        return stops[unsigned(position)].task
    return task if position == after + 1 else stops[unsigned(position - 1)].task


@inline
def _day_lengths(
    sites: Array, travel: Array, stops: Array, size: int, after: int, task: int
) -> tuple[float, float]:
    """Without waiting; and with the least, if there were no break and no gaps between windows."""
    here = unsigned(stops[0].task)
    clock, busy, leaves_by, delay = sites[here].open, 0.0, math.inf, 0.0
    for position in range(1, size + 2 + (task != NO_TASK)):
        there = unsigned(_site_at(stops, position, after, task))
        site, leg = sites[there], travel[here, there]
        delay = max(delay, clock + leg - site.close)
        leaves_by = min(leaves_by, site.close - SLACK - (busy + leg))
        clock, busy = max(clock + leg, site.open) + site.service, busy + leg + site.service
        here = there
    return busy, max(busy, clock - leaves_by) if delay <= 0 else math.inf


@inline
def _end_of_day(
    sites: Array,
    travel: Array,
    windows: Array,
    terms: Record,
    stops: Array,
    size: int,
    after: int,
    task: int,
    leaves: float,
    may_rest: bool,
) -> float:
    """The earliest, or infinity. One clock still owes the break, and the other no longer does."""
    depot = here = unsigned(stops[0].task)
    unrested, rested = leaves, max(leaves, terms.break_open)
    for position in range(1, size + 1 + (task != NO_TASK)):
        there = unsigned(_site_at(stops, position, after, task))
        unrested, rested = _after_travel(terms, unrested, rested, travel[here, there], may_rest)
        unrested = _earliest_start(windows, there, unrested) + sites[there].service
        rested = _earliest_start(windows, there, rested) + sites[there].service
        here = there
    unrested, rested = _after_travel(terms, unrested, rested, travel[here, depot], may_rest)
    ends = unrested if unrested <= terms.break_close + SLACK else rested
    return ends if ends <= sites[depot].close else math.inf


@inline
def _after_travel(
    terms: Record, unrested: float, rested: float, leg: float, may_rest: bool
) -> tuple[float, float]:
    rested += leg
    if may_rest and unrested <= terms.break_close + SLACK:
        rested = min(rested, max(unrested + leg, terms.break_open) + terms.break_length)
    return unrested + leg, rested


@inline
def _earliest_start(windows: Array, task: int, arrival: float) -> float:
    """When it can start; infinite if every window has closed."""
    for number in range(windows.shape[1]):
        if arrival <= windows[task, number, 1]:
            return max(arrival, windows[task, number, 0])
    return math.inf
