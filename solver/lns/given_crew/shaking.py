"""What a ruin adds for a given crew: a change of drivers, repairs, and whose turn it is."""

from solver.kernels.edits import close_gaps, unroute
from solver.kernels.instance import Instance, may_hold
from solver.kernels.jit import Array, for_a_crew, inline, kernel
from solver.kernels.moves.swap_tails import apply_swap_tails
from solver.kernels.rng import below, uniform
from solver.kernels.routes import UNROUTED, Routes, num_slots, num_unrouted
from solver.lns.given_crew.joining import is_hired, may_serve, some_suitor
from solver.lns.given_crew.working_day import NO_TASK, can_be_driven
from solver.lns.iterations import mend
from solver.lns.recreate import empty_slot
from solver.lns.ruin import finish_ruin
from solver.lns.workspace import Workspace

DRIVER_SWAP = 0.05
MOST_WAITING_TRIED = 20
FULL_ROUND = 0.5
"""Its probability, times the number of tasks that wait."""


@for_a_crew(finish_ruin)
def _finish_ruin(instance: Instance, work: Workspace, nearby: Array) -> None:
    routes, rng = work.candidate, work.rng
    if uniform(rng) < DRIVER_SWAP:
        _swap_drivers(instance, routes, rng, nearby)
    for slot in range(num_slots(routes)):
        if routes.heads[slot].digest != work.current.heads[slot].digest:
            _repair(instance, routes, slot)
    _set_aside(work, nearby)


@for_a_crew(mend)
def _mend(instance: Instance, routes: Routes, slot: int) -> None:
    _repair(instance, routes, slot)


@inline
def _swap_drivers(instance: Instance, routes: Routes, rng: Array, nearby: Array) -> None:
    """Give a route near the centre to another who could serve one of its tasks, and theirs back."""
    task = nearby[below(rng, min(len(nearby), 20))]
    slot, crew = routes.places[task].slot, instance.crew
    if slot == UNROUTED:
        return
    if crew.hire and below(rng, crew.jobs[task].num_suitors + 1) == 0:
        other = empty_slot(instance, routes, len(crew.depots))
    else:
        other = some_suitor(instance, rng, task)
    if routes.stops[slot, 0].task != routes.stops[other, 0].task:
        apply_swap_tails(instance, routes, int(slot), 0, int(other), 0)


@kernel
def _repair(instance: Instance, routes: Routes, slot: int) -> None:
    """Unroute what the driver may not do, and then tasks from the ends until the rest is sound."""
    stops, head, waiting = routes.stops[slot], routes.heads[slot], num_unrouted(routes)
    for position in range(1, head.size + 1):
        if not may_serve(instance, slot, stops[position].task):
            unroute(routes, slot, position)
    if num_unrouted(routes) > waiting:
        close_gaps(instance, routes, slot)
    while head.size and not _is_sound(instance, routes, slot):
        unroute(routes, slot, 1 if head.digest & 1 else head.size)
        close_gaps(instance, routes, slot)


@inline
def _is_sound(instance: Instance, routes: Routes, slot: int) -> bool:
    stops, head, crew = routes.stops[slot], routes.heads[slot], instance.crew
    driver = crew.drivers[stops[0].task]
    if head.load > driver.capacity:
        return False
    if is_hired(instance, slot) and not may_hold(instance, head.needs):
        return False
    return can_be_driven(
        instance.sites, instance.travel, crew.windows, driver, stops, head.size, 0, NO_TASK
    )


@inline
def _set_aside(work: Workspace, nearby: Array) -> None:
    """Of many waiting tasks, only those nearest the centre are tried, but for a rare full round."""
    routes, state, waiting = work.candidate, work.state[0], work.current
    count = num_unrouted(waiting)
    state.is_thorough = state.is_fresh or (count > 0 and uniform(work.rng) * count < FULL_ROUND)
    state.is_fresh, state.set_aside = False, 0
    if state.is_thorough or count == 0:
        return
    is_tried, tries = work.keys, below(work.rng, MOST_WAITING_TRIED + 1)
    for task in routes.unrouted[: num_unrouted(routes)]:
        is_tried[task] = waiting.places[task].slot != UNROUTED
    for task in nearby:
        if waiting.places[task].slot == UNROUTED and tries:
            is_tried[task], tries = True, tries - 1
    for index in range(num_unrouted(routes)):
        task = routes.unrouted[index]
        if not is_tried[task]:
            routes.unrouted[index] = routes.unrouted[state.set_aside]
            routes.unrouted[state.set_aside] = task
            state.set_aside += 1
