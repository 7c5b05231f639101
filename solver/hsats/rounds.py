"""Section 3.4: changing technicians' types (2RE), and the skill check."""

import math

from solver.hsats.insertion import reinsert
from solver.hsats.path_optimization import anneal, iterate, remove_random, start_loop
from solver.hsats.workspace import Search
from solver.kernels.edits import close_gaps, fits_between, insert_task, take_unrouted, unroute
from solver.kernels.instance import Instance, all_skills, covers, level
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
    while level(chosen) < wanted:
        chosen |= 1 << below(rng, instance.num_skills)
    return chosen


@inline
def convert_type(instance: Instance, rng: Array, old: int, ph: float, pl: float) -> int:
    """Section 3.4.1, steps 1 to 3, for one route."""
    new = old
    while new == old:
        new = random_type(instance, rng)
    threshold = ph if level(new) > level(old) else pl
    return new if threshold < uniform(rng) else _random_type_of_level(instance, rng, level(old))


@step
def two_random_exchange(instance: Instance, search: Search) -> None:
    """2RE, over the candidate's routes that are not type-tabu."""
    settings, this_round = search.settings, search.state[0].rounds
    for slot in range(num_slots(search.candidate)):
        head = search.candidate.heads[slot]
        is_free = head.size > 0 and search.type_tabu[slot] <= this_round
        if is_free and (settings.converted == 1 or uniform(search.rng) < settings.converted):
            new = convert_type(instance, search.rng, head.type, settings.ph, settings.pl)
            if new != head.type:
                head.type = new
                search.type_tabu[slot] = this_round + settings.type_hold + 1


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
def trim(routes: Routes) -> None:
    """Section 3.4.2: routes drop the skills that they do not use, and empty routes go."""
    for slot in range(num_slots(routes)):
        routes.heads[slot].type = routes.heads[slot].needs
    close_empty_routes(routes)


@entry
def start_phase(instance: Instance, search: Search, start: Routes, in_rounds: bool) -> None:
    """Go on from a plan, under the costs of `instance`: in one long path loop, or in rounds."""
    copy_plan(start, search.candidate)
    if in_rounds:
        trim(search.candidate)
    start_loop(search)
    copy_plan(search.candidate, search.kept)
    search.state[0].best_cost = math.inf
    search.state[0].steps_left = 0 if in_rounds else 2**62
    _note_best(instance, search)


@entry
def advance(instance: Instance, search: Search, iterations: int) -> int:
    """Make up to so many iterations, and return how many. It stops early at a new best plan."""
    state = search.state[0]
    for done in range(1, iterations + 1):
        if state.steps_left == 0:
            _start_round(instance, search)
        iterate(instance, search)
        improved = _note_best(instance, search)
        state.steps_left -= 1
        if state.steps_left == 0:
            _end_round(instance, search)
        if improved:
            return done
    return iterations


@step
def _note_best(instance: Instance, search: Search) -> bool:
    cost = plan_cost(instance, search.current)
    if num_unrouted(search.current) or cost >= search.state[0].best_cost - instance.epsilon:
        return False
    search.state[0].best_cost = cost
    copy_plan(search.current, search.best)
    return True


@step
def _start_round(instance: Instance, search: Search) -> None:
    settings, routes, rng = search.settings, search.candidate, search.rng
    copy_plan(search.kept, routes)
    if instance.num_skills > 1:
        two_random_exchange(instance, search)
    remove_random(instance, routes, rng, settings.rand)
    check_skills(instance, routes)
    for added in range(settings.added_routes):
        slot = open_route(instance, routes, random_type(instance, rng))
        if instance.num_skills == 0 and added < settings.seeded_routes:
            _seed_route(instance, routes, rng, slot)
    reinsert(instance, routes, search.kept, settings, rng, search.slots)
    start_loop(search)
    search.state[0].rounds += 1
    search.state[0].steps_left = settings.round_length


@kernel
def _seed_route(instance: Instance, routes: Routes, rng: Array, slot: int) -> None:
    """Start an empty route from a random task of U."""
    if num_unrouted(routes):
        index, stops = below(rng, num_unrouted(routes)), routes.stops[slot]
        if fits_between(instance, stops[0], routes.unrouted[index], stops[1]):
            insert_task(instance, routes, slot, 0, take_unrouted(routes, index))


@step
def _end_round(instance: Instance, search: Search) -> None:
    change = plan_cost(instance, search.loop_best) - plan_cost(instance, search.kept)
    if anneal(instance, search.rng, change, search.settings.round_t0):
        copy_plan(search.loop_best, search.kept)
        trim(search.kept)
