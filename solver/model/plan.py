"""A plan as the checker has priced it."""

import math
from dataclasses import dataclass

from solver.model.progress import Trace


@dataclass(frozen=True)
class Route:
    """One technician's day. `skills` are those that the tasks need: a hired one holds no more."""

    tasks: tuple[int, ...]
    skills: tuple[str, ...]
    salary: float
    distance: float
    technician: str | None = None
    """The name, where the crew is given."""


@dataclass(frozen=True)
class Unserved:
    """A job that a plan for a given crew leaves out."""

    task: int
    id: str
    reason: str
    penalty: float

    @property
    def is_required(self) -> bool:
        return self.penalty == math.inf


@dataclass(frozen=True)
class Plan:
    """Routes with their costs, and the rules that they break, if any."""

    routes: tuple[Route, ...]
    distance: float
    salary: float
    cost: float
    faults: tuple[str, ...]
    penalty: float = 0.0
    unserved: tuple[Unserved, ...] = ()

    @property
    def broken_rules(self) -> tuple[str, ...]:
        """The faults other than that a job with no penalty is left out, which come last."""
        return self.faults[: len(self.faults) - sum(job.is_required for job in self.unserved)]

    @property
    def feasible(self) -> bool:
        return not self.faults


@dataclass(frozen=True)
class Visit:
    """The times at one stop of a route. Task 0 is the way home."""

    task: int
    travel: float
    arrival: float
    start: float
    end: float
    rests_at: float | None = None
    """When the break starts, if it is taken on the way here."""


def format_time(minutes: float, as_clock: bool) -> str:
    """A time as people read it: `8:30`, or `510`. A window that never closes gives no text."""
    if minutes == float("inf"):
        return ""
    if as_clock:
        hours, minute = divmod(round(minutes), 60)
        return f"{hours}:{minute:02}"
    return f"{minutes:.2f}".rstrip("0").rstrip(".")


@dataclass(frozen=True)
class Result:
    """A plan that has passed the checker, and how the search went."""

    plan: Plan
    trace: Trace
    seconds: float
    trace_seconds: tuple[float, ...] = ()
    """When each of the trace's points was found. With no record of that, at the run's end."""

    @property
    def optimal(self) -> bool:
        """Whether the algorithm proved that no plan is cheaper."""
        return self.trace.bound is not None and self.trace.bound >= self.plan.cost
