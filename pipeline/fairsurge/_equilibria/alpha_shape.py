"""The shape of α: whether it falls, and where it is cut off."""

from typing import NamedTuple

import numpy as np

from fairsurge._equilibria.roots import polynomial_zeros
from fairsurge._model.equations import alpha_rounding, derivative, polynomial
from fairsurge._model.parameters import Array, Parameters


class Shape(NamedTuple):
    never_rises: Array  # α's polynomial does not rise anywhere on [0, q_max]
    admissible: Array
    cutoffs: Array  # (cutoff, model): where it changes sign below the cap; +inf padded


def shape(m: Parameters) -> Shape:
    origin, rounding = np.zeros(m.size), alpha_rounding(m, m.q_max)
    # A curve that is level at one point still decreases, so rounding must not tip it over.
    slope = derivative(m.alpha)
    slope[0] = slope[0] - len(slope) * rounding / m.q_max
    turns = np.isfinite(polynomial_zeros(slope, origin, m.q_max)).any(axis=0)
    never_rises = (slope[0] <= 0) & ~turns
    last = polynomial(m.alpha, m.q_max)
    admissible = never_rises & (last >= -rounding) & (m.alpha[0] > last + rounding)

    others = np.flatnonzero(~admissible)
    found = polynomial_zeros(m.alpha[:, others], origin[others], m.cap[others])
    cutoffs = np.full((len(found), m.size), np.inf)
    cutoffs[:, others] = found
    return Shape(never_rises, admissible, cutoffs)


def is_admissible(m: Parameters) -> Array:
    """Whether α is positive and strictly decreasing on [0, q_max)."""
    return shape(m).admissible
