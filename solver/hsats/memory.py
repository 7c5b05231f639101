"""What IPP remembers. It meets the same routes again and again, and scans each only once.

A route, or a pair of routes, that has no improving move is settled, and is kept by its hash.
"""

from typing import NamedTuple

import numpy as np

from solver.hsats.screening import Screen, new_screen
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, inline, unsigned
from solver.kernels.rng import U64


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
