"""Checks a route against its technician's break and longest day, and its tasks' several windows.

`terms` is the technician's record of these limits. A break is due if the day starts before
`break_open` and ends after `break_close`. It must start between those two times, and may be taken
on the road but not during a task.

`windows[task, n]` holds the open and the close of a task's window n. A route's first stop is its
technician's depot, whose window is the shift. `SLACK` is a tiny tolerance for rounding errors.
"""

import math
from typing import NamedTuple

from solver.kernels.instance import SLACK
from solver.kernels.jit import Array, Record, inline, kernel, unsigned

NO_TASK = 0


class TrialRoute(NamedTuple):
    """A route as it would be after an insertion, so that this can be tested before it is made."""

    stops: Array
    size: int
    """The number of tasks in `stops`."""
    after: int
    task: int
    """The task that goes behind position `after`. With `NO_TASK`, the route is read as it is."""


@kernel
def is_feasible_day(
    sites: Array, travel: Array, windows: Array, terms: Record, route: TrialRoute
) -> bool:
    """Return whether some time of leaving lets the technician work this route within the rules.

    It tries the earliest time first. If that day is too long, a feasible one can start no earlier
    than its end minus the longest day, so that time is tried next. Each new try either cuts waiting
    or moves on to a later window, so a few tries settle it.
    """
    busy, shortest = _day_lengths(sites, travel, route)
    if shortest == math.inf or shortest > terms.longest + SLACK / 4:
        return False
    if terms.break_length == 0 and windows.shape[1] == 1:
        return True
    leaves, spare = sites[route.stops[0].task].open, terms.longest + SLACK / 4 - busy
    may_rest = spare >= terms.break_length
    while True:
        ends = _end_of_day(sites, travel, windows, terms, route, leaves, may_rest)
        if ends == math.inf:
            return False
        if ends - leaves <= terms.longest + SLACK / 2:
            return True
        leaves = ends - terms.longest


@inline
def _site_at(route: TrialRoute, position: int) -> int:
    """Return the site at a position of the route, counting the inserted task."""
    stops, _, after, task = route
    if task == NO_TASK or position <= after:
        return stops[unsigned(position)].task
    return task if position == after + 1 else stops[unsigned(position - 1)].task


@inline
def _day_lengths(sites: Array, travel: Array, route: TrialRoute) -> tuple[float, float]:
    """Return two lower bounds on the length of the day.

    The first is the time spent on travel and work. The second adds the waiting that remains even
    if the technician leaves as late as the windows allow, which is at `leaves_by`.

    Both ignore the break, and the gaps between a task's windows. The second is infinite if the
    route is late even so.
    """
    here = unsigned(route.stops[0].task)
    clock, busy, leaves_by, delay = sites[here].open, 0.0, math.inf, 0.0
    for position in range(1, route.size + 2 + (route.task != NO_TASK)):
        there = unsigned(_site_at(route, position))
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
    route: TrialRoute,
    leaves: float,
    may_rest: bool,
) -> float:
    """Return the earliest end of a day that starts at `leaves`, or infinity if it is infeasible.

    It follows the route with two clocks: `unrested` has not taken the break, and `rested` has taken
    it or does not need it. `may_rest` says whether the longest day leaves room for a break.
    """
    depot = here = unsigned(route.stops[0].task)
    unrested, rested = leaves, max(leaves, terms.break_open)
    for position in range(1, route.size + 1 + (route.task != NO_TASK)):
        there = unsigned(_site_at(route, position))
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
    """Advance both clocks over one leg of travel, during which the break may be taken.

    `unrested` is the earliest time without a break so far, and `rested` the earliest with no break
    still due.
    """
    rested += leg
    if may_rest and unrested <= terms.break_close + SLACK:
        rested = min(rested, max(unrested + leg, terms.break_open) + terms.break_length)
    return unrested + leg, rested


@inline
def _earliest_start(windows: Array, task: int, arrival: float) -> float:
    """Return when work on a task can start after this arrival, or infinity if it is too late."""
    for number in range(windows.shape[1]):
        if arrival <= windows[task, number, 1]:
            return max(arrival, windows[task, number, 0])
    return math.inf
