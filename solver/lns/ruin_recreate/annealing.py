"""The two kernels that Python calls: one loads a plan, and the other anneals it.

A plan has two costs. Its search cost guides the annealing, and charges each unrouted task its price
in `work.prices`. Its true cost is what it is worth as an answer, and decides which plan is best.

An iteration edits the candidate, a copy of the current plan: the ruin step removes tasks, and the
recreate step inserts them again. The skill mix is the multiset of the technicians' skill sets. The
pool collects the routes of good plans, and a slot is a numbered place for one route.
"""

import math

from solver.kernels.edits import add_unrouted, close_gaps, insert_task
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, entry_point, inline, replaceable
from solver.kernels.rng import uniform
from solver.kernels.routes import (
    UNROUTED,
    Routes,
    copy_plan,
    num_slots,
    num_unrouted,
    open_route,
    plan_cost,
    refresh,
)
from solver.lns.recombination import add_plan
from solver.lns.ruin_recreate.insertion import refresh_changed
from solver.lns.ruin_recreate.recreate import recreate
from solver.lns.ruin_recreate.ruin import ruin
from solver.lns.ruin_recreate.workspace import Workspace

# A candidate that costs the same as the current plan is accepted only once in so many iterations.
TIE_INTERVAL = 4


@entry_point
def start_from(
    instance: Instance, work: Workspace, tour: Array, types: Array, hiring: bool
) -> None:
    """Load a plan into the workspace as its candidate and current plan, and as its best if valid.

    `tour` has the routes end to end, each closed by a 0, and `types` has the skills of each route's
    technician. The workspace must have a slot for every route. Tasks that the tour lacks are
    unrouted. Without `hiring`, the skill mix stays fixed.
    """
    routes, state = work.candidate, work.state[0]
    for place in routes.places:
        place.slot = UNROUTED
    for slot in range(num_slots(routes)):
        routes.heads[slot].size, routes.heads[slot].available = 0, False
        refresh(instance, routes, slot)
    routes.counts[0].slots = routes.counts[0].unrouted = 0
    for technician_type in types:
        open_route(instance, routes, technician_type)
    slot = 0
    for task in tour:
        if task:
            insert_task(instance, routes, slot, routes.heads[slot].size, task)
        else:
            repair_route(instance, routes, slot)
            slot += 1
    routes.counts[0].unrouted = 0
    for task in range(1, len(routes.unrouted) + 1):
        if routes.places[task].slot == UNROUTED:
            add_unrouted(routes, task)
    copy_plan(routes, work.current)
    state.hiring, state.is_new_start = hiring, True
    state.best_cost = true_cost(instance, work, _search_cost(instance, work))
    if state.best_cost < math.inf:
        copy_plan(routes, work.best)
        add_plan(instance, routes, work.pool, state.best_cost)


@replaceable
def repair_route(instance: Instance, routes: Routes, slot: int) -> None:
    """Unroute the tasks that make a newly loaded route infeasible.

    A route that has lost tasks can be late, where travel times break the triangle inequality.
    """
    close_gaps(instance, routes, slot)


@replaceable
def true_cost(instance: Instance, work: Workspace, search_cost: float) -> float:
    """Return the candidate's cost as an answer, or infinity if it cannot be the answer.

    It cannot while a task is unrouted, or while the skill mix is fixed, since pay is then left out.
    """
    is_complete = work.state[0].hiring and num_unrouted(work.candidate) == 0
    return search_cost if is_complete else math.inf


@inline
def _search_cost(instance: Instance, work: Workspace) -> float:
    """Return the candidate's travel and pay, plus the present price of each unrouted task."""
    routes = work.candidate
    cost = plan_cost(instance, routes)
    for task in routes.unrouted[: num_unrouted(routes)]:
        cost += work.prices[task] - instance.penalty  # `plan_cost` has charged this flat penalty.
    return cost


@entry_point
def anneal(
    instance: Instance,
    work: Workspace,
    iterations: int,
    hot: float,
    cold: float,
    pool_margin: float,
) -> None:
    """Make so many iterations of ruin and recreate, with acceptance by simulated annealing.

    The temperature falls linearly from `hot` to `cold`. An accepted plan within `pool_margin` of
    the best cost adds its routes to the pool. Each iteration also raises the unrouted tasks' prices
    by `work.price_rises`, and saves a new best plan in `work.best`.
    """
    state, routes = work.state[0], work.candidate
    current_cost = _search_cost(instance, work)
    for iteration in range(iterations):
        temperature = hot + (cold - hot) * iteration / iterations
        for task in routes.unrouted[: num_unrouted(routes)]:
            work.prices[task] += work.price_rises[task]
            current_cost += work.price_rises[task]
        # A cost up to this random limit is accepted, so a rise d is with probability exp(-d / T).
        # Drawing the limit first lets a hopeless iteration end early.
        limit = current_cost - temperature * math.log(1 - uniform(work.rng))
        ruin(instance, work)
        cost = recreate(instance, work, limit + instance.epsilon)
        changed = abs(cost - current_cost) > instance.epsilon
        # A tie is nearly always the same plan again, which is quicker to reject than to accept.
        if cost == math.inf or not (changed or iteration % TIE_INTERVAL == 0):
            copy_plan(work.current, routes)
            continue
        current_cost = cost
        refresh_changed(instance, routes, work.current)
        copy_plan(routes, work.current)
        cost = true_cost(instance, work, cost)
        if cost < math.inf:
            if cost < state.best_cost - instance.epsilon:
                state.best_cost, changed = cost, True
                copy_plan(routes, work.best)
            if changed and cost <= state.best_cost + pool_margin:
                add_plan(instance, routes, work.pool, cost)
