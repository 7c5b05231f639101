"""How much of a run is used up, by iterations or by time."""

import math

from solver.lns.parameters import DEFAULT_ITERATIONS
from solver.model.progress import Stop


class Budget:
    """With both limits, the nearer one counts. With neither, a default number of iterations."""

    def __init__(self, iterations: int | None, stop: Stop, done: int = 0) -> None:
        unlimited = math.inf if stop.seconds else DEFAULT_ITERATIONS
        self.iterations = unlimited if iterations is None else iterations
        self.stop = stop
        self.done = done

    def used(self) -> float:
        """From 0 to 1."""
        if self.done >= self.iterations or self.stop():
            return 1.0
        return max(
            self.done / self.iterations, self.stop.elapsed() / (self.stop.seconds or math.inf)
        )
