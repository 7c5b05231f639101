"""The entry points: HSATS (the paper's section 3.5) and its simpler variants (section 4.3.1).

A route's type is the set of skills that its technician holds. A round changes the types at random,
and then improves the routes for a few iterations. IPP is the paper's local search.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.hsats.insertion import add_initial_route
from solver.hsats.ipp import new_ipp_cache
from solver.hsats.parameters import HsatsParameters
from solver.hsats.rounds import run_batch, start_phase
from solver.hsats.steps import ALL_STEPS
from solver.hsats.workspace import Workspace, new_workspace
from solver.kernels.instance import Instance, build_instance
from solver.kernels.routes import Routes, task_lists
from solver.model.problem import Problem
from solver.model.progress import RoutesAndTrace, Stop, Trace

BATCH_SECONDS = 0.01
"""The time that one batch of iterations should take."""

Iterate = Callable[[Instance, Workspace, int], int]
"""The type of `make_iterations`."""


def make_iterations(instance: Instance, work: Workspace, iterations: int) -> int:
    """Make this many whole iterations, or stop at a new best plan. Return the number made."""
    return run_batch(instance, work, iterations, ALL_STEPS)


def hsats(
    problem: Problem,
    parameters: HsatsParameters,
    seed: int,
    stop: Stop,
    iterate: Iterate = make_iterations,
) -> RoutesAndTrace:
    """Run HSATS, and return the best plan's routes and the trace of the run.

    It constructs a plan with technicians who hold every skill, and shortens that plan while
    ignoring pay. Then it minimises the total cost in rounds, which also change the technicians'
    skills. Under a time limit, the rounds go on until the time is up. A variant of HSATS passes its
    own `iterate`.
    """
    instance = build_instance(problem)
    distance_only = instance._replace(pay=np.zeros_like(instance.pay))
    work, trace = new_workspace(instance, parameters, seed), Trace()
    # The first plan is always completed. Once the time is up, that is done without local search.
    while add_initial_route(distance_only, work, with_ipp=not stop()):
        pass

    # This phase's costs are distances, so they go into the run's trace only if nobody is paid.
    distance_trace = Trace() if instance.pay.any() else trace
    start_phase(distance_only, work, work.candidate, in_rounds=False)
    _run_phase(distance_only, work, parameters.distance_iterations, stop, distance_trace, iterate)
    trace.iterations = distance_trace.iterations

    assert parameters.rounds is not None, "the parameters must be resolved"
    iterations = math.inf if stop.seconds else parameters.rounds * work.params.round_length
    # Pay changes which moves improve a plan, so the cached local optima are no longer valid.
    work = work._replace(cache=new_ipp_cache(instance, len(work.type_tabu_until)))
    start_phase(instance, work, _best_plan(work), in_rounds=True)
    _run_phase(instance, work, iterations, stop, trace, iterate)
    return task_lists(_best_plan(work)), trace


def ls_sa(problem: Problem, parameters: HsatsParameters, seed: int, stop: Stop) -> RoutesAndTrace:
    """Run local search with simulated annealing, which is HSATS with no tabu list.

    A route's type may then also change in every round, unless `type_hold` is set.
    """
    return hsats(problem, replace(parameters, tabu_length=0), seed, stop)


def ls(problem: Problem, parameters: HsatsParameters, seed: int, stop: Stop) -> RoutesAndTrace:
    """Run plain local search, which is `ls_sa` with a temperature of 0.

    It never accepts a worse plan, except at the end of a round if `round_t0` is set.
    """
    return ls_sa(problem, replace(parameters, t0=0), seed, stop)


def _run_phase(
    instance: Instance,
    work: Workspace,
    iterations: float,
    stop: Stop,
    trace: Trace,
    iterate: Iterate,
) -> None:
    """Run a phase for this many iterations, or until `stop`, and trace each new best cost.

    The kernel makes the iterations in batches. The size of a batch follows the measured speed, so
    that it takes about `BATCH_SECONDS`, but it at most doubles from one batch to the next.
    """
    before, best_cost = trace.iterations, work.state["best_cost"]
    trace.record(before, best_cost[0] * instance.unit)
    # An empty batch lets a warm-up run compile the kernel, and tells a variant of the new phase.
    done, size = iterate(instance, work, 0), 1
    while done < iterations and not stop():
        started = time.perf_counter()
        made = iterate(instance, work, int(min(size, iterations - done)))
        rate = made / max(time.perf_counter() - started, 1e-7)
        size = max(1, min(2 * size, int(rate * min(BATCH_SECONDS, stop.remaining()))))
        done += made
        trace.record(before + done, best_cost[0] * instance.unit)


def _best_plan(work: Workspace) -> Routes:
    """Return the best plan that serves every task, or the current plan if there is none yet."""
    return work.best if work.state["best_cost"][0] < math.inf else work.current
