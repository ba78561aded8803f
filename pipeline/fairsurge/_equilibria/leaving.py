"""θ_i = f_i + α, the rate at which a user of class i leaves the waiting queue."""

from math import comb

import numpy as np

from fairsurge._equilibria import bernstein
from fairsurge._equilibria.balance import stretches
from fairsurge._equilibria.kinks import kinks
from fairsurge._equilibria.roots import polynomial_zeros
from fairsurge._model import equations
from fairsurge._model.arrays import Array, PerClass, PerModel
from fairsurge._model.parameters import Parameters


def leaving_rate(m: Parameters, q: PerModel) -> PerClass:
    """Class i settles at K_i/θ_i."""
    return m.dropout(m.price(q)) + equations.alpha(m, q)


def least_leaving(m: Parameters, top: PerModel, cutoffs: Array) -> PerClass:
    """min θ_i on [0, top]: at an end, a kink or a cutoff of α, or where θ_i' = 0 between them."""
    inner = np.sort(np.minimum(np.vstack([kinks(m), cutoffs]), top), axis=0)
    nodes = np.vstack([np.zeros(m.size), inner[(inner < top).any(axis=1)], top])
    least = leaving_rate(m.map(lambda field: field[..., None, :]), nodes).min(axis=1)

    row, owners = np.nonzero(nodes[:-1] < nodes[1:])
    low, high = nodes[row, owners], nodes[row + 1, owners]
    stretch = stretches(m, owners, 0.5 * (low + high))
    a, p = (bernstein.of_piece(x, low, high)[:, None] for x in (stretch.alpha, stretch.price))
    slope = np.diff(bernstein.added(a, bernstein.composed(stretch.dropout, p)), axis=0)
    classes, bent = np.nonzero((slope.min(axis=0) < 0) & (slope.max(axis=0) > 0))
    unit = np.ones(len(bent))
    turning = stretch.take(bent)
    for share in polynomial_zeros(_power_terms(slope[:, classes, bent]), 0 * unit, unit):
        q = low[bent] + np.where(share < 1, share, 0.5) * (high - low)[bent]
        theta = turning.f(q)[classes, np.arange(len(q))] + np.maximum(turning.alpha(q), 0)
        np.minimum.at(least, (classes, owners[bent]), theta)
    return least


def _power_terms(hull: Array) -> Array:
    """From a polynomial's Bernstein form on [0, 1] to its terms, lowest power first."""
    degree = len(hull) - 1
    return np.stack([comb(degree, k) * np.diff(hull, k, axis=0)[0] for k in range(degree + 1)])
