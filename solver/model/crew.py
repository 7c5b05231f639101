"""The technicians that a firm already has."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

MAX_CREW = 500


class Break(NamedTuple):
    """It is due if a route leaves before `open` and ends after `close`, and starts between them."""

    length: float
    open: float
    close: float


@dataclass(frozen=True)
class Technician:
    id: str
    skills: Mapping[str, int] = field(default_factory=dict)
    """Levels, by name. A higher level serves a lower."""
    start: int = 0
    """As a number among the problem's `places`, where 0 is the depot."""
    end: int | None = 0
    """None, if the day ends at the last job."""
    open: float = 0.0
    close: float = math.inf
    longest: float = math.inf
    """From leaving to coming back."""
    rest: Break | None = None
    pay: float = 0.0
    """For being used at all."""
    capacity: float = math.inf

    def __post_init__(self) -> None:
        if self.rest is not None:  # Break is not public, so callers give a plain tuple
            object.__setattr__(self, "rest", Break(*self.rest))

    @cached_property
    def _levels(self) -> dict[str, int]:
        return {name.casefold(): level for name, level in self.skills.items()}

    def level(self, skill: str) -> int:
        """0, for a skill that is not held."""
        return self._levels.get(skill.casefold(), 0)

    def holds(self, needs: Mapping[str, int]) -> bool:
        return all(self.level(skill) >= level for skill, level in needs.items())


def skill_labels(levels: Mapping[str, int]) -> tuple[str, ...]:
    """As a sheet has them: `Gas:2`, and `Oil` for level 1."""
    return tuple(name if level == 1 else f"{name}:{level}" for name, level in levels.items())
