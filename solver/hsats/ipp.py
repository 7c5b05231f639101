"""What IPP remembers. It meets the same routes again and again, and scans each only once.

A route, or a pair of routes, that has no improving move is settled, and is kept by its hash.
"""

from typing import NamedTuple

import numpy as np

from solver.hsats.ipp_scans import (
    MOVED,
    NO_MOVE,
    try_exchange,
    try_relocate,
    try_reverse,
    try_shift,
    try_swap,
    try_swap_tails,
)
from solver.hsats.screening import Screen, may_trade_tasks, new_screen, screen_pair
from solver.hsats.tabu import Tabu, exchange_object, is_allowed, make_tabu
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, Record, inline, kernel, step, unsigned
from solver.kernels.moves.exchange import apply_replace, price_replace, replace_fits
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
def _improve_pair(
    instance: Instance, routes: Routes, tabu: Tabu, screen: Screen, a: int, b: int
) -> int:
    promising = screen_pair(instance, routes, screen, a, b)
    outcome = NO_MOVE
    if promising.relocate_to_b:
        outcome = try_relocate(instance, routes, tabu, a, b)
    if promising.relocate_to_a and outcome != MOVED:
        outcome = max(outcome, try_relocate(instance, routes, tabu, b, a))
    if promising.swap_tails and outcome != MOVED:
        outcome = max(outcome, try_swap_tails(instance, routes, tabu, a, b))
    if promising.exchange and outcome != MOVED:
        outcome = max(outcome, try_exchange(instance, routes, tabu, a, b))
    return outcome


@kernel
def _improve_route(instance: Instance, routes: Routes, tabu: Tabu, a: int) -> int:
    outcome = NO_MOVE
    for length in range(1, 3):
        if outcome != MOVED:
            outcome = max(outcome, try_shift(instance, routes, tabu, a, length))
    if outcome != MOVED:
        outcome = max(outcome, try_reverse(instance, routes, tabu, a))
    if outcome != MOVED:
        outcome = max(outcome, try_swap(instance, routes, tabu, a))
    return outcome


@inline
def _digest_if_available(head: Record) -> U64:
    return typed_digest(head) if head.available else U64(0)


@step
def _visit_pair(
    instance: Instance, routes: Routes, tabu: Tabu, cache: IppCache, a: int, b: int
) -> bool:
    """Make the pair's first improving move, if any. One that is tabu may be allowed later."""
    head_a, head_b, outcome = routes.heads[unsigned(a)], routes.heads[unsigned(b)], NO_MOVE
    key = cache.digests[a] + cache.digests[b]
    if may_trade_tasks(cache.screen, head_a, head_b) and not _is_local_optimum(cache, key):
        outcome = _improve_pair(instance, routes, tabu, cache.screen, a, b)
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
        digests[slot] = _digest_if_available(routes.heads[slot])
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
            outcome = _improve_route(instance, routes, tabu, a)
            if outcome == NO_MOVE:
                _mark_local_optimum(cache, head.digest)
            if outcome != MOVED:
                break
            improved = True
    return improved


@kernel
def _exchange_with_unrouted(instance: Instance, routes: Routes, tabu: Tabu) -> bool:
    improved = False
    for index in range(num_unrouted(routes)):
        for a in range(num_slots(routes)):
            for i in range(1, routes.heads[a].size + 1):
                task = routes.unrouted[index]
                change = price_replace(instance, routes, a, i, task)
                if change >= -instance.epsilon or not replace_fits(instance, routes, a, i, task):
                    continue
                pair = exchange_object(routes.stops[a, i].task, task)
                if is_allowed(tabu, pair, change):
                    make_tabu(tabu, pair, change)
                    apply_replace(instance, routes, a, i, task)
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
            improved |= _exchange_with_unrouted(instance, routes, tabu)
        if not improved:
            break
