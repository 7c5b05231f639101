"""Starts from an `lns` plan, and searches until that is proven optimal or the run must end."""

import contextlib
import logging
import math
from functools import cache

from solver.exact.allowance import Allowance, SpentError
from solver.exact.graph import build_graph
from solver.exact.incumbent import Incumbent
from solver.exact.parameters import DEFAULT_MEMORY_MB, DEFAULT_SECONDS, ExactParameters
from solver.exact.scales import Magnifier
from solver.exact.tree import Tree
from solver.model.checker import check
from solver.model.problem import Problem, Site
from solver.model.progress import Outcome, Stop, Trace, gap_text

START_SHARE = 0.25  # of a time limit, at most

log = logging.getLogger(__name__)


def exact(problem: Problem, parameters: ExactParameters, seed: int, stop: Stop) -> Outcome:
    _load_kernels()
    if not problem.num_tasks:
        return [], Trace(points=[(0, 0.0)], bound=0.0)
    return _prove(problem, parameters, seed, stop)


def _prove(
    problem: Problem, parameters: ExactParameters, seed: int, stop: Stop, next_report: float = 1.0
) -> Outcome:
    magnifier = Magnifier(problem, build_graph(problem))
    allowance = Allowance(
        stop.at_most(stop.seconds or DEFAULT_SECONDS), parameters.memory_mb or DEFAULT_MEMORY_MB
    )
    iterations, start_stop = parameters.start_iterations, stop.within(START_SHARE)
    incumbent = Incumbent(problem, magnifier.graph, iterations, seed, allowance, start_stop)
    trace = incumbent.trace
    trace.bound = 0.0

    def on_bound(bound: float) -> None:
        nonlocal next_report
        plan = check(problem, incumbent.routes)
        cost = plan.cost if plan.feasible else math.inf
        if bound >= incumbent.cutoff:
            trace.bound = cost
            return
        trace.bound = max(trace.bound or 0.0, magnifier.true_bound(float(bound)))
        if plan.feasible and (seconds := stop.elapsed()) >= next_report:
            next_report = max(seconds + 1, 1.2 * seconds)
            gap = gap_text(cost, trace.bound)
            log.info(f"{seconds:4.0f} s: plan {cost:,.2f}, bound {trace.bound:,.2f}, so {gap}")

    with contextlib.suppress(SpentError):
        Tree(magnifier.graph, incumbent, allowance, on_bound).search()
    if allowance.is_out_of_memory:
        log.warning("The proof has reached its cap on memory. To go further, raise memory_mb.")
    trace.bound = min(trace.bound, check(problem, incumbent.routes).cost)
    return incumbent.routes, trace


@cache
def _load_kernels() -> None:
    """By a proof that needs them all: two groups of three, best served as half of each pair."""
    places = [(x, y) for x in (-9, 9) for y in (0, 1, 2)]
    sites = Site("depot", 0, 0), *(Site("task", x, y, demand=1) for x, y in places)
    problem = Problem("warm-up", sites, capacity=2)
    _prove(problem, ExactParameters(start_iterations=0), 0, Stop(), next_report=math.inf)
