"""What IPP remembers. It meets the same routes again and again, and scans each only once.

A route, or a pair of routes, that has no improving move is settled, and is kept by its hash.
"""

from typing import NamedTuple

import numpy as np

from solver.hsats.ipp_scans import MOVED, NO_MOVE, exchange_unrouted, improve_pair, improve_route
from solver.hsats.screening import Screen, may_trade_tasks, new_screen
from solver.hsats.tabu import Tabu
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, inline, kernel, step, unsigned
from solver.kernels.rng import U64
from solver.kernels.routes import Routes, num_slots, num_unrouted, typed_digest


class IppCache(NamedTuple):
    optima: Array
    """A power of two of hashes: room for many plans' pairs, yet small enough for a CPU's cache."""
    last_optimum: Array
    """For each pair of slots, the last hash that was settled there. It is far quicker to read."""
    digests: Array
    """For each slot, the hash of its route and type; 0 if it is closed."""
    screen: Screen


def new_ipp_cache(instance: Instance, num_slots: int) -> IppCache:
    num_tasks = len(instance.sites) - 1
    return IppCache(
        np.zeros(2 ** max(15, 2 * num_tasks.bit_length() - 3), U64),
        np.zeros((num_slots, num_slots), U64),
        np.zeros(num_slots, U64),
        new_screen(instance, num_slots),
    )


@inline
def _table_index(cache: IppCache, key: U64) -> U64:
    return key >> U64(32) & U64(len(cache.optima) - 1)


@inline
def _is_local_optimum(cache: IppCache, key: U64) -> bool:
    return cache.optima[_table_index(cache, key)] == key


@inline
def _next_changed_pair(cache: IppCache, a: int, b: int, count: int) -> int:
    """The first slot from b on whose pair with a has changed since it was last settled there."""
    digest, last_optimum = cache.digests[unsigned(a)], cache.last_optimum[unsigned(a)]
    while b < count and digest + cache.digests[unsigned(b)] == last_optimum[unsigned(b)]:
        b += 1
    return b


@inline
def _mark_local_optimum(cache: IppCache, key: U64) -> None:
    cache.optima[_table_index(cache, key)] = key


@step
def _visit_pair(
    instance: Instance, routes: Routes, tabu: Tabu, cache: IppCache, a: int, b: int
) -> bool:
    """Make the pair's first improving move, if any. One that is tabu may be allowed later."""
    head_a, head_b, outcome = routes.heads[unsigned(a)], routes.heads[unsigned(b)], NO_MOVE
    key = cache.digests[a] + cache.digests[b]
    if may_trade_tasks(cache.screen, head_a, head_b) and not _is_local_optimum(cache, key):
        outcome = improve_pair(instance, routes, tabu, cache.screen, a, b)
        if outcome == NO_MOVE:
            _mark_local_optimum(cache, key)
    if outcome == NO_MOVE:
        cache.last_optimum[a, b] = key
    elif outcome == MOVED:
        cache.digests[a], cache.digests[b] = typed_digest(head_a), typed_digest(head_b)
    return outcome == MOVED


@kernel
def _between_routes(instance: Instance, routes: Routes, tabu: Tabu, cache: IppCache) -> bool:
    improved, digests, count = False, cache.digests, num_slots(routes)
    for slot in range(count):
        head = routes.heads[slot]
        digests[slot] = typed_digest(head) if head.available else U64(0)
    for a in range(count):
        b = _next_changed_pair(cache, a, a + 1, count)
        while b < count:
            moved = _visit_pair(instance, routes, tabu, cache, a, b)
            improved |= moved
            b = _next_changed_pair(cache, a, b + (not moved), count)
    return improved


@inline
def _within_routes(instance: Instance, routes: Routes, tabu: Tabu, cache: IppCache) -> bool:
    improved = False
    for a in range(num_slots(routes)):
        head = routes.heads[a]
        while head.size > 1 and not _is_local_optimum(cache, head.digest):
            outcome = improve_route(instance, routes, tabu, a)
            if outcome == NO_MOVE:
                _mark_local_optimum(cache, head.digest)
            if outcome != MOVED:
                break
            improved = True
    return improved


@step
def run_ipp(
    instance: Instance, routes: Routes, tabu: Tabu, cache: IppCache, max_passes: int
) -> None:
    """Make improving moves until none is left that the tabu list allows."""
    for _ in range(max_passes):
        improved = _between_routes(instance, routes, tabu, cache)
        improved |= _within_routes(instance, routes, tabu, cache)
        if num_unrouted(routes):
            improved |= exchange_unrouted(instance, routes, tabu)
        if not improved:
            break
