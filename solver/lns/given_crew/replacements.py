"""Where a task may go with a given crew, and what that costs."""

import math

from solver.kernels.edits import close_gaps, unroute
from solver.kernels.instance import Instance, may_hold, salary
from solver.kernels.jit import Array, for_a_crew, inline, kernel
from solver.kernels.moves.swap_tails import apply_swap_tails
from solver.kernels.rng import below, uniform
from solver.kernels.routes import UNROUTED, Routes, num_slots, num_unrouted, wage
from solver.lns.given_crew.working_day import NO_TASK, is_feasible_day
from solver.lns.ruin_recreate import annealing, recreate, ruin
from solver.lns.ruin_recreate.recreate import empty_slot, list_once
from solver.lns.ruin_recreate.workspace import Workspace

NUM_CANDIDATES_DRAWN = 4

TECHNICIAN_SWAP_RATE = 0.05
MAX_UNROUTED_TRIED = 20
FULL_SCAN_RATE = 0.5
"""Its probability, times the number of tasks that wait."""


@inline
def _is_hired(instance: Instance, slot: int) -> bool:
    return slot >= len(instance.crew.depots)


@inline
def _may_serve(instance: Instance, slot: int, task: int) -> bool:
    return instance.crew.may_serve[task, min(slot, len(instance.crew.depots))]


@inline
def _draw_candidate(instance: Instance, rng: Array, task: int) -> int:
    """Likelier one who lives near. The task must have one."""
    rank = int(uniform(rng) ** 2 * instance.crew.task_terms[task].num_candidates)
    return instance.crew.candidates[task, rank]


@for_a_crew(wage)
def _wage(instance: Instance, routes: Routes, slot: int) -> float:
    if _is_hired(instance, slot):
        return salary(instance, routes.heads[slot].needs)
    return instance.crew.terms[instance.crew.depots[slot]].pay


@for_a_crew(annealing.true_cost)
def _true_cost(instance: Instance, work: Workspace, search_cost: float) -> float:
    routes, cost = work.candidate, search_cost
    for task in routes.unrouted[: num_unrouted(routes)]:
        cost += instance.crew.task_terms[task].penalty - work.prices[task]
    return cost


@for_a_crew(recreate.fallback)
def _fallback(instance: Instance, work: Workspace, task: int, weight: float) -> tuple[int, float]:
    """Far-off tasks may pay only together, so a discount lets the first in above its penalty."""
    penalty = instance.crew.task_terms[task].penalty
    return recreate.NOWHERE, (penalty / weight if weight > 0 else math.inf)


@for_a_crew(recreate.list_slots)
def _list_slots(instance: Instance, work: Workspace, task: int) -> int:
    """A task that was waiting did not fit before, so only the routes that changed are new to it."""
    routes, crew = work.candidate, instance.crew
    if work.current.places[task].slot == UNROUTED and not work.state[0].is_full_scan:
        return _list_changed_slots(work)
    num_candidates = crew.task_terms[task].num_candidates
    hired = range(len(crew.depots), num_slots(routes))
    if num_candidates + len(hired) <= recreate.SCAN_ALL_SLOTS or work.state[0].is_full_scan:
        count = 0
        for slot in crew.candidates[task, :num_candidates]:
            work.slots[count], count = slot, count + 1
        for slot in hired:
            work.slots[count] = slot
            count += routes.heads[slot].size > 0
    else:
        count = recreate.list_partners_slots(work, task)
        if work.current.places[task].slot != UNROUTED:
            count = list_once(work, count, work.current.places[task].slot)
        for _ in range(NUM_CANDIDATES_DRAWN if num_candidates else 0):
            count = list_once(work, count, _draw_candidate(instance, work.rng, task))
    if crew.hire:
        work.slots[count], count = empty_slot(instance, routes, len(crew.depots)), count + 1
    return count


@inline
def _list_changed_slots(work: Workspace) -> int:
    count = 0
    for slot in range(num_slots(work.candidate)):
        work.slots[count] = slot
        count += work.candidate.heads[slot].digest != work.current.heads[slot].digest
    return count


@for_a_crew(recreate.pay_to_join)
def _pay_to_join(instance: Instance, routes: Routes, slot: int, task: int, weight: float) -> float:
    head, terms = routes.heads[slot], instance.crew.terms[routes.stops[slot, 0].task]
    has_room = head.load + instance.sites[task].demand <= terms.capacity
    if not has_room or not _may_serve(instance, slot, task):
        return math.inf
    if not _is_hired(instance, slot):
        return 0.0 if head.size else weight * terms.pay
    base_pay = 0.0 if head.size else weight * salary(instance, 0)
    return base_pay + recreate.pay_for_skills(instance, head.needs, task, weight)


@for_a_crew(recreate.keeps_rules)
def _keeps_rules(instance: Instance, stops: Array, size: int, after: int, task: int) -> bool:
    sites, crew = instance.sites, instance.crew
    terms = crew.terms[stops[0].task]
    return terms.is_simple or is_feasible_day(
        sites, instance.travel, crew.windows, terms, stops, size, after, task
    )


@for_a_crew(ruin.finish_ruin)
def _finish_ruin(instance: Instance, work: Workspace, nearby: Array) -> None:
    routes, rng = work.candidate, work.rng
    if uniform(rng) < TECHNICIAN_SWAP_RATE:
        _swap_technicians(instance, routes, rng, nearby)
    for slot in range(num_slots(routes)):
        if routes.heads[slot].digest != work.current.heads[slot].digest:
            _make_feasible(instance, routes, slot)
    _defer_unrouted_tasks(work, nearby)


@for_a_crew(annealing.repair_route)
def _repair_route(instance: Instance, routes: Routes, slot: int) -> None:
    _make_feasible(instance, routes, slot)


@inline
def _swap_technicians(instance: Instance, routes: Routes, rng: Array, nearby: Array) -> None:
    """Give a route near the centre to another who could serve one of its tasks, and theirs back."""
    task = nearby[below(rng, min(len(nearby), 20))]
    slot, crew = routes.places[task].slot, instance.crew
    if slot == UNROUTED:
        return
    if crew.hire and below(rng, crew.task_terms[task].num_candidates + 1) == 0:
        other = empty_slot(instance, routes, len(crew.depots))
    else:
        other = _draw_candidate(instance, rng, task)
    if routes.stops[slot, 0].task != routes.stops[other, 0].task:
        apply_swap_tails(instance, routes, int(slot), 0, int(other), 0)


@kernel
def _make_feasible(instance: Instance, routes: Routes, slot: int) -> None:
    """Unroute what the technician may not do, then tasks from the ends until the rest is sound."""
    stops, head, unrouted_before = routes.stops[slot], routes.heads[slot], num_unrouted(routes)
    for position in range(1, head.size + 1):
        if not _may_serve(instance, slot, stops[position].task):
            unroute(routes, slot, position)
    if num_unrouted(routes) > unrouted_before:
        close_gaps(instance, routes, slot)
    while head.size and not _is_feasible(instance, routes, slot):
        unroute(routes, slot, 1 if head.digest & 1 else head.size)
        close_gaps(instance, routes, slot)


@inline
def _is_feasible(instance: Instance, routes: Routes, slot: int) -> bool:
    stops, head, crew = routes.stops[slot], routes.heads[slot], instance.crew
    terms = crew.terms[stops[0].task]
    if head.load > terms.capacity:
        return False
    if _is_hired(instance, slot) and not may_hold(instance, head.needs):
        return False
    return is_feasible_day(
        instance.sites, instance.travel, crew.windows, terms, stops, head.size, 0, NO_TASK
    )


@inline
def _defer_unrouted_tasks(work: Workspace, nearby: Array) -> None:
    """Of many waiting tasks, only those nearest the centre are tried, but for a rare full round."""
    routes, state, current = work.candidate, work.state[0], work.current
    count = num_unrouted(current)
    state.is_full_scan = state.is_new_start or (
        count > 0 and uniform(work.rng) * count < FULL_SCAN_RATE
    )
    state.is_new_start, state.num_deferred = False, 0
    if state.is_full_scan or count == 0:
        return
    is_tried, tries = work.keys, below(work.rng, MAX_UNROUTED_TRIED + 1)
    for task in routes.unrouted[: num_unrouted(routes)]:
        is_tried[task] = current.places[task].slot != UNROUTED
    for task in nearby:
        if current.places[task].slot == UNROUTED and tries:
            is_tried[task], tries = True, tries - 1
    for index in range(num_unrouted(routes)):
        task = routes.unrouted[index]
        if not is_tried[task]:
            routes.unrouted[index] = routes.unrouted[state.num_deferred]
            routes.unrouted[state.num_deferred] = task
            state.num_deferred += 1
