"""Changes to a crew that ruin and recreate would not make, since they cost before they pay."""

from dataclasses import dataclass
from random import Random
from typing import TypeVar

from solver.model.problem import Problem
from solver.model.skills import members

SECOND_CUT = 0.35
ATTEMPTS = 20

Option = TypeVar("Option")


@dataclass(eq=False)
class Member:
    skills: int
    tasks: list[int]


def changed_crew(problem: Problem, routes: list[list[int]], rng: Random) -> list[Member] | None:
    """Cut a skill or a technician, or two, and hire at most as many skills back elsewhere."""
    needed = problem.skills_for([task for tasks in routes for task in tasks])
    for _ in range(ATTEMPTS):
        crew = [Member(problem.skills_for(tasks), tasks) for tasks in routes]
        cut = sum(_cut(problem, crew, rng) for _ in range(1 + (rng.random() < SECOND_CUT)) if crew)
        for _ in range(cut - _pick(rng, [0, 1, 1, 2])):
            _hire(problem, crew, 1 << _pick(rng, members(needed)), rng)
        held = {skill for technician in crew for skill in members(technician.skills)}
        if crew and held >= set(members(needed)):
            return crew
    return None


def _cut(problem: Problem, crew: list[Member], rng: Random) -> int:
    """Take away a skill or a technician, likelier one with few tasks. Returns the skills saved."""
    options: list[tuple[Member, int, list[int]]] = []
    for technician in crew:
        options.append((technician, technician.skills, []))
        for skill in members(technician.skills) if technician.skills.bit_count() > 1 else ():
            kept = [t for t in technician.tasks if not problem.sites[t].skills >> skill & 1]
            options.append((technician, 1 << skill, kept))
    weights = [1 / (1 + len(technician.tasks) - len(kept)) for technician, _, kept in options]
    technician, skills, technician.tasks = rng.choices(options, weights)[0]
    technician.skills &= ~skills
    if not technician.tasks:
        crew.remove(technician)
    return skills.bit_count()


def _hire(problem: Problem, crew: list[Member], skill: int, rng: Random) -> None:
    newcomer = Member(0, [])
    learners = [
        m for m in crew if not m.skills & skill and m.skills.bit_count() < problem.most_skills
    ]
    chosen = _pick(rng, [*learners, newcomer])
    chosen.skills |= skill
    if chosen is newcomer:
        crew.append(newcomer)


def _pick(rng: Random, options: list[Option]) -> Option:
    """Through `random()`, the one method whose stream Python keeps the same."""
    return options[int(rng.random() * len(options))]
