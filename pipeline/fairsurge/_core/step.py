"""One Taylor step of one model, with the outcomes gathered on the way.

Within one piece the vector field is a polynomial (a rational function on the cap), so the
solution's Taylor series follows from a short recurrence. Its last terms set the step size before
the step is taken, and the series itself tells where the step meets a kink, the cap or the band.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from fairsurge._core import control, demand, events, model
from fairsurge._core.control import Quantity
from fairsurge._core.events import value
from fairsurge._core.model import Flows, Regime, State
from fairsurge._core.parameters import Array, Parameters
from fairsurge._core.series import Series, where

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
    counts = arrivals.in_burst | task.count_always

    # Close enough to rest, the model is put there and stays, for one step of any length.
    close = jnp.minimum(100 * task.tolerance, 1e-3 * m.tolerance_band)
    resting = arrivals.calm & (model.distance(task.rest, lane.state) < close)
    start = _choose(resting, task.rest, lane.state)

    low = jnp.max(jnp.where(task.edges <= start.q, task.edges, 0.0))
    high = jnp.minimum(jnp.min(jnp.where(task.edges > start.q, task.edges, jnp.inf)), m.cap)
    # Off centre, since a round α may touch 0 in the very middle.
    piece = model.regime(m, arrivals.K_U.term(0), start, inside=low + 0.38 * (high - low))
    path, totals = _expand(m, piece, arrivals, start, lane.totals, jnp.where(resting, 0.0, 1.0))

    h = jnp.minimum(until - t, lane.limit)
    soon = jnp.minimum(h, control.shortest_time(m, piece, start))
    h = jnp.minimum(
        h, control.step_size(_checked(m, lane, path, totals, counts), soon, task.tolerance)
    )
    # Off the cap a piece ends when q reaches an edge; on it, when the pressure falls to μ.
    leave = events.first_exit(
        where(piece.sliding, model.pressure(m, arrivals.K_U, path), path.q).terms(ORDER),
        low=jnp.where(piece.sliding, piece.service(m.cap), jnp.where(low > 0, low, -jnp.inf)),
        high=jnp.where(piece.sliding, jnp.inf, high),
        h=h,
    )
    h, limit, last_outside = _watch_band(task, lane, path, leave)

    end, gathered = _at(path, h), _at(totals, h)
    end = end._replace(q=jnp.minimum(end.q, m.cap))
    turned = ~piece.sliding & (leave.turn_time < h)
    advanced = Lane(
        t=jnp.where(h >= until - t, until, t + h),
        state=end,
        totals=gathered._replace(
            admitted_R=jnp.where(counts, gathered.admitted_R, lane.totals.admitted_R),
            admitted_U=jnp.where(counts, gathered.admitted_U, lane.totals.admitted_U),
        ),
        arrived_R=lane.arrived_R + counts * value(arrivals.K_R.integral(0.0).terms(ORDER), h),
        arrived_U=lane.arrived_U + counts * value(arrivals.K_U.integral(0.0).terms(ORDER), h),
        peak=jnp.maximum(lane.peak, jnp.maximum(end.q, turned * leave.turn_value)),
        last_outside=last_outside,
        limit=limit,
        steps=lane.steps + 1,
    )
    return _choose(is_running(task, lane), advanced, lane)


def _expand(
    m: Parameters, piece: Regime, arrivals: demand.Segment, start: State, totals: Flows, gain: Array
) -> tuple[State, Flows]:
    """The state and the totals as series. The state is the integral of its own rate of change."""

    def solution(which: int) -> Series:
        return Series(lambda k: motion.change[which].term(k)).integral(start[which], gain)

    path = State(*map(solution, range(len(start))))
    motion = model.motion(m, piece, arrivals.K_R, arrivals.K_U, path)
    for k in range(ORDER):  # in order, which keeps the recursion shallow
        for each in path:
            each.term(k)
    return path, Flows(*map(Series.integral, motion.flows, totals))


def _checked(
    m: Parameters, lane: Lane, path: State, totals: Flows, counts: Array
) -> list[Quantity]:
    """Every queue and every total is held to the tolerance, however small it is beside the rest."""
    R, U, q, admitted_R, exited_R, admitted_U, revenue = (x.terms(ORDER) for x in (*path, *totals))
    # Once the burst drains away, U need only be right beside those who have passed through it.
    passed = jnp.minimum(lane.arrived_U + m.U0, model.total(R[0]) + U[0])
    return [
        *map(Quantity, (R, q, exited_R, revenue)),
        Quantity(U, floor=passed),
        Quantity(admitted_R, matters=counts),
        Quantity(admitted_U, matters=counts),
    ]


def _watch_band(
    task: Task, lane: Lane, path: State, leave: events.Exit
) -> tuple[Array, Array, Array]:
    """The step to take, the limit on the next one, and the last time outside the band."""
    m, t = task.m, lane.t
    per_band = 1 / m.tolerance_band

    def excess(state: State) -> Array:
        return model.distance(task.rest, state) * per_band - 1

    entry = events.last_outside(lambda x: excess(_at(path, x)), excess(lane.state), leave.time)
    recovering = (t >= m.burst_end) & (task.rest.q < jnp.inf)
    retry = leave.missed | (recovering & entry.doubtful)
    precision = jnp.minimum(0.3 * jnp.sqrt(task.tolerance), 3e-5)
    coarse = recovering & (entry.error > precision * (t - m.burst_end + entry.time) + 1e-13 * t)
    # To time the entry into the band, stop just before it and cross it in a short step.
    before, after = entry.bracket
    h = jnp.where(retry, 0.0, jnp.where(coarse, before, leave.time))
    limit = jnp.where(retry, 0.6 * leave.time, jnp.where(coarse, 1.01 * (after - before), jnp.inf))
    seen = recovering & entry.found & ~retry
    return h, limit, jnp.where(seen, t + entry.time, lane.last_outside)


def _at(series: Array, x: Array) -> Array:
    return series._make(value(each.terms(ORDER), x) for each in series)


def _choose(condition: Array, chosen: Array, otherwise: Array) -> Array:
    return jax.tree.map(lambda yes, no: jnp.where(condition, yes, no), chosen, otherwise)
