"""The versions of a few small kernels that are compiled in for a problem with a given crew.

A function marked `for_a_crew(f)` replaces `f`. The first half of this file decides where a task may
go and what that costs. The second half adds to the ruin step, and repairs routes.

The route in slot n is that of technician n of the crew, and later slots are for hired technicians.
A task's candidates are the members of the crew who may serve it. `weight` is the factor, up to 1,
by which an iteration discounts pay. `nearby` lists the tasks in order of distance from the centre
of the ruin.

An iteration ruins a copy of the current plan, `work.candidate`, by removing tasks around a random
one, the centre. It then recreates the plan by inserting them again. A full scan is an iteration
that tries every unrouted task with all who may serve it. A task's penalty is the true cost of
leaving it out, and its price is what the search charges for that at present.

A technician's terms are their pay, capacity, longest day and break. Technicians who are alike share
a depot, which stands for their home and shift, and hired ones use depot 0. So `crew.terms` is
indexed by depot, and a route finds its terms by its first stop, `stops[0].task`.
"""

import math

from solver.kernels.edits import close_gaps, unroute
from solver.kernels.instance import Instance, may_hold, salary
from solver.kernels.jit import Array, for_a_crew, inline, kernel
from solver.kernels.moves.swap_tails import apply_swap_tails
from solver.kernels.rng import random_below, uniform
from solver.kernels.routes import UNROUTED, Routes, num_slots, num_unrouted, route_pay
from solver.lns.given_crew.working_day import NO_TASK, TrialRoute, is_feasible_day
from solver.lns.ruin_recreate import annealing, recreate, ruin
from solver.lns.ruin_recreate.recreate import empty_slot, list_once
from solver.lns.ruin_recreate.workspace import Workspace

# A task with too many candidates to try them all is tried with this many random ones.
NUM_CANDIDATES_DRAWN = 4
# This is the probability that a ruin swaps the routes of two technicians.
TECHNICIAN_SWAP_RATE = 0.05
# An ordinary iteration tries at most this many of the tasks that were already unrouted.
MAX_UNROUTED_TRIED = 20
# The probability of a full scan is this number divided by the number of unrouted tasks.
FULL_SCAN_RATE = 0.5


@inline
def _is_hired(instance: Instance, slot: int) -> bool:
    """Return whether a slot is for a hired technician, rather than for one of the crew."""
    return slot >= len(instance.crew.depots)


@inline
def _may_serve(instance: Instance, slot: int, task: int) -> bool:
    """Return whether the technician of a slot is qualified and allowed to do a task."""
    return instance.crew.may_serve[task, min(slot, len(instance.crew.depots))]


@inline
def _draw_candidate(instance: Instance, rng: Array, task: int) -> int:
    """Return the slot of a random candidate for a task, favouring those who live near it.

    The task must have at least one candidate.
    """
    # The candidates are listed nearest first, and squaring the draw favours the low ranks.
    rank = int(uniform(rng) ** 2 * instance.crew.task_terms[task].num_candidates)
    return instance.crew.candidates[task, rank]


@for_a_crew(route_pay)
def _route_pay(instance: Instance, routes: Routes, slot: int) -> float:
    """Return the pay for a route with tasks: the crew member's own, or a hired one's salary."""
    if _is_hired(instance, slot):
        return salary(instance, routes.heads[slot].needs)
    return instance.crew.terms[instance.crew.depots[slot]].pay


@for_a_crew(annealing.true_cost)
def _true_cost(instance: Instance, work: Workspace, search_cost: float) -> float:
    """Return the candidate plan's cost with each unrouted task at its penalty, not its price."""
    routes, cost = work.candidate, search_cost
    for task in routes.unrouted[: num_unrouted(routes)]:
        cost += instance.crew.task_terms[task].penalty - work.prices[task]
    return cost


@for_a_crew(recreate.fallback)
def _fallback(instance: Instance, work: Workspace, task: int, weight: float) -> tuple[int, float]:
    """Return what becomes of a task that joins no route, and the cost that an insertion must beat.

    The task stays unrouted, so the first value is always `NOWHERE`. The second is normally the
    task's penalty, since a dearer insertion is worse than leaving it out.

    But a group of far-off tasks may be worth serving although the first of them, which bears the
    whole trip, costs more than its penalty. Dividing by a `weight` below 1 raises the limit, so
    that an iteration with a discount can insert that first task, and the others can follow it.
    """
    penalty = instance.crew.task_terms[task].penalty
    return recreate.NOWHERE, (penalty / weight if weight > 0 else math.inf)


@for_a_crew(recreate.list_slots)
def _list_slots(instance: Instance, work: Workspace, task: int) -> int:
    """Write the slots in which to try a task to `work.slots`, and return how many there are.

    A task that the current plan leaves unrouted did not fit before, so only the routes that have
    changed are listed, except in a full scan. Otherwise, all its candidates and the hired
    technicians are listed, if they are few or this is a full scan. If they are many, the list has
    the routes of nearby tasks, the task's old route and a few random candidates. In these last two
    cases, hiring adds an empty route.
    """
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
            count += routes.heads[slot].size > 0  # An empty route's entry is overwritten.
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
    """Write the slots that this iteration has changed to `work.slots`, and return their number."""
    count = 0
    for slot in range(num_slots(work.candidate)):
        work.slots[count] = slot
        count += work.candidate.heads[slot].digest != work.current.heads[slot].digest
    return count


@for_a_crew(recreate.pay_to_join)
def _pay_to_join(instance: Instance, routes: Routes, slot: int, task: int, weight: float) -> float:
    """Return the weighted pay that a task adds to a route, or infinity if it may not join.

    A member of the crew has a fixed pay, which the route's first task adds. A hired technician's
    first task adds the base pay, and any task adds the pay for the new skills that it needs.
    """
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
    """Return whether an insertion respects the break, the longest day and all tasks' windows."""
    sites, crew = instance.sites, instance.crew
    terms, route = crew.terms[stops[0].task], TrialRoute(stops, size, after, task)
    return terms.is_simple or is_feasible_day(sites, instance.travel, crew.windows, terms, route)


@for_a_crew(ruin.finish_ruin)
def _finish_ruin(instance: Instance, work: Workspace, nearby: Array) -> None:
    """End a ruin: sometimes swap two technicians, repair the routes, and defer some tasks."""
    routes, rng = work.candidate, work.rng
    if uniform(rng) < TECHNICIAN_SWAP_RATE:
        _swap_technicians(instance, routes, rng, nearby)
    for slot in range(num_slots(routes)):
        if routes.heads[slot].digest != work.current.heads[slot].digest:
            _make_feasible(instance, routes, slot)
    _defer_unrouted_tasks(work, nearby)


@for_a_crew(annealing.repair_route)
def _repair_route(instance: Instance, routes: Routes, slot: int) -> None:
    """Unroute the tasks that make a newly loaded route infeasible for its technician."""
    _make_feasible(instance, routes, slot)


@inline
def _swap_technicians(instance: Instance, routes: Routes, rng: Array, nearby: Array) -> None:
    """Swap a route near the centre with that of another technician, who may be a new hire.

    The other is drawn from those who may serve one task of the route. Both routes may need repair
    afterwards.
    """
    task = nearby[random_below(rng, min(len(nearby), 20))]
    slot, crew = routes.places[task].slot, instance.crew
    if slot == UNROUTED:
        return
    if crew.hire and random_below(rng, crew.task_terms[task].num_candidates + 1) == 0:
        other = empty_slot(instance, routes, len(crew.depots))
    else:
        other = _draw_candidate(instance, rng, task)
    # Technicians with the same depot are alike, so a swap would change nothing. Swapping the tails
    # after position 0 swaps all the tasks.
    if routes.stops[slot, 0].task != routes.stops[other, 0].task:
        apply_swap_tails(instance, routes, int(slot), 0, int(other), 0)


@kernel
def _make_feasible(instance: Instance, routes: Routes, slot: int) -> None:
    """Unroute the tasks that the technician may not do, then others until the route is feasible.

    Each of those is the route's first or last task. The lowest bit of the route's hash (digest)
    decides which, in place of a random draw.
    """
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
    """Return whether a route keeps its technician's limits on load, skills and working time."""
    stops, head, crew = routes.stops[slot], routes.heads[slot], instance.crew
    terms = crew.terms[stops[0].task]
    if head.load > terms.capacity:
        return False
    if _is_hired(instance, slot) and not may_hold(instance, head.needs):
        return False
    route = TrialRoute(stops, head.size, 0, NO_TASK)
    return is_feasible_day(instance.sites, instance.travel, crew.windows, terms, route)


@inline
def _defer_unrouted_tasks(work: Workspace, nearby: Array) -> None:
    """Choose which unrouted tasks the recreate step skips, and move them to the list's front.

    Every task that this ruin removed is tried. Of those that were unrouted before, only a few near
    the centre are. A full scan tries them all: that happens in the first iteration after a start,
    and at random after that.
    """
    routes, state, current = work.candidate, work.state[0], work.current
    count = num_unrouted(current)
    state.is_full_scan = state.is_new_start or (
        count > 0 and uniform(work.rng) * count < FULL_SCAN_RATE
    )
    state.is_new_start, state.num_deferred = False, 0
    if state.is_full_scan or count == 0:
        return
    is_tried, tries = work.keys, random_below(work.rng, MAX_UNROUTED_TRIED + 1)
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
