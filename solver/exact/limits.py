"""The limits on a run's time and memory, and the count of the effort that it has used.

Effort is a deterministic measure of work. Its unit is one comparison of two partial routes (labels)
in the search for new routes, and other work is converted to that unit by its typical time.
The search bases its decisions on effort, so the clock decides only when a run ends.
"""

import logging
from collections.abc import Callable

import psutil

from solver.errors import Message, Option
from solver.model.progress import Stop

ONE_SECOND = 150_000_000
"""The effort that takes roughly one second."""

log = logging.getLogger(__name__)


class LimitReachedError(Exception):
    """The search must end, as when time is up, memory is at its cap, or the user interrupts it."""


class RunLimits:
    """Counts a run's effort, and raises `LimitReachedError` when the run must end.

    `memory_mb` is how much the process may grow after this object is made. `on_effort` is called
    whenever effort is added, which makes it the place to report progress.
    """

    def __init__(self, stop: Stop, memory_mb: int) -> None:
        self.stop = stop
        self.effort = 0.0
        self.on_effort: Callable[[], None] = lambda: None
        self._process = psutil.Process()
        self._max_bytes = self._process.memory_info().rss + memory_mb * 2**20

    def add_effort(self, effort: float) -> None:
        """Count work that has been done, and raise `LimitReachedError` if the stop rule says so."""
        self.effort += effort
        self.on_effort()
        if self.stop():
            raise LimitReachedError

    def check_memory(self, more_bytes: int) -> None:
        """Warn, and raise `LimitReachedError`, if allocating `more_bytes` would exceed the cap."""
        if self._process.memory_info().rss + more_bytes > self._max_bytes:
            remedy = Message("Allow it more with ", Option("memory_mb", section="exact"), ".")
            log.warning(Message("The proof has reached its cap on memory. ", remedy))
            raise LimitReachedError
