"""Random numbers that depend only on the seed, the run, the kind of event and its count.

The generator is Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011), as in JAX.
JAX's own function cannot be part of the step's SIMD loop, so it is written out here. A draw is
made in 32 bits, since twice as many of those fit in a vector. All here takes NumPy or JAX arrays.
"""

from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.polynomials import polynomial

_ROTATIONS = (13, 15, 26, 6), (17, 29, 16, 24)
_PARITY = np.uint32(0x1BD11BDA)
_ROOT_HALF = np.sqrt(np.float32(0.5)).view(np.int32)
_SERIES = (2 / np.log(2) / np.arange(1, 10, 2)).astype(np.float32)  # of 2·atanh(s)/(s·ln 2)
# A 31-bit number times the first, plus the second, never rounds to 0 or to 1.
_STEP, _HALF_STEP = np.float32(2.0**-31 * (1 - 2.0**-24)), np.float32(2.0**-32)


class Draw(NamedTuple):
    exponential: Array  # with mean 1, and positive
    uniform: Array  # between 0 and 1, and independent of it


def keys(seed: int, runs: Array) -> Array:
    """Two words for each run. Under one seed, no two runs have the same."""
    return np.stack(threefry(_words(np.full(1, seed, np.uint64)), _words(runs.astype(np.uint64))))


def draw(key: Array, channel: Array, count: Array) -> Draw:
    words = threefry(key, (channel.astype(np.uint32), count.astype(np.uint32)))
    first, second = ((x >> np.uint32(1)).astype(np.int32).astype(np.float32) for x in words)
    exponential = log2(first * _STEP + _HALF_STEP) * np.float32(-np.log(2))
    return Draw(exponential, second * _STEP)


def threefry(key: Array, counter: tuple[Array, Array]) -> tuple[Array, Array]:
    """Two words of uint32, from a key and a counter of two each."""
    schedule = key[0], key[1], key[0] ^ key[1] ^ _PARITY
    x, y = counter[0] + schedule[0], counter[1] + schedule[1]
    for block in range(1, 6):
        for bits in _ROTATIONS[(block - 1) % 2]:
            x = x + y
            y = ((y << np.uint32(bits)) | (y >> np.uint32(32 - bits))) ^ x
        x, y = x + schedule[block % 3], y + (schedule[(block + 1) % 3] + np.uint32(block))
    return x, y


def log2(x: Array) -> Array:
    """Of a positive float32, to its own precision. It takes fewer instructions than XLA's."""
    bits = x.view(np.int32)
    exponent = (bits - _ROOT_HALF) >> np.int32(23)
    near_one, one = (bits - (exponent << np.int32(23))).view(np.float32), np.float32(1)
    s = (near_one - one) / (near_one + one)
    return exponent.astype(np.float32) + s * polynomial(_SERIES, s * s)


def _words(x: Array) -> tuple[Array, Array]:
    return (x >> np.uint64(32)).astype(np.uint32), x.astype(np.uint32)
