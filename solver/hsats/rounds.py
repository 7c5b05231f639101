"""Section 3.5: the outer rounds, as a kernel that can pause after any iteration."""

import math

from solver.hsats.insertion import reinsert
from solver.hsats.path_optimization import anneal, iterate, remove_random, start_loop
from solver.hsats.search import Search
from solver.hsats.type_conversion import check_skills, random_type, trim, two_random_exchange
from solver.kernels.edits import fits_between, insert_task, take_unrouted
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, entry, kernel, step
from solver.kernels.rng import below
from solver.kernels.routes import Routes, copy_plan, num_unrouted, open_route, plan_cost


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
