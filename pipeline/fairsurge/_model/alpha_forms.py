"""α's forms as power coefficients (power, model), lowest power first.

Every step scales with the units of q and of time, so no choice of units costs accuracy.
"""

from collections.abc import Sequence

import numpy as np

from fairsurge._model import equations
from fairsurge._model.arrays import Array, stack
from fairsurge._model.parameters import Parameters


def through(qs: Sequence[Array], values: Sequence[Array]) -> Array:
    """The polynomial through the points (qs[i], values[i]), by Newton's divided differences."""
    nodes, c = stack(qs), list(values)
    if (nodes[1:] < nodes[:-1]).any():  # in ascending order the rounding errors stay smallest
        nodes, unsorted = np.broadcast_arrays(nodes, stack(values))
        order = nodes.argsort(axis=0)
        nodes, c = np.take_along_axis(nodes, order, 0), [*np.take_along_axis(unsorted, order, 0)]
    degree = len(c) - 1
    for k in range(degree):
        for i in range(degree, k, -1):
            c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - k - 1])
    for k in reversed(range(degree)):
        for i in range(k, degree):
            c[i] = c[i] - nodes[k] * c[i + 1]
    return stack(c)


def from_shape(start: Array, end: Array, shape: Sequence[Array], q_max: Array) -> Array:
    """The polynomial of degree len(shape) + 1 that falls from `start` at 0 to `end` at q_max.

    By Karlin and Shapley's theorem, every polynomial that is non-negative on [0, 1] is a blend of
    two whose zeros all lie there and interlace. −α' is that blend, in x = q/q_max: the last entry
    of `shape` is the weight, and each other one places a zero in what is left of the interval.
    So the unit box gives every decreasing α of the degree, and nothing else.
    """
    descent: list[Array] = [1.0]
    if len(shape):
        *shares, weight = shape
        pair: list[list[Array]] = (
            [[1.0, -1.0], [0.0, 1.0]] if len(shape) % 2 else [[1.0], [0.0, 1.0, -1.0]]
        )
        zero = 0.0
        for i, share in enumerate(shares):
            zero = zero + share * (1 - zero)
            pair[i % 2] = _with_zero(_with_zero(pair[i % 2], zero), zero)
        first, second = (1 - weight) / _area(pair[0]), weight / _area(pair[1])
        descent = [first * a + second * b for a, b in zip(*pair, strict=True)]

    coefficients, scale = [start], end - start
    for k, term in enumerate(descent):
        scale = scale / q_max
        coefficients.append(scale * term / (k + 1))
    return stack(coefficients)


def _with_zero(c: list[Array], zero: Array) -> list[Array]:
    """The polynomial times (x − zero)."""
    return [lower - zero * same for lower, same in zip([0.0, *c], [*c, 0.0], strict=True)]


def _area(c: list[Array]) -> Array:
    return sum(term / (k + 1) for k, term in enumerate(c))


def from_fixed_points(m: Parameters, qs: Sequence[Array]) -> Array:
    """The polynomial that puts calm fixed points at `qs`. It does not read m.alpha."""
    return through(qs, [alpha_at_fixed_point(m, q) for q in qs])


def alpha_at_fixed_point(m: Parameters, q: Array) -> Array:
    """The value of α(q) that makes q a calm fixed point, or NaN if there is none.

    There is one if more arrive than μ(q) serves, while those who never drop out are fewer.
    """
    f, K, mu = m.dropout(m.price(q)), m.K_R, m.service(q)
    f, K = np.broadcast_arrays(f, K)
    surplus, room = sum(K) - mu, mu - sum(K * (f.real == 0))
    possible = (surplus > 0) & (room > 0)
    with np.errstate(all="ignore"):
        # Exact if all classes drop out alike, and else too small. The reciprocal of the exits is
        # concave in α and nearly straight, so Newton's steps on it rise quickly to the solution.
        slowest = np.where((f.real > 0) & (K.real > 0), f, np.inf).min(axis=0)
        a = np.where(possible, slowest * room / surplus, np.nan)
        unsettled = possible & (len(f) > 1)
        while unsettled.any():
            shortfall = mu - sum(K * equations.admitted_share(a, f))
            step = shortfall * (1 + shortfall / surplus) / sum(K * f / (f + a) ** 2)
            a = np.where(unsettled, a + step, a)
            unsettled = unsettled & (step > 1e-8 * a)  # what remains is its square
    return a
