"""Skills, and the members of a given crew: the technicians that a firm already has.

A set of skills is a bit mask over the problem's `skill_names`. A benchmark instance has no skills
of its own, so a numbered draw gives one to each of its tasks.
"""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from string import ascii_uppercase
from typing import NamedTuple

from solver.model.parameters import Range

MAX_CREW = 500


class Break(NamedTuple):
    """A technician's break, which lasts for `length` and must start between `open` and `close`.

    It is due only if the route leaves before `open` and ends after `close`.
    """

    length: float
    open: float
    close: float


@dataclass(frozen=True)
class Technician:
    """A member of a given crew.

    Attributes:
        id: The name, which must be unique in the crew.
        skills: The level of each skill that is held, by name. A higher level serves a lower.
        start: Where the day starts, as a number among the problem's `places`. The depot is 0, and
            the homes are numbered after the sites.
        end: Where the day ends, numbered likewise, or None if it ends at the last job.
        open: The start of the shift, which is the earliest departure.
        close: The end of the shift, which is the latest return.
        longest: The longest time from leaving to coming back.
        rest: The break, as (length, earliest start, latest start), or None. It is due only if the
            route leaves before the earliest start and ends after the latest.
        pay: What it costs to use this technician at all.
        capacity: The most demand that this technician can carry.
    """

    id: str
    skills: Mapping[str, int] = field(default_factory=dict)
    start: int = 0
    end: int | None = 0
    open: float = 0.0
    close: float = math.inf
    longest: float = math.inf
    rest: Break | None = None
    pay: float = 0.0
    capacity: float = math.inf

    def __post_init__(self) -> None:
        if self.rest is not None:  # Break is not public, so callers give a plain tuple.
            object.__setattr__(self, "rest", Break(*self.rest))

    @cached_property
    def _levels(self) -> dict[str, int]:
        return {name.casefold(): level for name, level in self.skills.items()}

    def level(self, skill: str) -> int:
        """Return the level at which a skill is held, or 0. The case of its name does not matter."""
        return self._levels.get(skill.casefold(), 0)

    def holds(self, needs: Mapping[str, int]) -> bool:
        """Return whether every skill in `needs` is held at that level or a higher one."""
        return all(self.level(skill) >= level for skill, level in needs.items())


def skill_labels(levels: Mapping[str, int]) -> tuple[str, ...]:
    """Return skills as a sheet writes them: `Gas:2` for level 2, and just `Oil` for level 1."""
    return tuple(name if level == 1 else f"{name}:{level}" for name, level in levels.items())


MAX_SKILLS = 32
SKILL_COUNT = Range(0, MAX_SKILLS, whole=True)
DRAW = Range(0, 2**63 - 1, whole=True)


def drawn_skill(task: int, k: int, draw: int) -> int:
    """Return the skill, from 0 to k - 1, that a draw gives to a task, which is numbered from 1.

    It comes from a hash rather than a generator, so it is the same in any program and version.
    """
    digest = hashlib.sha256(f"{draw}:{task}".encode()).digest()
    return int.from_bytes(digest[:8], "big") % k


def lettered_names(k: int) -> tuple[str, ...]:
    """Return names for `k` drawn skills: A to Z, and then AA, AB and so on."""
    return tuple("A" * (skill // 26) + ascii_uppercase[skill % 26] for skill in range(k))


def skill_numbers(mask: int) -> list[int]:
    """Return the numbers of the skills in a bit mask, from the lowest up."""
    return [skill for skill in range(mask.bit_length()) if mask >> skill & 1]
