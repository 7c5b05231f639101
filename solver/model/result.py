"""What a search hands back."""

from dataclasses import dataclass

from solver.model.plan import Plan
from solver.model.progress import Trace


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
