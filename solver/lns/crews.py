"""Changes to a crew that ruin and recreate would not make, since they cost before they pay."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from operator import or_
from random import Random
from typing import TypeVar

from solver.model.problem import Problem
from solver.model.skills import skill_numbers

SECOND_CUT = 0.35
ATTEMPTS = 20
FEWER_SKILLS = [0, 1, 1, 2]

Option = TypeVar("Option")
Types = list[int | None]
"""Each technician's skills, which may be none at all; or None for one who is dismissed."""

# All in legs behind the best plan.
UNTRIED, UNTRIED_WEIGHT = 3.0, 1.5
HOPELESS = 15.0
A_TRY = 1.5

Crew = tuple[int, ...]
"""Its members' skills, in order."""


@dataclass(eq=False)
class Member:
    skills: int
    tasks: list[int]


def employed(types: Iterable[int | None]) -> list[int]:
    return [held for held in types if held is not None]


class CrewChanges:
    """Of one plan."""

    def __init__(self, problem: Problem, routes: list[list[int]]) -> None:
        self._problem, self._routes = problem, routes
        self._types = [problem.skills_for(tasks) for tasks in routes]
        self._needed = skill_numbers(reduce(or_, self._types, 0))
        self._cuts: list[tuple[int, int]] = []  # a route, and the skills that it loses
        weights = []
        for route, (tasks, held) in enumerate(zip(routes, self._types, strict=True)):
            if not held and not problem.salary(held):
                continue  # there is nothing to save
            for lost in dict.fromkeys([held, *(1 << skill for skill in skill_numbers(held))]):
                self._cuts.append((route, lost))
                weights.append(1 / (1 + len(tasks) - len(self._kept(tasks, held, lost))))
        self._weights = list(accumulate(weights))

    def draw(self, rng: Random) -> Types | None:
        """Cut a skill or a technician, or two, and hire at most as many skills back elsewhere.

        Cuts that unroute few tasks are likelier. Returns each route's skills, then newcomers'.
        """
        for _ in range(ATTEMPTS if self._cuts else 0):
            types: Types = [*self._types]
            count = 2 if self._needed and rng.random() < SECOND_CUT else 1
            for route, lost in rng.choices(self._cuts, cum_weights=self._weights, k=count):
                # One who is left with no skill by a cut is dismissed.
                types[route] = (types[route] or 0) & ~lost or None
            saved = sum(map(int.bit_count, self._types)) - sum(map(int.bit_count, employed(types)))
            for _ in range(saved - _pick(rng, FEWER_SKILLS)):
                self._hire(types, 1 << _pick(rng, self._needed), rng)
            crew = employed(types)
            if crew and skill_numbers(reduce(or_, crew)) == self._needed and types != self._types:
                return types
        return None

    def crew(self, types: Types) -> list[Member]:
        sites, newcomers = self._problem.sites, len(types) - len(self._routes)
        return [
            Member(held, [task for task in tasks if not sites[task].skills & ~held])
            for held, tasks in zip(types, self._routes + [[]] * newcomers, strict=True)
            if held is not None
        ]

    def _kept(self, tasks: list[int], held: int, lost: int) -> list[int]:
        if lost == held:
            return []
        return [task for task in tasks if not self._problem.sites[task].skills & lost]

    def _hire(self, types: Types, skill: int, rng: Random) -> None:
        most = self._problem.most_skills
        learners = [
            n
            for n, held in enumerate(types)
            if held is not None and not held & skill and held.bit_count() < most
        ]
        chosen = _pick(rng, [*learners, len(types)])
        if chosen == len(types):
            types.append(0)
        types[chosen] = (types[chosen] or 0) | skill


def _pick(rng: Random, options: list[Option]) -> Option:
    """Through `random()`, the one method whose stream Python keeps the same."""
    return options[int(rng.random() * len(options))]


def crew_of(types: Iterable[int | None]) -> Crew:
    return tuple(sorted(employed(types)))


def _size(crew: Crew) -> tuple[int, int]:
    """In technicians and in skills."""
    return len(crew), sum(map(int.bit_count, crew))


class Prospects:
    def __init__(self) -> None:
        self._tries: Counter[Crew] = Counter()
        self._tries_by_size: Counter[tuple[int, int]] = Counter()
        self._best_by_size: dict[tuple[int, int], float] = {}

    def note(self, tried: Crew, cost: float) -> None:
        size = _size(tried)
        self._tries[tried] += 1
        self._tries_by_size[size] += 1
        self._best_by_size[size] = min(cost, self._best_by_size.get(size, math.inf))

    def likeliest(self, options: list[Types], best_cost: float, leg: float) -> Types:
        def expected_lag(types: Types) -> float:
            crew = crew_of(types)
            tries, cost = self._tries_by_size[_size(crew)], self._best_by_size.get(_size(crew), 0.0)
            lag = min(HOPELESS, max(0.0, cost - best_cost) / (leg or 1.0))
            mean = (tries * lag + UNTRIED_WEIGHT * UNTRIED) / (tries + UNTRIED_WEIGHT)
            return mean + A_TRY * self._tries[crew]

        return min(options, key=expected_lag)
