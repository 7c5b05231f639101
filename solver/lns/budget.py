"""Measures how much of a thread's run is used up, by iterations or by time."""

import math

from solver.lns.parameters import DEFAULT_ITERATIONS
from solver.model.progress import Stop


class Budget:
    """One thread's limits on iterations and time, and the number of iterations it has `done`.

    The time limit is that of `stop`. With both limits, the one that is nearer to its end counts.
    """

    def __init__(self, iterations: float, stop: Stop, done: int = 0) -> None:
        self.iterations, self.stop, self.done = iterations, stop, done
        self._timed_since = 0.0

    @staticmethod
    def for_threads(iterations: int | None, stop: Stop, num_threads: int) -> list["Budget"]:
        """Return a budget for each thread, with the iterations divided evenly among them.

        With neither a number of iterations nor a time limit, they divide the default number.
        """
        if iterations is None and stop.seconds:
            return [Budget(math.inf, stop) for _ in range(num_threads)]
        total = DEFAULT_ITERATIONS if iterations is None else iterations
        per_thread, remainder = divmod(total, num_threads)
        return [Budget(per_thread + (thread < remainder), stop) for thread in range(num_threads)]

    def share_used(self) -> float:
        """Return the share of the budget that is used up, from 0 to 1."""
        if self.done >= self.iterations or self.stop():
            return 1.0
        by_time = self.stop.elapsed() / (self.stop.seconds or math.inf)
        return max(self.done / self.iterations, by_time)

    def start_timing(self) -> None:
        """Measure the rate of iterations from this moment, so that setting up does not count."""
        self._timed_since = self.stop.elapsed()

    def expected_iterations(self) -> float:
        """Estimate how many iterations the whole run will make, at the rate so far."""
        rate = self.done / (self.stop.elapsed() - self._timed_since)
        return min(self.iterations, self.done + rate * self.stop.remaining()) if rate else 0.0
