"""Skills as bit masks, and the random draw that gives skills to a benchmark's tasks.

A set of skills is an integer in which bit n stands for skill n. Solomon's instances have no skills,
so each task is given one at random. A *draw* is the number that fixes all those choices.
"""

import hashlib
from string import ascii_uppercase

from solver.model.parameters import Range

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
