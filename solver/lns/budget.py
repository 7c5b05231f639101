"""How much of a thread's run is used up, by iterations or by time."""

import math

from solver.lns.parameters import DEFAULT_ITERATIONS
from solver.model.progress import Stop


class Budget:
    """With both limits, the nearer one counts."""

    def __init__(self, iterations: float, stop: Stop, done: int = 0) -> None:
        self.iterations, self.stop, self.done = iterations, stop, done
        self._pacing_since = 0.0

    @staticmethod
    def shared_out(iterations: int | None, stop: Stop, num_threads: int) -> list["Budget"]:
        """One for each thread. With neither limit, they share a default number of iterations."""
        if iterations is None and stop.seconds:
            return [Budget(math.inf, stop) for _ in range(num_threads)]
        each, spare = divmod(DEFAULT_ITERATIONS if iterations is None else iterations, num_threads)
        return [Budget(each + (thread < spare), stop) for thread in range(num_threads)]

    def used(self) -> float:
        """From 0 to 1."""
        if self.done >= self.iterations or self.stop():
            return 1.0
        by_time = self.stop.elapsed() / (self.stop.seconds or math.inf)
        return max(self.done / self.iterations, by_time)

    def start_pacing(self) -> None:
        """Setting up says nothing of how long an iteration takes."""
        self._pacing_since = self.stop.elapsed()

    def expected(self) -> float:
        """The iterations of the whole run, at the pace so far."""
        pace = self.done / (self.stop.elapsed() - self._pacing_since)
        return min(self.iterations, self.done + pace * self.stop.remaining()) if pace else 0.0
