"""Which changed crew is worth an episode, judging by how those of its size have fared."""

import math
from collections import Counter
from collections.abc import Iterable

from solver.lns.crews import Types, employed

# All in legs behind the best plan.
UNTRIED, UNTRIED_WEIGHT = 3.0, 1.5
HOPELESS = 15.0
A_TRY = 1.5

Crew = tuple[int, ...]
"""Its members' skills, in order."""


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
