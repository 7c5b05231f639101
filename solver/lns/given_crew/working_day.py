"""Whether a route can be driven, with its break, its tasks' several windows and a longest day."""

import math

from solver.kernels.instance import SLACK
from solver.kernels.jit import Array, Record, inline, kernel, unsigned

NO_TASK = 0


@kernel
def can_be_driven(
    sites: Array,
    travel: Array,
    windows: Array,
    driver: Record,
    stops: Array,
    size: int,
    after: int,
    task: int,
) -> bool:
    """With `task` behind position `after`; or as it stands, given `NO_TASK`.

    A day that is too long must start at least as late as its end less the longest day. That either
    cuts waiting, or moves on to a later window, so few rounds settle it.
    """
    busy, shortest = _lengths_of_day(sites, travel, stops, size, after, task)
    if shortest == math.inf or shortest > driver.longest + SLACK / 4:
        return False
    if driver.rest == 0 and windows.shape[1] == 1:
        return True
    leaves, spare = sites[stops[0].task].open, driver.longest + SLACK / 4 - busy
    may_rest = spare >= driver.rest
    while True:
        ends = _end_of_day(
            sites, travel, windows, driver, stops, size, after, task, leaves, may_rest
        )
        if ends == math.inf:
            return False
        if ends - leaves <= driver.longest + SLACK / 2:
            return True
        leaves = ends - driver.longest


@inline
def _stop(stops: Array, position: int, after: int, task: int) -> int:
    """The site at a position, once the task is in."""
    if task == NO_TASK or position <= after:
        return stops[unsigned(position)].task
    return task if position == after + 1 else stops[unsigned(position - 1)].task


@inline
def _lengths_of_day(
    sites: Array, travel: Array, stops: Array, size: int, after: int, task: int
) -> tuple[float, float]:
    """Without waiting; and with the least, if there were no break and no gaps between windows."""
    here = unsigned(stops[0].task)
    clock, busy, leaves_by, delay = sites[here].open, 0.0, math.inf, 0.0
    for position in range(1, size + 2 + (task != NO_TASK)):
        there = unsigned(_stop(stops, position, after, task))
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
    driver: Record,
    stops: Array,
    size: int,
    after: int,
    task: int,
    leaves: float,
    may_rest: bool,
) -> float:
    """The earliest, or infinity. One clock still owes the break, and the other no longer does."""
    depot = here = unsigned(stops[0].task)
    owing, rested = leaves, max(leaves, driver.rest_open)
    for position in range(1, size + 1 + (task != NO_TASK)):
        there = unsigned(_stop(stops, position, after, task))
        owing, rested = _drive(driver, owing, rested, travel[here, there], may_rest)
        owing = _work(windows, there, owing) + sites[there].service
        rested = _work(windows, there, rested) + sites[there].service
        here = there
    owing, rested = _drive(driver, owing, rested, travel[here, depot], may_rest)
    ends = owing if owing <= driver.rest_close + SLACK else rested
    return ends if ends <= sites[depot].close else math.inf


@inline
def _drive(
    driver: Record, owing: float, rested: float, leg: float, may_rest: bool
) -> tuple[float, float]:
    rested += leg
    if may_rest and owing <= driver.rest_close + SLACK:
        rested = min(rested, max(owing + leg, driver.rest_open) + driver.rest)
    return owing + leg, rested


@inline
def _work(windows: Array, task: int, arrival: float) -> float:
    """When it can start; infinite if every window has closed."""
    for number in range(windows.shape[1]):
        if arrival <= windows[task, number, 1]:
            return max(arrival, windows[task, number, 0])
    return math.inf
