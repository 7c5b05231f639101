"""Random numbers and hashing for kernels.

The generator is xoshiro256** (Blackman and Vigna). It is written out here so that no NumPy release
can change its stream. An `rng` is its state: an array of four 64-bit words, which each draw changes
in place.
"""

import numpy as np

from solver.kernels.jit import Array, inline

U64 = np.uint64
_MASK = 2**64 - 1


def new_rng(seed: int) -> Array:
    """Return a generator's state, with its four words derived from the seed by SplitMix64."""
    words = []
    for index in range(1, 5):
        z = (seed + index * 0x9E3779B97F4A7C15) & _MASK
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & _MASK
        z = (z ^ z >> 27) * 0x94D049BB133111EB & _MASK
        words.append(z ^ z >> 31)
    return np.array(words, U64)


@inline
def _rotate(word: U64, bits: int) -> U64:
    """Rotate a 64-bit word to the left."""
    return word << U64(bits) | word >> U64(64 - bits)


@inline
def hash_combine(digest: U64, value: int) -> U64:
    """Return the hash that results from adding `value` to the running hash `digest`.

    The function is not linear, so a sum of such hashes is a usable hash too.
    """
    product = (digest + U64(value) + U64(1)) * U64(0x9E3779B97F4A7C15)
    return product ^ product >> U64(32)


@inline
def uniform(rng: Array) -> float:
    """Draw a random number from [0, 1)."""
    word = _rotate(rng[1] * U64(5), 7) * U64(9)
    carried = rng[1] << U64(17)
    rng[2] ^= rng[0]
    rng[3] ^= rng[1]
    rng[1] ^= rng[2]
    rng[0] ^= rng[3]
    rng[2] ^= carried
    rng[3] = _rotate(rng[3], 45)
    return float(np.int64(word >> U64(11))) * 2.0**-53


@inline
def random_below(rng: Array, limit: int) -> int:
    """Draw a random integer from 0 to `limit - 1`."""
    return int(uniform(rng) * limit)


@inline
def shuffle(rng: Array, values: Array, count: int) -> None:
    """Put the first `count` values in random order, in place."""
    for last in range(count - 1, 0, -1):
        other = random_below(rng, last + 1)
        values[last], values[other] = values[other], values[last]
