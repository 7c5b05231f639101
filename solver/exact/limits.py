"""What a proof may use up. Effort is a count, so that the clock decides only when a run ends."""

from collections.abc import Callable

import psutil

from solver.model.progress import Stop

SECOND = 150_000_000
"""Roughly a second's effort, which is counted in comparisons of two labels."""


class SpentError(Exception):
    """The time is up, the user has had enough, or memory has reached its cap."""


class Allowance:
    def __init__(self, stop: Stop, memory_mb: int) -> None:
        self.stop = stop
        self.effort = 0.0
        self.is_out_of_memory = False
        self.on_spending: Callable[[], None] = lambda: None
        self._process = psutil.Process()
        self._most_bytes = self._process.memory_info().rss + memory_mb * 2**20

    def spend(self, effort: float) -> None:
        self.effort += effort
        self.on_spending()
        if self.stop():
            raise SpentError

    def reserve(self, more_bytes: int) -> None:
        if self._process.memory_info().rss + more_bytes > self._most_bytes:
            self.is_out_of_memory = True
            raise SpentError
