"""Why a plan for a given crew leaves a job out, in terms that a dispatcher can act on."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence

from solver.model.crew import Technician, skill_labels
from solver.model.plan import Route
from solver.model.problem import LATE_TOLERANCE, Problem
from solver.model.route_rules import pay_for, route_faults
from solver.model.timetable import legs


def reasons_for(problem: Problem, routes: list[Route], tasks: list[int]) -> Iterator[str]:
    driven = {str(route.technician): route.tasks for route in routes}
    idle = {member.id: () for member in problem.crew or ()}
    days = [_Day(problem, name, own) for name, own in (idle | driven).items()]
    days += [_Day(problem, "", ())] if problem.hire else []
    return (_reason(problem, days, task) for task in tasks)


def _reason(problem: Problem, days: list["_Day"], task: int) -> str:
    site, needs = problem.sites[task], problem.needs([task])
    among = "" if site.technicians is None else " among those named for it"
    days = [day for day in days if site.admits(day.technician) and day.could_hold(needs)]
    if not days:
        return f"nobody{among} has the skill: it needs {', '.join(skill_labels(needs)) or 'none'}"
    days = [day for day in days if site.demand <= day.technician.capacity + LATE_TOLERANCE]
    if not days:
        return f"nobody{among} can carry its demand of {site.demand:g}"
    options = sorted((*option, at) for at, day in enumerate(days) for option in day.options(task))
    for cost, position, at in options:
        if days[at].can_take(task, position):
            if cost >= site.penalty:
                return f"it costs more than its penalty: {cost:,.2f} against {site.penalty:,.2f}"
            return f"it is in no route, though {days[at].name or 'a new technician'} could take it"
    if all(math.inf in legs(problem, day.technician, [task]) for day in days):
        return f"nobody{among} has a direct road to it and back, and it fits in no route"
    if not any(_is_sound(problem, day.technician, [task]) for day in days):
        return f"nobody{among} can reach it in time and keep to their shift"
    return "the crew is full"


def _is_sound(problem: Problem, technician: Technician, tasks: Sequence[int]) -> bool:
    return next(route_faults(problem, technician, tasks), None) is None


class _Day:
    """A route, with bounds on its times that rule out most places for a further job quickly."""

    def __init__(self, problem: Problem, name: str, tasks: Sequence[int]) -> None:
        self.name, self.technician = name, problem.technician_named(name)
        self._problem, self._tasks = problem, tasks
        self._stops = [self.technician.start, *tasks, self.technician.end]
        self._legs = legs(problem, self.technician, tasks) if tasks else [0.0]
        sites = [problem.sites[task] for task in tasks]
        self._load = sum(site.demand for site in sites)
        self._earliest_departures = [self.technician.open]
        for leg, site in zip(self._legs, sites, strict=False):
            start = site.earliest_start(self._earliest_departures[-1] + leg)
            self._earliest_departures.append(start + site.service)
        self._latest_arrivals = [self.technician.close]
        for leg, site in zip(reversed(self._legs), reversed(sites), strict=False):
            start = self._latest_arrivals[-1] - leg - site.service
            self._latest_arrivals.append(min(site.last_close, start))
        self._latest_arrivals.reverse()

    def could_hold(self, needs: dict[str, int]) -> bool:
        if self.technician is self._problem.newcomer:
            return len(needs) <= self._problem.most_skills
        return self.technician.holds(needs)

    def options(self, task: int) -> Iterator[tuple[float, int]]:
        """What the task would add to the cost, at each position that is not ruled out."""
        problem, site = self._problem, self._problem.sites[task]
        if self._load + site.demand > self.technician.capacity + LATE_TOLERANCE:
            return
        soonest = site.earliest_start(-math.inf) + site.service - LATE_TOLERANCE
        first = bisect_left(self._latest_arrivals, soonest)
        last = bisect_right(self._earliest_departures, site.last_close + LATE_TOLERANCE)
        for position in range(first, last):
            before, after = self._stops[position : position + 2]
            there = problem.travel(before or 0, task)
            onward = 0.0 if after is None else problem.travel(task, after)
            start = site.earliest_start(self._earliest_departures[position] + there)
            if start + site.service + onward <= self._latest_arrivals[position] + LATE_TOLERANCE:
                detour = there + onward - self._legs[position]
                if math.isfinite(detour):
                    yield detour * problem.travel_price + self._added_pay(task), position

    def _added_pay(self, task: int) -> float:
        now = pay_for(self._problem, self.technician, self._tasks)
        return pay_for(self._problem, self.technician, [*self._tasks, task]) - now

    def can_take(self, task: int, position: int) -> bool:
        tasks = [*self._tasks[:position], task, *self._tasks[position:]]
        return _is_sound(self._problem, self.technician, tasks)
