"""What is implausible in a crew beside its jobs."""

from collections.abc import Iterator
from difflib import get_close_matches

from solver.errors import Message, Option
from solver.model.problem import Problem

ALIKE = 0.8
"""So similar, two names are likelier to be one skill."""


def crew_doubts(problem: Problem, has_pay: bool) -> Iterator[str]:
    if problem.crew is None:
        return
    held = {skill.casefold(): skill for member in problem.crew for skill in member.skills}
    needed = problem.needs(range(1, len(problem.sites)))
    spellings = held | {skill.casefold(): skill for skill in needed}
    shared = held.keys() & map(str.casefold, needed)
    for key in sorted(spellings.keys() - shared)[:200]:
        others = [other for other in spellings if other != key and (other in shared or other > key)]
        for other in get_close_matches(key, others, n=1, cutoff=ALIKE):
            pair = f"{spellings[key]!r} and {spellings[other]!r}"
            yield f"{pair} are taken as two skills. If they are one, spell them alike."
    if problem.hire:
        return
    for skill, level in needed.items():
        if (best := max(member.level(skill) for member in problem.crew)) < level:
            lacking = f"{skill!r} above level {best}" if best else repr(skill)
            cause = f"nobody has the skill {lacking}, so its jobs are left out."
            yield Message(cause, " See whom ", Option("hire"), " adds.")
    if has_pay or problem.max_skills:
        terms = "pay for skills, base pay and max_skills"
        yield Message(terms, " count only for those whom ", Option("hire"), " adds.")
