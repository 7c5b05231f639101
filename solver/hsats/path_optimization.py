"""The path loop (the paper's section 3.3), which improves routes without changing their types.

Each iteration removes random tasks, reinserts them, runs the local search (IPP) with the tabu list,
and accepts or rejects the result by simulated annealing. A route's type is the set of skills that
its technician holds, and U is the set of unrouted tasks.
"""

import math

from solver.hsats.insertion import reinsert
from solver.hsats.ipp import run_ipp
from solver.hsats.steps import ACCEPT, IPP, JUDGE, REINSERT, REJECT, REMOVE
from solver.hsats.workspace import Workspace
from solver.kernels.edits import close_gaps, unroute
from solver.kernels.instance import Instance, salary
from solver.kernels.jit import Array, inline, inline_early, kernel
from solver.kernels.rng import uniform
from solver.kernels.routes import Routes, copy_plan, num_slots, num_unrouted, plan_cost


@kernel
def remove_random(instance: Instance, routes: Routes, rng: Array, probability: float) -> None:
    """Move each routed task to U with the given probability (section 3.3.1)."""
    for slot in range(num_slots(routes)):
        unrouted_before = num_unrouted(routes)
        for position in range(1, routes.heads[slot].size + 1):
            if uniform(rng) < probability:
                unroute(routes, slot, position)
        if num_unrouted(routes) > unrouted_before:
            close_gaps(instance, routes, slot)


@inline
def accepts(instance: Instance, rng: Array, change: float, temperature: float, steps: int) -> bool:
    """Return whether simulated annealing accepts a change in cost.

    It always does if the cost is no higher, and otherwise with probability exp(−change /
    temperature). If `steps` holds a variant's verdict, that is returned instead.
    """
    if steps & (ACCEPT | REJECT):
        return steps & ACCEPT != 0
    return change <= instance.epsilon or uniform(rng) < math.exp(-change / temperature)


@inline
def _cost_at_route_types(instance: Instance, routes: Routes) -> float:
    """Return a plan's cost if each technician is paid for all the skills of the route's type.

    IPP prices its moves in this way, whereas `plan_cost` pays only for the skills that are used.
    """
    cost = instance.penalty * num_unrouted(routes)
    for slot in range(num_slots(routes)):
        head = routes.heads[slot]
        if head.size:
            cost += head.distance + salary(instance, head.type)
    return cost


@inline_early
def start_path_loop(work: Workspace) -> None:
    """Start a path loop, with the candidate as both its current plan and its best plan."""
    copy_plan(work.candidate, work.current)
    copy_plan(work.candidate, work.loop_best)


@inline_early
def run_iteration(instance: Instance, work: Workspace, steps: int) -> None:
    """Make one iteration of the path loop, or those of its steps that are in `steps`.

    It edits the candidate, which equals the current plan both before and after the iteration, and
    then lowers the temperature. `params.rand` is the probability of removing each task.
    """
    params, routes, tabu_state = work.params, work.candidate, work.tabu.state[0]
    if steps & REMOVE:
        remove_random(instance, routes, work.rng, params.rand)
    if steps & REINSERT:
        reinsert(instance, routes, work.current, params, work.rng, work.slot_list)
        tabu_state.iteration += 1
    if steps & IPP:
        # A tabu move is allowed if its change in cost is below `aspiration`, giving a new best.
        new_best = work.state[0].best_cost - instance.epsilon
        tabu_state.aspiration = new_best - _cost_at_route_types(instance, routes)
        run_ipp(instance, routes, work.tabu, work.cache, params.ipp_passes)
    if steps & JUDGE:
        _accept_or_reject(instance, work, steps)
        work.state[0].temperature *= params.alpha


@inline_early
def _accept_or_reject(instance: Instance, work: Workspace, steps: int) -> None:
    """Make the candidate the current plan if annealing accepts it, and otherwise undo its changes.

    Once more than `no_impr` worse plans have been accepted with no new best of the loop, the search
    returns to the loop's best plan.
    """
    state, cost = work.state[0], plan_cost(instance, work.candidate)
    change = cost - plan_cost(instance, work.current)
    if not accepts(instance, work.rng, change, state.temperature, steps):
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
