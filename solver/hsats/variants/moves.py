"""Checks and prices the changes that a user's move offers, and makes the first that improves.

A change maps the indices of some of the routes that the user sees to their new tasks. It is judged
as the moves of the local search are: each route keeps its type, which is the set of skills that its
technician holds, and emptying a route saves the pay for that type.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from operator import index
from typing import Any

import numpy as np

from solver.kernels.instance import DEPOT, Instance, salary
from solver.kernels.jit import entry_point
from solver.kernels.routes import Routes, refresh
from solver.model.progress import Stop

Change = dict[int, list[int]]


@entry_point
def refresh_route(instance: Instance, routes: Routes, slot: int) -> None:
    refresh(instance, routes, slot)


@entry_point
def route_salary(instance: Instance, skills: int) -> float:
    return salary(instance, skills)


class MoveMaker:
    """Applies a user's move to one plan, under the costs of one phase of the search."""

    def __init__(self, instance: Instance, plan: Routes, step_name: str) -> None:
        self._instance, self._plan, self._step_name = instance, plan, step_name
        # Python reads single numbers far more quickly from these than from NumPy's arrays.
        self._sites = instance.sites[["open", "close", "service", "demand", "skills"]].tolist()
        self._travel = [row.data for row in instance.travel]

    def make_first_improving(
        self, routes: Sequence[Sequence[int]], changes: Any, stop: Stop
    ) -> bool:
        """Make the first change that is feasible and lowers the cost. Return whether there was one.

        `routes` are the plan's routes that have tasks. A malformed change raises a `ValueError`.
        """
        if not isinstance(changes, Iterable) or isinstance(changes, Mapping):
            raise self._error(f"must yield its changes, but it returned {changes!r:.60}")
        slots = np.flatnonzero(self._plan.heads["size"])
        types = self._plan.heads["type"][slots].tolist()
        distances = self._plan.heads["distance"][slots].tolist()
        for offered in changes:
            if stop():
                break
            change, added = self._checked(routes, offered), 0.0
            for route, tasks in change.items():
                added += self._distance(tasks, types[route]) - distances[route]
                if not tasks:
                    added -= route_salary(self._instance, types[route])
            if added < -self._instance.epsilon:
                for route, tasks in change.items():
                    self._write_route(int(slots[route]), tasks)
                return True
        return False

    def _checked(self, routes: Sequence[Sequence[int]], offered: Any) -> Change:
        """Return a change as plain numbers, once it is known to rearrange its routes' own tasks."""
        try:
            change = {index(route): [*map(index, tasks)] for route, tasks in offered.items()}
        except (AttributeError, TypeError):
            form = "a dict from the index of a route to a list of task numbers"
            raise self._error(f"must yield {form}, not {offered!r:.80}") from None
        before: list[int] = []
        after: list[int] = []
        for route, tasks in change.items():
            if not 0 <= route < len(routes):
                indices = f"the routes have the indices 0 to {len(routes) - 1}"
                raise self._error(f"changed route {route}, but {indices}")
            before += routes[route]
            after += tasks
        if sorted(before) != sorted(after):
            lost, extra = Counter(before) - Counter(after), Counter(after) - Counter(before)
            fault = f"loses task {min(lost)}" if lost else f"has task {min(extra)} once too often"
            raise self._error(
                f"offered {change!r:.200}, which {fault}. The new routes must have exactly the "
                "tasks of the routes that they replace"
            )
        return change

    def _distance(self, tasks: list[int], skills_held: int) -> float:
        """Return a route's distance, or infinity if it is late, overloaded or lacks a skill.

        The sums are made in the same order as in `refresh`, so the two agree to the last bit.
        """
        sites, travel = self._sites, self._travel
        origin, clock, distance, load = DEPOT, sites[DEPOT][0], 0.0, 0.0
        for task in (*tasks, DEPOT):
            opens, closes, service, demand, skills = sites[task]
            leg = travel[origin][task]
            clock += leg
            if clock > closes or skills & ~skills_held:
                return math.inf
            clock = (clock if clock > opens else opens) + service
            origin, distance, load = task, distance + leg, load + demand
        return distance if load <= self._instance.capacity else math.inf

    def _write_route(self, slot: int, tasks: list[int]) -> None:
        self._plan.stops["task"][slot, 1 : len(tasks) + 1] = tasks
        self._plan.heads["size"][slot] = len(tasks)
        refresh_route(self._instance, self._plan, slot)

    def _error(self, fault: str) -> ValueError:
        return ValueError(f"The move {self._step_name} {fault}.")
