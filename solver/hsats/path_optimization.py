"""Section 3.3: the path loop of random removal, reinsertion, IPP with tabu, and annealing."""

import math

from solver.hsats.insertion import reinsert
from solver.hsats.ipp import ipp
from solver.hsats.workspace import Search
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
def anneal(instance: Instance, rng: Array, change: float, temperature: float) -> bool:
    """Whether to keep a result: always if it is no worse, else with probability exp(−Δ/T)."""
    return change <= instance.epsilon or uniform(rng) < math.exp(-change / temperature)


@inline
def _untrimmed_cost(instance: Instance, routes: Routes) -> float:
    """The cost with the pay for each route's type, which is what IPP's moves are priced on."""
    cost = instance.penalty * num_unrouted(routes)
    for slot in range(num_slots(routes)):
        head = routes.heads[slot]
        if head.size:
            cost += head.distance + salary(instance, head.type)
    return cost


@step
def start_loop(search: Search) -> None:
    """Start a path loop from the candidate."""
    copy_plan(search.candidate, search.current)
    copy_plan(search.candidate, search.loop_best)


@step
def iterate(instance: Instance, search: Search) -> None:
    """One iteration. The candidate equals the current plan before and after it."""
    settings, routes, tabu_state = search.settings, search.candidate, search.tabu.state[0]
    remove_random(instance, routes, search.rng, settings.rand)
    reinsert(instance, routes, search.current, settings, search.rng, search.slots)
    tabu_state.iteration += 1
    new_best = search.state[0].best_cost - instance.epsilon
    tabu_state.to_best = new_best - _untrimmed_cost(instance, routes)
    ipp(instance, routes, search.tabu, search.memory, settings.ipp_passes)
    _judge_candidate(instance, search)
    search.state[0].temperature *= settings.alpha


@step
def _judge_candidate(instance: Instance, search: Search) -> None:
    state, cost = search.state[0], plan_cost(instance, search.candidate)
    change = cost - plan_cost(instance, search.current)
    if not anneal(instance, search.rng, change, state.temperature):
        copy_plan(search.current, search.candidate)
        return
    if cost < plan_cost(instance, search.loop_best) - instance.epsilon:
        copy_plan(search.candidate, search.loop_best)
        state.worse_kept = 0
    elif change > instance.epsilon:
        state.worse_kept += 1
    if state.worse_kept > search.settings.no_impr:
        copy_plan(search.loop_best, search.candidate)
        state.worse_kept = 0
    copy_plan(search.candidate, search.current)
