"""Where the paper's two main theorems promise a return to calm, for a batch of models.

Both proofs use only this. Up to q_max, α is admissible, μ does not fall, and the price does not
rise again after a fall. Then G falls up to q_m, each f_i + α falls beyond it, η₁ rises, and one
class cannot cycle. Besides, qˢ is isolated and below q_m, G < 0 from there up to the cap, and the
cap lies above q†. The paper's other assumptions are reported by `_analysis`, and decide nothing.

The theorems are about a constant K_R. A higher K_i only raises G and R†, so conditions that hold
with each class at its peak hold at every constant rate in a trace's range.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve, balance_curve
from fairsurge._equilibria.curve_shapes import (
    PriceShape,
    alpha_violation,
    price_shape,
    service_fall,
)
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._equilibria.leaving import least_leaving, leaving_rate
from fairsurge._equilibria.roots import bracketed_zero
from fairsurge._model import equations
from fairsurge._model.arrays import Array, PerClass, PerModel, share, total
from fairsurge._model.parameters import Parameters


class Landmarks(NamedTuple):
    """The calm model without q_ad. A queue length that does not exist is +inf."""

    balance: BalanceCurve
    price: PriceShape
    service_fall: PerModel
    one_class: PerModel  # all classes respond alike, so their sum moves as one class does
    q_s: PerModel  # the lowest zero of G
    q_s_stable: PerModel
    q_u: PerModel  # the next one
    least_leaving: PerClass  # the minimum of f_i + α on [0, q_m]
    R_dagger: PerModel  # for one class
    q_dagger_one_class: PerModel  # these two mean something only if `q_dagger_defined`
    q_dagger_n_class: PerModel

    @property
    def q_dagger(self) -> PerModel:
        return np.where(self.one_class, self.q_dagger_one_class, self.q_dagger_n_class)

    @property
    def q_dagger_defined(self) -> PerModel:
        return self.balance.shape.never_rises & (self.price.valley == 0) & (self.service_fall == 0)

    @property
    def shapes_hold(self) -> PerModel:
        """Whether α, the price and μ have the shapes that the proofs use."""
        return self.balance.shape.admissible & self.q_dagger_defined

    @property
    def has_low_point(self) -> PerModel:
        """Whether, with those shapes, one isolated fixed point lies below q_m."""
        return self.shapes_hold & (self.q_s < self.price.q_m) & self.q_s_stable


def demand_varies(m: Parameters) -> Array:
    """Whether K_R changes anywhere in the trace, before the horizon or after it."""
    if m.trace is None or m.trace.K_R is None:
        return np.zeros(m.size, bool)
    return (m.K_R_scale * np.ptp(m.trace.K_R.value, axis=1, keepdims=True) > 0).any(axis=0)


def at_peak_demand(m: Parameters) -> Parameters:
    """`m` with each class's highest rate in the whole trace as its constant K_R."""
    if m.trace is None or m.trace.K_R is None:
        return m
    return m._replace(K_R=m.K_R_scale * m.trace.K_R.value.max(axis=1, keepdims=True))


def landmarks(m: Parameters) -> Landmarks:
    m = m._replace(cap=m.q_max)
    balance = balance_curve(m)
    points = fixed_points(m, np.zeros(m.size), balance)
    zeros = np.vstack([np.where(points.on_cap, np.inf, points.q), np.full(m.size, np.inf)])
    price = price_shape(m)
    top = np.minimum(price.q_m, m.q_max)
    least = least_leaving(m, top, balance.shape.cutoffs)
    with np.errstate(divide="ignore", invalid="ignore"):
        R_dagger = total(np.where(m.K_R > 0, m.K_R / least, 0.0))

    def eta_1_short(some: Parameters, index: Array, q: Array) -> Array:
        return _R_dagger_excess(some, least[:, index], q)

    def theta_above_least(some: Parameters, index: Array, q: Array) -> Array:
        return (leaving_rate(some, q) - least[:, index]).max(axis=0)

    return Landmarks(
        balance=balance,
        price=price,
        service_fall=service_fall(m),
        one_class=_respond_alike(m),
        q_s=zeros[0],
        q_s_stable=points.stable[0],
        q_u=zeros[1],
        least_leaving=least,
        R_dagger=R_dagger,
        q_dagger_one_class=_falls_to_zero(eta_1_short, m, np.zeros(m.size)),
        q_dagger_n_class=_falls_to_zero(theta_above_least, m, top),
    )


def guarantee_outcomes(m: Parameters, marks: Landmarks | None = None) -> dict[str, Array]:
    """The outcomes whose source is the guarantee.

    `marks`, if given, are those of `at_peak_demand(m)`.
    """
    m = at_peak_demand(m)
    marks = landmarks(m) if marks is None else marks
    margin = np.minimum(_drain_margin(m, marks), _cap_margin(m, marks))
    # The paper's own curves are level in parts, so a shape that holds has no room to measure.
    margin = np.where(marks.has_low_point, margin, np.minimum(margin, -_shape_violation(m, marks)))
    low, high = np.maximum(marks.q_dagger, marks.q_s), np.minimum(marks.q_u, m.q_max)
    some_safe = marks.has_low_point & (low < high)
    return {
        "recovery_guaranteed": ((margin > 0) & ~demand_varies(m)).astype(np.int8),
        "guarantee_margin": margin,
        "q_ad_safe_min": np.where(some_safe, low, np.inf),
        "q_ad_safe_max": np.where(some_safe, high, -np.inf),
    }


def _respond_alike(m: Parameters) -> PerModel:
    breaks, terms = ((part == part[..., :1, :]) for part in m.dropout)
    return breaks.all(axis=(0, 1)) & terms.all(axis=(0, 1, 2))


def _drain_margin(m: Parameters, marks: Landmarks) -> PerModel:
    """The least surplus of service, −G/μ*, between q_m and the cap.

    G falls below q_m, so this is positive if qˢ < q_m is the only fixed point up to the cap.
    """
    low, balance = np.minimum(marks.price.q_m, m.cap), marks.balance
    between = np.where((balance.q >= low) & (balance.q <= m.cap), balance.G, -np.inf)
    highest = np.vstack([between, equations.balance(m, 0.0, low), equations.balance(m, 0.0, m.cap)])
    return share(-highest.max(axis=0), equations.full_service(m)[1], if_none=-1.0)


def _shape_violation(m: Parameters, marks: Landmarks) -> PerModel:
    """The sum of the three curves' departures from their shapes, each as a share of its size."""
    alpha = np.where(marks.balance.shape.admissible, 0.0, alpha_violation(m))
    price = share(marks.price.valley, marks.price.highest, if_none=0.0)
    return alpha + price + share(marks.service_fall, equations.full_service(m)[1], if_none=0.0)


def _cap_margin(m: Parameters, marks: Landmarks) -> Array:
    """Positive where the cap lies above q†."""
    least, at_cap = marks.least_leaving, leaving_rate(m, m.cap)
    several = _relative_excess(least, at_cap).min(axis=0)
    return np.where(marks.one_class, -_R_dagger_excess(m, least, m.cap), several)


def _R_dagger_excess(m: Parameters, least: Array, q: Array) -> Array:
    """R† against η₁(q) = μ/α, in a form that stays finite where either is not."""
    demand, service = total(m.K_R) * equations.alpha(m, q), m.service(q)
    return _relative_excess(demand, service * least[0])


def _relative_excess(x: Array, y: Array) -> Array:
    return (x - y) / np.maximum(x + y, np.finfo(float).tiny)


def _falls_to_zero(
    excess: Callable[[Parameters, Array, Array], Array], m: Parameters, low: Array
) -> Array:
    """The first q in [low, q_max] at which a falling `excess` is no longer positive, else +inf."""
    at_low, at_high = (excess(m, slice(None), q) for q in (low, m.q_max))
    q = np.where(at_low <= 0, low, np.where(at_high == 0, m.q_max, np.inf))
    crossing = np.flatnonzero((at_low > 0) & (at_high < 0))

    def family(index: Array) -> Callable[[Array], Array]:
        some = m.take(crossing[index])
        return lambda q: excess(some, crossing[index], q)

    ends = (each[crossing] for each in (low, m.q_max, at_low, at_high))
    q[crossing] = bracketed_zero(family, *ends)
    return q
