"""Solomon's insertion heuristic I1, which builds the first plan and reinserts removed tasks.

This is the paper's section 3.2. I1 has two criteria. The cost c1 of a place for a task weighs the
detour against the delay to the next stop, and the lowest is the best. The score c2 of a task is λ
times its distance from the depot, less its lowest c1, and the task with the highest is inserted
first.

U is the set of unrouted tasks, a slot is the number of a route, and IPP is the local search. A
route's type is the set of skills that its technician holds. Position 0 of a route is the depot, and
a stop's `leg` is the travel from it to the next stop.
"""

import math

import numpy as np

from solver.hsats.ipp import run_ipp
from solver.hsats.tabu import Tabu
from solver.hsats.workspace import Params, Workspace
from solver.kernels.edits import (
    departure,
    first_gap_for,
    fits_between,
    insert_task,
    stop_pair,
    take_unrouted,
    travel_via,
)
from solver.kernels.instance import DEPOT, Instance, all_skills, covers, salary
from solver.kernels.jit import Array, Record, entry_point, inline, kernel, unsigned
from solver.kernels.moves.relocate import can_take
from solver.kernels.rng import shuffle
from solver.kernels.routes import Routes, close_empty_routes, num_slots, num_unrouted, open_route

NOWHERE = -1
"""Stands for a position, or an index into U, when none was found."""


@inline
def _delay(instance: Instance, before: Record, task: int, after: Record) -> float:
    """Return how much later the work at `after` starts if `task` is inserted just before it."""
    opens = instance.sites[after.task].open
    done = departure(instance, before.task, before.depart, task)
    new_start = max(done + instance.travel[task, after.task], opens)
    return new_start - max(before.depart + before.leg, opens)


@inline
def _c1(instance: Instance, params: Params, before: Record, task: int, after: Record) -> float:
    """Return Solomon's cost c1 of inserting `task` between two consecutive stops."""
    c1 = travel_via(instance, before, task, after) - params.i1_mu * before.leg
    if params.i1_alpha1 < 1:
        delay = _delay(instance, before, task, after)
        c1 = params.i1_alpha1 * c1 + (1 - params.i1_alpha1) * delay
    return c1


@inline
def _can_receive(instance: Instance, routes: Routes, slot: int, task: int) -> bool:
    """Return whether a route is available and has the skills and the capacity for a task."""
    return routes.heads[slot].available and can_take(instance, routes, slot, task)


@inline
def _best_position(
    instance: Instance, routes: Routes, params: Params, slot: int, task: int, limit: float
) -> tuple[float, int]:
    """Return the lowest c1 of a task in one route, and the position after which it goes.

    Only positions that keep the route on time and cost less than `limit` count. If there is none,
    the result is `(limit, NOWHERE)`. The cost in an empty route includes its salary.
    """
    stops, head, best = routes.stops[unsigned(slot)], routes.heads[unsigned(slot)], NOWHERE
    new_salary = 0.0 if head.size else salary(instance, head.type)
    site = instance.sites[task]
    # With no limit, skip the positions that are too early for the task's window. With one, nearly
    # all positions fail on cost, and testing that is quicker than finding where to start.
    first = first_gap_for(site, stops, head.size) if limit == math.inf else 0
    for position in range(first, head.size + 1):
        before, after = stop_pair(stops, position)
        c1 = _c1(instance, params, before, task, after) + new_salary
        if c1 < limit:
            if before.depart > site.close:
                break
            if fits_between(instance, before, task, after):
                limit, best = c1, position
    return limit, best


@kernel
def extend_route(instance: Instance, routes: Routes, params: Params, slot: int) -> bool:
    """Insert the task of U with the highest c2 into a route, and return whether any task fitted.

    An empty route takes the task that is farthest from the depot instead.
    """
    best_c2, best_index, best_position = -math.inf, NOWHERE, NOWHERE
    for index in range(num_unrouted(routes)):
        task = routes.unrouted[index]
        if not _can_receive(instance, routes, slot, task):
            continue
        c1, position = _best_position(instance, routes, params, slot, task, math.inf)
        from_depot = instance.travel[DEPOT, task]
        c2 = params.i1_lambda * from_depot - c1 if routes.heads[slot].size else from_depot
        if position != NOWHERE and c2 > best_c2:
            best_c2, best_index, best_position = c2, index, position
    if best_index != NOWHERE:
        insert_task(instance, routes, slot, best_position, take_unrouted(routes, best_index))
    return best_index != NOWHERE


@inline
def _empty_route_may_win(instance: Instance, params: Params, task: int, lowest: float) -> bool:
    """Return whether inserting a task into an empty route could cost as little as `lowest`.

    It costs at least the round trip plus the salary for the task's own skills. That bound holds
    only when c1 gives the delay no weight.
    """
    c1 = instance.inbound[task, DEPOT] + instance.travel[task, DEPOT]
    return params.i1_alpha1 < 1 or c1 + salary(instance, instance.sites[task].skills) <= lowest


@inline
def _list_slots(routes: Routes, skills: int, with_empty: bool, old_slot: int, slots: Array) -> int:
    """Write the slots of the routes that hold these skills into `slots`, and return their number.

    `old_slot` is left out, and so are empty routes unless `with_empty` is set.
    """
    count = 0
    for slot in range(num_slots(routes)):
        head = routes.heads[unsigned(slot)]
        # Each slot is written, and kept only if it counts. A branch would often be mispredicted.
        slots[unsigned(count)] = slot
        count += covers(head.type, skills) & (with_empty | (head.size > 0)) & (slot != old_slot)
    return count


@inline
def _best_place(
    instance: Instance, routes: Routes, params: Params, task: int, old_slot: int, slots: Array
) -> tuple[int, int]:
    """Return the slot and the position where a task has the lowest c1 of all routes.

    The position is `NOWHERE` if the task fits in no route. The route in `old_slot` is tried first,
    because it is most often the best, and its cost then rules out most other places quickly.
    `slots` is scratch space.
    """
    lowest, best_slot, best_position = math.inf, old_slot, NOWHERE
    if _can_receive(instance, routes, old_slot, task):
        lowest, best_position = _best_position(instance, routes, params, old_slot, task, lowest)
    with_empty = _empty_route_may_win(instance, params, task, lowest)
    count = _list_slots(routes, instance.sites[task].skills, with_empty, old_slot, slots)
    for slot in slots[:count]:
        if _can_receive(instance, routes, slot, task):
            limit = lowest + instance.epsilon  # A tie must be found, as the lower slot wins it.
            c1, position = _best_position(instance, routes, params, slot, task, limit)
            if position != NOWHERE and (c1, slot) < (lowest, best_slot):
                lowest, best_slot, best_position = c1, int(slot), position
    return best_slot, best_position


@kernel
def reinsert(
    instance: Instance, routes: Routes, previous: Routes, params: Params, rng: Array, slots: Array
) -> None:
    """Insert the tasks of U in random order, each at its best place. Any that fit nowhere stay.

    `previous` is the plan from which they were removed, and `slots` is scratch space.
    """
    shuffle(rng, routes.unrouted, num_unrouted(routes))
    # U is read backwards, because taking a task out of it moves its last task.
    for index in range(num_unrouted(routes) - 1, -1, -1):
        task = routes.unrouted[index]
        old_slot = max(0, previous.places[task].slot)  # A task that was in U starts with slot 0.
        slot, position = _best_place(instance, routes, params, task, old_slot, slots)
        if position != NOWHERE:
            insert_task(instance, routes, slot, position, take_unrouted(routes, index))


@entry_point
def add_initial_route(instance: Instance, work: Workspace, with_ipp: bool) -> bool:
    """Add one route to the first plan, and return whether another route should follow.

    The route's technician holds every skill, and it is filled until no further task fits. IPP then
    improves the whole plan, with no tabu list, if `with_ipp` is set. The plan is `work.candidate`.
    """
    routes = work.candidate
    slot = open_route(instance, routes, all_skills(instance))
    while extend_route(instance, routes, work.params, slot):
        pass
    filled = routes.heads[slot].size > 0
    if with_ipp:
        no_tabu = Tabu(work.tabu.table, work.tabu.state, np.int64(0))
        run_ipp(instance, routes, no_tabu, work.cache, work.params.ipp_passes)
    close_empty_routes(routes)
    return filled and num_unrouted(routes) > 0
