"""The main loop of the paper's local search, improved post-processing (IPP, section 3.2).

A pass of IPP makes improving moves between each pair of routes, then within each route, and then
with the unrouted tasks. Start reading at `run_ipp`; `ipp_scans` finds the moves.

IPP meets the same routes again and again. A route, or a pair of routes, that has no improving move
is a local optimum, and its hash (digest) is cached so that it need not be scanned again. The cache
saves time, and changes no result. `a` and `b` are slots, which are the numbers of routes. A route's
type is the set of skills that its technician holds.
"""

from typing import NamedTuple

import numpy as np

from solver.hsats.ipp_scans import MOVED, NO_MOVE, exchange_unrouted, improve_pair, improve_route
from solver.hsats.screening import Screen, may_trade_tasks, new_screen
from solver.hsats.steps import REPLACE
from solver.hsats.tabu import Tabu, is_in_use
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, inline, inline_early, kernel, unsigned
from solver.kernels.rng import U64
from solver.kernels.routes import Routes, num_slots, num_unrouted, typed_digest


class IppCache(NamedTuple):
    """What IPP keeps from one call to the next. It is valid only while the costs stay the same."""

    optima: Array
    """A hash table of the keys of local optima, in which a new key overwrites an old one.

    A route's key is its digest, and a pair's is the sum of its two `digests`. The length is a power
    of two, with room for the pairs of many plans, yet small enough for a CPU's cache.
    """
    last_optimum: Array
    """`last_optimum[a, b]` is the key that slots a and b had when they last had no move.

    It is far quicker to read than `optima`, so it is consulted first.
    """
    digests: Array
    """For each slot, the hash of its tasks and type, or 0 if the slot is not available."""
    screen: Screen


def new_ipp_cache(instance: Instance, num_slots: int) -> IppCache:
    """Return an empty cache for plans with up to `num_slots` slots."""
    num_tasks = len(instance.sites) - 1
    return IppCache(
        # The length grows with the square of the number of tasks, from 32,768 entries up.
        np.zeros(2 ** max(15, 2 * num_tasks.bit_length() - 3), U64),
        np.zeros((num_slots, num_slots), U64),
        np.zeros(num_slots, U64),
        new_screen(instance, num_slots),
    )


@inline
def _table_index(cache: IppCache, key: U64) -> U64:
    """Return the index in `cache.optima` at which a key is stored.

    It is the upper half of the 64-bit key, modulo the table's length. The shift selects that half,
    and the mask takes the remainder, as the length is a power of two.
    """
    return key >> U64(32) & U64(len(cache.optima) - 1)


@inline
def _is_local_optimum(cache: IppCache, key: U64) -> bool:
    """Return whether the route or pair with this key is known to have no improving move."""
    return cache.optima[_table_index(cache, key)] == key


@inline
def _next_changed_pair(cache: IppCache, a: int, b: int, count: int) -> int:
    """Return the first slot from b on whose pair with slot a needs a visit, or else `count`.

    A pair needs no visit if both routes are as they were when it last had no improving move.
    """
    digest, last_optimum = cache.digests[unsigned(a)], cache.last_optimum[unsigned(a)]
    while b < count and digest + cache.digests[unsigned(b)] == last_optimum[unsigned(b)]:
        b += 1
    return b


@inline
def _mark_local_optimum(cache: IppCache, key: U64) -> None:
    """Record that the route or pair with this key has no improving move."""
    cache.optima[_table_index(cache, key)] = key


@inline_early
def _visit_pair(
    instance: Instance, routes: Routes, tabu: Tabu, cache: IppCache, a: int, b: int
) -> bool:
    """Make the first allowed improving move between two routes, and return whether there was one.

    This also keeps the cache up to date. A pair with no improving move is recorded as a local
    optimum. One whose improving moves are all tabu is not, because they may be allowed later.
    """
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
    """Improve each pair of routes until it has no move. Return whether any move was made."""
    improved, digests, count = False, cache.digests, num_slots(routes)
    for slot in range(count):
        head = routes.heads[slot]
        digests[slot] = typed_digest(head) if head.available else U64(0)
    for a in range(count):
        b = _next_changed_pair(cache, a, a + 1, count)
        while b < count:
            moved = _visit_pair(instance, routes, tabu, cache, a, b)
            improved |= moved
            # After a move, the same pair is visited again.
            b = _next_changed_pair(cache, a, b + (not moved), count)
    return improved


@inline
def _within_routes(instance: Instance, routes: Routes, tabu: Tabu, cache: IppCache) -> bool:
    """Improve each route on its own until it has no move. Return whether any move was made."""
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


@inline_early
def run_ipp(
    instance: Instance, routes: Routes, tabu: Tabu, cache: IppCache, max_passes: int
) -> None:
    """Make improving moves until the tabu list allows no more, or `max_passes` passes are done."""
    for _ in range(max_passes):
        improved = _between_routes(instance, routes, tabu, cache)
        improved |= _within_routes(instance, routes, tabu, cache)
        if num_unrouted(routes) and is_in_use(tabu, REPLACE):
            improved |= exchange_unrouted(instance, routes, tabu)
        if not improved:
            break
