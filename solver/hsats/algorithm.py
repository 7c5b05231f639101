"""Section 3.5: the whole of HSATS, and the two simpler searches of section 4.3.1."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from solver.hsats.batches import batches
from solver.hsats.insertion import add_first_route
from solver.hsats.ipp import new_memory
from solver.hsats.parameters import HsatsParameters
from solver.hsats.rounds import advance, start_phase
from solver.hsats.workspace import Search, new_search
from solver.kernels.instance import Instance, build_instance
from solver.kernels.routes import Routes, task_lists
from solver.model.problem import Problem
from solver.model.progress import RoutesAndTrace, Stop, Trace


def hsats(problem: Problem, parameters: HsatsParameters, seed: int, stop: Stop) -> RoutesAndTrace:
    """Construct a plan, shorten it with all-skill technicians, then run rounds on total cost."""
    instance = build_instance(problem)
    unpaid = instance._replace(pay=np.zeros_like(instance.pay))
    search, trace = new_search(instance, parameters, seed), Trace()
    # The first plan is always completed; once the time is up, by insertion alone.
    while add_first_route(unpaid, search, not stop()):
        pass

    # Lengths belong in the trace only where length is the whole cost.
    distance_trace = Trace() if instance.pay.any() else trace
    start_phase(unpaid, search, search.candidate, False)
    _run_phase(unpaid, search, parameters.distance_iterations, stop, distance_trace)
    trace.iterations = distance_trace.iterations

    assert parameters.rounds is not None, "the parameters must be resolved"
    iterations = math.inf if stop.seconds else parameters.rounds * search.settings.round_length
    # Pay changes which moves improve.
    search = search._replace(memory=new_memory(instance, len(search.type_tabu)))
    start_phase(instance, search, _best_plan(search), True)
    _run_phase(instance, search, iterations, stop, trace)
    return task_lists(_best_plan(search)), trace


def ls_sa(problem: Problem, parameters: HsatsParameters, seed: int, stop: Stop) -> RoutesAndTrace:
    """HSATS with no tabu of moves and, unless `type_hold` is set, none of types."""
    return hsats(problem, replace(parameters, tabu_length=0), seed, stop)


def ls(problem: Problem, parameters: HsatsParameters, seed: int, stop: Stop) -> RoutesAndTrace:
    """HSATS with no tabu, that never keeps a worse result."""
    return ls_sa(problem, replace(parameters, t0=0), seed, stop)


def _run_phase(
    instance: Instance, search: Search, iterations: float, stop: Stop, trace: Trace
) -> None:
    before, best_cost = trace.iterations, search.state["best_cost"]
    trace.record(before, best_cost[0] * instance.unit)
    for done in batches(partial(advance, instance, search), iterations, stop):
        trace.record(before + done, best_cost[0] * instance.unit)


def _best_plan(search: Search) -> Routes:
    """The best plan that serves every task or, until there is one, the plan being worked on."""
    return search.best if search.state["best_cost"][0] < math.inf else search.current
