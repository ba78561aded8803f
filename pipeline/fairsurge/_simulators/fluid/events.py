"""Find where, within one step, a polynomial in the step's time reaches a level."""

from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import jax.numpy as jnp

from fairsurge._model.arrays import Array, larger, smaller
from fairsurge._model.polynomials import derivative, polynomial

# A step aims this far beyond a kink, as a share of it, so that the next one starts past it.
_BEYOND = 1e-10
_OVERSHOOT = 1e-9
_SLOPE_SAMPLES, _VALUE_SAMPLES, _BAND_SAMPLES = 4, 3, 6
_LEAST_VARIATION = 0.02  # of d's slope: a corner near a step's end hardly shows in the samples

# A function of the state, of order 1 and not smooth, given how to evaluate the state and a time.
Excess = Callable[[Callable[..., Array], Array], Array]


class Exit(NamedTuple):
    time: Array  # how long the polynomial stays within its bounds
    missed: Array  # the search overshot, and the step must be tried again shorter
    turn_time: Array  # where it turns, or the end of the step
    turn_value: Array


class Turn(NamedTuple):
    time: Array  # the first zero of the slope, or else `until`
    until: Array  # the step, cut short of a second zero


class Entry(NamedTuple):
    found: Array  # the step has a moment of the kind that is sought
    time: Array
    error: Array  # a generous estimate of the error in `time`
    bracket: tuple[Array, Array]
    doubtful: Array  # such a moment may hide between two samples


def value(terms: list[Array], x: Array) -> Array:
    """Horner's rule in x⁴ over cubics, which a processor can work out side by side."""
    square = x * x
    pairs = [polynomial(terms[k : k + 2], x) for k in range(0, len(terms), 2)]
    cubics = [polynomial(pairs[k : k + 2], square) for k in range(0, len(pairs), 2)]
    return polynomial(cubics, square * square)


def sample(terms: list[Array], x: Array, share: float) -> Array:
    """The value within that share of a step, to about 100 tolerances, from the terms that count.

    That is enough to choose a bracket, in which `value` then finds the moment itself.
    """
    return value(terms[: 6 + ceil(6 * share)], x)


def first_exit(terms: list[Array], low: Array, high: Array, h: Array) -> Exit:
    """Follow a polynomial until it leaves [low, high], turns for the second time, or h is up."""
    slope = derivative(terms)
    turn, h = first_turn(terms, h)
    low, high = low - _BEYOND * abs(low), high + _BEYOND * abs(high)
    at_turn, at_end = value(terms, turn), value(terms, h)
    # It is monotone on either side of the turn, so only these two points need a look.
    early = (at_turn < low) | (at_turn > high)
    end, last = jnp.where(early, turn, h), jnp.where(early, at_turn, at_end)
    leaves, upwards = (last < low) | (last > high), last > high
    bound, outwards = jnp.where(upwards, high, low), jnp.where(upwards, 1.0, -1.0)

    def excess(x: Array) -> Array:
        return outwards * (value(terms, x) - bound)

    start, first = jnp.where(early, 0.0, turn), jnp.where(early, terms[0], at_turn)
    times = _spaced(start, end, _VALUE_SAMPLES)
    samples = [outwards * (first - bound), *map(excess, times[1:-1]), outwards * (last - bound)]
    left, right, at_left, at_right = _pick([each > 0 for each in samples[1:]], times, samples)
    x = _secant(left, right, at_left, at_right)
    for _ in range(2):
        x = _within(x - (value(terms, x) - bound) / sample(slope, x, 1.0), left, right)
    missed = leaves & ~(excess(x) <= _OVERSHOOT * abs(bound))
    return Exit(jnp.where(leaves, x, h), missed, turn, at_turn)


def first_turn(terms: list[Array], h: Array) -> Turn:
    slope, times = derivative(terms), _spaced(0.0, h, _SLOPE_SAMPLES)
    # A step that starts on a kink may dip back across it between two early turns. Twice Newton's
    # estimate of the first turn is the harmonic mean of both, so a sample there finds the dip.
    early = -2 * slope[0] / slope[1]
    times.insert(1, jnp.where(early > 0, _within(early, 1e-3 * h, 0.5 * times[1]), 0.5 * times[1]))
    shares = [0.5 / _SLOPE_SAMPLES, *_spaced(0.0, 1.0, _SLOPE_SAMPLES)[1:]]
    samples = [slope[0], *map(partial(sample, slope), times[1:], shares)]
    changes = [(a > 0) != (b > 0) for a, b in pairwise(samples)]
    left, right, at_left, at_right = _pick(changes, times, samples)
    x = _secant(left, right, at_left, at_right)
    # The value at a turn hardly depends on its time, so a rough curvature will do.
    x = _within(x - value(slope, x) / sample(derivative(slope), x, 0.5), left, right)
    turned = changes[0]
    for change, time in zip(changes[1:], times[1:], strict=False):
        h = jnp.where(turned & change, smaller(h, time), h)
        turned |= change
    return Turn(jnp.where(turned, x, h), h)


def last_outside(excess: Excess, at_start: Array, h: Array) -> Entry:
    """The last moment in [0, h] at which `excess` is positive."""
    return _last_positive(partial(excess, value), *_sampled(excess, at_start, h))


def first_inside(excess: Excess, at_start: Array, h: Array) -> Entry:
    """The first moment in [0, h] at which `excess` is negative: the same search, backwards."""
    mirrored = ([-each for each in reversed(values)] for values in _sampled(excess, at_start, h))
    entry = _last_positive(lambda x: -excess(value, -x), *mirrored)
    return entry._replace(time=-entry.time, bracket=(-entry.bracket[1], -entry.bracket[0]))


def _sampled(excess: Excess, at_start: Array, h: Array) -> tuple[list[Array], list[Array]]:
    shares = _spaced(0.0, 1.0, _BAND_SAMPLES)[1:]
    samples = (excess(partial(sample, share=share), share * h) for share in shares)
    return [0.0, *(share * h for share in shares)], [at_start, *samples]


def _last_positive(
    excess: Callable[[Array], Array], times: list[Array], samples: list[Array]
) -> Entry:
    outside = [each > 0 for each in samples]
    right, left, at_right, at_left = _pick(outside[-2::-1], times[::-1], samples[::-1])
    per_fall = 1 / (at_left - at_right)
    x = _within(left + (right - left) * at_left * per_fall, left, right)
    correction = excess(x) * (right - left) * per_fall
    enters = (at_left > 0) & ~outside[-1]

    # A hump rises above its samples by an eighth of their second difference; allow twice that.
    rises = [b - a for a, b in pairwise(samples)]
    bends = [a - b for a, b in pairwise(rises)]
    bend, hump = reduce(larger, bends), jnp.array(False)
    for rise, a, b in zip(rises, samples, samples[1:], strict=False):
        top = larger(a, b)
        hump |= (abs(rise) < bend) & (top <= 0) & (top > -0.25 * bend)
    # The correction is wrong by as much as the slope varies. That is most at a corner of d, which
    # is where optimised designs enter the band, and which shows as a spread of the bends.
    least = reduce(smaller, bends)
    variation = _within((abs(least) + 8 * (bend - least)) * per_fall, _LEAST_VARIATION, 2.0)
    return Entry(
        found=enters | outside[-1],
        time=jnp.where(enters, _within(x + correction, left, right), times[-1]),
        error=jnp.where(enters, abs(correction) * variation, 0.0),
        bracket=(jnp.where(correction > 0, x, left), jnp.where(correction > 0, right, x)),
        doubtful=hump & (bend > 1e-6) & ~outside[-1],
    )


def _spaced(start: Array, end: Array, intervals: int) -> list[Array]:
    return [start, *(start + (end - start) * (k / intervals) for k in range(1, intervals)), end]


def _pick(wanted: list[Array], times: list[Array], samples: list[Array]) -> list[Array]:
    """Both ends, and the samples there, of the first wanted interval; else of the last interval."""
    chosen = [times[-2], times[-1], samples[-2], samples[-1]]
    for k in reversed(range(len(wanted) - 1)):
        interval = times[k], times[k + 1], samples[k], samples[k + 1]
        chosen = [jnp.where(wanted[k], new, old) for new, old in zip(interval, chosen, strict=True)]
    return chosen


def _secant(left: Array, right: Array, at_left: Array, at_right: Array) -> Array:
    return _within(left + (right - left) * at_left / (at_left - at_right), left, right)


def _within(x: Array, left: Array, right: Array) -> Array:
    """Clip x, and let NaN become the right end."""
    return jnp.where(x < right, jnp.where(x > left, x, left), right)
