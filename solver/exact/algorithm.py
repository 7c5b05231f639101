"""The entry point of `exact`, and its report of progress.

A run starts from a plan that `lns` finds. It then searches until the best plan is proved optimal or
a limit is reached. Either way it returns that plan and a bound, a cost that no plan can beat.
"""

import contextlib
import logging
import math
from functools import cache

from solver.exact.graph import TravelScaling, build_graph
from solver.exact.incumbent import Incumbent
from solver.exact.limits import LimitReachedError, RunLimits
from solver.exact.parameters import DEFAULT_MEMORY_MB, DEFAULT_SECONDS, ExactParameters
from solver.exact.tree import SearchTree
from solver.lns.algorithm import run_schedule
from solver.lns.parameters import LnsParameters
from solver.model.problem import Problem, Site
from solver.model.progress import RoutesAndTrace, Stop, Trace, gap_text

# The first run of `lns` takes at most this share of a time limit.
START_SHARE = 0.25

log = logging.getLogger(__name__)


def exact(problem: Problem, parameters: ExactParameters, seed: int, stop: Stop) -> RoutesAndTrace:
    """Return the best routes found by branch-cut-and-price, and a trace that holds the bound."""
    _load_kernels()
    if not problem.num_tasks:
        return [], Trace(points=[(0, 0.0)], bound=0.0)
    return _solve(problem, parameters, seed, stop)


def _solve(
    problem: Problem, parameters: ExactParameters, seed: int, stop: Stop, is_quiet: bool = False
) -> RoutesAndTrace:
    """Get a first plan from `lns`, search the tree, and return the best routes and the trace.

    The problem must have tasks. A limit that ends the search raises no error here, but leaves the
    trace's bound short of the plan's cost. With `is_quiet`, no progress is logged.
    """
    scaling = TravelScaling(problem, build_graph(problem))
    memory_mb = parameters.memory_mb or DEFAULT_MEMORY_MB
    limits = RunLimits(stop.at_most(stop.seconds or DEFAULT_SECONDS), memory_mb)
    start = LnsParameters(iterations=parameters.start_iterations)
    schedule = run_schedule(problem, start, seed, stop.within(START_SHARE))
    incumbent = Incumbent(problem, scaling, schedule, limits)
    if not is_quiet:
        limits.on_effort = ProgressLog(incumbent, stop).report
    with contextlib.suppress(LimitReachedError):
        SearchTree(scaling.graph, incumbent, limits).search()
    incumbent.trace.bound = min(incumbent.bound, incumbent.unscaled_cost)
    return incumbent.routes, incumbent.trace


@cache
def _load_kernels() -> None:
    """Compile or load every kernel, by solving a tiny problem that needs them all.

    The problem has two groups of three tasks, and a route can serve two tasks. The linear program
    then serves a group by three routes of two tasks, each used by half. That violates a cut (see
    `cuts.py`), so the kernels for cuts run too.
    """
    points = [(x, y) for x in (-9, 9) for y in (0, 1, 2)]
    sites = Site("depot", 0, 0), *(Site("task", x, y, demand=1) for x, y in points)
    problem = Problem("warm-up", sites, capacity=2)
    _solve(problem, ExactParameters(start_iterations=0), 0, Stop(), is_quiet=True)


class ProgressLog:
    """Logs how far the best plan can be from the optimum, while the search runs."""

    def __init__(self, incumbent: Incumbent, stop: Stop) -> None:
        self._incumbent, self._stop = incumbent, stop
        self._next_report = 1.0  # The time of the next report, in seconds.

    def report(self) -> None:
        """Log the best cost, the bound and the gap, if a report is due. Reports grow rarer."""
        seconds = self._stop.elapsed()
        cost, bound = self._incumbent.unscaled_cost, self._incumbent.bound
        if seconds >= self._next_report and cost < math.inf:
            self._next_report = max(seconds + 1, 1.2 * seconds)
            gap = gap_text(cost, bound)
            log.info(f"{seconds:4.0f} s: plan {cost:,.2f}, bound {bound:,.2f}, so {gap}")
