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
from solver.hsats.screening import Screen, can_trade, new_screen, suspects
from solver.hsats.tabu import Tabu, allows, exchange_object, forbid
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, Record, inline, kernel, step, unsigned
from solver.kernels.moves.exchange import apply_replace, price_replace, replace_fits
from solver.kernels.rng import U64
from solver.kernels.routes import Routes, num_slots, num_unrouted, typed_digest


class Memory(NamedTuple):
    settled: Array
    """A power of two of hashes: room for many plans' pairs, yet small enough for a CPU's cache."""
    last_settled: Array
    """For each pair of slots, the last hash that was settled there. It is far quicker to read."""
    digests: Array
    """For each slot, the hash of its route and type; 0 if it is closed."""
    screen: Screen


def new_memory(instance: Instance, num_slots: int) -> Memory:
    num_tasks = len(instance.sites) - 1
    return Memory(
        np.zeros(2 ** max(15, 2 * num_tasks.bit_length() - 3), U64),
        np.zeros((num_slots, num_slots), U64),
        np.zeros(num_slots, U64),
        new_screen(instance, num_slots),
    )


@inline
def _index(memory: Memory, key: U64) -> U64:
    return key >> U64(32) & U64(len(memory.settled) - 1)


@inline
def is_settled(memory: Memory, key: U64) -> bool:
    return memory.settled[_index(memory, key)] == key


@inline
def next_unsettled(memory: Memory, a: int, b: int, count: int) -> int:
    """The first slot from b on whose pair with a has changed since it was last settled there."""
    digest, last_settled = memory.digests[unsigned(a)], memory.last_settled[unsigned(a)]
    while b < count and digest + memory.digests[unsigned(b)] == last_settled[unsigned(b)]:
        b += 1
    return b


@inline
def settle(memory: Memory, key: U64) -> None:
    memory.settled[_index(memory, key)] = key


@step
def _improve_pair(
    instance: Instance, routes: Routes, tabu: Tabu, screen: Screen, a: int, b: int
) -> int:
    kinds = suspects(instance, routes, screen, a, b)
    outcome = NO_MOVE
    if kinds.relocate_there:
        outcome = try_relocate(instance, routes, tabu, a, b)
    if kinds.relocate_back and outcome != MOVED:
        outcome = max(outcome, try_relocate(instance, routes, tabu, b, a))
    if kinds.swap_tails and outcome != MOVED:
        outcome = max(outcome, try_swap_tails(instance, routes, tabu, a, b))
    if kinds.exchange and outcome != MOVED:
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
def _digest_if_open(head: Record) -> U64:
    return typed_digest(head) if head.available else U64(0)


@step
def _visit_pair(
    instance: Instance, routes: Routes, tabu: Tabu, memory: Memory, a: int, b: int
) -> bool:
    """Make the pair's first improving move, if any. One that is tabu may be allowed later."""
    one, other, outcome = routes.heads[unsigned(a)], routes.heads[unsigned(b)], NO_MOVE
    key = memory.digests[a] + memory.digests[b]
    if can_trade(memory.screen, one, other) and not is_settled(memory, key):
        outcome = _improve_pair(instance, routes, tabu, memory.screen, a, b)
        if outcome == NO_MOVE:
            settle(memory, key)
    if outcome == NO_MOVE:
        memory.last_settled[a, b] = key
    elif outcome == MOVED:
        memory.digests[a], memory.digests[b] = typed_digest(one), typed_digest(other)
    return outcome == MOVED


@kernel
def _between_routes(instance: Instance, routes: Routes, tabu: Tabu, memory: Memory) -> bool:
    improved, digests, count = False, memory.digests, num_slots(routes)
    for slot in range(count):
        digests[slot] = _digest_if_open(routes.heads[slot])
    for a in range(count):
        b = next_unsettled(memory, a, a + 1, count)
        while b < count:
            moved = _visit_pair(instance, routes, tabu, memory, a, b)
            improved |= moved
            b = next_unsettled(memory, a, b + (not moved), count)
    return improved


@inline
def _within_routes(instance: Instance, routes: Routes, tabu: Tabu, memory: Memory) -> bool:
    improved = False
    for a in range(num_slots(routes)):
        head = routes.heads[a]
        while head.size > 1 and not is_settled(memory, head.digest):
            outcome = _improve_route(instance, routes, tabu, a)
            if outcome == NO_MOVE:
                settle(memory, head.digest)
            if outcome != MOVED:
                break
            improved = True
    return improved


@kernel
def _with_unrouted(instance: Instance, routes: Routes, tabu: Tabu) -> bool:
    improved = False
    for index in range(num_unrouted(routes)):
        for a in range(num_slots(routes)):
            for i in range(1, routes.heads[a].size + 1):
                task = routes.unrouted[index]
                change = price_replace(instance, routes, a, i, task)
                if change >= -instance.epsilon or not replace_fits(instance, routes, a, i, task):
                    continue
                pair = exchange_object(routes.stops[a, i].task, task)
                if allows(tabu, pair, change):
                    forbid(tabu, pair, change)
                    apply_replace(instance, routes, a, i, task)
                    improved = True
    return improved


@step
def ipp(instance: Instance, routes: Routes, tabu: Tabu, memory: Memory, max_passes: int) -> None:
    """Make improving moves until none is left that the tabu list allows."""
    for _ in range(max_passes):
        improved = _between_routes(instance, routes, tabu, memory)
        improved |= _within_routes(instance, routes, tabu, memory)
        if num_unrouted(routes):
            improved |= _with_unrouted(instance, routes, tabu)
        if not improved:
            break
