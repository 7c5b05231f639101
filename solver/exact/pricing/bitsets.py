"""Bitsets of up to 256 sites or cuts, each held as four 64-bit words."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from solver.kernels.jit import Array, inline
from solver.kernels.rng import U64

WORDS = 4


def to_bitsets(flags: Array) -> Array:
    """Pack the last axis of a Boolean array into bitsets, with a bit set for each true flag."""
    as_bytes = np.zeros((*flags.shape[:-1], 8 * WORDS), np.uint8)
    as_bytes[..., : (flags.shape[-1] + 7) // 8] = np.packbits(flags, axis=-1, bitorder="little")
    return as_bytes.view("<u8")


@inline
def without_lowest(word: U64) -> U64:
    """Return a word with its lowest set bit cleared."""
    return word & (word - U64(1))


@inline
def discard(members: Array, member: int) -> None:
    """Remove a member from a bitset, if it is there."""
    # The member's word is `member // 64`, and its bit in that word is `member % 64`.
    members[U64(member) >> U64(6)] &= ~(U64(1) << (U64(member) & U64(63)))


@inline
def sum_weights(weights: Array, word: int, members: U64) -> float:
    """Return the total weight of the members in one word of a bitset.

    `word` is that word's index, and `members` its bits. `weights` has a row for each word.
    """
    total = 0.0
    while members:
        total += weights[word, trailing_zeros(members)]
        members = without_lowest(members)
    return total
