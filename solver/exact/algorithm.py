"""Starts from an `lns` plan, and searches until that is proven optimal or the run must end."""

import contextlib
import logging
import math
from functools import cache

from solver.exact.graph import TravelScaling, build_graph
from solver.exact.incumbent import Incumbent
from solver.exact.limits import LimitReachedError, RunLimits
from solver.exact.parameters import DEFAULT_MEMORY_MB, DEFAULT_SECONDS, ExactParameters
from solver.exact.tree import SearchTree
from solver.model.problem import Problem, Site
from solver.model.progress import RoutesAndTrace, Stop, Trace, gap_text

START_SHARE = 0.25  # of a time limit, at most

log = logging.getLogger(__name__)


def exact(problem: Problem, parameters: ExactParameters, seed: int, stop: Stop) -> RoutesAndTrace:
    _load_kernels()
    if not problem.num_tasks:
        return [], Trace(points=[(0, 0.0)], bound=0.0)
    return _solve(problem, parameters, seed, stop)


def _solve(
    problem: Problem, parameters: ExactParameters, seed: int, stop: Stop, is_quiet: bool = False
) -> RoutesAndTrace:
    scaling = TravelScaling(problem, build_graph(problem))
    memory_mb = parameters.memory_mb or DEFAULT_MEMORY_MB
    limits = RunLimits(stop.at_most(stop.seconds or DEFAULT_SECONDS), memory_mb)
    iterations, start_stop = parameters.start_iterations, stop.within(START_SHARE)
    incumbent = Incumbent(problem, scaling.graph, iterations, seed, limits, start_stop)
    tracker = BoundTracker(incumbent, scaling, stop)
    if not is_quiet:
        limits.on_effort = tracker.report
    with contextlib.suppress(LimitReachedError):
        SearchTree(scaling.graph, incumbent, limits, tracker.raise_bound).search()
    if limits.is_out_of_memory:
        log.warning("The proof has reached its cap on memory. To go further, raise memory_mb.")
    incumbent.trace.bound = min(tracker.bound, incumbent.unscaled_cost)
    return incumbent.routes, incumbent.trace


@cache
def _load_kernels() -> None:
    """By a proof that needs them all: two groups of three, best served as half of each pair."""
    points = [(x, y) for x in (-9, 9) for y in (0, 1, 2)]
    sites = Site("depot", 0, 0), *(Site("task", x, y, demand=1) for x, y in points)
    problem = Problem("warm-up", sites, capacity=2)
    _solve(problem, ExactParameters(start_iterations=0), 0, Stop(), is_quiet=True)


class BoundTracker:
    """In the problem's own money."""

    def __init__(self, incumbent: Incumbent, scaling: TravelScaling, stop: Stop) -> None:
        self._incumbent, self._scaling, self._stop = incumbent, scaling, stop
        self.bound = 0.0
        self._next_report = 1.0  # in seconds; they grow rarer as the run goes on

    def raise_bound(self, bound: float) -> None:
        """To one in the graph's costs."""
        cost, is_proof = self._incumbent.unscaled_cost, bound >= self._incumbent.cutoff
        proven = cost if is_proof else self._scaling.unscaled_bound(float(bound))
        self.bound = min(cost, max(self.bound, proven))

    def report(self) -> None:
        seconds, cost = self._stop.elapsed(), self._incumbent.unscaled_cost
        if seconds >= self._next_report and cost < math.inf:
            self._next_report = max(seconds + 1, 1.2 * seconds)
            gap = gap_text(cost, self.bound)
            log.info(f"{seconds:4.0f} s: plan {cost:,.2f}, bound {self.bound:,.2f}, so {gap}")
