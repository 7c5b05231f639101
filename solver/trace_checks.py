"""Checks what an algorithm says of itself, its trace, against the checked value of its solution.

A false bound would pass for a proof, and a false point for an early time to a target. So what
cannot be true is dropped, with a warning. The solution itself still counts.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

from solver.errors import InputError
from solver.model.progress import Trace, checked_measures, rising_points

BOUND_ROUNDING, POINT_ROUNDING = 1e-6, 1e-4
"""A bound or a point that is wrong by less than this share is corrected without a warning."""
_FLOAT_ERROR = 1e-9

Point = tuple[int, float, float]
"""An iteration, the best value by then, and the seconds into the search."""


@dataclass
class ProgramTrace(Trace):
    """The trace of a program, which we make from its output."""

    warnings: list[str] = field(default_factory=list, kw_only=True)
    """What was wrong with the output, as lines of text."""
    finish: Callable[[float], None] | None = field(default=None, kw_only=True, repr=False)
    """A function that adds the points off the program's clock, given its solution's value."""

    def add_point(self, iteration: int, value: float, clock: float) -> None:
        """Add a point that was reached earlier, at this reading of `perf_counter`."""
        self.points.append((iteration, value))
        self._clock.append(clock)


class CheckedTrace(NamedTuple):
    """The part of a trace that can be believed, and a line of text for each part that cannot."""

    trace: Trace
    """Its points are the ever better values, whether they fall or rise."""
    seconds: tuple[float, ...]
    """For each point, the seconds into the search at which it was found."""
    warnings: tuple[str, ...]


def checked_trace(
    trace: Trace, value: float | None, started: float, seconds: float, *, maximise: bool = False
) -> CheckedTrace:
    """Return a copy of a trace without a bound or points that cannot be true.

    Args:
        trace: The trace that the algorithm returned.
        value: The checker's value of its solution, or None if that is not feasible. A bound then
            says nothing about the solution, and is left out.
        started: The reading of `perf_counter` when the search started.
        seconds: How long the search took. It is the time of points that `record` did not add.
        maximise: Whether higher values are better, so that the bound is an upper one.

    Raises:
        InputError: If a measure has a bad name, or is no number.
    """
    sign = -1 if maximise else 1
    warnings = []
    if isinstance(trace, ProgramTrace):
        if trace.finish and value is not None:
            trace.finish(value)
        warnings += trace.warnings
    bound = None if value is None else trace.bound
    if value is not None and bound is not None:
        if fault := _bound_fault(bound, value, sign):
            warnings.append(f"The algorithm's bound is ignored: {fault}.")
            bound = None
        else:
            bound = sign * min(sign * float(bound), sign * value)
    points = _timed_points(trace, started, seconds, maximise)
    if fault := _points_fault(points, value, sign):
        warnings.append(f"The algorithm's record of its progress is ignored: {fault}.")
        points = []
    iterations = trace.iterations
    if not _is_finite(iterations) or not 0 <= iterations < 2**63:
        warnings.append(f"The algorithm's count of iterations is ignored: {iterations!r:.60}.")
        iterations = 0
    if points and value is not None:
        points = _ending_at((int(iterations), value, seconds), points, sign)
    try:
        measures = checked_measures(trace)
    except ValueError as error:
        raise InputError(f"trace.measures: {error}.") from None
    checked = Trace(
        int(iterations),
        [(iteration, best) for iteration, best, _ in points],
        bound,
        [started + after for _, _, after in points],
        measures=measures,
    )
    return CheckedTrace(checked, tuple(after for _, _, after in points), tuple(warnings))


def is_clearly_below(first: float, second: float, share: float = BOUND_ROUNDING) -> bool:
    """Return whether one value is below another by more than this share, as rounding may be."""
    return first < second and not math.isclose(first, second, rel_tol=share, abs_tol=1e-9)


def _is_finite(number: Any) -> bool:
    if type(number) in (int, float):  # A trace has hundreds of these, and the tests below are slow.
        return bool(abs(number) <= sys.float_info.max)
    number = number.item() if getattr(number, "ndim", None) == 0 else number  # It is NumPy's.
    is_number = isinstance(number, Real) and not isinstance(number, bool)
    return is_number and bool(abs(number) <= sys.float_info.max)


def _bound_fault(bound: Any, value: float, sign: int) -> str | None:
    """Say why a bound cannot be true, if so. `sign` is -1 where higher is better, and else 1."""
    if not _is_finite(bound):
        return f"{bound!r:.60} is not a finite number"
    if is_clearly_below(sign * value, sign * float(bound)):
        side = "above" if sign > 0 else "below"
        return f"{float(bound):.10g} is {side} {value:.10g}, which its own solution achieves"
    return None


def _timed_points(trace: Trace, started: float, seconds: float, maximise: bool) -> list[Any]:
    """Return a trace's points, each with its time added. They may be malformed."""
    times = trace.seconds_since(started)
    if maximise and times is not None:
        return rising_points(trace, started)
    return [
        (*point, after) if isinstance(point, tuple | list) else (point, after)
        for point, after in zip(trace.points, times or [seconds] * len(trace.points), strict=True)
    ]


def _points_fault(points: list[Point], value: float | None, sign: int) -> str | None:
    """Say why the points of a trace cannot be true, if so.

    One false point condemns them all, since the likely cause is a value that is not the checker's,
    such as a cost with a part left out.
    """
    for point in points:
        if len(point) != 3 or not all(map(_is_finite, point)):
            return f"{point[:-1]!r:.60} is not an iteration and a finite number"
    for (before, earlier, _), (after, later, _) in pairwise(points):
        if after < before:
            return f"it goes back from iteration {before} to {after}"
        if sign * later > sign * earlier:
            return f"its best value gets worse at iteration {after}"
    if points and points[0][2] == 0:
        return "it began before this run did. Make a new Trace in each call"
    if (
        points
        and value is not None
        and is_clearly_below(sign * points[-1][1], sign * value, POINT_ROUNDING)
    ):
        return (
            f"it claims to have reached {points[-1][1]:.10g}, but the checker gives the solution "
            f"that it returned {value:.10g}"
        )
    return None


def _ending_at(last: Point, points: list[Point], sign: int) -> list[Point]:
    """Return points that end at the checked value, which `last` has, and never pass it.

    If they stop short of that value, it is taken to have been reached only at the very end.
    """
    value = last[1]
    for index, (iteration, best, after) in enumerate(points):
        if is_clearly_below(sign * best, sign * value, _FLOAT_ERROR):
            return [*points[:index], (iteration, value, after)]
    is_short = is_clearly_below(sign * value, sign * points[-1][1], _FLOAT_ERROR)
    return [*points, (max(last[0], points[-1][0]), value, last[2])] if is_short else points
