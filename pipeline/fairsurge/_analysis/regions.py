"""The paper's invariant sets for one model: the polygon, the boxes and the saturated box."""

import numpy as np
from scipy.optimize import brentq

from fairsurge._analysis.local_stability import Record
from fairsurge._equilibria.guarantees import Landmarks, guarantee_outcomes
from fairsurge._equilibria.leaving import leaving_rate
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters


def eta_1(m: Parameters, q: Array) -> Array:
    """The number waiting at which q stands still; +inf where nobody is admitted."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return m.service(q) / equations.alpha(m, q)


def eta_2(m: Parameters, q: Array) -> Array:
    """The R_i at which each class stands still, with shape (class, q)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return m.K_R / leaving_rate(m, q)


def guarantee(m: Parameters, marks: Landmarks, q_hat: float | None = None) -> Record:
    outcomes = {name: value[0] for name, value in guarantee_outcomes(m, marks).items()}
    one_class, falls = marks.one_class[0], marks.balance.shape.never_rises[0]
    polygon_at = _height(m, marks, marks.q_dagger_one_class[0], q_hat) if one_class else None
    box_at = _height(m, marks, marks.q_dagger_n_class[0], q_hat)
    return {
        **outcomes,
        "recovery_guaranteed": bool(outcomes["recovery_guaranteed"]),
        "one_class": one_class,
        "R_dagger": marks.R_dagger[0] if one_class else None,
        "q_dagger_one_class": marks.q_dagger_one_class[0] if one_class and falls else None,
        "q_dagger_n_class": marks.q_dagger_n_class[0] if falls else None,
        "polygon": polygon_at and polygon(m, marks.R_dagger[0], polygon_at),
        "box": box_at and {"q": box_at, "R": eta_2(m, np.array([box_at]))[:, 0]},
        "saturated_box": _saturated_box(m, marks),
    }


def _height(m: Parameters, marks: Landmarks, q_dagger: float, wanted: float | None) -> float | None:
    """q̂, strictly between q† and qᵘ and not above the cap, if there is room for it."""
    top = min(marks.q_u[0], m.q_max[0])
    if not (marks.balance.shape.admissible[0] and marks.q_s[0] < m.q_m[0] and q_dagger < top):
        return None
    q_hat = wanted or min(m.cap[0], top - 0.1 * (top - q_dagger))
    return q_hat if q_dagger < q_hat < top and q_hat <= m.cap[0] else None


def polygon(m: Parameters, R_dagger: float, q_hat: float) -> Array:
    """The corners A to E as (R, q), with R̂ in the middle of its range.

    The paper's proof needs R to fall all along CD, and that is certain only above q_m. So D is
    kept there, and if q̂ itself is lower, the polygon becomes a rectangle.
    """
    R_C, most = eta_2(m, np.array([q_hat])).sum(), eta_1(m, q_hat)[0]
    R_hat = (max(R_dagger, R_C, eta_1(m, min(m.q_m[0], q_hat))[0]) + most) / 2
    q_D = brentq(lambda q: eta_1(m, q)[0] - R_hat, 0, q_hat, xtol=1e-14 * q_hat)
    return np.array([(0, 0), (0, q_hat), (R_C, q_hat), (R_hat, q_D), (R_hat, 0)])


def _saturated_box(m: Parameters, marks: Landmarks) -> Record | None:
    """R_i ≤ K_i/c_sat, under any load. The cap may cut admission to 0, so α counts as 0 there."""
    if not (marks.balance.shape.admissible[0] and is_saturated(m)):
        return None
    c_sat = np.minimum(marks.least_leaving, m.dropout(m.price(m.cap)))[:, 0]
    return {"q": m.cap[0], "R": m.K_R[:, 0] / c_sat, "c_sat": c_sat} if c_sat.all() else None


def is_saturated(m: Parameters) -> bool:
    """Whether the price turns down within q_max, and then levels off above 0."""
    return bool(m.q_m[0] < m.q_max[0] and m.q_n[0] < 2 * m.q_m[0])
