"""Changes to a mix that ruin and recreate would not make, since they cost before they pay."""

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

SECOND_CUT_RATE = 0.35
MAX_DRAW_ATTEMPTS = 20
NET_SKILLS_CUT = [0, 1, 1, 2]

Option = TypeVar("Option")
MixChange = list[int | None]
"""Each technician's skills, which may be none at all; or None for one who is dismissed."""

# All in legs behind the best plan.
PRIOR_GAP, PRIOR_WEIGHT = 3.0, 1.5
MAX_GAP = 15.0
REPEAT_PENALTY = 1.5

SkillMix = tuple[int, ...]
"""Its members' skills, in order."""


@dataclass(eq=False)
class Member:
    skills: int
    tasks: list[int]


def skill_mix_of(types: Iterable[int | None]) -> SkillMix:
    return tuple(sorted(held for held in types if held is not None))


def _count_skills(types: Iterable[int]) -> int:
    return sum(held.bit_count() for held in types)


class MixChanges:
    """Of one plan."""

    def __init__(self, problem: Problem, routes: list[list[int]]) -> None:
        self._problem, self._routes = problem, routes
        self._types = [problem.skills_for(tasks) for tasks in routes]
        self._needed = reduce(or_, self._types, 0)
        self._cuts: list[tuple[int, int]] = []  # a route, and the skills that it loses
        weights = []
        for route, (tasks, held) in enumerate(zip(routes, self._types, strict=True)):
            if not held and not problem.salary(held):
                continue  # there is nothing to save
            for lost in dict.fromkeys([held, *(1 << skill for skill in skill_numbers(held))]):
                self._cuts.append((route, lost))
                kept = [] if lost == held else self._servable(tasks, held & ~lost)
                weights.append(1 / (1 + len(tasks) - len(kept)))
        self._cumulative_weights = list(accumulate(weights))

    def draw(self, rng: Random) -> MixChange | None:
        """Cut a skill or a technician, or two, and hire at most as many skills back elsewhere.

        Cuts that unroute few tasks are likelier. Returns each route's skills, then newcomers'.
        """
        for _ in range(MAX_DRAW_ATTEMPTS if self._cuts else 0):
            types: MixChange = [*self._types]
            num_cuts = 2 if self._needed and rng.random() < SECOND_CUT_RATE else 1
            cuts = rng.choices(self._cuts, cum_weights=self._cumulative_weights, k=num_cuts)
            for route, lost in cuts:
                # One who is left with no skill by a cut is dismissed.
                types[route] = (types[route] or 0) & ~lost or None
            num_saved = _count_skills(self._types) - _count_skills(skill_mix_of(types))
            for _ in range(num_saved - _pick(rng, NET_SKILLS_CUT)):
                self._add_skill(types, 1 << _pick(rng, skill_numbers(self._needed)), rng)
            mix = skill_mix_of(types)
            if mix and reduce(or_, mix) == self._needed and types != self._types:
                return types
        return None

    def typed_routes(self, types: MixChange) -> list[Member]:
        routes = self._routes + [[]] * (len(types) - len(self._routes))
        return [
            Member(held, self._servable(tasks, held))
            for held, tasks in zip(types, routes, strict=True)
            if held is not None
        ]

    def _servable(self, tasks: list[int], held: int) -> list[int]:
        return [task for task in tasks if not self._problem.sites[task].skills & ~held]

    def _add_skill(self, types: MixChange, skill: int, rng: Random) -> None:
        max_skills = self._problem.most_skills
        candidates = [
            n
            for n, held in enumerate(types)
            if held is not None and not held & skill and held.bit_count() < max_skills
        ]
        chosen = _pick(rng, [*candidates, len(types)])
        if chosen == len(types):
            types.append(0)
        types[chosen] = (types[chosen] or 0) | skill


def _pick(rng: Random, options: list[Option]) -> Option:
    """Through `random()`, the one method whose stream Python keeps the same."""
    return options[int(rng.random() * len(options))]


def _size(mix: SkillMix) -> tuple[int, int]:
    """In technicians and in skills."""
    return len(mix), _count_skills(mix)


class MixSelector:
    def __init__(self) -> None:
        self._tries: Counter[SkillMix] = Counter()
        self._tries_by_size: Counter[tuple[int, int]] = Counter()
        self._best_by_size: dict[tuple[int, int], float] = {}

    def record(self, mix: SkillMix, cost: float) -> None:
        size = _size(mix)
        self._tries[mix] += 1
        self._tries_by_size[size] += 1
        self._best_by_size[size] = min(cost, self._best_by_size.get(size, math.inf))

    def most_promising(self, changes: list[MixChange], best_cost: float, scale: float) -> MixChange:
        def expected_gap(types: MixChange) -> float:
            mix = skill_mix_of(types)
            tries, cost = self._tries_by_size[_size(mix)], self._best_by_size.get(_size(mix), 0.0)
            gap = min(MAX_GAP, max(0.0, cost - best_cost) / (scale or 1.0))
            mean = (tries * gap + PRIOR_WEIGHT * PRIOR_GAP) / (tries + PRIOR_WEIGHT)
            return mean + REPEAT_PENALTY * self._tries[mix]

        return min(changes, key=expected_gap)
