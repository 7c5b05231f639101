"""Random numbers: xoshiro256** (Blackman and Vigna), whose stream no NumPy release can change."""

import numpy as np

from solver.kernels.jit import Array, inline

U64 = np.uint64
_MASK = 2**64 - 1


def new_rng(seed: int) -> Array:
    """The generator's state, spread out from a seed by SplitMix64."""
    words = []
    for index in range(1, 5):
        z = (seed + index * 0x9E3779B97F4A7C15) & _MASK
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & _MASK
        z = (z ^ z >> 27) * 0x94D049BB133111EB & _MASK
        words.append(z ^ z >> 31)
    return np.array(words, U64)


@inline
def _rotate(word: U64, bits: int) -> U64:
    return word << U64(bits) | word >> U64(64 - bits)


@inline
def mix(digest: U64, value: int) -> U64:
    """Fold a value into a running hash. It is not linear, so sums of hashes are hashes too."""
    product = (digest + U64(value) + U64(1)) * U64(0x9E3779B97F4A7C15)
    return product ^ product >> U64(32)


@inline
def uniform(rng: Array) -> float:
    """A number in [0, 1)."""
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
def below(rng: Array, limit: int) -> int:
    """A whole number from 0 to limit - 1."""
    return int(uniform(rng) * limit)


@inline
def shuffle(rng: Array, values: Array, count: int) -> None:
    """Put the first `count` values in random order."""
    for last in range(count - 1, 0, -1):
        other = below(rng, last + 1)
        values[last], values[other] = values[other], values[last]
