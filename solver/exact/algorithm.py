"""Starts from an `lns` plan, and searches until that is proven optimal or the run must end."""

import contextlib
import logging
from functools import cache

from solver.exact.allowance import Allowance, SpentError
from solver.exact.graph import build_graph
from solver.exact.incumbent import Incumbent
from solver.exact.parameters import DEFAULT_MEMORY_MB, DEFAULT_SECONDS, ExactParameters
from solver.exact.scales import Magnifier
from solver.exact.standing import Standing
from solver.exact.tree import Tree
from solver.model.problem import Problem, Site
from solver.model.progress import RoutesAndTrace, Stop, Trace

START_SHARE = 0.25  # of a time limit, at most

log = logging.getLogger(__name__)


def exact(problem: Problem, parameters: ExactParameters, seed: int, stop: Stop) -> RoutesAndTrace:
    _load_kernels()
    if not problem.num_tasks:
        return [], Trace(points=[(0, 0.0)], bound=0.0)
    return _prove(problem, parameters, seed, stop)


def _prove(
    problem: Problem, parameters: ExactParameters, seed: int, stop: Stop, is_quiet: bool = False
) -> RoutesAndTrace:
    magnifier = Magnifier(problem, build_graph(problem))
    allowance = Allowance(
        stop.at_most(stop.seconds or DEFAULT_SECONDS), parameters.memory_mb or DEFAULT_MEMORY_MB
    )
    iterations, start_stop = parameters.start_iterations, stop.within(START_SHARE)
    incumbent = Incumbent(problem, magnifier.graph, iterations, seed, allowance, start_stop)
    standing = Standing(incumbent, magnifier, stop)
    if not is_quiet:
        allowance.on_spending = standing.report
    with contextlib.suppress(SpentError):
        Tree(magnifier.graph, incumbent, allowance, standing.raise_bound).search()
    if allowance.is_out_of_memory:
        log.warning("The proof has reached its cap on memory. To go further, raise memory_mb.")
    incumbent.trace.bound = min(standing.bound, incumbent.true_cost)
    return incumbent.routes, incumbent.trace


@cache
def _load_kernels() -> None:
    """By a proof that needs them all: two groups of three, best served as half of each pair."""
    places = [(x, y) for x in (-9, 9) for y in (0, 1, 2)]
    sites = Site("depot", 0, 0), *(Site("task", x, y, demand=1) for x, y in places)
    problem = Problem("warm-up", sites, capacity=2)
    _prove(problem, ExactParameters(start_iterations=0), 0, Stop(), is_quiet=True)
