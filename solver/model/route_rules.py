"""What one route costs in pay, and the rules that it breaks."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from solver.model.crew import Technician, skill_labels
from solver.model.problem import LATE_TOLERANCE, Problem
from solver.model.timetable import timetable


def pay_for(problem: Problem, technician: Technician, tasks: Sequence[int]) -> float:
    if not tasks:
        return 0.0
    return (
        problem.salary(problem.skills_for(tasks))
        if technician is problem.newcomer
        else technician.pay
    )


def route_faults(problem: Problem, technician: Technician, tasks: Sequence[int]) -> Iterator[str]:
    held = problem.skills_for(tasks).bit_count()
    if technician is problem.newcomer and held > problem.most_skills:
        yield f"needs {held} skills, above the limit of {problem.most_skills}"
    if problem.crew is not None:
        yield from _jobs_not_theirs(problem, technician, tasks)
    if problem.matrix is not None:
        yield from _missing_roads(problem, [technician.start, *tasks, technician.end])
    yield from timetable(problem, technician, tasks).faults
    load = math.fsum(problem.sites[task].demand for task in tasks)
    if load > technician.capacity + LATE_TOLERANCE:
        yield f"carries {load:g}, above the capacity of {technician.capacity:g}"


def _jobs_not_theirs(
    problem: Problem, technician: Technician, tasks: Sequence[int]
) -> Iterator[str]:
    for task in tasks:
        site = problem.sites[task]
        if not site.admits(technician):
            yield f"is not among those named for task {site.id}"
        if technician is not problem.newcomer and not technician.holds(
            needs := problem.needs([task])
        ):
            yield f"lacks a skill for task {site.id}, which needs {', '.join(skill_labels(needs))}"


def _missing_roads(problem: Problem, stops: list[int | None]) -> Iterator[str]:
    for a, b in pairwise(stops):
        if a is not None and b is not None and problem.travel(a, b) == math.inf:
            yield f"there is no road from {problem.places[a].id} to {problem.places[b].id}"
