"""Finds the tasks that no plan can serve, so that they are refused before any search."""

import math

from solver.model.plan import format_time
from solver.model.problem import LATE_TOLERANCE, Problem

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
