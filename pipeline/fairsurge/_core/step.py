"""One Taylor step of one model, with the outcomes gathered on the way.

Within one piece the vector field is a polynomial (a rational function on the cap), so the
solution's Taylor series follows from a short recurrence. Its last terms set the step size before
the step is taken, and the series itself tells where the step meets a kink, the cap or the band.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from fairsurge._core import demand, events, model
from fairsurge._core.events import value
from fairsurge._core.model import Flows, Motion, Regime, State, derivative, polynomial
from fairsurge._core.parameters import Array, Parameters
from fairsurge._core.series import Series

# Lower orders need more steps and higher ones dearer steps; 12 to 14 cost the least.
ORDER = 12


class Task(NamedTuple):
    """What stays the same while a model is integrated."""

    m: Parameters
    edges: Array  # (edge,): the kinks of p and μ and α's cutoffs below the cap; else +inf
    rest: State  # the calm fixed point that the band surrounds; q is +inf if there is none
    stop: Array
    count_always: Array  # gather admissions at all times, not only in the burst
    tolerance: Array
    max_steps: Array


class Lane(NamedTuple):
    """How far a model has come."""

    t: Array
    state: State
    totals: Flows
    arrived_R: Array
    arrived_U: Array
    peak: Array
    last_outside: Array  # the latest time since the burst at which d was outside the band
    limit: Array  # a bound on the next step, to look closer at something
    steps: Array


def is_running(task: Task, lane: Lane) -> Array:
    return (lane.t < task.stop) & (lane.steps < task.max_steps)


def step(task: Task, reading: demand.Reading | None, lane: Lane) -> Lane:
    m, t = task.m, lane.t
    arrivals = demand.segment(m, reading, t)
    until = jnp.minimum(arrivals.until, task.stop)

    # Close enough to rest, the model is put there and stays, for one step of any length.
    distance = model.distance(task.rest, lane.state)
    resting = arrivals.calm & (
        distance < jnp.minimum(100 * task.tolerance, 1e-3 * m.tolerance_band)
    )
    start = _choose(resting, task.rest, lane.state)

    low = jnp.max(jnp.where(task.edges <= start.q, task.edges, 0.0))
    high = jnp.minimum(jnp.min(jnp.where(task.edges > start.q, task.edges, jnp.inf)), m.cap)
    # Off centre, since a round α may touch 0 in the very middle.
    piece = model.regime(m, arrivals.K_U.term(0), start, inside=low + 0.38 * (high - low))
    series, motion = _expand(m, piece, arrivals, start, jnp.where(resting, 0.0, 1.0))
    R, U, q = (each.terms(ORDER) for each in series)

    h = jnp.minimum(until - t, lane.limit)
    h = jnp.minimum(h, _step_size(task, lane, piece, motion, (R, U, q), h))
    # Off the cap a piece ends when q reaches an edge; on it, when the room outgrows α.
    watched = [jnp.where(piece.sliding, motion.a.term(k), q[k]) for k in range(ORDER + 1)]
    leave = events.first_exit(
        watched,
        low=jnp.where(piece.sliding | (low == 0), -jnp.inf, low),
        high=jnp.where(piece.sliding, model.alpha(m, m.cap), high),
        h=h,
    )

    def state_at(x: Array) -> State:
        return State(value(R, x), value(U, x), value(q, x))

    def excess(x: Array) -> Array:
        return model.distance(task.rest, state_at(x)) * per_band - 1

    per_band = 1 / m.tolerance_band
    entry = events.last_outside(excess, (distance * per_band - 1, excess(leave.time)), leave.time)
    recovering = (t >= m.burst_end) & (task.rest.q < jnp.inf)
    allowed = jnp.sqrt(task.tolerance) * (t - m.burst_end + entry.time) + 1e-13 * t
    coarse = recovering & (entry.error > allowed)
    retry = leave.missed | (recovering & entry.doubtful)
    # To time the entry into the band, stop just before it and cross it in a short step.
    before, after = entry.bracket
    h = jnp.where(retry, 0.0, jnp.where(coarse, before, leave.time))
    limit = jnp.where(retry, 0.6 * leave.time, jnp.where(coarse, 1.01 * (after - before), jnp.inf))

    def gathered(rate: Array) -> Array:
        terms = Series.of(rate).terms(ORDER - 1)
        return h * polynomial([term * (1 / (k + 1)) for k, term in enumerate(terms)], h)

    end, flows, counts = state_at(h), motion.flows, arrivals.in_burst | task.count_always
    end = end._replace(q=jnp.minimum(end.q, m.cap))
    turned = ~piece.sliding & (leave.turn_time < h)
    seen = recovering & entry.found & ~retry
    advanced = Lane(
        t=jnp.where(h >= until - t, until, t + h),
        state=end,
        totals=Flows(
            lane.totals.admitted_R + counts * gathered(flows.admitted_R),
            lane.totals.exited_R + gathered(flows.exited_R),
            lane.totals.admitted_U + counts * gathered(flows.admitted_U),
            lane.totals.revenue + gathered(flows.revenue),
        ),
        arrived_R=lane.arrived_R + counts * gathered(arrivals.K_R),
        arrived_U=lane.arrived_U + counts * gathered(arrivals.K_U),
        peak=jnp.maximum(lane.peak, jnp.maximum(end.q, turned * leave.turn_value)),
        last_outside=jnp.where(seen, t + entry.time, lane.last_outside),
        limit=limit,
        steps=lane.steps + 1,
    )
    return _choose(is_running(task, lane), advanced, lane)


def _expand(
    m: Parameters, piece: Regime, arrivals: demand.Segment, start: State, gain: Array
) -> tuple[State, Motion]:
    """The solution as series: term k of the state is term k − 1 of its rate of change, over k."""

    def integral(which: int) -> Series:
        return Series(
            lambda k: motion.change[which].term(k - 1) * (gain * (1 / k)) if k else start[which]
        )

    series = State(*map(integral, range(len(start))))
    motion = model.motion(m, piece, arrivals.K_R, arrivals.K_U, series)
    for k in range(ORDER):  # in order, which keeps the recursion shallow
        for each in series:
            each.term(k)
    return series, motion


def _step_size(
    task: Task, lane: Lane, piece: Regime, motion: Motion, terms: tuple[list[Array], ...], h: Array
) -> Array:
    """The longest step over which the last two terms of each queue stay within the tolerance."""
    m, (R, U, q) = task.m, terms
    waiting = model.total(R[0]) + U[0]
    # An empty queue is measured by what it will hold after the shortest of the model's own times.
    pace = abs(motion.a.term(0)) + jnp.max(model.dropout_rate(m, piece.price(q[0])))
    pace += piece.service.slope + abs(polynomial(derivative(m.alpha), q[0])) * waiting
    soon = jnp.minimum(1 / pace, h)

    def weight(terms: list[Array], floor: Array = 0.0) -> Array:
        size = polynomial([abs(term) for term in terms[:3]], soon)
        return 1 / (size + floor + 1e-290)

    # Once the burst drains away, U need only be right beside those who have passed through it.
    weights = weight(R), weight(U, jnp.minimum(lane.arrived_U + m.U0, waiting)), weight(q)

    def reach(k: int) -> Array:
        R_k, U_k, q_k = (abs(each[k]) * w for each, w in zip(terms, weights, strict=True))
        return _root(task.tolerance / jnp.maximum(jnp.max(R_k), jnp.maximum(U_k, q_k)), k)

    return jnp.minimum(reach(ORDER - 1), reach(ORDER))


def _root(x: Array, k: int) -> Array:
    """x^(1/k) to within 7%, from the exponent's bits: a true power would not be vectorised."""
    one = 1023 << 20
    high = (jax.lax.bitcast_convert_type(x, jnp.int64) >> 32).astype(jnp.int32)
    scaled = ((high - one).astype(float) * (1 / k)).astype(jnp.int32) + one
    return jax.lax.bitcast_convert_type(scaled.astype(jnp.int64) << 32, jnp.float64)


def _choose(condition: Array, chosen: Array, otherwise: Array) -> Array:
    return jax.tree.map(lambda yes, no: jnp.where(condition, yes, no), chosen, otherwise)
