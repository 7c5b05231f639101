"""Section 3.2: Solomon's insertion heuristic I1."""

import math

import numpy as np

from solver.hsats.ipp import ipp
from solver.hsats.tabu import Tabu
from solver.hsats.workspace import Search, Settings
from solver.kernels.edits import (
    departure,
    first_gap_for,
    fits_between,
    gap,
    insert_task,
    take_unrouted,
    via,
)
from solver.kernels.instance import DEPOT, Instance, all_skills, covers, salary
from solver.kernels.jit import Array, Record, entry, inline, kernel, unsigned
from solver.kernels.moves.relocate import can_take
from solver.kernels.rng import shuffle
from solver.kernels.routes import Routes, close_empty_routes, num_slots, num_unrouted, open_route

NOWHERE = -1


@inline
def _delay(instance: Instance, before: Record, task: int, after: Record) -> float:
    """How much later the work at the next stop starts."""
    opens = instance.sites[after.task].open
    done = departure(instance, before.task, before.depart, task)
    new_start = max(done + instance.travel[task, after.task], opens)
    return new_start - max(before.depart + before.leg, opens)


@inline
def _c1(instance: Instance, settings: Settings, before: Record, task: int, after: Record) -> float:
    c1 = via(instance, before, task, after) - settings.i1_mu * before.leg
    if settings.i1_alpha1 < 1:
        delay = _delay(instance, before, task, after)
        c1 = settings.i1_alpha1 * c1 + (1 - settings.i1_alpha1) * delay
    return c1


@inline
def _is_open_to(instance: Instance, routes: Routes, slot: int, task: int) -> bool:
    return routes.heads[slot].available and can_take(instance, routes, slot, task)


@inline
def _best_position(
    instance: Instance, routes: Routes, settings: Settings, slot: int, task: int, limit: float
) -> tuple[float, int]:
    """Solomon's lowest c1 below `limit` in one route, and the position to go behind.

    A finite limit rules out nearly all gaps by their price, which is quicker than by their times.
    """
    stops, head, best = routes.stops[unsigned(slot)], routes.heads[unsigned(slot)], NOWHERE
    opening = 0.0 if head.size else salary(instance, head.type)
    site, by_time = instance.sites[task], limit == math.inf
    for position in range(first_gap_for(site, stops, head.size) if by_time else 0, head.size + 1):
        before, after = gap(stops, position)
        c1 = _c1(instance, settings, before, task, after) + opening
        if c1 < limit:
            if before.depart > site.close:
                break
            if fits_between(instance, before, task, after):
                limit, best = c1, position
    return limit, best


@kernel
def extend_route(instance: Instance, routes: Routes, settings: Settings, slot: int) -> bool:
    """Insert the task of U with the highest c2, if any fits. In an empty route: the farthest."""
    best_c2, best_index, best_position = -math.inf, NOWHERE, NOWHERE
    for index in range(num_unrouted(routes)):
        task = routes.unrouted[index]
        if not _is_open_to(instance, routes, slot, task):
            continue
        c1, position = _best_position(instance, routes, settings, slot, task, math.inf)
        remoteness = instance.travel[DEPOT, task]
        c2 = settings.i1_lambda * remoteness - c1 if routes.heads[slot].size else remoteness
        if position != NOWHERE and c2 > best_c2:
            best_c2, best_index, best_position = c2, index, position
    if best_index != NOWHERE:
        insert_task(instance, routes, slot, best_position, take_unrouted(routes, best_index))
    return best_index != NOWHERE


@inline
def _may_go_alone(instance: Instance, settings: Settings, task: int, lowest: float) -> bool:
    """Whether a route of the task's own could be as cheap as `lowest`."""
    travel = instance.inbound[task, DEPOT] + instance.travel[task, DEPOT]
    c1 = travel - settings.i1_mu * instance.travel[DEPOT, DEPOT]
    return settings.i1_alpha1 < 1 or c1 + salary(instance, instance.sites[task].skills) <= lowest


@inline
def _list_slots(routes: Routes, skills: int, with_empty: bool, home: int, slots: Array) -> int:
    """List the other routes that have these skills. With no branch, as skills make it a toss-up."""
    count = 0
    for slot in range(num_slots(routes)):
        head, slots[unsigned(count)] = routes.heads[unsigned(slot)], slot
        count += covers(head.type, skills) & (with_empty | (head.size > 0)) & (slot != home)
    return count


@inline
def _best_place(
    instance: Instance, routes: Routes, settings: Settings, task: int, home: int, slots: Array
) -> tuple[int, int]:
    """The slot and the position. The task's old route goes first, as it is most often the best."""
    lowest, best_slot, best_position = math.inf, home, NOWHERE
    if _is_open_to(instance, routes, home, task):
        lowest, best_position = _best_position(instance, routes, settings, home, task, lowest)
    with_empty = _may_go_alone(instance, settings, task, lowest)
    for slot in slots[: _list_slots(routes, instance.sites[task].skills, with_empty, home, slots)]:
        if _is_open_to(instance, routes, slot, task):
            limit = lowest + instance.epsilon  # a tie goes to the first slot
            c1, position = _best_position(instance, routes, settings, slot, task, limit)
            if position != NOWHERE and (c1, slot) < (lowest, best_slot):
                lowest, best_slot, best_position = c1, int(slot), position
    return best_slot, best_position


@kernel
def reinsert(
    instance: Instance, routes: Routes, origin: Routes, settings: Settings, rng: Array, slots: Array
) -> None:
    """Put the tasks of U, in random order, each at its best place. What fits nowhere stays.

    `origin` is the plan that they were taken out of.
    """
    shuffle(rng, routes.unrouted, num_unrouted(routes))
    for index in range(num_unrouted(routes) - 1, -1, -1):
        task = routes.unrouted[index]
        home = max(0, origin.places[task].slot)
        slot, position = _best_place(instance, routes, settings, task, home, slots)
        if position != NOWHERE:
            insert_task(instance, routes, slot, position, take_unrouted(routes, index))


@entry
def add_first_route(instance: Instance, search: Search, with_ipp: bool) -> bool:
    """Fill one more route of the candidate. False if there is nothing more to add."""
    routes = search.candidate
    slot = open_route(instance, routes, all_skills(instance))
    while extend_route(instance, routes, search.settings, slot):
        pass
    filled = routes.heads[slot].size > 0
    if with_ipp:
        no_tabu = Tabu(search.tabu.table, search.tabu.state, np.int64(0))
        ipp(instance, routes, no_tabu, search.memory, search.settings.ipp_passes)
    close_empty_routes(routes)
    return filled and num_unrouted(routes) > 0
