"""Explains why a task is not served, in words that a dispatcher can act on.

There are three cases:

- Before a search, `unservable_tasks` finds the tasks that no route at all can serve.
- After a search with no given crew, `raise_if_matrix_blocks_task` explains a task that can be
  served only by way of other jobs, and that the search could not fit in.
- For a plan with a given crew, `unserved_jobs` says why each job is left out.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import partial

from solver.errors import InfeasiblePlanError
from solver.model.plan import Route, Unserved, format_time
from solver.model.problem import LATE_TOLERANCE, Problem
from solver.model.route_rules import legs, pay_for, route_faults
from solver.model.technicians import Technician, skill_labels

# The kernels stay just inside the checker's tolerance, so a task on its very edge is refused too.
_SLACK = 0.98 * LATE_TOLERANCE

_PROVED = "It is proved that no plan serves all the tasks. To get one,"
_NOT_PROVED = (
    "The search found no plan that serves all the tasks, but has not proved that there is none. "
    "The algorithm exact can settle that for a small problem. Otherwise search for longer,"
)


def unservable_tasks(problem: Problem) -> dict[int, str]:
    """Return the reason for each task that no route can serve, by task number.

    The result is empty for a given crew, whose plan leaves such tasks out instead.
    """
    if problem.crew is not None:
        return {}
    depot, numbers = problem.sites[0], range(len(problem.sites))
    arrivals = [depot.open + problem.travel(0, task) for task in numbers]
    homeward = [problem.travel(task, 0) for task in numbers]
    reasons = _unservable_reasons(problem, arrivals, homeward)
    if reasons and problem.matrix is not None:
        reasons = _unservable_reasons(problem, *_quickest_paths(problem))
    return reasons


def raise_if_matrix_blocks_task(
    problem: Problem, routes: list[list[int]], bound: float | None
) -> None:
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
        fault = next(route_faults(problem, problem.newcomer, [task]), None)
        if fault is None:
            continue
        if math.inf in legs(problem, problem.newcomer, [task]):
            cause, remedy = fault, "add the missing roads to the matrix"
        else:
            cause = f"a technician who serves it alone {fault}"
            remedy = "check the matrix's times, widen that window"
        verdict = _PROVED if bound == math.inf else _NOT_PROVED
        raise InfeasiblePlanError(
            f"{problem.name}, task {problem.sites[task].id!r}: can be served only by way of "
            f"other jobs, because {cause}. {verdict} {remedy}, or remove the task."
        )


def _unservable_reasons(
    problem: Problem, arrivals: list[float], homeward: list[float]
) -> dict[int, str]:
    """Return the reason for each task that cannot be served even in the best case.

    By task number, `arrivals` has the earliest arrival, and `homeward` the shortest time from the
    end of the task to the depot.
    """
    time_text = partial(format_time, as_clock=problem.clock_times)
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
                f"cannot be reached in time: the earliest arrival is {time_text(arrivals[task])}, "
                f"and it closes at {time_text(site.close)}"
            )
        elif home > problem.sites[0].close + _SLACK:
            reasons[task] = (
                f"leaves no way home: the earliest return is {time_text(home)}, "
                f"and the depot closes at {time_text(problem.sites[0].close)}"
            )
        elif site.demand > problem.capacity:
            reasons[task] = f"its demand is above the capacity of {problem.capacity:g}"
        elif site.skills.bit_count() > problem.most_skills:
            reasons[task] = (
                f"needs {site.skills.bit_count()} skills, and no technician may hold more than "
                f"{problem.most_skills}"
            )
    return reasons


def _quickest_paths(problem: Problem) -> tuple[list[float], list[float]]:
    """Return each task's earliest arrival and its shortest time home, allowing for detours.

    In a matrix, a detour through other tasks can beat the direct way, or be the only way. Both
    lists come from Dijkstra's algorithm, and count the work at the tasks on the way.
    """
    import numpy as np

    from solver.model.travel import travel_matrix

    travel, sites = travel_matrix(problem), problem.sites
    arrival, homeward = sites[0].open + travel[0], travel[:, 0].copy()
    unsettled = np.arange(len(sites)) > 0
    for _ in sites[1:]:  # Search outwards from the depot.
        task = int(np.where(unsettled, arrival, math.inf).argmin())
        unsettled[task], site = False, sites[task]
        if arrival[task] <= site.close + _SLACK:
            departure = max(arrival[task], site.open) + site.service
            arrival = np.minimum(arrival, departure + travel[task])
    unsettled = np.arange(len(sites)) > 0
    for _ in sites[1:]:  # Search backwards from the return to the depot.
        task = int(np.where(unsettled, homeward, math.inf).argmin())
        unsettled[task] = False
        homeward = np.minimum(homeward, travel[:, task] + sites[task].service + homeward[task])
    return arrival.tolist(), homeward.tolist()


def unserved_jobs(problem: Problem, routes: list[Route]) -> tuple[Unserved, ...]:
    """Return the jobs that a given crew's routes leave out, each with its reason."""
    served = {task for route in routes for task in route.tasks}
    if problem.crew is None or len(served) == problem.num_tasks:
        return ()
    tasks_by_name: dict[str, Sequence[int]] = {member.id: () for member in problem.crew}
    tasks_by_name |= {str(route.technician): route.tasks for route in routes}
    planned = [_PlannedRoute(problem, name, own) for name, own in tasks_by_name.items()]
    if problem.hire:
        planned.append(_PlannedRoute(problem, "", ()))
    return tuple(
        Unserved(task, site.id, _reason_left_out(problem, planned, task), site.penalty)
        for task, site in enumerate(problem.sites[1:], start=1)
        if task not in served
    )


def _reason_left_out(problem: Problem, routes: list["_PlannedRoute"], task: int) -> str:
    """Return why one task is in none of the routes, which include those of idle technicians.

    The checks narrow down who could do the job, and the first that leaves nobody is the reason.
    """
    site, needs = problem.sites[task], problem.needs([task])
    among = "" if site.technicians is None else " among those named for it"
    routes = [each for each in routes if site.admits(each.technician) and each.could_hold(needs)]
    if not routes:
        return f"nobody{among} has the skill: it needs {', '.join(skill_labels(needs)) or 'none'}"
    routes = [each for each in routes if site.demand <= each.technician.capacity + LATE_TOLERANCE]
    if not routes:
        return f"nobody{among} can carry its demand of {site.demand:g}"
    insertions = [(*found, n) for n, route in enumerate(routes) for found in route.insertions(task)]
    for cost, position, n in sorted(insertions):
        if routes[n].can_take(task, position):
            if cost >= site.penalty:
                return f"it costs more than its penalty: {cost:,.2f} against {site.penalty:,.2f}"
            return f"it is in no route, though {routes[n].name or 'a new technician'} could take it"
    if all(math.inf in legs(problem, route.technician, [task]) for route in routes):
        return f"nobody{among} has a direct road to it and back, and it fits in no route"
    if not any(_is_feasible(problem, route.technician, [task]) for route in routes):
        return f"nobody{among} can reach it in time and keep to their shift"
    return "the crew is full"


def _is_feasible(problem: Problem, technician: Technician, tasks: Sequence[int]) -> bool:
    """Return whether a route breaks no rule."""
    return next(route_faults(problem, technician, tasks), None) is None


class _PlannedRoute:
    """One technician's route in a plan, into which a job that is left out might be inserted.

    It holds the earliest departure from each stop and the latest arrival at the next, which rule
    out most positions quickly. They ignore the break and the longest day, so only `can_take` is
    sure.
    """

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
        """Return whether the technician holds these skills or, if hired, may hold so many."""
        if self.technician is self._problem.newcomer:
            return len(needs) <= self._problem.most_skills
        return self.technician.holds(needs)

    def insertions(self, task: int) -> Iterator[tuple[float, int]]:
        """Yield (added cost, position) for each position of the task that is not ruled out."""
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
        """Return how much more the technician is paid if the route takes the task too."""
        current_pay = pay_for(self._problem, self.technician, self._tasks)
        return pay_for(self._problem, self.technician, [*self._tasks, task]) - current_pay

    def can_take(self, task: int, position: int) -> bool:
        """Return whether the route breaks no rule with the task inserted at this position."""
        tasks = [*self._tasks[:position], task, *self._tasks[position:]]
        return _is_feasible(self._problem, self.technician, tasks)
