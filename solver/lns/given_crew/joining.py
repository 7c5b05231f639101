"""Where a task may go with a given crew, and what that costs."""

import math

from solver.kernels.instance import Instance, salary
from solver.kernels.jit import Array, for_a_crew, inline
from solver.kernels.rng import uniform
from solver.kernels.routes import UNROUTED, Routes, num_slots, num_unrouted, wage
from solver.lns.given_crew.working_day import can_be_driven
from solver.lns.iterations import true_cost
from solver.lns.recreate import (
    NOWHERE,
    SCAN_ALL_SLOTS,
    empty_slot,
    fallback,
    keeps_rules,
    list_once,
    list_partners_slots,
    list_slots,
    pay_for_skills,
    pay_to_join,
)
from solver.lns.workspace import Workspace

SUITORS_DRAWN = 4


@inline
def is_hired(instance: Instance, slot: int) -> bool:
    return slot >= len(instance.crew.depots)


@inline
def may_serve(instance: Instance, slot: int, task: int) -> bool:
    return instance.crew.may_serve[task, min(slot, len(instance.crew.depots))]


@inline
def some_suitor(instance: Instance, rng: Array, task: int) -> int:
    """Likelier one who lives near. The task must have one."""
    rank = int(uniform(rng) ** 2 * instance.crew.jobs[task].num_suitors)
    return instance.crew.suitors[task, rank]


@for_a_crew(wage)
def _wage(instance: Instance, routes: Routes, slot: int) -> float:
    if is_hired(instance, slot):
        return salary(instance, routes.heads[slot].needs)
    return instance.crew.drivers[instance.crew.depots[slot]].pay


@for_a_crew(true_cost)
def _true_cost(instance: Instance, work: Workspace, cost_at_prices: float) -> float:
    routes, cost = work.candidate, cost_at_prices
    for task in routes.unrouted[: num_unrouted(routes)]:
        cost += instance.crew.jobs[task].penalty - work.prices[task]
    return cost


@for_a_crew(fallback)
def _fallback(instance: Instance, work: Workspace, task: int, weight: float) -> tuple[int, float]:
    """Far-off tasks may pay only together, so a discount lets the first in above its penalty."""
    penalty = instance.crew.jobs[task].penalty
    return NOWHERE, (penalty / weight if weight > 0 else math.inf)


@for_a_crew(list_slots)
def _list_slots(instance: Instance, work: Workspace, task: int) -> int:
    """A task that was waiting did not fit before, so only the routes that changed are new to it."""
    routes, crew = work.candidate, instance.crew
    if work.current.places[task].slot == UNROUTED and not work.state[0].is_thorough:
        return _list_changed_slots(work)
    num_suitors, hired = crew.jobs[task].num_suitors, range(len(crew.depots), num_slots(routes))
    if num_suitors + len(hired) <= SCAN_ALL_SLOTS or work.state[0].is_thorough:
        count = 0
        for slot in crew.suitors[task, :num_suitors]:
            work.slots[count], count = slot, count + 1
        for slot in hired:
            work.slots[count] = slot
            count += routes.heads[slot].size > 0
    else:
        count = list_partners_slots(work, task)
        if work.current.places[task].slot != UNROUTED:
            count = list_once(work, count, work.current.places[task].slot)
        for _ in range(SUITORS_DRAWN if num_suitors else 0):
            count = list_once(work, count, some_suitor(instance, work.rng, task))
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


@for_a_crew(pay_to_join)
def _pay_to_join(instance: Instance, routes: Routes, slot: int, task: int, weight: float) -> float:
    head, driver = routes.heads[slot], instance.crew.drivers[routes.stops[slot, 0].task]
    has_room = head.load + instance.sites[task].demand <= driver.capacity
    if not has_room or not may_serve(instance, slot, task):
        return math.inf
    if not is_hired(instance, slot):
        return 0.0 if head.size else weight * driver.pay
    base_pay = 0.0 if head.size else weight * salary(instance, 0)
    return base_pay + pay_for_skills(instance, head.needs, task, weight)


@for_a_crew(keeps_rules)
def _keeps_rules(instance: Instance, stops: Array, size: int, after: int, task: int) -> bool:
    sites, crew = instance.sites, instance.crew
    driver = crew.drivers[stops[0].task]
    return driver.is_simple or can_be_driven(
        sites, instance.travel, crew.windows, driver, stops, size, after, task
    )
