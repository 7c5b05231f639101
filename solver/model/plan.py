"""A plan as the checker has priced it, its visits, and the result of a search."""

import math
from dataclasses import dataclass

from solver.model.progress import Trace


@dataclass(frozen=True)
class Route:
    """One technician's route in a plan.

    Attributes:
        tasks: The numbers of the tasks, in the order of their visits, without the depot.
        skills: The skills that these tasks need, such as `Oil`, or `Gas:2` for level 2. A hired
            technician holds exactly these.
        salary: The technician's pay.
        distance: The total travel time, which is also the distance.
        technician: The technician's name if the crew is given, and otherwise None. Those who are
            hired beside a crew are called `new 1`, `new 2` and so on.
    """

    tasks: tuple[int, ...]
    skills: tuple[str, ...]
    salary: float
    distance: float
    technician: str | None = None


@dataclass(frozen=True)
class Unserved:
    """A job that a plan for a given crew leaves out.

    Attributes:
        task: The job's task number.
        id: The job's id.
        reason: Why it is left out, in words for a dispatcher.
        penalty: The cost of leaving it out, which is infinite if it must be done.
    """

    task: int
    id: str
    reason: str
    penalty: float

    @property
    def is_required(self) -> bool:
        """Whether the job must be done, so that leaving it out is a fault."""
        return self.penalty == math.inf


@dataclass(frozen=True)
class Plan:
    """Routes with their costs, and any rules that they break, as `check` returns them.

    Attributes:
        routes: The routes. None of them is empty.
        distance: The total travel time of all routes, which is also their distance.
        salary: The total pay of the technicians who have a route.
        cost: The salary, plus the distance times the price of travel, plus the penalty.
        faults: A line of text for each rule that is broken, and then one for each job that must be
            done but that a given crew leaves out.
        penalty: The total of the finite penalties of the jobs that are left out.
        unserved: The jobs that a given crew leaves out, each with `task`, `id` and `reason`.
    """

    routes: tuple[Route, ...]
    distance: float
    salary: float
    cost: float
    faults: tuple[str, ...]
    penalty: float = 0.0
    unserved: tuple[Unserved, ...] = ()

    @property
    def broken_rules(self) -> tuple[str, ...]:
        """The faults that keep the routes from being followed, without those of unserved jobs."""
        return self.faults[: len(self.faults) - sum(job.is_required for job in self.unserved)]

    @property
    def feasible(self) -> bool:
        """Whether the plan has no faults."""
        return not self.faults


@dataclass(frozen=True)
class Visit:
    """The times at one stop of a route. A visit to task 0 stands for the way home."""

    task: int
    travel: float
    """The travel time from the stop before."""
    arrival: float
    start: float
    end: float
    rests_at: float | None = None
    """When the break starts, if it is taken on the way to this stop."""


def format_time(minutes: float, as_clock: bool) -> str:
    """Return a time as people read it, `8:30` or `510`. An infinite time gives no text."""
    if minutes == float("inf"):
        return ""
    if as_clock:
        hours, minute = divmod(round(minutes), 60)
        return f"{hours}:{minute:02}"
    return f"{minutes:.2f}".rstrip("0").rstrip(".")


@dataclass(frozen=True)
class Result:
    """What `solve` returns: a plan that has passed the checker, and how the search went.

    Attributes:
        plan: The best plan that was found.
        trace: The number of iterations, the best cost as it fell, and any lower bound.
        seconds: How long the search took, without compiling or checking.
        trace_seconds: For each of the trace's points, the seconds into the search at which it was
            found. If the trace did not record that, each is the length of the search.
        warnings: What was wrong with the trace that the algorithm returned, as lines of text.
    """

    plan: Plan
    trace: Trace
    seconds: float
    trace_seconds: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def optimal(self) -> bool:
        """Whether the algorithm proved that no plan is cheaper."""
        return self.trace.bound is not None and self.trace.bound >= self.plan.cost
