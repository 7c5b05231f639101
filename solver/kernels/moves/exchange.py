"""The three moves that swap two tasks.

- `exchange` is the paper's 2-exchange. It swaps the task at position i of route a with the task at
  position j of route b.
- `replace` is 0-exchange. It swaps the task at position i of route a with a task of U, the set of
  unrouted tasks.
- `swap` is 1-exchange. It swaps the tasks at positions i and j of route a. Position j must be at
  least i + 2, because swapping neighbours is a 1-relocate. It is priced and applied as an
  `exchange` in which b is a, so only its test of feasibility is its own.
"""

from solver.kernels.edits import (
    can_reach,
    departure,
    finish_time,
    fits_between,
    stop_pair,
    travel_via,
)
from solver.kernels.instance import Instance, covers
from solver.kernels.jit import inline, kernel, unsigned
from solver.kernels.routes import UNROUTED, Routes, num_unrouted, refresh


@inline
def price_exchange(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> float:
    """Return the change in cost from swapping task u, at (a, i), with task v, at (b, j)."""
    stops_a, stops_b = routes.stops[a], routes.stops[b]
    travel, inbound = instance.travel, instance.inbound
    (before_u, u), after_u = stop_pair(stops_a, i - 1), stops_a[unsigned(i + 1)]
    (before_v, v), after_v = stop_pair(stops_b, j - 1), stops_b[unsigned(j + 1)]
    # Every matrix row that is read belongs to route a, so a scan over j stays in the CPU's cache.
    added_to_a = travel[before_u.task, v.task] + inbound[after_u.task, v.task]
    added_to_b = inbound[u.task, before_v.task] + travel[u.task, after_v.task]
    return added_to_a + added_to_b - ((before_u.leg + u.leg) + (before_v.leg + v.leg))


@inline
def exchange_fits(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> bool:
    """Return whether both routes stay feasible if the tasks at (a, i) and (b, j) are swapped."""
    u, v = routes.stops[a, i].task, routes.stops[b, j].task
    return replace_fits(instance, routes, a, i, v) and replace_fits(instance, routes, b, j, u)


@kernel
def apply_exchange(instance: Instance, routes: Routes, a: int, i: int, b: int, j: int) -> None:
    """Swap the task at position i of route a with the task at position j of route b."""
    u, v = routes.stops[a, i], routes.stops[b, j]
    u.task, v.task = v.task, u.task
    refresh(instance, routes, a)
    if b != a:
        refresh(instance, routes, b)


@inline
def price_replace(instance: Instance, routes: Routes, a: int, i: int, task: int) -> float:
    """Return the change in route a's distance if `task` replaces the task at position i."""
    stops = routes.stops[a]
    return travel_via(instance, stops[i - 1], task, stops[i + 1]) - stops[i - 1].leg - stops[i].leg


@inline
def replace_fits(instance: Instance, routes: Routes, a: int, i: int, task: int) -> bool:
    """Return whether route a has the skills, time and capacity for `task` in place of stop i."""
    stops, head, site = routes.stops[a], routes.heads[a], instance.sites[task]
    return (
        covers(head.type, site.skills)
        and fits_between(instance, stops[i - 1], task, stops[i + 1])
        and head.load + site.demand - instance.sites[stops[i].task].demand <= instance.capacity
    )


@kernel
def apply_replace(instance: Instance, routes: Routes, a: int, i: int, task: int) -> None:
    """Put `task`, which is in U, at position i of route a, and move the old task to U."""
    stop = routes.stops[a, i]
    for index in range(num_unrouted(routes)):
        if routes.unrouted[index] == task:
            routes.unrouted[index] = stop.task
    routes.places[stop.task].slot = UNROUTED
    stop.task = task
    refresh(instance, routes, a)


@inline
def swap_fits(instance: Instance, routes: Routes, a: int, i: int, j: int) -> bool:
    """Return whether route a stays on time if its tasks at positions i and j are swapped."""
    stops = routes.stops[a]
    clock = departure(instance, stops[i - 1].task, stops[i - 1].depart, stops[j].task)
    clock = finish_time(instance, stops, stops[j].task, clock, range(i + 1, j))
    clock = departure(instance, stops[j - 1].task, clock, stops[i].task)
    return can_reach(instance, stops[i].task, clock, stops[j + 1])
