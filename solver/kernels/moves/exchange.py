"""2-exchange: swap the task at position i of route a with the one at position j of route b."""

from solver.kernels.edits import gap
from solver.kernels.instance import Instance
from solver.kernels.jit import inline, kernel, unsigned
from solver.kernels.moves.replace import replace_fits
from solver.kernels.routes import Routes, refresh


@inline
def price_exchange(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> float:
    one, other = routes.stops[a], routes.stops[b]
    travel, inbound = instance.travel, instance.inbound
    (before_u, u), after_u = gap(one, i - 1), one[unsigned(i + 1)]
    (before_v, v), after_v = gap(other, j - 1), other[unsigned(j + 1)]
    # Every row read belongs to route a, so a scan over j stays in the cache.
    added_to_a = travel[before_u.task, v.task] + inbound[after_u.task, v.task]
    added_to_b = inbound[u.task, before_v.task] + travel[u.task, after_v.task]
    return added_to_a + added_to_b - ((before_u.leg + u.leg) + (before_v.leg + v.leg))


@inline
def exchange_fits(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> bool:
    u, v = routes.stops[a, i].task, routes.stops[b, j].task
    return replace_fits(instance, routes, a, i, v) and replace_fits(instance, routes, b, j, u)


@kernel
def apply_exchange(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> None:
    one, other = routes.stops[a, i], routes.stops[b, j]
    one.task, other.task = other.task, one.task
    refresh(instance, routes, a)
    refresh(instance, routes, b)
