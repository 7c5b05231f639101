"""Type conversion (the paper's section 3.4), and the outer rounds that use it (section 3.5).

A route's type is the set of skills that its technician holds, as a bit mask, and its level is the
number of those skills. Type conversion changes the types at random. The paper calls this 2-random
exchange (2RE).

A round converts types, and moves to U, the set of unrouted tasks, both random tasks and those that
their route can no longer serve. It adds empty routes, reinserts the tasks, and improves the plan in
a short path loop. Annealing then decides whether the next round starts from the result.

The path loop (see `path_optimization`) keeps the types fixed. Each of its iterations removes random
tasks, reinserts them and runs the local search. The plan that is being edited is the candidate.

A run has two phases of search: one long path loop that minimises distance, and then the rounds.
Python calls `start_phase` once for each phase, and then `run_batch` repeatedly.
"""

import math

from solver.hsats.insertion import reinsert
from solver.hsats.path_optimization import accepts, remove_random, run_iteration, start_path_loop
from solver.hsats.steps import CONVERT_TYPES, JUDGE, JUDGE_ROUND, REBUILD, REMOVE_FOR_ROUND
from solver.hsats.workspace import Workspace
from solver.kernels.edits import close_gaps, fits_between, insert_task, take_unrouted, unroute
from solver.kernels.instance import Instance, all_skills, count_skills, covers
from solver.kernels.jit import Array, entry_point, inline, inline_early, kernel
from solver.kernels.rng import random_below, uniform
from solver.kernels.routes import (
    Routes,
    close_empty_routes,
    copy_plan,
    num_slots,
    num_unrouted,
    open_route,
    plan_cost,
)


@inline
def random_type(instance: Instance, rng: Array) -> int:
    """Draw one of the non-empty sets of skills, or return the empty set if there are no skills."""
    return 1 + random_below(rng, all_skills(instance)) if instance.num_skills else 0


@inline
def _random_type_of_level(instance: Instance, rng: Array, wanted: int) -> int:
    """Draw a type that has exactly `wanted` skills."""
    chosen = 0
    while count_skills(chosen) < wanted:
        chosen |= 1 << random_below(rng, instance.num_skills)
    return chosen


@inline
def convert_type(instance: Instance, rng: Array, old: int, ph: float, pl: float) -> int:
    """Return a new type for one route, by steps 1 to 3 of section 3.4.1.

    It proposes a random other type, which is refused with probability `ph` if it has more skills,
    and `pl` otherwise. After a refusal it draws a type of the old level, which may be the old type.
    There must be at least two skills.
    """
    new = old
    while new == old:
        new = random_type(instance, rng)
    old_level = count_skills(old)
    threshold = ph if count_skills(new) > old_level else pl
    return new if threshold < uniform(rng) else _random_type_of_level(instance, rng, old_level)


@inline_early
def two_random_exchange(instance: Instance, work: Workspace) -> None:
    """Convert the types of the candidate's routes (2RE).

    A route whose type changes is then left alone for `type_hold` rounds.
    """
    params, this_round = work.params, work.state[0].rounds
    for slot in range(num_slots(work.candidate)):
        head = work.candidate.heads[slot]
        is_free = head.size > 0 and work.type_tabu_until[slot] <= this_round
        if is_free and (params.converted == 1 or uniform(work.rng) < params.converted):
            new = convert_type(instance, work.rng, head.type, params.ph, params.pl)
            if new != head.type:
                head.type = new
                work.type_tabu_until[slot] = this_round + params.type_hold + 1


@kernel
def check_skills(instance: Instance, routes: Routes) -> None:
    """Move to U each task that needs a skill that its route's type lacks (section 3.4.2)."""
    for slot in range(num_slots(routes)):
        head = routes.heads[slot]
        if not covers(head.type, head.needs):
            for position in range(1, head.size + 1):
                if not covers(head.type, instance.sites[routes.stops[slot, position].task].skills):
                    unroute(routes, slot, position)
            close_gaps(instance, routes, slot)


@inline
def drop_unused_skills(routes: Routes) -> None:
    """Reduce each route's type to the skills that its tasks need, and close the empty routes."""
    for slot in range(num_slots(routes)):
        routes.heads[slot].type = routes.heads[slot].needs
    close_empty_routes(routes)


@entry_point
def start_phase(instance: Instance, work: Workspace, start: Routes, in_rounds: bool) -> None:
    """Start a phase of the search from the plan `start`, under the costs of `instance`.

    The phase is a series of rounds if `in_rounds` is set, and otherwise one endless path loop. The
    best cost of the phase before is forgotten.
    """
    copy_plan(start, work.candidate)
    if in_rounds:
        drop_unused_skills(work.candidate)
    start_path_loop(work)
    copy_plan(work.candidate, work.round_start)
    work.state[0].best_cost = math.inf
    # With 0, the next iteration starts a round. 2**62 never runs out, so that no round starts.
    work.state[0].iterations_left = 0 if in_rounds else 2**62
    _update_best(instance, work)


@entry_point
def run_batch(instance: Instance, work: Workspace, iterations: int, steps: int) -> int:
    """Make at most this many iterations, starting and ending rounds as due. Return the number made.

    It returns early at a new best plan, so that the caller can record the exact iteration. `steps`
    is `ALL_STEPS`, except that a variant makes an iteration in parts (see `steps.py`).
    """
    state = work.state[0]
    for done in range(1, iterations + 1):
        if state.iterations_left == 0:
            _start_round(instance, work, steps)
        run_iteration(instance, work, steps)
        improved = False
        if steps & JUDGE:
            improved = _update_best(instance, work)
            state.iterations_left -= 1
        if state.iterations_left == 0 and steps & JUDGE_ROUND:
            _end_round(instance, work, steps)
        if improved:
            return done
    return iterations


@inline_early
def _update_best(instance: Instance, work: Workspace) -> bool:
    """Save the current plan if it serves every task and beats the best. Return whether it did."""
    cost = plan_cost(instance, work.current)
    if num_unrouted(work.current) or cost >= work.state[0].best_cost - instance.epsilon:
        return False
    work.state[0].best_cost = cost
    copy_plan(work.current, work.best)
    return True


@inline_early
def _start_round(instance: Instance, work: Workspace, steps: int) -> None:
    """Perturb the plan `round_start` into a new candidate, and start a path loop from that.

    It converts the types, and removes each task with probability `params.rand`, and any task that
    its route can no longer serve. It then adds empty routes of random types, and reinserts the
    tasks.
    """
    params, routes, rng = work.params, work.candidate, work.rng
    if steps & CONVERT_TYPES:
        copy_plan(work.round_start, routes)
        if instance.num_skills > 1:
            two_random_exchange(instance, work)
    if steps & REMOVE_FOR_ROUND:
        remove_random(instance, routes, rng, params.rand)
    if not steps & REBUILD:
        return
    check_skills(instance, routes)
    for added in range(params.added_routes):
        slot = open_route(instance, routes, random_type(instance, rng))
        # An empty route costs a whole round trip, so reinsertion seldom chooses it, unless type
        # conversion has displaced tasks that fit nowhere else. Without skills that never happens,
        # so the routes are given a first task. This goes beyond the paper.
        if instance.num_skills == 0 and added < params.seeded_routes:
            _seed_route(instance, routes, rng, slot)
    reinsert(instance, routes, work.round_start, params, rng, work.slot_list)
    start_path_loop(work)
    work.state[0].rounds += 1
    work.state[0].iterations_left = params.round_length


@kernel
def _seed_route(instance: Instance, routes: Routes, rng: Array, slot: int) -> None:
    """Put a random task of U into an empty route, if there is such a task and it fits."""
    if num_unrouted(routes):
        index, stops = random_below(rng, num_unrouted(routes)), routes.stops[slot]
        if fits_between(instance, stops[0], routes.unrouted[index], stops[1]):
            insert_task(instance, routes, slot, 0, take_unrouted(routes, index))


@inline_early
def _end_round(instance: Instance, work: Workspace, steps: int) -> None:
    """Let the next round start from this round's best plan, if annealing accepts that plan."""
    change = plan_cost(instance, work.loop_best) - plan_cost(instance, work.round_start)
    if accepts(instance, work.rng, change, work.params.round_t0, steps):
        copy_plan(work.loop_best, work.round_start)
        drop_unused_skills(work.round_start)
