"""The ruin step of an iteration, which takes tasks out of the candidate plan.

Each ruin works around one random task, its centre. `nearby` lists the tasks in order of distance
from the centre, starting with the centre itself. A string is a run of consecutive tasks in one
route. Removed tasks become unrouted, and the recreate step puts them back.

The candidate is the plan that this iteration edits, and a slot is a numbered place for one route.
Without `hiring`, the skill mix is fixed: no technician is added, and none gains a skill.
"""

from solver.kernels.edits import close_gaps, unroute
from solver.kernels.instance import Instance, may_hold
from solver.kernels.jit import Array, inline, inline_early, kernel, replaceable
from solver.kernels.moves.swap_tails import apply_swap_tails, swap_tails_fits
from solver.kernels.rng import random_below, uniform
from solver.kernels.routes import UNROUTED, Routes, num_slots, num_unrouted
from solver.lns.ruin_recreate.workspace import Workspace

# While a fixed skill mix leaves tasks unrouted, the centre is one of them with this probability.
AROUND_UNROUTED_RATE = 0.45
# These are the probabilities that a string is split, and that a split spares yet another task.
SPLIT_STRING_RATE = 0.5
LONGER_SPLIT_RATE = 0.7


@inline_early
def ruin(instance: Instance, work: Workspace) -> None:
    """Remove tasks from the candidate plan around a random centre.

    It usually removes strings. Sometimes it first removes a whole route, or the tasks of one skill
    from a few routes, so that pay can be saved. Sometimes it also swaps the tails of two routes.
    """
    routes, rng, parameters = work.candidate, work.rng, work.parameters
    # The array `unrouted` has room for every task, so its length is the number of tasks.
    centre = 1 + random_below(rng, len(routes.unrouted))
    if not work.state[0].hiring and num_unrouted(routes) and uniform(rng) < AROUND_UNROUTED_RATE:
        centre = int(routes.unrouted[random_below(rng, num_unrouted(routes))])
    nearby, choice = work.neighbours[centre], uniform(rng)
    if work.state[0].hiring:  # Under a fixed skill mix, there is no pay to save.
        if choice < parameters.route_ruin:
            _remove_route(instance, routes, routes.places[centre].slot)
        elif choice < parameters.route_ruin + parameters.skill_ruin and instance.num_skills > 1:
            _remove_skill(instance, routes, rng, nearby)
    if num_unrouted(routes) < parameters.removed or not work.state[0].hiring or uniform(rng) < 0.5:
        work.state[0].pass_number += 1
        _remove_strings(instance, work, nearby)
    if uniform(rng) < parameters.tail_swap:
        _swap_tails(instance, routes, rng, nearby)
    finish_ruin(instance, work, nearby)


@replaceable
def finish_ruin(instance: Instance, work: Workspace, nearby: Array) -> None:
    """Do nothing. This is a hook, in which a given crew adds steps of its own to the ruin."""


@kernel
def _remove_route(instance: Instance, routes: Routes, slot: int) -> None:
    """Unroute every task of the route in a slot. Do nothing if the slot is `UNROUTED`."""
    if slot != UNROUTED:
        for position in range(1, routes.heads[slot].size + 1):
            unroute(routes, slot, position)
        close_gaps(instance, routes, slot)


@kernel
def _remove_skill(instance: Instance, routes: Routes, rng: Array, nearby: Array) -> None:
    """Unroute all the tasks that need some skill from one to three routes near the centre.

    Half of the time, every route loses the skills of the centre. Otherwise each loses the skills of
    its own task that is nearest to the centre.
    """
    routes_left, same_skill = 1 + random_below(rng, 3), uniform(rng) < 0.5
    skills = instance.sites[nearby[0]].skills
    for task in nearby:
        slot = routes.places[task].slot
        skills = skills if same_skill else instance.sites[task].skills
        if slot == UNROUTED or not instance.sites[task].skills & skills:
            continue
        for position in range(1, routes.heads[slot].size + 1):
            if instance.sites[routes.stops[slot, position].task].skills & skills:
                unroute(routes, slot, position)
        close_gaps(instance, routes, slot)
        routes_left -= 1
        if routes_left == 0:
            return


@kernel
def _swap_tails(instance: Instance, routes: Routes, rng: Array, nearby: Array) -> None:
    """Swap the tails of two routes near the centre (2-opt*), if a feasible swap is found.

    Removing strings alone seldom achieves this. The swap makes one of the 30 nearest tasks follow
    the centre, or the nearest routed task if the centre is unrouted. Each feasible swap in turn is
    taken with probability 0.7, so that the nearest does not always win.
    """
    here = routes.places[nearby[0]]
    for task in nearby[1:30]:
        there = routes.places[task]
        if here.slot == UNROUTED:
            here = there
        if here.slot == UNROUTED or there.slot == UNROUTED or there.slot == here.slot:
            continue
        a, i, b, j = int(here.slot), int(here.position), int(there.slot), there.position - 1
        fits = swap_tails_fits(instance, routes, a, i, b, j)
        if fits and _may_swap_tails(instance, routes, a, i, b, j) and uniform(rng) < 0.7:
            apply_swap_tails(instance, routes, a, i, b, j)
            return


@inline
def _may_swap_tails(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> bool:
    """Return whether both technicians stay within the limit on skills after a swap of tails.

    The tails are what follows position i of route a, and what follows position j of route b.
    """
    one, other = routes.stops[a], routes.stops[b]
    return may_hold(instance, _skills_up_to(instance, one, i) | other[j + 1].skills_from) and (
        may_hold(instance, _skills_up_to(instance, other, j) | one[i + 1].skills_from)
    )


@inline
def _skills_up_to(instance: Instance, stops: Array, last: int) -> int:
    """Return the skills that a route's tasks need, up to and including position `last`."""
    skills = 0
    for position in range(1, last + 1):
        skills |= instance.sites[stops[position].task].skills
    return skills


@inline_early
def _remove_strings(instance: Instance, work: Workspace, nearby: Array) -> None:
    """Remove one string from each of a few routes near the centre.

    This is the adjacent string removal of SISR (Christiaens and Vanden Berghe, 2020). The number of
    strings is drawn so that about `parameters.removed` tasks are removed on average.
    """
    routes, rng, this_pass = work.candidate, work.rng, work.state[0].pass_number
    longest = min(work.parameters.string_length, _mean_route_size(routes))
    # A string has about (1 + longest) / 2 tasks, and this draws about 2 * removed / (1 + longest)
    # strings on average. `last_pass` marks the routes that have lost one already.
    strings_left = 1 + int(uniform(rng) * (4 * work.parameters.removed / (1 + longest) - 1))
    for task in nearby:
        slot, position = routes.places[task].slot, routes.places[task].position
        if slot != UNROUTED and work.last_pass[slot] != this_pass:
            work.last_pass[slot] = this_pass
            _remove_string(instance, routes, rng, slot, position, longest)
            strings_left -= 1
            if strings_left <= 0:
                break


@inline
def _mean_route_size(routes: Routes) -> float:
    """Return the number of tasks in the problem per route in use, and at least 1."""
    used = 0
    for slot in range(num_slots(routes)):
        used += routes.heads[slot].size > 0
    return max(1.0, len(routes.unrouted) / max(1, used))


@kernel
def _remove_string(
    instance: Instance, routes: Routes, rng: Array, slot: int, position: int, longest: float
) -> None:
    """Remove a string of random length, up to about `longest`, from around a position.

    Sometimes the string is split: it spans more tasks, and spares some in its middle.
    """
    size = routes.heads[slot].size
    length, spared = 1 + int(uniform(rng) * min(size, longest)), 0
    if 1 < length < size and uniform(rng) < SPLIT_STRING_RATE:
        spared = 1
        while length + spared < size and uniform(rng) < LONGER_SPLIT_RATE:
            spared += 1
    span = length + spared
    earliest, latest = max(1, position - span + 1), min(position, size - span + 1)
    first = earliest + random_below(rng, latest - earliest + 1)
    split_at = 1 + random_below(rng, length - 1)
    for index in range(length):
        unroute(routes, slot, first + index + (spared if index >= split_at else 0))
    close_gaps(instance, routes, slot)
