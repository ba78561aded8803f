"""Where the paper's two main theorems promise a return to calm, for a batch of models.

Both proofs use only this: α is admissible, qˢ < q_m, G < 0 from qˢ up to the cap, and the cap lies
above q†. The paper's other assumptions are reported by `_analysis`, and do not decide anything.

The theorems are about a constant K_R. A higher K_i only raises G and R†, so conditions that hold
with each class at its peak hold at every constant rate in a trace's range.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve, balance_curve
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._equilibria.roots import bracketed_zero, polynomial_zeros
from fairsurge._model import equations
from fairsurge._model.arrays import Array, total
from fairsurge._model.parameters import Parameters
from fairsurge._model.polynomials import derivative, polynomial


class Landmarks(NamedTuple):
    """The calm model without q_ad. A queue length that does not exist is +inf."""

    balance: BalanceCurve
    one_class: Array  # all classes respond alike, so their sum moves as one class does
    q_s: Array  # the lowest zero of G
    q_u: Array  # the next one
    least_leaving: Array  # (class, model): the minimum of f_i + α on [0, q_m]
    R_dagger: Array  # for one class
    q_dagger_one_class: Array  # these two mean something only if α does not rise
    q_dagger_n_class: Array

    @property
    def q_dagger(self) -> Array:
        return np.where(self.one_class, self.q_dagger_one_class, self.q_dagger_n_class)


def leaving_rate(m: Parameters, q: Array) -> Array:
    """θ_i = f_i + α, with shape (class, model). Class i settles at K_i/θ_i."""
    return m.dropout(m.price(q)) + equations.alpha(m, q)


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
    top = np.minimum(m.q_m, m.q_max)
    least = _least_leaving(m, top, balance.shape.cutoffs)
    with np.errstate(divide="ignore", invalid="ignore"):
        R_dagger = total(np.where(m.K_R > 0, m.K_R / least, 0.0))

    def eta_1_short(some: Parameters, index: Array, q: Array) -> Array:
        return _R_dagger_excess(some, least[:, index], q)

    def theta_above_least(some: Parameters, index: Array, q: Array) -> Array:
        return (leaving_rate(some, q) - least[:, index]).max(axis=0)

    return Landmarks(
        balance=balance,
        one_class=((m.r1 == m.r1[0]) & (m.r2 == m.r2[0])).all(axis=0),
        q_s=zeros[0],
        q_u=zeros[1],
        least_leaving=least,
        R_dagger=R_dagger,
        q_dagger_one_class=_falls_to_zero(eta_1_short, m, np.zeros(m.size)),
        q_dagger_n_class=_falls_to_zero(theta_above_least, m, top),
    )


def guarantee_outcomes(m: Parameters, marks: Landmarks | None = None) -> dict[str, Array]:
    """The extra outcomes that `_core.outcomes` declares for the guarantee.

    `marks`, if given, are those of `at_peak_demand(m)`.
    """
    m = at_peak_demand(m)
    marks = landmarks(m) if marks is None else marks
    admissible = marks.balance.shape.admissible
    margin = np.minimum(drain_margin(m, marks.balance), _cap_margin(m, marks))
    margin = np.where(admissible, margin, np.minimum(margin, -alpha_violation(m)))
    low, high = np.maximum(marks.q_dagger, marks.q_s), np.minimum(marks.q_u, m.q_max)
    some_safe = admissible & (marks.q_s < m.q_m) & (low < high)
    return {
        "recovery_guaranteed": ((margin > 0) & ~demand_varies(m)).astype(np.int8),
        "guarantee_margin": margin,
        "q_ad_safe_min": np.where(some_safe, low, np.inf),
        "q_ad_safe_max": np.where(some_safe, high, -np.inf),
    }


def drain_margin(m: Parameters, balance: BalanceCurve) -> Array:
    """The least surplus of service, −G/μ*, between q_m and the cap.

    G falls below q_m, so this is positive if qˢ < q_m is the only fixed point up to the cap.
    """
    low = np.minimum(m.q_m, m.cap)
    between = np.where((balance.q >= low) & (balance.q <= m.cap), balance.G, -np.inf)
    highest = np.vstack([between, equations.balance(m, 0.0, low), equations.balance(m, 0.0, m.cap)])
    return -highest.max(axis=0) / m.mu_star


def alpha_violation(m: Parameters) -> Array:
    """How far α's polynomial rises, or falls below 0, on [0, q_max], as a share of its size."""
    turns = polynomial_zeros(np.stack(derivative(m.alpha)), np.zeros(m.size), m.q_max)
    nodes = np.vstack([np.zeros(m.size), np.minimum(turns, m.q_max), m.q_max])
    values = np.broadcast_to(polynomial(m.alpha, nodes), nodes.shape)
    wrong = total(np.maximum(np.diff(values, axis=0), 0)) - np.minimum(values.min(axis=0), 0)
    return wrong / np.maximum(abs(values).max(axis=0), np.finfo(float).tiny)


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


def _least_leaving(m: Parameters, top: Array, cutoffs: Array) -> Array:
    """min θ_i on [0, top], where the price rises: at an end, a cutoff of α, or where θ_i' = 0."""
    origin, least = np.zeros(m.size), []
    for i in range(len(m.K_R)):
        one = m._replace(r1=m.r1[i : i + 1], r2=m.r2[i : i + 1])
        slope = np.stack(derivative(m.alpha))
        slope[0] += m.r1[i] * m.beta
        candidates = np.vstack([origin, top, polynomial_zeros(slope, origin, top), cutoffs])
        least.append(np.vstack([leaving_rate(one, q) for q in np.minimum(candidates, top)]).min(0))
    return np.stack(least)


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
