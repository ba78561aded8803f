"""One event of one lane, and all that is gathered along the way."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.baseline import Baseline
from fairsurge._model.equations import State
from fairsurge._simulators.stochastic.demand import Demand
from fairsurge._simulators.stochastic.events import Change, counted, fire, upcoming
from fairsurge._simulators.stochastic.levels import Levels
from fairsurge._simulators.stochastic.state import Lane, Run, Seen, Task, Waits
from fairsurge._simulators.stochastic.task import limits


class Given(NamedTuple):
    """What has to be looked up for a lane, outside the SIMD loop."""

    stop: Array  # the lane pauses before any event that comes later
    demand: Demand  # and where this ends
    levels: list[Levels] | None = None  # of long curves, for each of the lane's runs


def step(task: Task, given: Given, lane: Lane) -> tuple[Lane, Change]:
    own, free, seen, demand = lane.own, lane.burst_free, lane.seen, given.demand
    levels = given.levels or [Levels.at(task, run.q) for run in lane.runs]
    event, classes = upcoming(task, levels[0], demand, own), len(task.m.K_R)
    now, due, go = own.t, event.time, event.time <= given.stop

    if free is None:
        assert task.cleared is not None
        most_waiting, most_in_service = task.cleared
    else:
        assert task.typical is not None
        R, U = free.waiting[:classes], free.waiting[classes:].sum(dtype=np.int32)
        baseline = Baseline.moving(State(*(x.astype(float) for x in (R, U, free.q))), task.typical)
        most_waiting, most_in_service = limits(baseline, task.m.tolerance_band)
        # The two runs take turns, in the order of their events, until the backlog has cleared.
        other = upcoming(task, levels[1], demand.without_burst(), free)
        now = jnp.maximum(now, free.t)
        due = jnp.where((seen.cleared == np.inf) & (other.time < due), other.time, due)
        go &= event.time == due
        free, _ = fire(task, free, other, (other.time == due) & (due <= given.stop))

    is_clear = (own.waiting.sum(dtype=np.int32) <= most_waiting) & (own.q <= most_in_service)
    moved, change = fire(task, own, event, go)
    paid = jnp.where(change.entered, levels[0].price, 0.0).astype(float)
    seen = Seen(
        revenue=seen.revenue + paid,
        peak_queue=jnp.maximum(moved.q, seen.peak_queue),
        peak_waiting=jnp.maximum(moved.waiting.sum(dtype=np.int32), seen.peak_waiting),
        cleared=jnp.where(is_clear & demand.after_burst & (now < seen.cleared), now, seen.cleared),
        waits=seen.waits and _followed(seen.waits, own, moved, change, demand.in_burst),
    )
    return Lane(moved, free, seen, lane.since, due), change


def past_change(demand: Demand, lane: Lane) -> Lane:
    """Count from the end of the demand, in those of a group of lanes that have come to it."""
    has_ended = lane.own.t >= demand.until

    def counted_anew(run: Run) -> Run:
        clocks = run.arrival_clocks
        return run._replace(arrival_clocks=jnp.where(has_ended, demand.left_over(clocks), clocks))

    own, *free = map(counted_anew, lane.runs)
    since = jnp.where(has_ended, demand.until, lane.since)
    return lane._replace(own=own, burst_free=free[0] if free else None, since=since)


def _followed(waits: Waits, before: Run, after: Run, change: Change, in_burst: Array) -> Waits:
    """All who wait in one queue are equally likely to be the one who leaves it."""
    cohort, classes, dt = waits.cohort, len(before.arrival_clocks) - 1, after.t - before.t
    place = (change.uniform * before.waiting.astype(np.float32)).astype(np.int32)
    # Beyond 2^24 users, rounding could point just past the end of the queue.
    is_member = jnp.minimum(place, before.waiting - 1) < cohort
    return Waits(
        counted(cohort, change.joined & in_burst, change.left & is_member),
        waits.responsive_wait + cohort[:classes].sum(dtype=np.int32) * dt,
        waits.unresponsive_wait + cohort[classes:].sum(dtype=np.int32) * dt,
        counted(waits.served_share, (change.admitted & is_member)[:classes].any()),
    )
