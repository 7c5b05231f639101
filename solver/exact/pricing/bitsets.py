"""Sets of up to 256 sites or cuts, as four words."""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from solver.kernels.jit import Array, inline
from solver.kernels.rng import U64

WORDS = 4


def to_bitsets(flags: Array) -> Array:
    """The sets whose members the last axis flags."""
    as_bytes = np.zeros((*flags.shape[:-1], 8 * WORDS), np.uint8)
    as_bytes[..., : (flags.shape[-1] + 7) // 8] = np.packbits(flags, axis=-1, bitorder="little")
    return as_bytes.view("<u8")


@intrinsic
def _count_trailing_zeros(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return word(word), emit


def _count_in_python(word: U64) -> int:
    return (int(word) & -int(word)).bit_length() - 1


lowest_bit: Any = _count_in_python if numba.config.DISABLE_JIT else _count_trailing_zeros
"""The place of a word's lowest bit, which it must have."""


@inline
def without_lowest(word: U64) -> U64:
    return word & (word - U64(1))


@inline
def discard(members: Array, member: int) -> None:
    members[U64(member) >> U64(6)] &= ~(U64(1) << (U64(member) & U64(63)))


@inline
def sum_weights(weights: Array, word: int, members: U64) -> float:
    """The sum over the members of one word of a set. `weights` has a row for each word."""
    total = 0.0
    while members:
        total += weights[word, lowest_bit(members)]
        members = without_lowest(members)
    return total
