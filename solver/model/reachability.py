"""Finds the tasks that no plan can serve, so that they are refused before any search."""

import math

from solver.errors import InfeasiblePlanError
from solver.model.plan import format_time
from solver.model.problem import LATE_TOLERANCE, Problem
from solver.model.route_rules import route_faults
from solver.model.timetable import legs

# A time on the very edge of the checker's tolerance is one that the kernels would not plan.
_SLACK = 0.98 * LATE_TOLERANCE


def unservable_tasks(problem: Problem) -> dict[int, str]:
    """The reason for each such task, by task number. A given crew leaves them out instead."""
    if problem.crew is not None:
        return {}
    depot, numbers = problem.sites[0], range(len(problem.sites))
    arrivals = [depot.open + problem.travel(0, task) for task in numbers]
    homeward = [problem.travel(task, 0) for task in numbers]
    reasons = _reasons(problem, arrivals, homeward)
    if reasons and problem.matrix is not None:
        reasons = _reasons(problem, *_quickest_ways(problem))
    return reasons


def raise_if_stranded(problem: Problem, routes: list[list[int]], bound: float | None) -> None:
    """Explain why a built-in algorithm left out a task, if no route can serve that task alone.

    A matrix may lack roads, or make a detour quicker than the direct way. Such a task then depends
    on other jobs, and several tasks may depend on the same one. Any other task that is left out is
    a fault of the algorithm, which the checker reports.

    Args:
        problem: The problem, with its missing roads still infinite.
        routes: The algorithm's routes.
        bound: The algorithm's lower bound on the cost. An infinite one proves that no plan exists.

    Raises:
        InfeasiblePlanError: If there is such a task. With a given crew, a plan may leave tasks
            out, so nothing is raised.
    """
    if problem.crew is not None or problem.matrix is None:
        return
    for task in sorted(set(range(1, len(problem.sites))).difference(*routes)):
        if fault := next(route_faults(problem, problem.newcomer, [task]), None):
            if math.inf in legs(problem, problem.newcomer, [task]):
                cause, remedy = fault, "add the missing roads to the matrix"
            else:
                cause = f"a technician who serves it alone {fault}"
                remedy = "check the matrix's times, widen that window"
            if bound == math.inf:
                verdict = "It is proved that no plan serves all the tasks. To get one,"
            else:
                verdict = (
                    "The search found no plan that serves all the tasks, but has not proved that "
                    "there is none. The algorithm exact can settle that for a small problem. "
                    "Otherwise search for longer,"
                )
            raise InfeasiblePlanError(
                f"{problem.name}, task {problem.sites[task].id!r}: can be served only by way of "
                f"other jobs, because {cause}. {verdict} {remedy}, or remove the task."
            )


def _reasons(problem: Problem, arrivals: list[float], homeward: list[float]) -> dict[int, str]:
    def shown(time: float) -> str:
        return format_time(time, problem.clock_times)

    reasons = {}
    for task, site in enumerate(problem.sites[1:], start=1):
        home = max(arrivals[task], site.open) + site.service + homeward[task]
        if site.close < site.open:
            reasons[task] = "its window closes before it opens"
        elif math.inf in (arrivals[task], homeward[task]):
            way = "to it from" if arrivals[task] == math.inf else "from it back to"
            reasons[task] = (
                f"cannot be reached: no road leads {way} the depot, directly or by other jobs"
            )
        elif arrivals[task] > site.close + _SLACK:
            reasons[task] = (
                f"cannot be reached in time: the earliest arrival is {shown(arrivals[task])}, "
                f"and it closes at {shown(site.close)}"
            )
        elif home > problem.sites[0].close + _SLACK:
            reasons[task] = (
                f"leaves no way home: the earliest return is {shown(home)}, "
                f"and the depot closes at {shown(problem.sites[0].close)}"
            )
        elif site.demand > problem.capacity:
            reasons[task] = f"its demand is above the capacity of {problem.capacity:g}"
        elif site.skills.bit_count() > problem.most_skills:
            reasons[task] = (
                f"needs {site.skills.bit_count()} skills, and no technician may hold more than "
                f"{problem.most_skills}"
            )
    return reasons


def _quickest_ways(problem: Problem) -> tuple[list[float], list[float]]:
    """Earliest arrivals and quickest ways home, where a detour can beat the direct way."""
    import numpy as np

    from solver.model.travel import travel_matrix

    travel, sites = travel_matrix(problem), problem.sites
    arrival, homeward = sites[0].open + travel[0], travel[:, 0].copy()
    waiting = np.arange(len(sites)) > 0
    for _ in sites[1:]:  # Dijkstra's algorithm, outwards
        task = int(np.where(waiting, arrival, math.inf).argmin())
        waiting[task], site = False, sites[task]
        if arrival[task] <= site.close + _SLACK:
            arrival = np.minimum(
                arrival, max(arrival[task], site.open) + site.service + travel[task]
            )
    waiting = np.arange(len(sites)) > 0
    for _ in sites[1:]:  # and homewards
        task = int(np.where(waiting, homeward, math.inf).argmin())
        waiting[task] = False
        homeward = np.minimum(homeward, travel[:, task] + sites[task].service + homeward[task])
    return arrival.tolist(), homeward.tolist()
