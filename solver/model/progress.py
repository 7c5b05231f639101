"""When a search stops, and how far it has come."""

import math
import time
from dataclasses import dataclass, field
from itertools import chain
from threading import Event

from solver.model.parameters import Range

SECONDS = Range(0, exclude_low=True)


class Stop:
    """A run's stop rule. With no `seconds`, the algorithm's own iteration counts decide."""

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = None if seconds is None else SECONDS.check("seconds", seconds)
        self._interrupt = Event()
        self._started = time.perf_counter()

    def interrupt(self) -> None:
        """End the search at its next look at the clock. It still returns its best plan."""
        self._interrupt.set()

    def within(self, share: float) -> "Stop":
        """A rule for a part of the search, which may take this share of the whole time."""
        return self.at_most(self.seconds and share * self.seconds)

    def at_most(self, seconds: float | None) -> "Stop":
        """A rule for a part of the search, which may take so long from now."""
        part = Stop(seconds and max(1e-9, min(seconds, self.remaining())))
        part._interrupt = self._interrupt
        return part

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set()

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def remaining(self) -> float:
        return math.inf if self.seconds is None else max(0.0, self.seconds - self.elapsed())

    def __call__(self) -> bool:
        """Whether the search should end."""
        return self.interrupted or self.remaining() == 0


@dataclass
class Trace:
    """The iterations made, and the best cost so far at each iteration that lowered it."""

    iterations: int = 0
    points: list[tuple[int, float]] = field(default_factory=list)
    bound: float | None = None
    """A cost that no plan can beat, from an algorithm that proves one."""
    _clock: list[float] = field(default_factory=list, repr=False, compare=False)

    def record(self, iteration: int, cost: float) -> None:
        """Note an iteration's cost. It becomes a point only if it is the best so far."""
        self.iterations = max(self.iterations, int(iteration))
        if cost < (self.points[-1][1] if self.points else math.inf):
            self.points.append((int(iteration), float(cost)))
            self._clock.append(time.perf_counter())

    def seconds_since(self, started: float) -> list[float] | None:
        """When each point was recorded. None if points were put in by other means."""
        if len(self._clock) != len(self.points):
            return None
        return [max(0.0, moment - started) for moment in self._clock]


def merge_traces(traces: list[Trace]) -> Trace:
    """Of threads that go at about the same pace, so each one's iteration stands for one of all."""
    if len(traces) == 1:
        return traces[0]
    merged = Trace(iterations=sum(trace.iterations for trace in traces))
    moments = (zip(trace.points, trace._clock, strict=True) for trace in traces)
    for (iteration, cost), moment in sorted(chain(*moments)):
        if not merged.points or cost < merged.points[-1][1]:
            merged.points.append((min(iteration * len(traces), merged.iterations), cost))
            merged._clock.append(max([moment, *merged._clock[-1:]]))
    return merged


def gap_text(cost: float, bound: float) -> str:
    """Rounded up, so that it stays true."""
    if bound <= 0:
        return "an unknown way above the best possible"
    percent = 100 * (cost / bound - 1)
    decimals = 1 if percent > 0.1 else 2
    shown = max(1, math.ceil(percent * 10**decimals)) / 10**decimals
    return f"at most {shown:,.{decimals}f}% above the best possible"


RoutesAndTrace = tuple[list[list[int]], Trace]
"""What an algorithm returns: routes as lists of task numbers, and its trace."""
