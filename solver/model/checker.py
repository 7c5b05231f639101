"""The checker, which prices a plan and lists its *faults*: the rules that it breaks.

Every algorithm's plan passes through it. It shares no code with the algorithms' compiled kernels,
so that a mistake in them cannot be repeated here.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from itertools import count
from numbers import Integral

from solver.errors import Message, Option
from solver.model.plan import Plan, Route
from solver.model.problem import Problem
from solver.model.route_rules import legs, pay_for, route_faults
from solver.model.technicians import Technician, skill_labels
from solver.model.unserved import unserved_jobs

HIRED_PREFIX = "new "
"""The start of the name of each technician who is hired beside a given crew, as in `new 1`."""

TaskLists = Iterable[Iterable[int]] | Mapping[str, Iterable[int]]
"""Routes as lists of task numbers, either in order or by technician's name."""


def check(problem: Problem, routes: TaskLists) -> Plan:
    """Price routes, and list the rules that they break.

    Args:
        problem: The problem that the routes are for.
        routes: A list of task numbers for each route, without the depot. With a given crew, the kth
            list is the kth technician's, and any further lists are those of hired technicians. A
            mapping from technicians' names to such lists will do too.

    Returns:
        The plan, without any empty routes. A broken rule raises no exception: it is listed in the
        plan's `faults`, and the plan is then not `feasible`.
    """
    faults: list[str] = []
    priced: list[Route] = []
    for name, route in _named_routes(problem, routes):
        label = f"{'route' if problem.crew is None else 'technician'} {name}"
        tasks: list[int] = []
        for task in route:
            if isinstance(task, Integral) and 1 <= task <= problem.num_tasks:
                tasks.append(int(task))
            else:
                faults.append(f"{label}: {task!r} is not one of the tasks")
        if tasks:
            technician = problem.technician_named(name)
            is_outside_the_crew = problem.crew is not None and technician is problem.newcomer
            if is_outside_the_crew and not (problem.hire and name.startswith(HIRED_PREFIX)):
                faults.append(_not_in_crew_fault(name, problem.crew or ()))
            priced.append(_priced_route(problem, name, technician, tasks))
            faults += [f"{label}: {fault}" for fault in route_faults(problem, technician, tasks)]
    visits = Counter(task for route in priced for task in route.tasks)
    faults += _coverage_faults(problem, visits)
    unserved = unserved_jobs(problem, priced)
    faults += [f"task {job.id} is left out: {job.reason}" for job in unserved if job.is_required]
    distance = math.fsum(route.distance for route in priced)
    salary = math.fsum(route.salary for route in priced)
    penalty = math.fsum(job.penalty for job in unserved if not job.is_required)
    cost = distance * problem.travel_price + salary + penalty
    return Plan(tuple(priced), distance, salary, cost, tuple(faults), penalty, unserved)


def _named_routes(problem: Problem, routes: TaskLists) -> Iterator[tuple[str, Iterable[int]]]:
    """Yield each route with its technician's name or, where no crew is given, its number."""
    if isinstance(routes, Mapping):
        yield from ((str(name), route) for name, route in routes.items())
    elif problem.crew is None:
        yield from zip(map(str, count(1)), routes, strict=False)
    else:
        names, remaining = [member.id for member in problem.crew], iter(routes)
        yield from zip(names, remaining, strict=False)
        hired = (name for number in count(1) if (name := f"{HIRED_PREFIX}{number}") not in names)
        yield from zip(hired, filter(None, map(list, remaining)), strict=False)


def _not_in_crew_fault(name: str, crew: Iterable[Technician]) -> str:
    """Return the fault for a route whose technician is neither in the crew nor may be hired."""
    nearest = get_close_matches(name, [member.id for member in crew], n=1)
    guess = f" Did you mean {nearest[0]!r}?" if nearest else ""
    advice = Message("With ", Option("hire"), f", call a further one '{HIRED_PREFIX}1'")
    return Message(f"technician {name} is not in the crew.{guess} ", advice)


def _priced_route(problem: Problem, name: str, technician: Technician, tasks: list[int]) -> Route:
    """Return a route with its skills, pay and distance. A missing road adds no distance."""
    skills = skill_labels(problem.needs(tasks))
    salary = pay_for(problem, technician, tasks)
    distance = math.fsum(leg for leg in legs(problem, technician, tasks) if leg < math.inf)
    return Route(tuple(tasks), skills, salary, distance, None if problem.crew is None else name)


def _coverage_faults(problem: Problem, visits: Counter[int]) -> Iterator[str]:
    """Yield a fault for each task that is visited twice or more or, with no given crew, never."""
    for task, site in enumerate(problem.sites[1:], start=1):
        if visits[task] == 0 and problem.crew is None:
            yield f"task {site.id} is in no route"
        elif visits[task] > 1:
            yield f"task {site.id} is visited {visits[task]} times"
