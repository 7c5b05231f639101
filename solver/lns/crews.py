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


def _without_dismissed(types: Iterable[int | None]) -> list[int]:
    return [held for held in types if held is not None]


class MixChanges:
    """Of one plan."""

    def __init__(self, problem: Problem, routes: list[list[int]]) -> None:
        self._problem, self._routes = problem, routes
        self._types = [problem.skills_for(tasks) for tasks in routes]
        self._needed_skills = skill_numbers(reduce(or_, self._types, 0))
        self._cuts: list[tuple[int, int]] = []  # a route, and the skills that it loses
        weights = []
        for route, (tasks, held) in enumerate(zip(routes, self._types, strict=True)):
            if not held and not problem.salary(held):
                continue  # there is nothing to save
            for lost in dict.fromkeys([held, *(1 << skill for skill in skill_numbers(held))]):
                self._cuts.append((route, lost))
                weights.append(1 / (1 + len(tasks) - len(self._kept(tasks, held, lost))))
        self._cumulative_weights = list(accumulate(weights))

    def draw(self, rng: Random) -> MixChange | None:
        """Cut a skill or a technician, or two, and hire at most as many skills back elsewhere.

        Cuts that unroute few tasks are likelier. Returns each route's skills, then newcomers'.
        """
        for _ in range(MAX_DRAW_ATTEMPTS if self._cuts else 0):
            types: MixChange = [*self._types]
            num_cuts = 2 if self._needed_skills and rng.random() < SECOND_CUT_RATE else 1
            for route, lost in rng.choices(
                self._cuts, cum_weights=self._cumulative_weights, k=num_cuts
            ):
                # One who is left with no skill by a cut is dismissed.
                types[route] = (types[route] or 0) & ~lost or None
            num_cut = sum(map(int.bit_count, self._types)) - sum(
                map(int.bit_count, _without_dismissed(types))
            )
            for _ in range(num_cut - _pick(rng, NET_SKILLS_CUT)):
                self._add_skill(types, 1 << _pick(rng, self._needed_skills), rng)
            mix = _without_dismissed(types)
            if (
                mix
                and skill_numbers(reduce(or_, mix)) == self._needed_skills
                and types != self._types
            ):
                return types
        return None

    def typed_routes(self, types: MixChange) -> list[Member]:
        sites, num_new = self._problem.sites, len(types) - len(self._routes)
        return [
            Member(held, [task for task in tasks if not sites[task].skills & ~held])
            for held, tasks in zip(types, self._routes + [[]] * num_new, strict=True)
            if held is not None
        ]

    def _kept(self, tasks: list[int], held: int, lost: int) -> list[int]:
        if lost == held:
            return []
        return [task for task in tasks if not self._problem.sites[task].skills & lost]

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


def skill_mix_of(types: Iterable[int | None]) -> SkillMix:
    return tuple(sorted(_without_dismissed(types)))


def _size(mix: SkillMix) -> tuple[int, int]:
    """In technicians and in skills."""
    return len(mix), sum(map(int.bit_count, mix))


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

    def most_promising(
        self, proposals: list[MixChange], best_cost: float, cost_scale: float
    ) -> MixChange:
        def expected_gap(types: MixChange) -> float:
            mix = skill_mix_of(types)
            tries, cost = self._tries_by_size[_size(mix)], self._best_by_size.get(_size(mix), 0.0)
            gap = min(MAX_GAP, max(0.0, cost - best_cost) / (cost_scale or 1.0))
            mean = (tries * gap + PRIOR_WEIGHT * PRIOR_GAP) / (tries + PRIOR_WEIGHT)
            return mean + REPEAT_PENALTY * self._tries[mix]

        return min(proposals, key=expected_gap)
