"""The 2-opt* move, which swaps the tails of two routes.

Route a's tail is the tasks after its position i, and route b's is those after its position j.
Position 0 is the depot, so a tail may be a whole route, and it may be empty.
"""

from solver.kernels.edits import can_reach
from solver.kernels.instance import Instance, covers, salary
from solver.kernels.jit import Record, inline, kernel
from solver.kernels.routes import Routes, refresh


@inline
def _pay_change(instance: Instance, head: Record, new_size: int) -> float:
    """Return the salary that is added if a route gets its first task, or saved if it is emptied."""
    if (new_size == 0) == (head.size == 0):
        return 0.0
    return salary(instance, head.type) * (1.0 if new_size else -1.0)


@inline
def price_swap_tails(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> float:
    """Return the change in cost, salaries included, from swapping the tails after i and j."""
    stops_a, stops_b = routes.stops[a], routes.stops[b]
    head_a, head_b = routes.heads[a], routes.heads[b]
    new_leg_a = instance.travel[stops_a[i].task, stops_b[j + 1].task]
    new_leg_b = instance.inbound[stops_a[i + 1].task, stops_b[j].task]
    change = new_leg_a + new_leg_b - stops_a[i].leg - stops_b[j].leg
    if i == 0 or j == 0:  # Only then can a route be empty, before or after the move.
        change += _pay_change(instance, head_a, i + head_b.size - j)
        change += _pay_change(instance, head_b, j + head_a.size - i)
    return change


@inline
def _tail_fits(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> bool:
    """Return whether route a, up to position i, can continue with route b's tail after j."""
    last, tail = routes.stops[a, i], routes.stops[b, j + 1]
    tail_load = routes.heads[b].load - routes.stops[b, j].load
    return (
        covers(routes.heads[a].type, tail.skills_from)
        and can_reach(instance, last.task, last.depart, tail)
        and last.load + tail_load <= instance.capacity
    )


@inline
def swap_tails_fits(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> bool:
    """Return whether both routes have the skills, time and capacity for each other's tail."""
    return _tail_fits(instance, routes, a, i, b, j) and _tail_fits(instance, routes, b, j, a, i)


@kernel
def apply_swap_tails(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> None:
    """Swap the tasks after position i of route a with those after position j of route b."""
    stops_a, stops_b = routes.stops[a], routes.stops[b]
    tail_a, tail_b = routes.heads[a].size - i, routes.heads[b].size - j
    for offset in range(1, max(tail_a, tail_b) + 1):
        u, v = stops_a[i + offset], stops_b[j + offset]
        u.task, v.task = v.task, u.task
    routes.heads[a].size, routes.heads[b].size = i + tail_b, j + tail_a
    refresh(instance, routes, a)
    refresh(instance, routes, b)
