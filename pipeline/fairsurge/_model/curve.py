"""The one type of curve, for the price, drop-out, admission and service: a piecewise polynomial.

A curve is continuous on [0, ∞). Each piece is monotone, unless the curve is one polynomial.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import Annotated, NamedTuple

import numpy as np

from fairsurge._model.arrays import Array, models_at, namespace, stack
from fairsurge._model.polynomials import derivative, polynomial

# Up to this many pieces, comparing with each break is quicker than looking the piece up.
FEW_PIECES = 3


class Piece(NamedTuple):
    """A polynomial in the distance from its start, which keeps a narrow piece's digits."""

    start: Array | None  # None for a curve's only piece, which starts at 0
    terms: Sequence[Array]

    def __call__(self, x: Array) -> Array:
        return polynomial(self.terms, self.offset(x))

    def offset(self, x: Array) -> Array:
        return x if self.start is None else x - self.start

    def derivative(self) -> "Piece":
        return Piece(self.start, derivative(self.terms))

    def slope(self, x: Array) -> Array:
        return self.derivative()(x)

    def rounding(self, x: Array) -> Array:
        """A bound on the rounding error at x, that of fitting the terms included."""
        return 2e-14 * polynomial([abs(term) for term in self.terms], abs(self.offset(x)))

    def take(self, index: Array) -> "Piece":
        start = None if self.start is None else models_at(self.start, index)
        return Piece(start, [models_at(term, index) for term in self.terms])


class Curve(NamedTuple):
    """A batch of curves. The axes marked `...` are none, or the class for drop-out."""

    breaks: Annotated[Array, "piece-1 ... model"]  # where the pieces after the first start
    terms: Annotated[Array, "power piece ... model"]

    @classmethod
    def polynomial(cls, terms: Sequence[Array]) -> "Curve":
        stacked = stack([*terms, *[0.0] * (2 - len(terms))])[:, None]
        return cls(np.empty((0, *stacked.shape[2:])), stacked)

    @classmethod
    def per_class(cls, curves: Sequence["Curve"]) -> "Curve":
        return cls(*(stack(parts, axis=-2) for parts in zip(*_alike(curves), strict=True)))

    @classmethod
    def chosen(cls, wanted: Sequence[Array], curves: Sequence["Curve"]) -> "Curve":
        """For each model, the curve whose mask holds there; the first if none does."""
        result, *others = _alike(curves)
        for mask, other in zip(wanted[1:], others, strict=True):
            result = cls(*(np.where(mask, *pair) for pair in zip(other, result, strict=True)))
        return result

    @property
    def pieces(self) -> int:
        return int(self.terms.shape[1])

    @property
    def degree(self) -> int:
        return len(self.terms) - 1

    @property
    def starts(self) -> Annotated[Array, "piece ... model"]:
        """Where each piece starts. One that only pads the curve starts at +inf."""
        first = np.zeros((1, *self.breaks.shape[1:]))
        return namespace(self.breaks).concatenate([first, self.breaks])

    def __call__(self, x: Array) -> Array:
        return self.piece(x)(x)

    def piece(self, x: Array, owners: Array | None = None) -> Piece:
        """The piece that holds at x, and just above it. `owners` names each x's model."""
        if self.pieces > (FEW_PIECES if owners is None else 1):
            index = self._index(x, owners)
            (start,) = _picked([self.starts], index, owners)
            return Piece(start, _picked(list(self.terms), index, owners))
        if owners is not None:
            return Piece(None, list(self.terms[:, 0].take(owners, axis=-1)))
        where = namespace(self.terms, x).where
        start, terms = None, [self.terms[k, 0] for k in range(len(self.terms))]
        for j in range(1, self.pieces):
            passed = x >= self.breaks[j - 1]
            start = where(passed, self.breaks[j - 1], 0.0 if start is None else start)
            terms = [where(passed, self.terms[k, j], term) for k, term in enumerate(terms)]
        return Piece(start, terms)

    def piece_end(self, x: Array) -> Array:
        """The first break above x; +inf if there is none."""
        if self.pieces > FEW_PIECES:
            last = np.full((1, *self.breaks.shape[1:]), np.inf)
            ends = namespace(self.breaks).concatenate([self.breaks, last])
            return _picked([ends], self._index(x))[0]
        where, end = namespace(self.terms, x).where, np.inf
        for j in reversed(range(self.pieces - 1)):
            end = where(x < self.breaks[j], self.breaks[j], end)
        return end

    def padded(self, pieces: int = 1, degree: int = 1) -> "Curve":
        """The same curve, with at least that many pieces and that degree."""
        (breaks, terms), batch = self, self.terms.shape[2:]
        if (more := pieces - self.pieces) > 0:
            breaks = np.concatenate([breaks, np.full((more, *breaks.shape[1:]), np.inf)])
            terms = terms[:, np.minimum(np.arange(pieces), self.pieces - 1)]
        if (more := degree - self.degree) > 0:
            terms = np.concatenate([terms, np.zeros((more, terms.shape[1], *batch))])
        return Curve(breaks, terms)

    def map(self, change: Callable[[Array], Array]) -> "Curve":
        return Curve(change(self.breaks), change(self.terms))

    def _index(self, x: Array, owners: Array | None = None) -> Array:
        """The number of x's piece."""
        breaks = self.breaks if owners is None else self.breaks.take(owners, axis=-1)
        spare = [1] * (np.ndim(x) + 1 - breaks.ndim)
        aligned = breaks.reshape(len(breaks), *spare, *breaks.shape[1:])
        return (x >= aligned).sum(axis=0, dtype="int16").astype(int)


def _picked(tables: list[Array], index: Array, owners: Array | None = None) -> list[Array]:
    """Each model's own row of tables of one shape, (piece, ..., model)."""
    size = prod(shape := tables[0].shape[1:])
    columns = np.arange(size).reshape(shape)
    place = index * size + (columns if owners is None else columns.take(owners, axis=-1))
    # No place is out of range, and JAX's default mode would spend time on masking those.
    return [namespace(table, place).take(table, place, mode="clip") for table in tables]


def _alike(curves: Sequence[Curve]) -> list[Curve]:
    pieces, degree = max(each.pieces for each in curves), max(each.degree for each in curves)
    return [each.padded(pieces, degree) for each in curves]
