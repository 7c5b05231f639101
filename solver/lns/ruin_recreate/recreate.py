"""Puts the unrouted tasks back, each where it adds the least travel and pay."""

import math

from solver.kernels.edits import departure, first_gap_for, gap, take_unrouted
from solver.kernels.instance import DEPOT, Instance, all_skills, covers, may_hold, salary
from solver.kernels.jit import Array, inline, kernel, replaceable, step, unsigned
from solver.kernels.moves.relocate import can_take
from solver.kernels.rng import below, shuffle, uniform
from solver.kernels.routes import (
    UNROUTED,
    Routes,
    num_slots,
    num_unrouted,
    open_route,
    plan_cost,
    wage,
)
from solver.lns.ruin_recreate.insertion import insert_quickly
from solver.lns.ruin_recreate.workspace import Workspace

NOWHERE, NEW_ROUTE = -1, -2
SCAN_ALL_SLOTS = 30
ESTIMATE_SHARE = 0.9  # of its detour in the current plan, which a task seldom undercuts
AT_RANDOM, FAR_FIRST, NEAR_FIRST, TIGHT_FIRST, EARLY_FIRST, LATE_FIRST, HEAVY_FIRST = range(7)


@step
def recreate(instance: Instance, work: Workspace, limit: float) -> float:
    """The candidate's new cost; or infinity, as soon as it is likely to pass `limit`."""
    routes, rng, num_deferred = work.candidate, work.rng, work.state[0].num_deferred
    to_insert = routes.unrouted[num_deferred : num_unrouted(routes)]
    _sort_by_random_rule(instance, to_insert, rng, work.keys)
    # The first task to need a skill or a route would pay for it alone. A discount shares that out.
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
    """What these tasks are likely to cost at least. Each one's share goes into `keys`."""
    total = 0.0
    for task in tasks:
        detour = _current_detour(instance, work.current, task)
        work.keys[task] = ESTIMATE_SHARE * min(detour, work.prices[task])
        total += work.keys[task]
    return total


@inline
def _current_detour(instance: Instance, routes: Routes, task: int) -> float:
    place = routes.places[task]
    if place.slot == UNROUTED:
        return 0.0
    stops = routes.stops[unsigned(place.slot)]
    before, after = stops[unsigned(place.position - 1)], stops[unsigned(place.position + 1)]
    return (
        before.leg + stops[unsigned(place.position)].leg - instance.travel[before.task, after.task]
    )


@step
def _choose_position(
    instance: Instance, work: Workspace, task: int, weight: float, affordable: float
) -> tuple[int, int]:
    slots = work.slots[: list_slots(instance, work, task)]
    fallback_slot, price = fallback(instance, work, task, weight)
    # A dearer place would end the iteration, just as having none does.
    if work.prices[task] > affordable:
        price = min(price, affordable)
    blinked = int(uniform(work.rng) / work.parameters.blink)
    slot, position = _best_position(instance, work.candidate, slots, task, weight, price, blinked)
    return (fallback_slot if slot == NOWHERE else slot), position


@replaceable
def fallback(instance: Instance, work: Workspace, task: int, weight: float) -> tuple[int, float]:
    """What a place in a route must beat: a route of its own or, with no hiring, being left out."""
    if not work.state[0].hiring:
        return NOWHERE, work.prices[task]
    price = _price_alone(instance, task, weight)
    return (NEW_ROUTE if price < math.inf else NOWHERE), price


@kernel
def _sort_by_random_rule(instance: Instance, tasks: Array, rng: Array, keys: Array) -> None:
    """Sort by a random rule. Tasks are taken from the end."""
    shuffle(rng, tasks, len(tasks))
    # Four of the draws leave the order random. Demand counts only under a capacity.
    rule = max(AT_RANDOM, below(rng, 10 if instance.capacity < math.inf else 9) - 3)
    if rule == AT_RANDOM:
        return
    for index in range(len(tasks)):
        task, at = tasks[index], index
        key = _priority(instance, task, rule)
        while at and keys[at - 1] > key:
            tasks[at], keys[at] = tasks[at - 1], keys[at - 1]
            at -= 1
        tasks[at], keys[at] = task, key


@inline
def _priority(instance: Instance, task: int, rule: int) -> float:
    site, remoteness = instance.sites[task], instance.travel[DEPOT, task]
    if rule in (FAR_FIRST, NEAR_FIRST):
        return remoteness if rule == FAR_FIRST else -remoteness
    if rule in (EARLY_FIRST, LATE_FIRST):
        return -site.close if rule == EARLY_FIRST else site.open
    return site.open - site.close if rule == TIGHT_FIRST else site.demand


@replaceable
def list_slots(instance: Instance, work: Workspace, task: int) -> int:
    """List the routes to try, and count them: all of a few, or those of the task's partners."""
    routes, count = work.candidate, 0
    if num_slots(routes) > SCAN_ALL_SLOTS:
        return list_partners_slots(work, task)
    for slot in range(num_slots(routes)):
        work.slots[count] = slot
        count += routes.heads[slot].size > 0 or not work.state[0].hiring
    return count


@inline
def list_partners_slots(work: Workspace, task: int) -> int:
    count = 0
    work.state[0].pass_number += 1
    for partner in work.partners[task]:
        slot = work.candidate.places[partner].slot
        if slot != UNROUTED:
            count = list_once(work, count, slot)
    return count


@inline
def list_once(work: Workspace, count: int, slot: int) -> int:
    """Add a slot to the list, unless this pass has met it. Returns the new count."""
    work.slots[count] = slot
    count += work.last_pass[slot] != work.state[0].pass_number
    work.last_pass[slot] = work.state[0].pass_number
    return count


@inline
def _price_alone(instance: Instance, task: int, weight: float) -> float:
    depot, home = instance.sites[DEPOT], instance.travel[task, DEPOT]
    if departure(instance, DEPOT, depot.open, task) + home >= depot.close:
        return math.inf
    pay = salary(instance, instance.sites[task].skills)
    return instance.travel[DEPOT, task] + home + weight * pay


@inline
def _best_position(
    instance: Instance,
    routes: Routes,
    slots: Array,
    task: int,
    weight: float,
    lowest: float,
    blinked: int,
) -> tuple[int, int]:
    """The slot and the position to go behind, for a price under `lowest`. `blinked` is skipped."""
    best_slot, best_position = NOWHERE, 0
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
def pay_to_join(instance: Instance, routes: Routes, slot: int, task: int, weight: float) -> float:
    """What the task adds to a route's pay. Infinite if its technician cannot do it."""
    return pay_for_skills(instance, routes.heads[slot].needs, task, weight)


@inline
def pay_for_skills(instance: Instance, held: int, task: int, weight: float) -> float:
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
    """The shortest detour under `limit` in one route, and the position to go behind."""
    site, best = instance.sites[unsigned(task)], NOWHERE
    inbound, outbound = instance.inbound[unsigned(task)], instance.travel[unsigned(task)]
    for position in range(first_gap_for(site, stops, size), size + 1):
        before, after = gap(stops, position)
        if before.depart > site.close:
            break
        there, onward = inbound[before.task], outbound[after.task]
        detour, arrival = there + onward - before.leg, before.depart + there
        leaving = max(arrival, site.open) + site.service
        # One branch for all three, since the processor could guess none of them.
        is_better = (detour < limit) & (arrival <= site.close) & (leaving + onward <= after.latest)
        if is_better and position != blinked and keeps_rules(instance, stops, size, position, task):
            limit, best = detour, position
    return limit, best


@replaceable
def keeps_rules(instance: Instance, stops: Array, size: int, after: int, task: int) -> bool:
    """Those that the stops' earliest and latest times do not show. Only a crew has any."""
    return True


@inline
def _insert(instance: Instance, routes: Routes, slot: int, position: int, task: int) -> float:
    """Insert a task, and return what that really adds to the cost."""
    if slot == NEW_ROUTE:
        slot = empty_slot(instance, routes, 0)
    head = routes.heads[slot]
    before = head.distance + wage(instance, routes, slot) if head.size else 0.0
    insert_quickly(instance, routes, slot, position, task)
    return head.distance + wage(instance, routes, slot) - before


@kernel
def empty_slot(instance: Instance, routes: Routes, first: int) -> int:
    for slot in range(first, num_slots(routes)):
        if routes.heads[slot].size == 0:
            return slot
    return open_route(instance, routes, all_skills(instance))
