"""The paper's q_m and q_n for any price, and how far the curves are from the paper's shapes."""

from typing import NamedTuple

import numpy as np

from fairsurge._equilibria.roots import polynomial_zeros
from fairsurge._model.arrays import Array, PerModel, share, total
from fairsurge._model.curve import Curve
from fairsurge._model.parameters import Parameters
from fairsurge._model.polynomials import derivative


class PriceShape(NamedTuple):
    q_m: PerModel  # where it is highest up to q_max; +inf if it does not turn below q_max
    q_n: PerModel  # its last break, beyond which it is level; +inf if it has none
    highest: PerModel  # up to q_max
    valley: PerModel  # the most that it rises again after a fall, up to q_max


def price_shape(m: Parameters) -> PriceShape:
    q, p = monotone_nodes(m.price, m.q_max)
    highest = p.max(axis=0)
    # Any point of a level top serves the proofs. At 0 it would leave no room for qˢ < q_m.
    first = np.where((p == highest) & (q > 0), q, np.inf).min(axis=0)
    q_m = np.select([first < m.q_max, first == m.q_max], [first, np.inf], 0.0)
    last = m.price.breaks.max(axis=0, where=np.isfinite(m.price.breaks), initial=-1.0)
    rim = np.minimum(np.maximum.accumulate(p), np.maximum.accumulate(p[::-1])[::-1])
    return PriceShape(q_m, np.where(last < 0, np.inf, last), highest, (rim - p).max(axis=0))


def monotone_nodes(curve: Curve, end: PerModel) -> tuple[Array, Array]:
    """Ascending places from 0 to `end`, between which the curve is monotone, and its values."""
    origin, inner = np.zeros(len(end)), curve.breaks
    if curve.pieces == 1:
        inner = polynomial_zeros(np.stack(derivative(curve.terms[:, 0])), origin, end)
    q = np.vstack([origin, np.minimum(inner, end), end])
    return q, curve(q)


def service_fall(m: Parameters) -> PerModel:
    """The sum of all falls of μ up to q_max."""
    return total(np.maximum(-np.diff(monotone_nodes(m.service, m.q_max)[1], axis=0), 0))


def alpha_violation(m: Parameters) -> PerModel:
    """How far α rises, or falls below 0, on [0, q_max], as a share of its size."""
    _, values = monotone_nodes(m.alpha, m.q_max)
    wrong = total(np.maximum(np.diff(values, axis=0), 0)) - np.minimum(values.min(axis=0), 0)
    return share(wrong, abs(values).max(axis=0), if_none=0.0)
