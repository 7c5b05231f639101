"""The recreate step, which inserts each unrouted task where it adds the least travel and pay.

A slot is a numbered place for one route, and a task is inserted behind a position of that route. A
task's detour is the travel that it adds. The price of an insertion is its detour plus `weight`
times the pay that it adds, where `weight` is 1 unless the iteration discounts pay. A blink, as in
SISR (Christiaens and Vanden Berghe, 2020), overlooks a position at random, to vary the result.

The candidate is the plan that this iteration edits, and the current plan is the last one accepted.
`work.prices` has the cost of leaving each task unrouted. Without `hiring`, the skill mix is fixed:
no technician is added, and none gains a skill.
"""

import math

from solver.kernels.edits import departure, first_gap_for, stop_pair, take_unrouted
from solver.kernels.instance import DEPOT, Instance, all_skills, covers, may_hold, salary
from solver.kernels.jit import Array, inline, inline_early, kernel, replaceable, unsigned
from solver.kernels.moves.relocate import can_take
from solver.kernels.rng import random_below, shuffle, uniform
from solver.kernels.routes import (
    UNROUTED,
    Routes,
    num_slots,
    num_unrouted,
    open_route,
    plan_cost,
    route_pay,
)
from solver.lns.ruin_recreate.insertion import insert_quickly
from solver.lns.ruin_recreate.workspace import Workspace

# These stand in for a slot: the task stays unrouted, or it gets a route of its own.
NOWHERE, NEW_ROUTE = -1, -2
# With up to this many slots in use, a task is tried in all of them.
SCAN_ALL_SLOTS = 30
# A task is seldom inserted for less than this share of its detour in the current plan.
ESTIMATE_SHARE = 0.9
# The rules for the order of insertion look at the distance from the depot, the width of the time
# window, the time of the window, or the demand.
AT_RANDOM, FAR_FIRST, NEAR_FIRST, TIGHT_FIRST, EARLY_FIRST, LATE_FIRST, HEAVY_FIRST = range(7)


@inline_early
def recreate(instance: Instance, work: Workspace, limit: float) -> float:
    """Insert the candidate's unrouted tasks one by one, and return its new cost.

    A task that gets no place stays unrouted, at its price. Give up and return infinity as soon as
    the cost is likely to exceed `limit`. The first `num_deferred` unrouted tasks are not tried.
    """
    routes, rng, num_deferred = work.candidate, work.rng, work.state[0].num_deferred
    to_insert = routes.unrouted[num_deferred : num_unrouted(routes)]
    _sort_by_random_rule(instance, to_insert, rng, work.keys)
    # The first task to need a new skill or route bears all its pay, though later tasks would use it
    # too. So some iterations count only a random share of the pay when they choose positions.
    weight = uniform(rng) if uniform(rng) < work.parameters.discount else 1.0
    cost = plan_cost(instance, routes) - instance.penalty * num_unrouted(routes)
    for task in routes.unrouted[:num_deferred]:
        cost += work.prices[task]
    to_come = _estimate_costs(instance, work, to_insert)
    for index in range(num_unrouted(routes) - 1, num_deferred - 1, -1):
        task = routes.unrouted[index]
        to_come -= work.keys[task]
        slot, position = _choose_position(instance, work, task, weight, limit - cost - to_come)
        if slot == NOWHERE:
            cost += work.prices[task]
        else:
            cost += _insert(instance, routes, slot, position, take_unrouted(routes, index))
        if cost + to_come > limit:
            return math.inf
    return cost if cost <= limit else math.inf


@inline
def _estimate_costs(instance: Instance, work: Workspace, tasks: Array) -> float:
    """Return an optimistic estimate of what inserting all these tasks will cost.

    Each task's own part is written to `work.keys`.
    """
    total = 0.0
    for task in tasks:
        detour = _current_detour(instance, work.current, task)
        work.keys[task] = ESTIMATE_SHARE * min(detour, work.prices[task])
        total += work.keys[task]
    return total


@inline
def _current_detour(instance: Instance, routes: Routes, task: int) -> float:
    """Return the travel that a task adds to its route in this plan, or 0 if it is unrouted."""
    place = routes.places[task]
    if place.slot == UNROUTED:
        return 0.0
    stops = routes.stops[unsigned(place.slot)]
    before, after = stops[unsigned(place.position - 1)], stops[unsigned(place.position + 1)]
    return (
        before.leg + stops[unsigned(place.position)].leg - instance.travel[before.task, after.task]
    )


@inline
def _choose_position(
    instance: Instance, work: Workspace, task: int, weight: float, affordable: float
) -> tuple[int, int]:
    """Return the slot and position of a task's cheapest insertion.

    The slot may be `NEW_ROUTE`, or `NOWHERE` if the task is to stay unrouted. `affordable` is the
    most that the task can cost without ending the iteration.
    """
    routes, slots = work.candidate, work.slots[: list_slots(instance, work, task)]
    best_slot, lowest = fallback(instance, work, task, weight)
    best_position = 0
    # If leaving the task out would end the iteration, so would any dearer place than this.
    if work.prices[task] > affordable:
        lowest = min(lowest, affordable)
    # One position is skipped in every route. Each is the one with probability `blink`, and a draw
    # beyond a route's end skips none.
    blinked = int(uniform(work.rng) / work.parameters.blink)
    for slot in slots:
        head, pay = routes.heads[slot], pay_to_join(instance, routes, slot, task, weight)
        if pay < lowest and can_take(instance, routes, slot, task):
            detour, position = _shortest_detour(
                instance, routes.stops[slot], head.size, task, lowest - pay, blinked
            )
            if position != NOWHERE:
                lowest, best_slot, best_position = pay + detour, int(slot), position
    return best_slot, best_position


@replaceable
def fallback(instance: Instance, work: Workspace, task: int, weight: float) -> tuple[int, float]:
    """Return what becomes of a task that joins no route, and the price that a route must beat.

    The task gets a route of its own. If it cannot, or if the skill mix is fixed, it stays unrouted.
    """
    if not work.state[0].hiring:
        return NOWHERE, work.prices[task]
    price = _price_alone(instance, task, weight)
    return (NEW_ROUTE if price < math.inf else NOWHERE), price


@kernel
def _sort_by_random_rule(instance: Instance, tasks: Array, rng: Array, keys: Array) -> None:
    """Put the tasks in order of insertion by a random rule. The last task is inserted first."""
    shuffle(rng, tasks, len(tasks))
    # Draws 0 to 3 keep the random order, and each higher draw is one other rule. The last of ten is
    # HEAVY_FIRST, which is drawn only if there is a capacity.
    rule = max(AT_RANDOM, random_below(rng, 10 if instance.capacity < math.inf else 9) - 3)
    if rule == AT_RANDOM:
        return
    # This is an insertion sort, which needs no memory beyond `keys`.
    for index in range(len(tasks)):
        task, at = tasks[index], index
        key = _priority(instance, task, rule)
        while at and keys[at - 1] > key:
            tasks[at], keys[at] = tasks[at - 1], keys[at - 1]
            at -= 1
        tasks[at], keys[at] = task, key


@inline
def _priority(instance: Instance, task: int, rule: int) -> float:
    """Return a task's priority under a sorting rule. Higher priorities are inserted earlier."""
    site, remoteness = instance.sites[task], instance.travel[DEPOT, task]
    if rule in (FAR_FIRST, NEAR_FIRST):
        return remoteness if rule == FAR_FIRST else -remoteness
    if rule in (EARLY_FIRST, LATE_FIRST):
        return -site.close if rule == EARLY_FIRST else site.open
    return site.open - site.close if rule == TIGHT_FIRST else site.demand


@replaceable
def list_slots(instance: Instance, work: Workspace, task: int) -> int:
    """Write the slots in which to try a task to `work.slots`, and return how many there are.

    A plan with few routes has all of them tried. Otherwise only the routes of the task's partners
    are, which are the tasks near it.
    """
    routes, count = work.candidate, 0
    if num_slots(routes) > SCAN_ALL_SLOTS:
        return list_partners_slots(work, task)
    for slot in range(num_slots(routes)):
        work.slots[count] = slot
        count += routes.heads[slot].size > 0 or not work.state[0].hiring
    return count


@inline
def list_partners_slots(work: Workspace, task: int) -> int:
    """Write the slots that hold the task's partners to `work.slots`, and return their number."""
    count = 0
    work.state[0].pass_number += 1
    for partner in work.partners[task]:
        slot = work.candidate.places[partner].slot
        if slot != UNROUTED:
            count = list_once(work, count, slot)
    return count


@inline
def list_once(work: Workspace, count: int, slot: int) -> int:
    """Append a slot to the `count` in `work.slots` unless it is there, and return the new count.

    Each list is built under a new pass number, and `work.last_pass` marks the slots that are in it.
    """
    work.slots[count] = slot
    count += work.last_pass[slot] != work.state[0].pass_number
    work.last_pass[slot] = work.state[0].pass_number
    return count


@inline
def _price_alone(instance: Instance, task: int, weight: float) -> float:
    """Return the price of a new route for just this task, or infinity if it would be late."""
    depot, home = instance.sites[DEPOT], instance.travel[task, DEPOT]
    if departure(instance, DEPOT, depot.open, task) + home >= depot.close:
        return math.inf
    pay = salary(instance, instance.sites[task].skills)
    return instance.travel[DEPOT, task] + home + weight * pay


@replaceable
def pay_to_join(instance: Instance, routes: Routes, slot: int, task: int, weight: float) -> float:
    """Return the weighted pay that a task adds to a route, or infinity if it may not join."""
    return pay_for_skills(instance, routes.heads[slot].needs, task, weight)


@inline
def pay_for_skills(instance: Instance, held: int, task: int, weight: float) -> float:
    """Return the weighted rise in pay if a technician with the skills `held` takes on a task.

    It is infinite if the technician would then hold more skills than are allowed.
    """
    skills = instance.sites[task].skills
    if covers(held, skills):
        return 0.0
    if not may_hold(instance, held | skills):
        return math.inf
    return weight * (salary(instance, held | skills) - salary(instance, held))


@inline
def _shortest_detour(
    instance: Instance, stops: Array, size: int, task: int, limit: float, blinked: int
) -> tuple[float, int]:
    """Return a task's shortest feasible detour in one route, and the position to go behind.

    Only detours below `limit` count, and the position is `NOWHERE` if there is none. The position
    `blinked` is skipped.
    """
    site, best = instance.sites[unsigned(task)], NOWHERE
    inbound, outbound = instance.inbound[unsigned(task)], instance.travel[unsigned(task)]
    for position in range(first_gap_for(site, stops, size), size + 1):
        before, after = stop_pair(stops, position)
        if before.depart > site.close:
            break
        there, onward = inbound[before.task], outbound[after.task]
        detour, arrival = there + onward - before.leg, before.depart + there
        leaving = max(arrival, site.open) + site.service
        # The three tests share one branch, because the processor could predict none of them.
        is_better = (detour < limit) & (arrival <= site.close) & (leaving + onward <= after.latest)
        if is_better and position != blinked and keeps_rules(instance, stops, size, position, task):
            limit, best = detour, position
    return limit, best


@replaceable
def keeps_rules(instance: Instance, stops: Array, size: int, after: int, task: int) -> bool:
    """Return whether an insertion keeps the rules that the stops' times do not show.

    This is a hook. Only a given crew has such rules: breaks, longest days and several windows.
    """
    return True


@inline
def _insert(instance: Instance, routes: Routes, slot: int, position: int, task: int) -> float:
    """Insert a task, and return what that adds to the plan's cost, with no discount on pay."""
    if slot == NEW_ROUTE:
        slot = empty_slot(instance, routes, 0)
    head = routes.heads[slot]
    before = head.distance + route_pay(instance, routes, slot) if head.size else 0.0
    insert_quickly(instance, routes, slot, position, task)
    return head.distance + route_pay(instance, routes, slot) - before


@kernel
def empty_slot(instance: Instance, routes: Routes, first: int) -> int:
    """Return the first slot from `first` on whose route is empty, and open one if there is none."""
    for slot in range(first, num_slots(routes)):
        if routes.heads[slot].size == 0:
            return slot
    return open_route(instance, routes, all_skills(instance))
