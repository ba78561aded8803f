"""The paper's invariant sets for one model: the polygon, the boxes and the saturated box."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from scipy.optimize import brentq

from fairsurge._equilibria.guarantees import Landmarks, guarantee_outcomes
from fairsurge._equilibria.leaving import leaving_rate
from fairsurge._json import OPTIONAL
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Box:
    """The states with a queue up to q, and each R_i up to its bound."""

    q: float
    R: Annotated[np.ndarray, "class"]
    c_sat: Annotated[np.ndarray, "class"] | None = field(
        default=None, metadata=OPTIONAL
    )  # of the saturated price's box


@dataclass(frozen=True, eq=False)
class Guarantee:
    """None marks what is not defined for this model, and inf a q† that is never reached."""

    recovery_guaranteed: bool
    guarantee_margin: float
    q_ad_safe_min: float  # inf if no cap is safe
    q_ad_safe_max: float  # −inf if none is
    one_class: bool
    R_dagger: float | None
    q_dagger_one_class: float | None
    q_dagger_n_class: float | None
    polygon: Annotated[np.ndarray, "corner 2"] | None
    box: Box | None
    saturated_box: Box | None


def eta_1(m: Parameters, q: Array) -> Array:
    """The number waiting at which q stands still; +inf where nobody is admitted."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return m.service(q) / equations.alpha(m, q)


def eta_2(m: Parameters, q: Array) -> Array:
    """The R_i at which each class stands still, with shape (class, q)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return m.K_R / leaving_rate(m, q)


def guarantee(m: Parameters, marks: Landmarks, q_hat: float | None = None) -> Guarantee:
    outcomes = {name: value.item() for name, value in guarantee_outcomes(m, marks).items()}
    one_class, defined = marks.one_class.item(), marks.q_dagger_defined.item()
    q_one, q_several = marks.q_dagger_one_class.item(), marks.q_dagger_n_class.item()
    polygon_at = _height(m, marks, q_one, q_hat) if one_class else None
    box_at = _height(m, marks, q_several, q_hat)
    return Guarantee(
        recovery_guaranteed=bool(outcomes.pop("recovery_guaranteed")),
        **outcomes,
        one_class=one_class,
        R_dagger=marks.R_dagger.item() if one_class else None,
        q_dagger_one_class=q_one if one_class and defined else None,
        q_dagger_n_class=q_several if defined else None,
        polygon=_polygon(m, marks, polygon_at) if polygon_at else None,
        box=Box(float(box_at), eta_2(m, np.array([box_at]))[:, 0]) if box_at else None,
        saturated_box=_saturated_box(m, marks),
    )


def _height(m: Parameters, marks: Landmarks, q_dagger: float, wanted: float | None) -> float | None:
    """q̂, strictly between q† and qᵘ and not above the cap, if there is room for it."""
    top = min(marks.q_u[0], m.q_max[0])
    if not (marks.has_low_point[0] and q_dagger < top):
        return None
    q_hat = wanted or min(m.cap[0], top - 0.1 * (top - q_dagger))
    return q_hat if q_dagger < q_hat < top and q_hat <= m.cap[0] else None


def _polygon(m: Parameters, marks: Landmarks, q_hat: float) -> Array:
    """The corners A to E as (R, q), with R̂ in the middle of its range.

    The paper's proof needs R to fall all along CD, and that is certain only above q_m. So D is
    kept there, and if q̂ itself is lower, the polygon becomes a rectangle.
    """
    R_C, most = eta_2(m, np.array([q_hat])).sum(), eta_1(m, q_hat)[0]
    at_q_m = eta_1(m, min(marks.price.q_m[0], q_hat))[0]
    R_hat = (max(marks.R_dagger[0], R_C, at_q_m) + most) / 2
    q_D = brentq(lambda q: eta_1(m, q)[0] - R_hat, 0, q_hat, xtol=1e-14 * q_hat)
    return np.array([(0, 0), (0, q_hat), (R_C, q_hat), (R_hat, q_D), (R_hat, 0)])


def _saturated_box(m: Parameters, marks: Landmarks) -> Box | None:
    """R_i ≤ K_i/c_sat, under any load. The cap may cut admission to 0, so α counts as 0 there."""
    if not (marks.shapes_hold[0] and is_saturated(m, marks)):
        return None
    c_sat = np.minimum(marks.least_leaving, m.dropout(m.price(m.cap)))[:, 0]
    return Box(m.cap.item(), m.K_R[:, 0] / c_sat, c_sat=c_sat) if c_sat.all() else None


def is_saturated(m: Parameters, marks: Landmarks) -> bool:
    """Whether the price stops rising below q_max, and then levels off above 0."""
    q_m, q_n, highest, _ = marks.price
    # With β = 0, only its breaks tell the saturated price from the vanishing one.
    above_zero = m.price.terms[0, -1] > 0 if highest else q_n < 2 * q_m
    return bool(q_m < m.q_max and above_zero)
