"""What a proof may use up. Effort is a count, so that the clock decides only when a run ends."""

from collections.abc import Callable

import psutil

from solver.model.progress import Stop

ONE_SECOND = 150_000_000
"""Roughly a second's effort, which is counted in comparisons of two labels."""


class LimitReachedError(Exception):
    """The time is up, the user has had enough, or memory has reached its cap."""


class RunLimits:
    def __init__(self, stop: Stop, memory_mb: int) -> None:
        self.stop = stop
        self.effort = 0.0
        self.is_out_of_memory = False
        self.on_effort: Callable[[], None] = lambda: None
        self._process = psutil.Process()
        self._max_bytes = self._process.memory_info().rss + memory_mb * 2**20

    def add_effort(self, effort: float) -> None:
        self.effort += effort
        self.on_effort()
        if self.stop():
            raise LimitReachedError

    def check_memory(self, more_bytes: int) -> None:
        if self._process.memory_info().rss + more_bytes > self._max_bytes:
            self.is_out_of_memory = True
            raise LimitReachedError
