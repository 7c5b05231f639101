"""The stop rule that every algorithm is handed, and the trace of progress that it returns."""

import math
import re
import time
from dataclasses import dataclass, field
from itertools import chain
from numbers import Real
from threading import Event
from typing import Any

from solver.model.parameters import Range

SECONDS = Range(0, exclude_low=True)
MEASURE_NAME = re.compile(r"\w[\w .%/()-]{0,59}(?<! )")
MAX_MEASURES = 100


class Stop:
    """The rule for when a search must end: a time limit, or an interruption such as Ctrl-C.

    An algorithm calls it now and then, as in `while not stop(): ...`. Its clock starts when it is
    made.

    Args:
        seconds: The time limit, or None to let the algorithm's own counts of iterations decide.

    Attributes:
        seconds: That time limit.

    Raises:
        InputError: If `seconds` is not a number above 0.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = None if seconds is None else SECONDS.check("seconds", seconds)
        self._interrupt = Event()
        self._started = time.perf_counter()

    def interrupt(self) -> None:
        """Ask the search to end when it next calls this rule. It still returns its best plan."""
        self._interrupt.set()

    def within(self, share: float) -> "Stop":
        """Return a rule for a part of the search that may take this share of the time limit."""
        return self.at_most(self.seconds and share * self.seconds)

    def at_most(self, seconds: float | None) -> "Stop":
        """Return a rule for a part of the search that may take `seconds` from now.

        The part gets no more than the time that remains, and is interrupted together with the whole
        search. Given None, it has no time limit.
        """
        part = Stop(seconds and max(1e-9, min(seconds, self.remaining())))
        part._interrupt = self._interrupt
        return part

    @property
    def interrupted(self) -> bool:
        """Whether `interrupt` has been called."""
        return self._interrupt.is_set()

    def elapsed(self) -> float:
        """Return the seconds since the rule was made."""
        return time.perf_counter() - self._started

    def remaining(self) -> float:
        """Return the seconds that are left, which are infinite if there is no time limit."""
        return math.inf if self.seconds is None else max(0.0, self.seconds - self.elapsed())

    def __call__(self) -> bool:
        """Return whether the search should end."""
        return self.interrupted or self.remaining() == 0


@dataclass
class Trace:
    """The progress of a search. An algorithm makes an empty one, and calls `record` as it goes.

    Attributes:
        iterations: How many iterations were made.
        points: An (iteration, cost) pair for each iteration that lowered the best cost.
        bound: A cost that no plan can beat, if the algorithm proves one, and otherwise None.
        measures: Numbers of your own about this run, by name, as in `measures["restarts"] = 3`. A
            study stores each as the column `measure.NAME`.
    """

    iterations: int = 0
    points: list[tuple[int, float]] = field(default_factory=list)
    bound: float | None = None
    _clock: list[float] = field(default_factory=list, repr=False, compare=False)
    """The reading of `time.perf_counter` at each point."""
    measures: dict[str, float] = field(default_factory=dict, kw_only=True)
    _highs: list[tuple[int, float, float]] = field(
        default_factory=list, init=False, repr=False, compare=False
    )
    """The iteration, value and clock of each new highest value, for a problem that is maximised."""

    def record(self, iteration: int, cost: float) -> None:
        """Note an iteration's cost. If it is the best so far, add it as a point, with the time."""
        self.iterations = max(self.iterations, int(iteration))
        if cost < (self.points[-1][1] if self.points else math.inf):
            self.points.append((int(iteration), float(cost)))
            self._clock.append(time.perf_counter())
        if cost > (self._highs[-1][1] if self._highs else -math.inf):
            self._highs.append((int(iteration), float(cost), time.perf_counter()))

    def seconds_since(self, started: float) -> list[float] | None:
        """Return each point's time, in seconds since `started`, a reading of `perf_counter`.

        Return None if the points were not all added by `record`, so that their times are unknown.
        """
        if len(self._clock) != len(self.points):
            return None
        return [max(0.0, moment - started) for moment in self._clock]


def rising_points(trace: Trace, started: float) -> list[tuple[int, float, float]]:
    """Return each new highest value that was recorded, as (iteration, value, seconds).

    The seconds are counted from `started`, which is a reading of `perf_counter`.
    """
    return [(at, value, max(0.0, moment - started)) for at, value, moment in trace._highs]


def checked_measures(trace: Trace) -> dict[str, float]:
    """Return a trace's measures as floats, or raise a `ValueError` that names a bad one.

    A measure that is NaN or None is left out, as one that this run does not have.
    """
    if len(trace.measures) > MAX_MEASURES:
        raise ValueError(f"a run can have {MAX_MEASURES} measures, not {len(trace.measures):,}")
    measures = {}
    given: Any
    for name, given in trace.measures.items():
        if not isinstance(name, str) or not MEASURE_NAME.fullmatch(name):
            raise ValueError(
                f"{name!r} cannot name a measure. Use up to 60 letters, digits, spaces and _-./%()"
            )
        value = given.item() if getattr(given, "ndim", None) == 0 else given  # It is NumPy's.
        if not isinstance(value, Real | None) or value in (math.inf, -math.inf):
            raise ValueError(f"the measure {name!r} must be a finite number, not {given!r:.60}")
        if value is not None and not math.isnan(value):
            measures[name] = float(value)
    return measures


def merge_traces(traces: list[Trace]) -> Trace:
    """Return one trace for the threads of a search, from the trace of each.

    The threads go at about the same pace, so iteration i of one of n threads counts as iteration
    i * n of the whole search.
    """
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
    """Say how far a cost can be above the optimum, given a lower bound on that.

    The percentage is rounded up, so that "at most" stays true.
    """
    if bound <= 0:
        return "an unknown way above the best possible"
    percent = 100 * (cost / bound - 1)
    decimals = 1 if percent > 0.1 else 2
    shown = max(1, math.ceil(percent * 10**decimals)) / 10**decimals
    return f"at most {shown:,.{decimals}f}% above the best possible"


RoutesAndTrace = tuple[list[list[int]], Trace]
"""What a built-in algorithm returns: routes as lists of task numbers, and its trace."""
