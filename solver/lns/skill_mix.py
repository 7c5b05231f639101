"""Proposes changes to a plan's skill mix, and picks the one that is most worth trying.

A technician's type is a set of skills, as a bit mask, and a plan's skill mix is the multiset of its
technicians' types. A change is built on cuts: a cut takes one skill from a technician, or dismisses
the technician. The search's ordinary iterations, which move a few tasks each, would not make such a
change, because it raises the cost until many tasks have found new places. So it is tried in an
episode, a short annealing run of its own.
"""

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
from solver.model.technicians import skill_numbers

# This is the probability that a change makes two cuts instead of one.
SECOND_CUT_RATE = 0.35
MAX_DRAW_ATTEMPTS = 20
# A change adds back this many fewer skills than it cut. One entry is drawn at random.
NET_SKILLS_CUT = [0, 1, 1, 2]

Option = TypeVar("Option")
MixChange = list[int | None]
"""The new type of each route's technician, followed by those of any new technicians.

None marks a dismissed technician, whereas 0 is a technician who needs no skill.
"""

# These are cost gaps to the best plan, in units of about the mean travel between two stops. A size
# of mix is expected to reach PRIOR_GAP at first, and that guess weighs as much as PRIOR_WEIGHT
# tries. No result counts as worse than MAX_GAP. Each try of the very same mix adds REPEAT_PENALTY.
PRIOR_GAP, PRIOR_WEIGHT = 3.0, 1.5
MAX_GAP = 15.0
REPEAT_PENALTY = 1.5

SkillMix = tuple[int, ...]
"""The types of a plan's technicians, sorted."""


@dataclass(eq=False)
class TypedRoute:
    """One technician of a skill mix: the skills held, and the tasks of the route to start with."""

    skills: int
    tasks: list[int]


def skill_mix_of(types: Iterable[int | None]) -> SkillMix:
    """Return the skill mix of these technician types, without the dismissed ones (None)."""
    return tuple(sorted(held for held in types if held is not None))


def _count_skills(types: Iterable[int]) -> int:
    """Return the total number of skills that technicians of these types hold."""
    return sum(held.bit_count() for held in types)


class MixChanges:
    """Draws random changes to the skill mix of one plan.

    Cuts that displace few tasks are likelier to be drawn.
    """

    def __init__(self, problem: Problem, routes: list[list[int]]) -> None:
        self._problem, self._routes = problem, routes
        self._types = [problem.skills_for(tasks) for tasks in routes]
        self._needed = reduce(or_, self._types, 0)
        # Each cut is the index of a route, and the skills that its technician loses.
        self._cuts: list[tuple[int, int]] = []
        weights = []
        for route, (tasks, held) in enumerate(zip(routes, self._types, strict=True)):
            if not held and not problem.salary(held):
                continue  # Dismissing an unpaid technician with no skills saves nothing.
            for lost in dict.fromkeys([held, *(1 << skill for skill in skill_numbers(held))]):
                self._cuts.append((route, lost))
                kept = [] if lost == held else self._servable(tasks, held & ~lost)
                weights.append(1 / (1 + len(tasks) - len(kept)))
        self._cumulative_weights = list(accumulate(weights))

    def draw(self, rng: Random) -> MixChange | None:
        """Make one or two cuts, and add at most as many skills elsewhere as were cut.

        Return the new types, which differ from the plan's and still include every skill that is
        needed. Return None if no attempt gives such a change.
        """
        for _ in range(MAX_DRAW_ATTEMPTS if self._cuts else 0):
            types: MixChange = [*self._types]
            num_cuts = 2 if self._needed and rng.random() < SECOND_CUT_RATE else 1
            cuts = rng.choices(self._cuts, cum_weights=self._cumulative_weights, k=num_cuts)
            for route, lost in cuts:
                # A technician whom a cut leaves with no skill is dismissed.
                types[route] = (types[route] or 0) & ~lost or None
            num_saved = _count_skills(self._types) - _count_skills(skill_mix_of(types))
            for _ in range(num_saved - _pick(rng, NET_SKILLS_CUT)):
                self._add_skill(types, 1 << _pick(rng, skill_numbers(self._needed)), rng)
            mix = skill_mix_of(types)
            if mix and reduce(or_, mix) == self._needed and types != self._types:
                return types
        return None

    def typed_routes(self, types: MixChange) -> list[TypedRoute]:
        """Return the technicians after a change, each with the old tasks that they can still do."""
        routes = self._routes + [[]] * (len(types) - len(self._routes))
        return [
            TypedRoute(held, self._servable(tasks, held))
            for held, tasks in zip(types, routes, strict=True)
            if held is not None
        ]

    def _servable(self, tasks: list[int], held: int) -> list[int]:
        """Return those of the tasks that a technician with the skills `held` can do."""
        return [task for task in tasks if not self._problem.sites[task].skills & ~held]

    def _add_skill(self, types: MixChange, skill: int, rng: Random) -> None:
        """Add a skill to `types`: at random, to a technician who can take it or to a new one."""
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
    """Return a random option.

    It uses `random()`, because Python promises that only this method gives the same numbers for a
    seed in every version.
    """
    return options[int(rng.random() * len(options))]


def _size(mix: SkillMix) -> tuple[int, int]:
    """Return the number of technicians in a mix, and the total number of skills that they hold."""
    return len(mix), _count_skills(mix)


class MixSelector:
    """Picks the change of skill mix to try next, by how earlier mixes of the same size fared."""

    def __init__(self) -> None:
        self._tries: Counter[SkillMix] = Counter()
        self._tries_by_size: Counter[tuple[int, int]] = Counter()
        self._best_by_size: dict[tuple[int, int], float] = {}

    def record(self, mix: SkillMix, cost: float) -> None:
        """Note that an episode tried this skill mix, and that its best plan had this cost."""
        size = _size(mix)
        self._tries[mix] += 1
        self._tries_by_size[size] += 1
        self._best_by_size[size] = min(cost, self._best_by_size.get(size, math.inf))

    def most_promising(self, changes: list[MixChange], best_cost: float, scale: float) -> MixChange:
        """Return the change whose mix is expected to come closest to the best cost so far.

        The estimate is the best gap that mixes of the same size have reached, drawn towards a prior
        while there are few of them. A mix is penalised for each time that it was tried before. Gaps
        are in units of `scale`.
        """

        def expected_gap(types: MixChange) -> float:
            mix = skill_mix_of(types)
            tries, cost = self._tries_by_size[_size(mix)], self._best_by_size.get(_size(mix), 0.0)
            gap = min(MAX_GAP, max(0.0, cost - best_cost) / (scale or 1.0))
            mean = (tries * gap + PRIOR_WEIGHT * PRIOR_GAP) / (tries + PRIOR_WEIGHT)
            return mean + REPEAT_PENALTY * self._tries[mix]

        return min(changes, key=expected_gap)
