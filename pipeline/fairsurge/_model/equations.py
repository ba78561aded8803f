"""The paper's equations: p, f, μ, α and the vector field.

`m` is a batch of models. Every function takes NumPy or JAX arrays, and `motion` also takes Taylor
series. p and μ are piecewise linear, so each is given as the line that holds around q: callers
that need a derivative, or that follow one smooth piece up to its kink, use the line.
"""

from typing import Any, NamedTuple

import numpy as np

from fairsurge._model.parameters import Array, Parameters


class Line(NamedTuple):
    offset: Array
    slope: Array

    def __call__(self, q: Array) -> Array:
        return self.offset + self.slope * q


class State(NamedTuple):
    R: Array  # (class, model)
    U: Array
    q: Array


class Regime(NamedTuple):
    """Which smooth piece of the vector field holds."""

    price: Line
    service: Line
    admitting: Array  # α's polynomial is not cut off
    sliding: Array  # the state slides along the cap
    flooded: Array  # it slides, and direct arrivals alone fill the room


class Flows(NamedTuple):
    """Users, or money, per unit of time."""

    admitted_R: Array  # (class, model)
    exited_R: Array  # (class, model)
    admitted_U: Array
    revenue: Array


class Motion(NamedTuple):
    change: State  # d(R, U, q)/dt
    flows: Flows
    admission: Array  # a: the rate at which a waiting user is admitted
    dropout: Array  # (class, model): f_i(p)


class Cohort(NamedTuple):
    """Those of the waiting users who arrived in the burst."""

    R: Array  # (class, model)
    U: Array


class Waits(NamedTuple):
    """What is summed over time for the cohort."""

    admitted_R: Array
    waiting_R: Array
    waiting_U: Array


def namespace(*arrays: Array) -> Any:
    """The array library that can handle all of `arrays`."""
    libraries = (x.__array_namespace__() for x in arrays if hasattr(x, "__array_namespace__"))
    return next((library for library in libraries if library is not np), np)


def total(per_class: Array) -> Array:
    """The sum over the classes."""
    if isinstance(per_class, np.ndarray):  # NumPy's own order of adding depends on the batch size
        return sum(per_class[1:], start=per_class[0])
    return per_class.sum(axis=0)


def polynomial(coefficients: Array, x: Array) -> Array:
    """Horner's rule, lowest power first."""
    value = coefficients[-1]
    for k in reversed(range(len(coefficients) - 1)):
        value = value * x + coefficients[k]
    return value


def derivative(coefficients: Array) -> list[Array]:
    return [k * coefficients[k] for k in range(1, len(coefficients))] or [0 * coefficients[0]]


def kinks(m: Parameters) -> list[Array]:
    """Where p or μ changes from one line to the next, in no particular order."""
    return [m.q_c, m.q_m, m.q_n]


def price_line(m: Parameters, q: Array) -> Line:
    """The piece of p that holds at q, and just above it."""
    where = namespace(m.beta, q).where
    rising, falling = q < m.q_m, q < m.q_n
    offset = where(rising, 0.0, 2 * m.q_m - where(falling, 0.0, m.q_n))
    return Line(m.beta * offset, where(rising, m.beta, where(falling, -m.beta, 0.0)))


def service_line(m: Parameters, q: Array) -> Line:
    """The piece of μ that holds at q, and just above it."""
    where = namespace(m.beta, q).where
    rising = q < m.q_c
    return Line(where(rising, 0.0, m.mu_star), where(rising, m.mu_star / m.q_c, 0.0))


def price(m: Parameters, q: Array) -> Array:
    return price_line(m, q)(q)


def service_rate(m: Parameters, q: Array) -> Array:
    return service_line(m, q)(q)


def dropout_rate(m: Parameters, p: Array) -> Array:
    """f_i(p), with shape (class, model)."""
    return m.r1 * p + m.r2


def alpha(m: Parameters, q: Array) -> Array:
    """α(q), with α(q_max) read as the limit from the left."""
    value = polynomial(m.alpha, q)
    # A polynomial fitted to vanish at q does so only up to rounding, which must not count.
    positive = value > alpha_rounding(m, q)
    return namespace(value).where(positive & (q <= m.q_max), value, 0.0)


def alpha_rounding(m: Parameters, q: Array) -> Array:
    """A bound on the rounding error in α's polynomial at q, that of fitting it included."""
    return 2e-14 * polynomial(abs(m.alpha), q)


def balance(m: Parameters, K_U: Array, q: Array) -> Array:
    """G(q): admissions less service, if the waiting queues have settled at q."""
    a, f = alpha(m, q), dropout_rate(m, price(m, q))
    return total(m.K_R * admitted_share(a, f)) + K_U - service_rate(m, q)


def admitted_share(a: Array, f: Array) -> Array:
    """a/(f + a): the share of a class that is admitted in the end. All, if none drops out."""
    where = namespace(a, f).where
    return where(f > 0, a / where(f > 0, f + a, 1.0), 1.0)


def pressure(m: Parameters, K_U: Array, state: State) -> Array:
    """The rate at which users would enter the service queue at the cap, if it let them."""
    return alpha(m, m.cap) * (total(state.R) + state.U) + m.direct * K_U


def regime(m: Parameters, K_U: Array, state: State, inside: Array) -> Regime:
    """The piece of the vector field that holds at `state`, and at the queue length `inside`."""
    service = service_line(m, inside)
    sliding = (state.q >= m.cap) & (pressure(m, K_U, state) > service(m.cap))
    flooded = sliding & (m.direct * K_U >= service(m.cap))
    return Regime(price_line(m, inside), service, alpha(m, inside) > 0, sliding, flooded)


def motion(m: Parameters, piece: Regime, K_R: Array, K_U: Array, state: State) -> Motion:
    """The vector field within one piece."""
    R, U, q = state
    where = namespace(q, m.beta).where
    p, mu = piece.price(q), piece.service(q)
    # The queue never passes the cap, so direct arrivals beyond the service rate are turned away.
    direct = where(piece.flooded, mu, m.direct * K_U)
    waiting = where(piece.sliding & ~piece.flooded, total(R) + U, 1.0)
    a = where(piece.sliding, (mu - direct) / waiting, polynomial(m.alpha * piece.admitting, q))

    f = dropout_rate(m, p)
    admitted_R, exited_R, waited_U = a * R, f * R, a * U
    admitted = total(admitted_R) + waited_U + direct
    change = State(
        R=K_R - exited_R - admitted_R,
        U=~m.direct * K_U - waited_U,
        q=where(piece.sliding, 0.0, admitted - mu),
    )
    return Motion(change, Flows(admitted_R, exited_R, waited_U + direct, p * admitted), a, f)


def cohort_motion(now: Motion, joining: Cohort, cohort: Cohort) -> tuple[Cohort, Waits]:
    """The cohort leaves as all waiting users do. `joining` holds the rates at which it grows."""
    a, waiting = now.admission, total(cohort.R)
    change = Cohort(joining.R - (now.dropout + a) * cohort.R, joining.U - a * cohort.U)
    return change, Waits(a * waiting, waiting, cohort.U)


def vector_field(m: Parameters, K_U: Array, state: State) -> State:
    """d(R, U, q)/dt under the constant load K_U."""
    return motion(m, regime(m, K_U, state, state.q), m.K_R, K_U, state).change


def shortest_time(m: Parameters, piece: Regime, state: State) -> Array:
    """Roughly the quickest of the model's own time scales at `state`."""
    R, U, q = state
    leaving = alpha(m, q) + dropout_rate(m, piece.price(q)).max(axis=0)
    braking = abs(polynomial(derivative(m.alpha), q)) * (total(R) + U)
    return 1 / (leaving + braking + piece.service.slope)
