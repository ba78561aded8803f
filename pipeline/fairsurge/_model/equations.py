"""The paper's equations: the vector field, and the balance of admissions and service.

`m` is a batch of models. Every function takes NumPy or JAX arrays, and `motion` also takes Taylor
series. Callers that need a derivative, or that follow the field up to a kink, use its `Regime`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array, PerClass, PerModel, namespace, total
from fairsurge._model.curve import Piece
from fairsurge._model.parameters import Parameters


class State(NamedTuple):
    R: PerClass
    U: PerModel
    q: PerModel


class Cohort(NamedTuple):
    """Those of the waiting users who arrived in the burst."""

    R: PerClass
    U: PerModel


class Regime(NamedTuple):
    """Which smooth piece of the vector field holds."""

    price: Piece
    dropout: Piece
    alpha: Piece  # 0 where it is cut off
    service: Piece
    sliding: PerModel  # the state slides along the cap
    flooded: PerModel  # it slides, and direct arrivals alone fill the room


class Admission(NamedTuple):
    rate: PerModel  # a: at which a waiting user is admitted
    direct: PerModel  # users per unit of time who enter without waiting


class Motion(NamedTuple):
    """The model at one moment. An outcome's integrand is a function of this."""

    state: State
    change: State  # d(R, U, q)/dt
    price: PerModel
    admission: PerModel  # a: the rate at which a waiting user is admitted
    dropout: PerClass  # f_i(p)
    admitted_R: PerClass  # this and the next three are users per unit of time
    exited_R: PerClass
    admitted_U: PerModel
    admitted: PerModel
    cohort: Cohort  # the waiting queues, unless the cohort is followed


def alpha(m: Parameters, q: PerModel) -> PerModel:
    """α(q), cut off at 0 and beyond q_max, with α(q_max) read as the limit from the left."""
    piece = m.alpha.piece(q)
    value = piece(q)
    # A polynomial fitted to vanish at q does so only up to rounding, which must not count.
    positive = value > piece.rounding(q)
    return namespace(value).where(positive & (q <= m.q_max), value, 0.0)


def full_service(m: Parameters) -> tuple[PerModel, PerModel]:
    """The paper's q_c and μ* for any service curve: where it first is highest, and that rate."""
    rates = m.service.terms[0]
    highest = rates.max(axis=0)
    return np.where(rates == highest, m.service.starts, np.inf).min(axis=0), highest


def balance(m: Parameters, K_U: PerModel, q: PerModel) -> PerModel:
    """G(q): admissions less service, if the waiting queues have settled at q."""
    a, f = alpha(m, q), m.dropout(m.price(q))
    return total(m.K_R * admitted_share(a, f)) + K_U - m.service(q)


def admitted_share(a: PerModel, f: PerClass) -> PerClass:
    """a/(f + a): the share of a class that is admitted in the end. All, if none drops out."""
    a = a + ~(f > 0)  # any a > 0 gives 1 there, and this is quicker than choosing
    return a / (f + a)


def pressure(m: Parameters, K_U: PerModel, state: State) -> PerModel:
    """The rate at which users would enter the service queue at the cap, if it let them."""
    return alpha(m, m.cap) * (total(state.R) + state.U) + m.direct * K_U


def regime(m: Parameters, K_U: PerModel, state: State, inside: PerModel) -> Regime:
    """The piece of the vector field that holds at `state`. α's sign is taken at `inside`."""
    q = state.q
    price, rate, service = m.price.piece(q), m.alpha.piece(q), m.service.piece(q)
    admitting = rate(inside) > rate.rounding(inside)
    rate = rate._replace(terms=[term * admitting for term in rate.terms])
    sliding = (q >= m.cap) & (pressure(m, K_U, state) > service(m.cap))
    flooded = sliding & (m.direct * K_U >= service(m.cap))
    return Regime(price, m.dropout.piece(price(q)), rate, service, sliding, flooded)


def admission(m: Parameters, piece: Regime, K_U: PerModel, state: State) -> Admission:
    R, U, q = state
    where, mu = namespace(q, m.cap).where, piece.service(q)
    # The queue never passes the cap, so direct arrivals beyond the service rate are turned away.
    direct = where(piece.flooded, mu, m.direct * K_U)
    waiting = where(piece.sliding & ~piece.flooded, total(R) + U, 1.0)
    return Admission(where(piece.sliding, (mu - direct) / waiting, piece.alpha(q)), direct)


def motion(
    m: Parameters,
    piece: Regime,
    K_R: PerClass,
    K_U: PerModel,
    state: State,
    admit: Callable[[Parameters, Regime, PerModel, State], Admission] = admission,
) -> Motion:
    """The vector field within one piece. `admit` may be a quicker form of `admission`."""
    R, U, q = state
    where = namespace(q, m.cap).where
    p, mu = piece.price(q), piece.service(q)
    a, direct = admit(m, piece, K_U, state)
    f = piece.dropout(p)
    admitted_R, exited_R, waited_U = a * R, f * R, a * U
    admitted = total(admitted_R) + waited_U + direct
    change = State(
        R=K_R - exited_R - admitted_R,
        U=~m.direct * K_U - waited_U,
        q=where(piece.sliding, 0.0, admitted - mu),
    )
    flows = admitted_R, exited_R, waited_U + direct, admitted
    return Motion(state, change, p, a, f, *flows, Cohort(R, U))


def cohort_change(now: Motion, joining: Cohort) -> Cohort:
    """The cohort leaves as all waiting users do. `joining` holds the rates at which it grows."""
    a, (R, U) = now.admission, now.cohort
    return Cohort(joining.R - (now.dropout + a) * R, joining.U - a * U)


def vector_field(m: Parameters, K_U: Array, state: State) -> State:
    """d(R, U, q)/dt under the constant load K_U."""
    return motion(m, regime(m, K_U, state, state.q), m.K_R, K_U, state).change


def shortest_time(piece: Regime, state: State) -> PerModel:
    """Roughly the quickest of the model's own time scales at `state`."""
    R, U, q = state
    leaving = abs(piece.alpha(q)) + piece.dropout(piece.price(q)).max(axis=0)
    braking = abs(piece.alpha.slope(q)) * (total(R) + U)
    return 1 / (leaving + braking + abs(piece.service.slope(q)))
