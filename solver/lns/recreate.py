"""Puts the unrouted tasks back, each where it adds the least travel and pay."""

import math

from solver.kernels.edits import departure, first_gap_for, fits_between, take_unrouted, via
from solver.kernels.instance import DEPOT, Instance, all_skills, covers, may_hold, salary
from solver.kernels.jit import Array, inline, kernel, step
from solver.kernels.moves.relocate import can_take
from solver.kernels.rng import below, shuffle, uniform
from solver.kernels.routes import UNROUTED, Routes, num_slots, num_unrouted, open_route, plan_cost
from solver.lns.insertion import insert_quickly
from solver.lns.search import Search

NOWHERE, NEW_ROUTE = -1, -2
SCAN_ALL_SLOTS = 30
AT_RANDOM, FAR_FIRST, NEAR_FIRST, TIGHT_FIRST, EARLY_FIRST, LATE_FIRST, HEAVY_FIRST = range(7)


@step
def recreate(instance: Instance, search: Search, limit: float) -> float:
    """The candidate's new cost; or infinity, as soon as it is sure to pass `limit`."""
    routes, rng = search.candidate, search.rng
    _order_unrouted(instance, routes, rng, search.keys)
    # The first task to need a skill or a route would pay for it alone. A discount shares that out.
    weight = uniform(rng) if uniform(rng) < search.settings.discount else 1.0
    cost = plan_cost(instance, routes) - instance.penalty * num_unrouted(routes)
    for index in range(num_unrouted(routes) - 1, -1, -1):
        task = routes.unrouted[index]
        slot, position = _choose_place(instance, search, task, weight)
        if slot == NOWHERE:
            cost += search.prices[task]
        else:
            cost += _place(instance, routes, slot, position, take_unrouted(routes, index))
        if cost > limit:
            cost = math.inf
            break
    return cost


@step
def _choose_place(instance: Instance, search: Search, task: int, weight: float) -> tuple[int, int]:
    """In a route, if that beats a route of its own or, with a fixed crew, leaving the task out."""
    hiring, slots = search.state[0].hiring, search.slots[: _list_slots(search, task)]
    otherwise = _price_alone(instance, task, weight) if hiring else search.prices[task]
    blinked = int(uniform(search.rng) / search.settings.blink)
    slot, position = _best_place(
        instance, search.candidate, slots, task, weight, otherwise, blinked
    )
    return (NEW_ROUTE if slot == NOWHERE and hiring and otherwise < math.inf else slot), position


@kernel
def _order_unrouted(instance: Instance, routes: Routes, rng: Array, keys: Array) -> None:
    """Sort U by a random rule. Tasks are taken from its end."""
    tasks, count = routes.unrouted, num_unrouted(routes)
    shuffle(rng, tasks, count)
    # Four of the draws leave the order random. Demand counts only under a capacity.
    rule = max(AT_RANDOM, below(rng, 10 if instance.capacity < math.inf else 9) - 3)
    if rule == AT_RANDOM:
        return
    for index in range(count):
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


@step
def _list_slots(search: Search, task: int) -> int:
    """List the routes to try, and count them: all of a few, or those of the task's partners."""
    routes, count = search.candidate, 0
    if num_slots(routes) <= SCAN_ALL_SLOTS:
        for slot in range(num_slots(routes)):
            search.slots[count] = slot
            count += routes.heads[slot].size > 0 or not search.state[0].hiring
    else:
        search.state[0].passes += 1
        for partner in search.partners[task]:
            slot = routes.places[partner].slot
            if slot != UNROUTED:
                search.slots[count] = slot
                count += search.marks[slot] != search.state[0].passes
                search.marks[slot] = search.state[0].passes
    return count


@inline
def _price_alone(instance: Instance, task: int, weight: float) -> float:
    depot, home = instance.sites[DEPOT], instance.travel[task, DEPOT]
    if departure(instance, DEPOT, depot.open, task) + home >= depot.close:
        return math.inf
    pay = salary(instance, instance.sites[task].skills)
    return instance.travel[DEPOT, task] + home + weight * pay


@inline
def _best_place(
    instance: Instance,
    routes: Routes,
    slots: Array,
    task: int,
    weight: float,
    lowest: float,
    blinked: int,
) -> tuple[int, int]:
    """The slot and the position to go behind, for a price under `lowest`. `blinked` is skipped."""
    site, best_slot, best_position = instance.sites[task], NOWHERE, 0
    for slot in slots:
        head, pay = routes.heads[slot], 0.0
        if not covers(head.needs, site.skills):
            if not may_hold(instance, head.needs | site.skills):
                continue
            pay_now = salary(instance, head.needs)
            pay = weight * (salary(instance, head.needs | site.skills) - pay_now)
        if pay < lowest and can_take(instance, routes, slot, task):
            detour, position = _shortest_detour(
                instance, routes.stops[slot], head.size, task, lowest - pay, blinked
            )
            if position != NOWHERE:
                lowest, best_slot, best_position = pay + detour, int(slot), position
    return best_slot, best_position


@inline
def _shortest_detour(
    instance: Instance, stops: Array, size: int, task: int, limit: float, blinked: int
) -> tuple[float, int]:
    """The shortest detour under `limit` in one route, and the position to go behind."""
    site, best = instance.sites[task], NOWHERE
    for position in range(first_gap_for(site, stops, size), size + 1):
        before, after = stops[position], stops[position + 1]
        if before.depart > site.close:
            break
        detour = via(instance, before, task, after) - before.leg
        if detour < limit and fits_between(instance, before, task, after) and position != blinked:
            limit, best = detour, position
    return limit, best


@inline
def _place(instance: Instance, routes: Routes, slot: int, position: int, task: int) -> float:
    """Insert a task, and return what that really adds to the cost."""
    if slot == NEW_ROUTE:
        slot = _empty_slot(instance, routes)
    head = routes.heads[slot]
    before = head.distance + salary(instance, head.needs) if head.size else 0.0
    insert_quickly(instance, routes, slot, position, task)
    return head.distance + salary(instance, head.needs) - before


@kernel
def _empty_slot(instance: Instance, routes: Routes) -> int:
    for slot in range(num_slots(routes)):
        if routes.heads[slot].size == 0:
            return slot
    return open_route(instance, routes, all_skills(instance))
