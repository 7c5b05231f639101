"""Prices a plan and lists what it breaks. It shares no code with the kernels that it checks."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from numbers import Integral

from solver.model.plan import Plan, Route, Visit, format_time
from solver.model.problem import LATE_TOLERANCE, Problem
from solver.model.skills import members


def check(problem: Problem, routes: Iterable[Iterable[int]]) -> Plan:
    """Price routes, given as task numbers without the depot. Empty routes are dropped."""
    faults: list[str] = []
    priced: list[Route] = []
    for number, route in enumerate(routes, start=1):
        tasks: list[int] = []
        for task in route:
            if isinstance(task, Integral) and 1 <= task <= problem.num_tasks:
                tasks.append(int(task))
            else:
                faults.append(f"route {number}: {task!r} is not one of the tasks")
        if tasks:
            priced.append(_price(problem, tasks))
            faults += [f"route {number}: {fault}" for fault in _route_faults(problem, priced[-1])]
    faults += _coverage_faults(problem, priced)
    distance = math.fsum(route.distance for route in priced)
    salary = math.fsum(route.salary for route in priced)
    cost = distance * problem.travel_price + salary
    return Plan(tuple(priced), distance, salary, cost, tuple(faults))


def _price(problem: Problem, tasks: list[int]) -> Route:
    needed = 0
    for task in tasks:
        needed |= problem.sites[task].skills
    return Route(
        tasks=tuple(tasks),
        skills=tuple(problem.skill_names[skill] for skill in members(needed)),
        salary=problem.salary(needed),
        distance=math.fsum(_leg(problem, a, b) for a, b in pairwise([0, *tasks, 0])),
    )


def _leg(problem: Problem, origin: int, destination: int) -> float:
    """One with no road is a fault. It counts as 0, so that the rest can still be checked."""
    travel = problem.travel(origin, destination)
    return travel if travel < math.inf else 0.0


def timetable(problem: Problem, tasks: Iterable[int]) -> list[Visit]:
    """A route's visits, the return to the depot last, when it leaves as the depot opens."""
    visits = []
    clock = problem.sites[0].open
    for origin, destination in pairwise([0, *tasks, 0]):
        site = problem.sites[destination]
        travel = _leg(problem, origin, destination)
        start = max(clock + travel, site.open)
        end = start + (site.service if destination else 0)
        visits.append(Visit(destination, travel, clock + travel, start, end))
        clock = end
    return visits


def _route_faults(problem: Problem, route: Route) -> Iterator[str]:
    if len(route.skills) > problem.most_skills:
        yield f"needs {len(route.skills)} skills, above the limit of {problem.most_skills}"
    for a, b in pairwise([0, *route.tasks, 0]) if problem.matrix is not None else ():
        if problem.travel(a, b) == math.inf:
            yield f"there is no road from {problem.sites[a].id} to {problem.sites[b].id}"
    for visit in timetable(problem, route.tasks):
        site = problem.sites[visit.task]
        if visit.start > site.close + LATE_TOLERANCE:
            place = f"task {site.id}" if visit.task else "the depot"
            start, close = (format_time(t, problem.clock_times) for t in (visit.start, site.close))
            late = visit.start - site.close
            yield f"reaches {place} at {start}, {late:.6g} after it closes at {close}"
    load = math.fsum(problem.sites[task].demand for task in route.tasks)
    if load > problem.capacity + LATE_TOLERANCE:
        yield f"carries {load:g}, above the capacity of {problem.capacity:g}"


def _coverage_faults(problem: Problem, routes: list[Route]) -> Iterator[str]:
    visits = Counter(task for route in routes for task in route.tasks)
    for task, site in enumerate(problem.sites[1:], start=1):
        if visits[task] == 0:
            yield f"task {site.id} is in no route"
        elif visits[task] > 1:
            yield f"task {site.id} is visited {visits[task]} times"
