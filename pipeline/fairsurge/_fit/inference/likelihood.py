"""What a fit maximises. Its parts share no key, so each is a small problem of its own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array

_STEP = 1e-7  # of a key's size, for derivatives


class Unknown(NamedTuple):
    key: str
    start: float  # the spec's value, or else the guess
    guess: float  # from the records alone
    size: float  # the order of magnitude that it could have
    is_free: bool = True
    low: float = 0.0
    high: float = np.inf
    widest: float = np.inf  # an interval of more times its size tells nothing
    # A key that places a kink has several local optima, and these are tried for it. They ascend
    # from the lowest to the highest value at which the records could show a kink.
    kinks: tuple[float, ...] = ()


class Order(NamedTuple):
    """The constraint values[lower] + gap ≤ factor · values[upper]."""

    lower: int
    upper: int
    factor: float = 1.0
    gap: float = 0.0


@dataclass(kw_only=True)
class Likelihood(ABC):
    unknowns: Sequence[Unknown]
    orders: Sequence[Order] = field(default_factory=list)

    @abstractmethod
    def deviance(self, values: Array) -> tuple[float, Array]:
        """Minus twice the log-likelihood, up to a constant, and its gradient."""

    @abstractmethod
    def information(self, values: Array) -> Array:
        """Fisher's."""

    def each(self, name: str) -> Array:
        """One numeric field of all unknowns."""
        fields = [getattr(unknown, name) for unknown in self.unknowns]
        return np.array(fields, bool if name == "is_free" else float)

    def starts(self) -> Iterator[Array]:
        yield self.each("start")
        tried = [(x.kinks[1:-1] or [x.guess]) if x.is_free else [x.start] for x in self.unknowns]
        yield from map(np.array, product(*tried))


@dataclass(kw_only=True)
class Regression(Likelihood):
    """A curve through cells, each with its weight and its weighted sum of what was observed."""

    curve: Callable[[Array], Array]  # from values (key, batch) to the curve (cell, batch)
    weights: Array
    sums: Array
    dispersion: float = 1.0

    def linearised(self, values: Array) -> tuple[Array, Array]:
        """The curve at the cells, and its Jacobian (cell, key)."""
        steps = _STEP * np.maximum(self.each("size"), abs(values))
        with np.errstate(all="ignore"):
            curves = self.curve(
                values[:, None] + np.eye(len(values), len(values) + 1, 1) * steps[:, None]
            )
        return curves[:, 0], (curves[:, 1:] - curves[:, :1]) / steps


class Poisson(Regression):
    """Counts of events over their exposures. A rate below 0 is cut off, as α is."""

    @property
    def _typical(self) -> float:
        return float(max(self.sums.sum(), 1) / self.weights.sum()) if len(self.sums) else 1.0

    def deviance(self, values: Array) -> tuple[float, Array]:
        rate, jacobian = self.linearised(values)
        # Below a tiny rate the logarithm goes on as its tangent, which leads an optimiser back.
        safe = np.maximum(rate, 1e-6 * self._typical)
        observed = np.where(self.sums > 0, self.sums / self.weights, 1.0)
        logarithm = np.log(safe / observed) + (rate - safe) / safe
        terms = self.weights * rate.clip(min=0) - self.sums * (1 + logarithm)
        slopes = self.weights * (rate >= 0) - self.sums / safe
        return 2 * terms.sum() / self.dispersion, 2 * slopes @ jacobian / self.dispersion

    def information(self, values: Array) -> Array:
        rate, jacobian = self.linearised(values)
        weights = self.weights / np.maximum(rate, 1e-2 * self._typical)
        return jacobian.T * weights @ jacobian / self.dispersion


class Gaussian(Regression):
    """Least squares, with `dispersion` as the variance of one observation."""

    def deviance(self, values: Array) -> tuple[float, Array]:
        fitted, jacobian = self.linearised(values)
        errors = fitted - self.sums / self.weights
        weighted = self.weights * errors / self.dispersion
        return weighted @ errors, 2 * weighted @ jacobian

    def information(self, values: Array) -> Array:
        jacobian = self.linearised(values)[1]
        return jacobian.T * self.weights @ jacobian / self.dispersion
