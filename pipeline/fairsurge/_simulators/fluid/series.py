"""Power series in time, worked out term by term while JAX traces.

Passing these through the model's own vector field yields the Taylor coefficients of the solution,
so the integrator needs no second copy of the equations.
"""

import math
import sys
from collections.abc import Callable, Sequence
from functools import cache, reduce
from operator import add
from types import ModuleType

import jax.numpy as jnp

from fairsurge._model.arrays import Array

# Where series end. Lower orders need more steps, and higher ones dearer steps and more compiling.
ORDER = 15
_LONG_SUM = 6


class Series:
    """Σ term(k)·τ^k. Terms are made on demand, so a series may be defined through itself."""

    def __init__(self, term: Callable[[int], Array], degree: float = math.inf) -> None:
        self.term: Callable[[int], Array] = cache(lambda k: term(k) if k <= degree else 0.0)
        self.degree = degree
        self.multiple_of: tuple[Series, Array] | None = None  # in all terms but the first

    @classmethod
    def of(cls, value: Array) -> "Series":
        return value if isinstance(value, Series) else cls.from_terms([value])

    @classmethod
    def from_terms(cls, terms: Sequence[Array]) -> "Series":
        return cls(terms.__getitem__, len(terms) - 1)

    def terms(self, order: int) -> list[Array]:
        return [self.term(k) for k in range(int(min(order, self.degree)) + 1)]

    def __array_namespace__(self) -> ModuleType:
        return sys.modules[__name__]

    def __add__(self, other: Array) -> "Series":
        low, high = sorted((self, Series.of(other)), key=lambda series: series.degree)
        both = Series(
            lambda k: high.term(k) + low.term(k) if k <= low.degree else high.term(k), high.degree
        )
        if low.degree == 0 and high.degree == math.inf:
            both.multiple_of = high.multiple_of or (high, 1.0)
        return both

    def __neg__(self) -> "Series":
        return Series(lambda k: -self.term(k), self.degree)

    def __sub__(self, other: Array) -> "Series":
        return self + -other

    def __rsub__(self, other: Array) -> "Series":
        return -self + other

    def __mul__(self, other: Array) -> "Series":
        low, high = sorted((self, Series.of(other)), key=lambda series: series.degree)
        if high.degree == math.inf and low.degree == 0:
            return _scaled(high, low.term(0))
        if low.degree == math.inf and (low.multiple_of or high.multiple_of):
            return _through_base(*((low, high) if low.multiple_of else (high, low)))
        return Series(lambda k: _convolve(low, high, k, range(k + 1)), low.degree + high.degree)

    def __truediv__(self, divisor: "Series") -> "Series":
        def term(k: int) -> Array:
            known = _convolve(quotient, divisor, k, range(k)) if k else 0.0
            return (self.term(k) - known) * inverse

        inverse, quotient = 1 / divisor.term(0), Series(term)
        return quotient

    __radd__, __rmul__ = __add__, __mul__

    def integral(self, start: Array) -> "Series":
        """start + ∫ self dτ."""
        return Series(lambda k: self.term(k - 1) * (1 / k) if k else start, self.degree + 1)

    def sum(self, axis: int) -> "Series":
        return Series(lambda k: self.term(k).sum(axis=axis), self.degree)


def where(condition: Array, chosen: Array, otherwise: Array) -> Series:
    yes, no = Series.of(chosen), Series.of(otherwise)
    return Series(
        lambda k: jnp.where(condition, yes.term(k), no.term(k)), max(yes.degree, no.degree)
    )


def shared_out(condition: Array, amount: Series, R: Series, U: Series, otherwise: Series) -> Series:
    """`where(condition, amount / (ΣR + U), otherwise)`, for those who also need it times R and U.

    Its recurrence takes all but the last summand of those products, so the division is nearly free.
    """

    def term(k: int) -> Array:
        known = 0.0
        if k:
            known = _convolve(rate, R, k, range(k)).sum(axis=0) + _convolve(rate, U, k, range(k))
        return jnp.where(condition, (amount.term(k) - known) * inverse, otherwise.term(k))

    inverse, rate = 1 / (R.term(0).sum(axis=0) + U.term(0) + 1e-290), Series(term)
    return rate


def _scaled(x: Series, factor: Array) -> Series:
    base, gain = x.multiple_of or (x, 1.0)
    gain = gain * factor
    result = Series(lambda k: base.term(k) * gain if k else x.term(0) * factor)
    result.multiple_of = base, gain
    return result


def _through_base(x: Series, y: Series) -> Series:
    """x·y from the terms of the series that x is a multiple of, which other products use too."""
    assert x.multiple_of is not None
    (base, gain), (other_base, other_gain) = x.multiple_of, y.multiple_of or (y, 1.0)

    def term(k: int) -> Array:
        if k == 0:
            return x.term(0) * y.term(0)
        if other_base is not base:
            return gain * _convolve(base, y, k, range(1, k + 1)) + x.term(0) * y.term(k)
        # In a square each product comes twice.
        result = (x.term(0) * other_gain + y.term(0) * gain) * base.term(k)
        if k % 2 == 0:
            result = gain * other_gain * (base.term(k // 2) * base.term(k // 2)) + result
        if k > 2:
            result += 2 * gain * other_gain * _convolve(base, base, k, range(1, (k + 1) // 2))
        return result

    return Series(term)


def _convolve(x: Series, y: Series, k: int, among: range) -> Array:
    """Σ x_j·y_(k−j). The newest terms come last, so that the others need not wait for them.

    A long sum is taken in two halves, which a processor can work out side by side.
    """
    span = (j for j in among if j <= x.degree and k - j <= y.degree)
    products = [x.term(j) * y.term(k - j) for j in sorted(span, key=lambda j: max(j, k - j))]
    if len(products) < _LONG_SUM:
        return reduce(add, products)
    return reduce(add, products[::2]) + reduce(add, products[1::2])
