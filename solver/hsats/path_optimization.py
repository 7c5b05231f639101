"""Section 3.3: the path loop of random removal, reinsertion, IPP with tabu, and annealing."""

import math

from solver.hsats.insertion import reinsert
from solver.hsats.ipp import run_ipp
from solver.hsats.workspace import Workspace
from solver.kernels.edits import close_gaps, unroute
from solver.kernels.instance import Instance, salary
from solver.kernels.jit import Array, inline, kernel, step
from solver.kernels.rng import uniform
from solver.kernels.routes import Routes, copy_plan, num_slots, num_unrouted, plan_cost


@kernel
def remove_random(instance: Instance, routes: Routes, rng: Array, probability: float) -> None:
    """Section 3.3.1."""
    for slot in range(num_slots(routes)):
        unrouted_before = num_unrouted(routes)
        for position in range(1, routes.heads[slot].size + 1):
            if uniform(rng) < probability:
                unroute(routes, slot, position)
        if num_unrouted(routes) > unrouted_before:
            close_gaps(instance, routes, slot)


@inline
def accepts(instance: Instance, rng: Array, change: float, temperature: float) -> bool:
    """Whether to keep a result: always if it is no worse, else with probability exp(−Δ/T)."""
    return change <= instance.epsilon or uniform(rng) < math.exp(-change / temperature)


@inline
def _cost_at_route_types(instance: Instance, routes: Routes) -> float:
    """The cost with the pay for each route's type, which is what IPP's moves are priced on."""
    cost = instance.penalty * num_unrouted(routes)
    for slot in range(num_slots(routes)):
        head = routes.heads[slot]
        if head.size:
            cost += head.distance + salary(instance, head.type)
    return cost


@step
def start_path_loop(work: Workspace) -> None:
    """Start a path loop from the candidate."""
    copy_plan(work.candidate, work.current)
    copy_plan(work.candidate, work.loop_best)


@step
def run_iteration(instance: Instance, work: Workspace) -> None:
    """One iteration. The candidate equals the current plan before and after it."""
    params, routes, tabu_state = work.params, work.candidate, work.tabu.state[0]
    remove_random(instance, routes, work.rng, params.rand)
    reinsert(instance, routes, work.current, params, work.rng, work.slot_list)
    tabu_state.iteration += 1
    new_best = work.state[0].best_cost - instance.epsilon
    tabu_state.aspiration = new_best - _cost_at_route_types(instance, routes)
    run_ipp(instance, routes, work.tabu, work.cache, params.ipp_passes)
    _accept_or_reject(instance, work)
    work.state[0].temperature *= params.alpha


@step
def _accept_or_reject(instance: Instance, work: Workspace) -> None:
    state, cost = work.state[0], plan_cost(instance, work.candidate)
    change = cost - plan_cost(instance, work.current)
    if not accepts(instance, work.rng, change, state.temperature):
        copy_plan(work.current, work.candidate)
        return
    if cost < plan_cost(instance, work.loop_best) - instance.epsilon:
        copy_plan(work.candidate, work.loop_best)
        state.worse_accepted = 0
    elif change > instance.epsilon:
        state.worse_accepted += 1
    if state.worse_accepted > work.params.no_impr:
        copy_plan(work.loop_best, work.candidate)
        state.worse_accepted = 0
    copy_plan(work.candidate, work.current)
