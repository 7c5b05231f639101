"""2-opt*: swap what follows position i of route a with what follows position j of route b."""

from solver.kernels.edits import can_reach
from solver.kernels.instance import Instance, covers, salary
from solver.kernels.jit import Record, inline, kernel
from solver.kernels.routes import Routes, refresh


@inline
def _pay_change(instance: Instance, head: Record, new_size: int) -> float:
    if (new_size == 0) == (head.size == 0):
        return 0.0
    return salary(instance, head.type) * (1.0 if new_size else -1.0)


@inline
def price_swap_tails(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> float:
    stops_a, stops_b = routes.stops[a], routes.stops[b]
    head_a, head_b = routes.heads[a], routes.heads[b]
    new_leg_a = instance.travel[stops_a[i].task, stops_b[j + 1].task]
    new_leg_b = instance.inbound[stops_a[i + 1].task, stops_b[j].task]
    change = new_leg_a + new_leg_b - stops_a[i].leg - stops_b[j].leg
    if i == 0 or j == 0:
        change += _pay_change(instance, head_a, i + head_b.size - j)
        change += _pay_change(instance, head_b, j + head_a.size - i)
    return change


@inline
def _tail_fits(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> bool:
    """Whether route a can go on from position i with the tail of route b."""
    last, tail = routes.stops[a, i], routes.stops[b, j + 1]
    tail_load = routes.heads[b].load - routes.stops[b, j].load
    return (
        covers(routes.heads[a].type, tail.skills_from)
        and can_reach(instance, last.task, last.depart, tail)
        and last.load + tail_load <= instance.capacity
    )


@inline
def swap_tails_fits(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> bool:
    return _tail_fits(instance, routes, a, i, b, j) and _tail_fits(instance, routes, b, j, a, i)


@kernel
def apply_swap_tails(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> None:
    stops_a, stops_b = routes.stops[a], routes.stops[b]
    tail_a, tail_b = routes.heads[a].size - i, routes.heads[b].size - j
    for offset in range(1, max(tail_a, tail_b) + 1):
        u, v = stops_a[i + offset], stops_b[j + offset]
        u.task, v.task = v.task, u.task
    routes.heads[a].size, routes.heads[b].size = i + tail_b, j + tail_a
    refresh(instance, routes, a)
    refresh(instance, routes, b)
