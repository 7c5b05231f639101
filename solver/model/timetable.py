"""When a technician who follows a route is where, and which rules of time that breaks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from solver.model.crew import Break, Technician, skill_labels
from solver.model.plan import Visit, format_time
from solver.model.problem import LATE_TOLERANCE, Problem


class Timetable(NamedTuple):
    leaves: float
    visits: list[Visit]
    """The way home is the last."""
    faults: list[str]

    @property
    def returns(self) -> float:
        return self.visits[-1].arrival

    def needs_break(self, rest: Break) -> bool:
        is_out_before = self.leaves < rest.open - LATE_TOLERANCE
        return is_out_before and self.returns > rest.close + LATE_TOLERANCE


def legs(problem: Problem, technician: Technician, tasks: Sequence[int]) -> list[float]:
    """The travel to each task, and then home. A leg with no road is infinite."""
    stops = [technician.start, *tasks, technician.end]
    return [0.0 if a is None or b is None else problem.travel(a, b) for a, b in pairwise(stops)]


def timetable(problem: Problem, technician: Technician, tasks: Sequence[int]) -> Timetable:
    """One with no fault, if there is one. It leaves just in time, and ends as early as it can."""
    route, rest = _RouteTimer(problem, technician, tasks), technician.rest
    without_break = route.within_longest(technician.open, None)
    if rest is None or without_break.faults or not without_break.needs_break(rest):
        return without_break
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
    def __init__(self, problem: Problem, technician: Technician, tasks: Sequence[int]) -> None:
        self._problem, self._technician, self._tasks = problem, technician, tasks
        # A missing road is a fault of its own. As 0, it lets the rest be checked.
        self._legs = [leg if leg < math.inf else 0.0 for leg in legs(problem, technician, tasks)]

    def time_text(self, time: float) -> str:
        return format_time(time, self._problem.clock_times)

    def _delay_text(self, minutes: float) -> str:
        if not self._problem.clock_times:
            return f"{minutes:.6g}"
        return f"{minutes:.0f} min" if minutes >= 1 else "under a minute"

    def within_longest(self, leaves: float, break_leg: int | None) -> Timetable:
        """Leaving is put off for as long as that could cut enough waiting."""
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
        rest, sites = self._technician.rest, self._problem.sites
        break_length = rest.length if rest and break_leg is not None else 0.0
        return sum(self._legs) + sum(sites[task].service for task in self._tasks) + break_length

    def _leaving_at(self, leaves: float, break_leg: int | None) -> Timetable:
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
    """Before driving; or else on arrival; or else on the way."""
    if leaves >= rest.open:
        return leaves
    return max(arrives, rest.open) if arrives <= rest.close else rest.open


def pay_for(problem: Problem, technician: Technician, tasks: Sequence[int]) -> float:
    if not tasks:
        return 0.0
    is_hired = technician is problem.newcomer
    return problem.salary(problem.skills_for(tasks)) if is_hired else technician.pay


def route_faults(problem: Problem, technician: Technician, tasks: Sequence[int]) -> Iterator[str]:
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
    for task in tasks:
        site, needs = problem.sites[task], problem.needs([task])
        if not site.admits(technician):
            yield f"is not among those named for task {site.id}"
        if technician is not problem.newcomer and not technician.holds(needs):
            yield f"lacks a skill for task {site.id}, which needs {', '.join(skill_labels(needs))}"


def _missing_roads(problem: Problem, stops: list[int | None]) -> Iterator[str]:
    for a, b in pairwise(stops):
        if a is not None and b is not None and problem.travel(a, b) == math.inf:
            yield f"there is no road from {problem.places[a].id} to {problem.places[b].id}"
