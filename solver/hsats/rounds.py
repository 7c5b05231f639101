"""Section 3.4: changing technicians' types (2RE), and the skill check."""

import math

from solver.hsats.insertion import reinsert
from solver.hsats.path_optimization import accepts, remove_random, run_iteration, start_path_loop
from solver.hsats.workspace import Workspace
from solver.kernels.edits import close_gaps, fits_between, insert_task, take_unrouted, unroute
from solver.kernels.instance import Instance, all_skills, count_skills, covers
from solver.kernels.jit import Array, entry, inline, kernel, step
from solver.kernels.rng import below, uniform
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
    """One of the 2^k − 1 types; with no skills, the empty one."""
    return 1 + below(rng, all_skills(instance)) if instance.num_skills else 0


@inline
def _random_type_of_level(instance: Instance, rng: Array, wanted: int) -> int:
    chosen = 0
    while count_skills(chosen) < wanted:
        chosen |= 1 << below(rng, instance.num_skills)
    return chosen


@inline
def convert_type(instance: Instance, rng: Array, old: int, ph: float, pl: float) -> int:
    """Section 3.4.1, steps 1 to 3, for one route."""
    new = old
    while new == old:
        new = random_type(instance, rng)
    threshold = ph if count_skills(new) > count_skills(old) else pl
    return (
        new if threshold < uniform(rng) else _random_type_of_level(instance, rng, count_skills(old))
    )


@step
def two_random_exchange(instance: Instance, work: Workspace) -> None:
    """2RE, over the candidate's routes that are not type-tabu."""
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
    """Section 3.4.2: tasks whose skills their route lacks go to U."""
    for slot in range(num_slots(routes)):
        head = routes.heads[slot]
        if not covers(head.type, head.needs):
            for position in range(1, head.size + 1):
                if not covers(head.type, instance.sites[routes.stops[slot, position].task].skills):
                    unroute(routes, slot, position)
            close_gaps(instance, routes, slot)


@inline
def drop_unused_skills(routes: Routes) -> None:
    """Section 3.4.2: routes drop the skills that they do not use, and empty routes go."""
    for slot in range(num_slots(routes)):
        routes.heads[slot].type = routes.heads[slot].needs
    close_empty_routes(routes)


@entry
def start_phase(instance: Instance, work: Workspace, start: Routes, in_rounds: bool) -> None:
    """Go on from a plan, under the costs of `instance`: in one long path loop, or in rounds."""
    copy_plan(start, work.candidate)
    if in_rounds:
        drop_unused_skills(work.candidate)
    start_path_loop(work)
    copy_plan(work.candidate, work.round_start)
    work.state[0].best_cost = math.inf
    work.state[0].iterations_left = 0 if in_rounds else 2**62
    _update_best(instance, work)


@entry
def run_batch(instance: Instance, work: Workspace, iterations: int) -> int:
    """Make up to so many iterations, and return how many. It stops early at a new best plan."""
    state = work.state[0]
    for done in range(1, iterations + 1):
        if state.iterations_left == 0:
            _start_round(instance, work)
        run_iteration(instance, work)
        improved = _update_best(instance, work)
        state.iterations_left -= 1
        if state.iterations_left == 0:
            _end_round(instance, work)
        if improved:
            return done
    return iterations


@step
def _update_best(instance: Instance, work: Workspace) -> bool:
    cost = plan_cost(instance, work.current)
    if num_unrouted(work.current) or cost >= work.state[0].best_cost - instance.epsilon:
        return False
    work.state[0].best_cost = cost
    copy_plan(work.current, work.best)
    return True


@step
def _start_round(instance: Instance, work: Workspace) -> None:
    params, routes, rng = work.params, work.candidate, work.rng
    copy_plan(work.round_start, routes)
    if instance.num_skills > 1:
        two_random_exchange(instance, work)
    remove_random(instance, routes, rng, params.rand)
    check_skills(instance, routes)
    for added in range(params.added_routes):
        slot = open_route(instance, routes, random_type(instance, rng))
        if instance.num_skills == 0 and added < params.seeded_routes:
            _seed_route(instance, routes, rng, slot)
    reinsert(instance, routes, work.round_start, params, rng, work.slot_list)
    start_path_loop(work)
    work.state[0].rounds += 1
    work.state[0].iterations_left = params.round_length


@kernel
def _seed_route(instance: Instance, routes: Routes, rng: Array, slot: int) -> None:
    """Start an empty route from a random task of U."""
    if num_unrouted(routes):
        index, stops = below(rng, num_unrouted(routes)), routes.stops[slot]
        if fits_between(instance, stops[0], routes.unrouted[index], stops[1]):
            insert_task(instance, routes, slot, 0, take_unrouted(routes, index))


@step
def _end_round(instance: Instance, work: Workspace) -> None:
    change = plan_cost(instance, work.loop_best) - plan_cost(instance, work.round_start)
    if accepts(instance, work.rng, change, work.params.round_t0):
        copy_plan(work.loop_best, work.round_start)
        drop_unused_skills(work.round_start)
