"""Random numbers that depend only on the seed, the run, the kind of event and its count.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). JAX's own functions cannot be
part of the step's SIMD loop, so it is written out here. It takes NumPy or JAX arrays of uint64.
"""

from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.polynomials import polynomial

_ROUNDS = 10
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = 0x9E3779B9, 0xBB67AE85
_WORD, _LOW = np.uint64(32), np.uint64(0xFFFFFFFF)
_ONE, _ROOT_HALF = np.float64(1).view(np.uint64), np.sqrt(0.5).view(np.int64)
_ATANH = [2 / (2 * k + 1) for k in range(9)]


class Stream(NamedTuple):
    """What names the random numbers of one run."""

    key: Array  # (2, lane): the seed's two words
    run: Array


class Draw(NamedTuple):
    exponential: Array  # with mean 1
    uniform: Array  # on [0, 1), and independent of it


def key_of(seed: int) -> Array:
    return np.array([seed & int(_LOW), seed >> int(_WORD)], np.uint64)


def draw(stream: Stream, counter: Array) -> Draw:
    words = counter, counter >> _WORD, stream.run, stream.run >> _WORD
    a, b, c, d = philox(words, stream.key)
    return Draw(-log(2 - _from_one_to_two(a, b)), _from_one_to_two(c, d) - 1)


def philox(counter: tuple[Array, ...], key: Array) -> tuple[Array, ...]:
    """Four 32-bit words from four, and a key of two. Bits above the 32nd mean nothing in any."""
    a, b, c, d = counter
    for k in range(_ROUNDS):
        left, right = (a & _LOW) * _MULTIPLIERS[0], (c & _LOW) * _MULTIPLIERS[1]
        first, second = (key[i] + np.uint64(k * _KEY_STEPS[i]) for i in range(2))
        a, b, c, d = (right >> _WORD) ^ b ^ first, right, (left >> _WORD) ^ d ^ second, left
    return a, b, c, d


def log(x: Array) -> Array:
    """The logarithm of a positive normal number, to 2e-15. XLA's own is not vectorised."""
    bits = x.view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    near_one = (bits - (exponent << 52)).view(np.float64)
    s = (near_one - 1) / (near_one + 1)
    return exponent.astype(np.int32).astype(np.float64) * np.log(2) + s * polynomial(_ATANH, s * s)


def _from_one_to_two(high: Array, low: Array) -> Array:
    """52 of the two words' bits, as the fraction of a float."""
    return ((((high << _WORD) | (low & _LOW)) >> np.uint64(12)) | _ONE).view(np.float64)
