"""Skills as bit masks, and the draw that gives them to a benchmark's tasks."""

import hashlib
from string import ascii_uppercase

from solver.model.parameters import Range

MAX_SKILLS = 32
SKILL_COUNT = Range(0, MAX_SKILLS, whole=True)
DRAW = Range(0, 2**63 - 1, whole=True)


def drawn_skill(task: int, k: int, draw: int) -> int:
    """The skill, from 0 to k - 1, of a task (numbered from 1) in a draw."""
    digest = hashlib.sha256(f"{draw}:{task}".encode()).digest()
    return int.from_bytes(digest[:8], "big") % k


def lettered_names(k: int) -> tuple[str, ...]:
    """A to Z, then AA, AB and so on."""
    return tuple("A" * (skill // 26) + ascii_uppercase[skill % 26] for skill in range(k))


def skill_numbers(mask: int) -> list[int]:
    """The numbers of the skills in a bit mask."""
    return [skill for skill in range(mask.bit_length()) if mask >> skill & 1]
