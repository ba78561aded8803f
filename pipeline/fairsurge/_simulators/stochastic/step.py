"""One event of one lane, and all that is gathered along the way."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.baseline import Baseline
from fairsurge._model.equations import State
from fairsurge._simulators.stochastic.demand import Demand, Row
from fairsurge._simulators.stochastic.events import Change, Levels, counted, fire, upcoming
from fairsurge._simulators.stochastic.state import Lane, Mode, Run, Seen, Task, Waits

# A whole number on the band's very edge counts as inside, however the fixed point was rounded.
_SLACK = 1 + 1e-9
# Both runs get each responsive arrival, at times that differ by rounding. That moment is no state.
_AN_INSTANT = 1e-11


class Given(NamedTuple):
    """What has to be looked up for a lane, outside the SIMD loop."""

    stop: Array  # the lane pauses before any event that comes later
    row: Row | None
    levels: list[Levels] | None  # of long curves, for each of the lane's runs

    def next_row(self, index: Array, lane: Lane) -> Array:
        """The index of each lane's row of the trace. No step passes the end of a row."""
        return None if self.row is None else index + (lane.own.t >= self.row.reading.until)


def step(mode: Mode, task: Task, given: Given, lane: Lane) -> tuple[Lane, Change]:
    m, own, free = task.m, lane.own, lane.burst_free
    levels = given.levels or [Levels.at(m, run.q) for run in runs_of(lane)]
    demand = Demand.at(m, given.row, own.t, mode.decaying)
    event = upcoming(m, levels[0], demand, own)
    now, due, seen = own.t, event.time, lane.seen

    if free is None:
        is_clear = _is_clear(task, Baseline.fixed(task.base), own)
    else:
        # The two runs take turns, in the order of their events, until the backlog has cleared.
        calm = Demand.at(m, given.row, free.t, mode.decaying).without_burst()
        other = upcoming(m, levels[1], calm, free)
        now = jnp.maximum(now, free.t)
        due = jnp.where(seen.cleared < np.inf, due, jnp.minimum(due, other.time))
        is_clear = _is_clear(task, Baseline.moving(_state(task, free), task.base), own)
        is_clear &= due - now > _AN_INSTANT * now
        free, _ = fire(task, free, other, (other.time == due) & (due <= given.stop))

    is_first = is_clear & (now >= m.burst_end) & (now < seen.cleared)
    go = due <= given.stop if free is None else (event.time == due) & (due <= given.stop)
    moved, change = fire(task, own, event, go)
    seen = Seen(
        revenue=jnp.where(change.entered, seen.revenue + levels[0].price, seen.revenue),
        peak_queue=_larger(moved.q, seen.peak_queue),
        peak_waiting=_larger(moved.waiting.sum(), seen.peak_waiting),
        cleared=jnp.where(is_first, now, seen.cleared),
        waits=seen.waits and _followed(seen.waits, len(m.K_R), own, change, demand.in_burst),
    )
    return Lane(moved, free, seen, due), change


def runs_of(lane: Lane) -> list[Run]:
    return [lane.own] if lane.burst_free is None else [lane.own, lane.burst_free]


def _state(task: Task, run: Run) -> State:
    n = len(task.m.K_R)
    return State(run.waiting[:n], run.waiting[n:].sum(), run.q)


def _is_clear(task: Task, baseline: Baseline, run: Run) -> Array:
    """`Baseline.backlog` within the band, rearranged so that a fixed point's limits are constant.

    Without a fixed point, q's limit is NaN.
    """
    (R, U, q), band = baseline.state, _SLACK * task.m.tolerance_band
    most_waiting = R.sum() + U + band / baseline.per_waiting
    most_in_service = (q * baseline.per_q + band) / baseline.per_q
    return (run.waiting.sum() <= most_waiting) & (run.q <= most_in_service)


def _followed(waits: Waits, classes: int, before: Run, change: Change, in_burst: Array) -> Waits:
    """All who wait in one queue are equally likely to be the one who leaves it."""
    cohort = waits.cohort
    is_member = change.uniform * before.waiting < cohort
    return Waits(
        counted(cohort, change.joined & in_burst, change.left & is_member),
        waits.responsive_wait + cohort[:classes].sum() * change.dt,
        waits.unresponsive_wait + cohort[classes:].sum() * change.dt,
        counted(waits.served_share, (change.admitted & is_member)[:classes].any()),
    )


def _larger(x: Array, y: Array) -> Array:
    """One instruction, where `jnp.maximum` takes three to pass NaN on."""
    return jnp.where(x > y, x, y)
