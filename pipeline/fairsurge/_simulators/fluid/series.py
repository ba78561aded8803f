"""Power series in time, worked out term by term while JAX traces.

Passing these through the model's own vector field yields the Taylor coefficients of the solution,
so the integrator needs no second copy of the equations.
"""

import math
import sys
from collections.abc import Callable, Sequence
from functools import cache
from types import ModuleType

import jax.numpy as jnp

from fairsurge._model.arrays import Array

# Where series end. Lower orders need more steps and higher ones dearer steps; 12 to 14 cost least.
ORDER = 12


class Series:
    """Σ term(k)·τ^k. Terms are made on demand, so a series may be defined through itself."""

    def __init__(self, term: Callable[[int], Array], degree: float = math.inf) -> None:
        self.term: Callable[[int], Array] = cache(lambda k: term(k) if k <= degree else 0.0)
        self.degree = degree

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
        return Series(
            lambda k: high.term(k) + low.term(k) if k <= low.degree else high.term(k), high.degree
        )

    def __neg__(self) -> "Series":
        return Series(lambda k: -self.term(k), self.degree)

    def __sub__(self, other: Array) -> "Series":
        return self + -other

    def __rsub__(self, other: Array) -> "Series":
        return -self + other

    def __mul__(self, other: Array) -> "Series":
        factor = Series.of(other)
        return Series(lambda k: _convolve(self, factor, k, k), self.degree + factor.degree)

    def __truediv__(self, divisor: "Series") -> "Series":
        def term(k: int) -> Array:
            known = _convolve(quotient, divisor, k, k - 1) if k else 0.0
            return (self.term(k) - known) * inverse

        inverse, quotient = 1 / divisor.term(0), Series(term)
        return quotient

    __radd__, __rmul__ = __add__, __mul__

    def integral(self, start: Array, gain: Array = 1.0) -> "Series":
        """start + gain·∫ self dτ."""
        return Series(
            lambda k: self.term(k - 1) * (gain * (1 / k)) if k else start, self.degree + 1
        )

    def sum(self, axis: int) -> "Series":
        return Series(lambda k: self.term(k).sum(axis=axis), self.degree)


def where(condition: Array, chosen: Array, otherwise: Array) -> Series:
    yes, no = Series.of(chosen), Series.of(otherwise)
    return Series(
        lambda k: jnp.where(condition, yes.term(k), no.term(k)), max(yes.degree, no.degree)
    )


def _convolve(x: Series, y: Series, k: int, last: int) -> Array:
    """Σ x_j·y_(k−j) over j ≤ last."""
    span = range(int(max(0, k - y.degree)), int(min(last, x.degree)) + 1)
    first, *rest = (x.term(j) * y.term(k - j) for j in span)
    return sum(rest, start=first)
