"""The rules of a single route: its timetable, its pay, and its *faults*, or broken rules.

A route is a technician and a sequence of task numbers. A *leg* is the travel between two stops: leg
0 leads to the first task, and the last leg leads home. Each fault is a phrase that the checker puts
after the route's name, such as "carries 7, above the capacity of 6".
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from solver.model.plan import Visit, format_time
from solver.model.problem import LATE_TOLERANCE, Problem
from solver.model.technicians import Break, Technician, skill_labels


class Timetable(NamedTuple):
    """When a technician leaves, the times at each stop, and the rules of time that these break."""

    leaves: float
    visits: list[Visit]
    """One visit for each task, and a last one for the way home."""
    faults: list[str]

    @property
    def returns(self) -> float:
        return self.visits[-1].arrival

    def needs_break(self, rest: Break) -> bool:
        """Return whether the day spans the whole window of a break, so that the break is due."""
        is_out_before = self.leaves < rest.open - LATE_TOLERANCE
        return is_out_before and self.returns > rest.close + LATE_TOLERANCE


def legs(problem: Problem, technician: Technician, tasks: Sequence[int]) -> list[float]:
    """Return the travel time to each task, and then home. A leg with no road is infinite."""
    stops = [technician.start, *tasks, technician.end]
    return [0.0 if a is None or b is None else problem.travel(a, b) for a, b in pairwise(stops)]


def timetable(problem: Problem, technician: Technician, tasks: Sequence[int]) -> Timetable:
    """Return a timetable for a route, and one without faults if there is any.

    The technician leaves just in time for the first task, and ends as early as possible. A break
    that is due is tried on each leg in turn. If it fits on none, the technician tries leaving so
    late that it is no longer due.
    """
    route, rest = _RouteTimer(problem, technician, tasks), technician.rest
    without_break = route.within_longest(technician.open, None)
    if rest is None or without_break.faults or not without_break.needs_break(rest):
        return without_break
    # Try the legs from the opening of the break's window onwards, and then the earlier ones.
    too_early = sum(visit.end <= rest.open for visit in without_break.visits)
    for leg in (*range(too_early, len(without_break.visits)), *reversed(range(too_early))):
        with_break = route.within_longest(technician.open, leg)
        if not with_break.faults and with_break.needs_break(rest):
            return with_break
    later = route.within_longest(max(technician.open, rest.open), None)
    if not later.faults:
        return later
    window = f"{route.time_text(rest.open)} and {route.time_text(rest.close)}"
    return without_break._replace(faults=[f"has no room for a break that starts between {window}"])


class _RouteTimer:
    """Works out the timetables of one route, for any departure and any leg for the break."""

    def __init__(self, problem: Problem, technician: Technician, tasks: Sequence[int]) -> None:
        self._problem, self._technician, self._tasks = problem, technician, tasks
        # A missing road is a fault of its own. Counting it as 0 lets the times be checked too.
        self._legs = [leg if leg < math.inf else 0.0 for leg in legs(problem, technician, tasks)]

    def time_text(self, time: float) -> str:
        return format_time(time, self._problem.clock_times)

    def _delay_text(self, minutes: float) -> str:
        """Return how late something is, for a fault's message."""
        if not self._problem.clock_times:
            return f"{minutes:.6g}"
        return f"{minutes:.0f} min" if minutes >= 1 else "under a minute"

    def within_longest(self, leaves: float, break_leg: int | None) -> Timetable:
        """Return a timetable that leaves no sooner than `leaves`, and keeps to the longest day.

        While the day is too long, the departure is put off, which cuts the waiting at the tasks.
        The break is taken on leg number `break_leg`, or not at all if that is None.
        """
        first = table = self._leaving_at(leaves, break_leg)
        longest = self._technician.longest
        while not table.faults and table.returns - table.leaves > longest + LATE_TOLERANCE:
            if self._time_without_waiting(break_leg) > longest + LATE_TOLERANCE / 2:
                break
            table = self._leaving_at(table.returns - longest, break_leg)
        is_short_enough = table.returns - table.leaves <= longest + LATE_TOLERANCE
        if first.faults or (is_short_enough and not table.faults):
            return table
        return first._replace(faults=[f"cannot be done within the longest day, of {longest:g}"])

    def _time_without_waiting(self, break_leg: int | None) -> float:
        """Return the least that the day can take: its travel, its work and any break."""
        rest, sites = self._technician.rest, self._problem.sites
        break_length = rest.length if rest and break_leg is not None else 0.0
        return sum(self._legs) + sum(sites[task].service for task in self._tasks) + break_length

    def _leaving_at(self, leaves: float, break_leg: int | None) -> Timetable:
        """Return the timetable that does everything as early as it can after a given departure.

        A wait at the first task is spent before leaving instead, unless the break is on that leg.
        """
        visits, clock, rest = [], leaves, self._technician.rest
        for leg, (task, travel) in enumerate(zip((*self._tasks, 0), self._legs, strict=True)):
            arrival, rests_at = clock + travel, None
            if rest and leg == break_leg:
                rests_at = _start_of_break(rest, clock, arrival)
                arrival = max(arrival, rest.open) + rest.length
            site = self._problem.sites[task]
            start = site.earliest_start(arrival) if task else arrival
            clock = start + (site.service if task else 0)
            visits.append(Visit(task, travel, arrival, start, clock, rests_at))
        if break_leg != 0 and (first := visits[0]).arrival < first.start:
            leaves, visits[0] = first.start - first.travel, replace(first, arrival=first.start)
        return Timetable(leaves, visits, list(self._lateness(visits)))

    def _lateness(self, visits: list[Visit]) -> Iterator[str]:
        """Yield a fault for each task, break or return that comes after its window has closed."""
        rest = self._technician.rest
        for visit in visits:
            site = self._problem.sites[visit.task]
            close = site.last_close if visit.task else self._technician.close
            if visit.start > close + LATE_TOLERANCE:
                delay = self._delay_text(visit.start - close)
                late = f"at {self.time_text(visit.start)}, {delay} after"
                if visit.task or self._problem.crew is None:
                    place = f"task {site.id}" if visit.task else "the depot"
                    yield f"reaches {place} {late} it closes at {self.time_text(close)}"
                else:
                    yield f"finishes {late} the shift ends at {self.time_text(close)}"
            if rest and visit.rests_at is not None and visit.rests_at > rest.close + LATE_TOLERANCE:
                yield "takes the break too late"


def _start_of_break(rest: Break, leaves: float, arrives: float) -> float:
    """Return when the break starts, on a leg that would run from `leaves` to `arrives`.

    It is taken before driving if its window has opened. Otherwise it is taken after the drive, or
    on the road if the drive would outlast its window.
    """
    if leaves >= rest.open:
        return leaves
    return max(arrives, rest.open) if arrives <= rest.close else rest.open


def pay_for(problem: Problem, technician: Technician, tasks: Sequence[int]) -> float:
    """Return the technician's pay for a route. A hired one is paid for the skills that it needs."""
    if not tasks:
        return 0.0
    is_hired = technician is problem.newcomer
    return problem.salary(problem.skills_for(tasks)) if is_hired else technician.pay


def route_faults(problem: Problem, technician: Technician, tasks: Sequence[int]) -> Iterator[str]:
    """Yield each rule that a route breaks: of skills, roads, time and capacity, in that order."""
    held = problem.skills_for(tasks).bit_count()
    if technician is problem.newcomer and held > problem.most_skills:
        yield f"needs {held} skills, above the limit of {problem.most_skills}"
    if problem.crew is not None:
        yield from _assignment_faults(problem, technician, tasks)
    if problem.matrix is not None:
        yield from _missing_roads(problem, [technician.start, *tasks, technician.end])
    yield from timetable(problem, technician, tasks).faults
    load = math.fsum(problem.sites[task].demand for task in tasks)
    if load > technician.capacity + LATE_TOLERANCE:
        yield f"carries {load:g}, above the capacity of {technician.capacity:g}"


def _assignment_faults(
    problem: Problem, technician: Technician, tasks: Sequence[int]
) -> Iterator[str]:
    """Yield a fault for each task that this technician is not named for, or lacks a skill for."""
    for task in tasks:
        site, needs = problem.sites[task], problem.needs([task])
        if not site.admits(technician):
            yield f"is not among those named for task {site.id}"
        if technician is not problem.newcomer and not technician.holds(needs):
            yield f"lacks a skill for task {site.id}, which needs {', '.join(skill_labels(needs))}"


def _missing_roads(problem: Problem, stops: list[int | None]) -> Iterator[str]:
    """Yield a fault for each two consecutive stops that no road joins."""
    for a, b in pairwise(stops):
        if a is not None and b is not None and problem.travel(a, b) == math.inf:
            yield f"there is no road from {problem.places[a].id} to {problem.places[b].id}"
