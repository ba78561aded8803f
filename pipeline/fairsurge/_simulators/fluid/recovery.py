"""Watch one step for the return to the baseline: the band, and the clearing of the backlog."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from fairsurge._model.arrays import Array, smaller
from fairsurge._model.baseline import Baseline
from fairsurge._model.equations import State
from fairsurge._simulators.fluid import events
from fairsurge._simulators.fluid.series import ORDER
from fairsurge._simulators.fluid.solver_state import Seen, SolverState, Task
from fairsurge._simulators.fluid.system import Path


class Watched(NamedTuple):
    seen: Seen
    h: Array  # the step to take
    limit: Array  # on the next one


def baseline(task: Task, burst_free: State | None) -> Baseline:
    if burst_free is None:
        return Baseline.fixed(task.rest)
    return Baseline.moving(burst_free, task.typical)


def watch(task: Task, now: SolverState, paths: list[Path], h: Array) -> Watched:
    """`paths` are the model's own, and the burst-free one if it has that. They hold up to h."""
    t, seen = now.t, now.seen
    per_band, recovering = 1 / task.m.tolerance_band, t >= task.recovery_from
    precision = smaller(0.03 * jnp.sqrt(task.tolerance), 1e-5)
    taken: Array = h
    limit: Array = jnp.inf

    def search(find: Callable[..., events.Entry], measure: Callable[..., Array]) -> events.Entry:
        def excess(own: State, burst_free: State | None = None) -> Array:
            return measure(baseline(task, burst_free), own) * per_band - 1

        def along(evaluate: Callable[..., Array], x: Array) -> Array:
            states = ([evaluate(each.terms(ORDER), x) for each in p.state] for p in paths)
            return excess(*map(State._make, states))

        return find(along, excess(now.own.state, now.burst_free), h)

    def look_closer(entry: events.Entry, wanted: Array) -> tuple[Array, Array]:
        """Shorten the steps if need be. Tell whether nothing hides, and if the time is rough."""
        nonlocal taken, limit
        hidden = wanted & entry.doubtful
        allowed = precision * (t - task.recovery_from + entry.time) + 1e-13 * t
        coarse = wanted & (entry.error > allowed)
        # To time an entry, stop just before it and cross it in a short step.
        before, after = entry.bracket
        taken = smaller(taken, jnp.where(hidden, 0.0, jnp.where(coarse, before, h)))
        next_one = jnp.where(coarse, 1.01 * (after - before), jnp.inf)
        limit = smaller(limit, jnp.where(hidden, 0.6 * h, next_one))
        return wanted & ~hidden, coarse

    if seen.last_outside is not None:
        entry = search(events.last_outside, Baseline.distance)
        sure, _ = look_closer(entry, recovering)
        last_outside = jnp.where(sure & entry.found, t + entry.time, seen.last_outside)
        seen = seen._replace(last_outside=last_outside)
    if seen.cleared is not None:
        entry = search(events.first_inside, Baseline.backlog)
        sure, coarse = look_closer(entry, recovering & (seen.cleared == jnp.inf))
        cleared = jnp.where(sure & ~coarse & entry.found, t + entry.time, seen.cleared)
        seen = seen._replace(cleared=cleared)
    return Watched(seen, taken, limit)
