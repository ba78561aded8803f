"""The shape of α: whether it falls, and where it is cut off."""

from typing import NamedTuple

import numpy as np

from fairsurge._equilibria.roots import polynomial_zeros
from fairsurge._model.arrays import Array, PerModel
from fairsurge._model.parameters import Parameters
from fairsurge._model.polynomials import derivative, polynomial


class Shape(NamedTuple):
    never_rises: PerModel  # α does not rise anywhere on [0, q_max], even where it is cut off
    admissible: PerModel
    cutoffs: Array  # (cutoff, model): where it changes sign below the cap; +inf padded


def shape(m: Parameters) -> Shape:
    return _of_polynomial(m) if m.alpha.pieces == 1 else _of_knots(m)


def is_admissible(m: Parameters) -> PerModel:
    """Whether α is positive and strictly decreasing on [0, q_max)."""
    return shape(m).admissible


def _of_polynomial(m: Parameters) -> Shape:
    terms, origin = m.alpha.terms[:, 0], np.zeros(m.size)
    rounding = m.alpha.piece(m.q_max).rounding(m.q_max)
    # A curve that is level at one point still decreases, so rounding must not tip it over.
    slope = derivative(terms)
    slope[0] = slope[0] - len(slope) * rounding / m.q_max
    turns = np.isfinite(polynomial_zeros(slope, origin, m.q_max)).any(axis=0)
    never_rises = (slope[0] <= 0) & ~turns
    last = polynomial(terms, m.q_max)
    admissible = never_rises & (last >= -rounding) & (terms[0] > last + rounding)

    others = np.flatnonzero(~admissible)
    found = polynomial_zeros(terms[:, others], origin[others], m.cap[others])
    cutoffs = np.full((len(found), m.size), np.inf)
    cutoffs[:, others] = found
    return Shape(never_rises, admissible, cutoffs)


def _of_knots(m: Parameters) -> Shape:
    """Each piece is monotone and none is negative, so the values at the knots tell all."""
    starts, change = m.alpha.starts, np.diff(m.alpha.terms[0], axis=0, append=m.alpha.terms[0, -1:])
    counts = (starts < m.q_max) & (starts < np.vstack([starts[1:], m.q_max]))
    never_rises, falls = (test(change, 0) | ~counts for test in (np.less_equal, np.less))
    return Shape(never_rises.all(axis=0), falls.all(axis=0), np.empty((0, m.size)))
