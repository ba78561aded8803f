"""Integrate one model with its tangents, in plain JAX, from time 0 to the horizon."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from fairsurge._derivatives import demand, peaks, recovery, step, system
from fairsurge._derivatives.collocation import STAGES, Path
from fairsurge._derivatives.peaks import Peaks
from fairsurge._derivatives.problem import Problem
from fairsurge._derivatives.recovery import Arc, Recovery, chosen
from fairsurge._derivatives.step import Position
from fairsurge._derivatives.system import Run, with_tangent
from fairsurge._model.arrays import Array
from fairsurge._model.outcomes import from_totals
from fairsurge._model.parameters import Parameters, Trace

_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.85, 0.15, 8.0


class Constants(NamedTuple):
    """What no key changes."""

    direct: Array
    trace: Trace | None
    tolerance: Array
    max_steps: Array  # between two edges

    def whole(self, m: Parameters) -> Parameters:
        return m._replace(direct=self.direct, trace=self.trace)


class _Progress(NamedTuple):
    t: Array
    dt: Array  # (key,): the tangent of the edge at t; 0 if there is none
    passed: demand.Passed
    runs: Position  # the model's own, then the burst-free one if responsive demand is traced
    peaks: Peaks
    recovery: Recovery


class _Control(NamedTuple):
    h: Array  # +inf after an edge
    steps: Array  # since that edge


def outcomes(
    constants: Constants, problem: Problem, tangent: Problem, typical_tangent: Array
) -> tuple[dict[str, tuple[Array, Array]], Array]:
    """Each outcome with its tangent, and whether the solver reached the horizon.

    A key's tangents that are far below `typical_tangent`, relative to the queues, may be noise.
    """

    def is_running(carry: tuple[_Progress, _Control]) -> Array:
        now, control = carry
        can_go_on = (control.steps < constants.max_steps) & (now.t + control.h > now.t)
        return (problem.valid[0] > 0) & (now.passed.horizon == 0) & can_go_on

    first = _start(constants, problem.m, tangent.m, typical_tangent), _Control(jnp.inf, 0)
    end, _ = jax.lax.while_loop(is_running, lambda x: _step(constants, problem, tangent, *x), first)

    def of_totals(y: Array) -> dict[str, Array]:
        totals = system.totals_of(problem.m, y[:, None])
        return {k: x[0] for each in system.SOURCES for k, x in from_totals(each, totals).items()}

    values, tangents = with_tangent(of_totals, (end.runs.y[0],), (end.runs.dy[0],))
    found = {name: (values[name], tangents[name]) for name in values}
    watched = {peaks.NAMES: end.peaks, recovery.NAMES: end.recovery.times(problem, tangent)}
    for names, (value, slopes) in watched.items():
        found |= {name: (value[k], slopes[:, k]) for k, name in enumerate(names)}
    return found, end.passed.horizon > 0


def _start(constants: Constants, m: Parameters, dm: Parameters, typical: Array) -> _Progress:
    y, dy = with_tangent(system.start, (m,), (dm,))
    count = 1 + (constants.trace is not None and constants.trace.K_R is not None)
    own = Position(y, dy, y[: system.queue_count(m)], typical)
    runs = jax.tree.map(lambda x: jnp.stack([x] * count), own)
    paths = (Path(x, jnp.zeros((*x.shape, STAGES))) for x in (runs.y, runs.dy))
    t, none = jnp.zeros(()), jnp.zeros((), int)
    passed, entries = demand.Passed(none, none, none, none), Recovery.not_yet(Arc(t, t, *paths))
    return _Progress(t, jnp.zeros(len(dy)), passed, runs, Peaks.at(m, y, dy), entries)


def _step(
    constants: Constants, problem: Problem, tangent: Problem, now: _Progress, control: _Control
) -> tuple[_Progress, _Control]:
    m, t = constants.whole(problem.m), now.t
    edges, d_edges = with_tangent(
        lambda m: demand.next_edges(constants.whole(m), now.passed), (problem.m,), (tangent.m,)
    )
    kind, until = edges.argmin(), jnp.maximum(edges.min(), t)
    run = Run(m, now.passed, has_burst=jnp.array(True))
    proposed = jnp.where(control.h < jnp.inf, control.h, step.first_length(run, now.runs.y[0], t))
    h = jnp.minimum(proposed, until - t)

    def attempt(has_burst: Array, position: Position) -> step.Attempt:
        each = run._replace(has_burst=has_burst)
        return step.attempt(each, tangent.m, position, t, now.dt, h, constants.tolerance)

    tried = jax.vmap(attempt)(jnp.arange(len(now.runs.y)) == 0, now.runs)
    reach, error = tried.reach.min(), tried.error.max()
    is_on_edge = (reach == 1) & (h == until - t)

    dt = jnp.where(is_on_edge, d_edges[:, kind], 0.0)
    y = tried.path.at(reach[None])[..., 0].at[:, system.q_row(m)].min(m.cap[0])
    dy = tried.tangent.at(reach[None])[..., 0] + dt[:, None] * tried.final_rates[:, None]
    own = jax.tree.map(lambda x: x[0], tried)
    highest = now.peaks.with_turns(m, own.path, own.tangent, reach)
    entries = now.recovery.after(problem, Arc(t, h, tried.path, tried.tangent), reach)
    moved = _Progress(
        t=jnp.where(is_on_edge, until, t + reach * h),
        dt=dt,
        passed=now.passed.with_one_more(jnp.where(is_on_edge, kind, -1)),
        runs=Position(y, dy, tried.largest, tried.largest_tangent),
        peaks=highest.with_end(m, y[0], dy[0], own.final_rates),
        recovery=chosen(now.passed.after_burst, entries, now.recovery),
    )

    is_accepted = error <= 1
    factor = jnp.fmin(jnp.fmax(_SAFETY * error ** (-1 / STAGES), _LEAST_FACTOR), _MOST_FACTOR)
    control = _Control(factor * h, control.steps + 1)
    control = chosen(is_accepted & is_on_edge, _Control(jnp.inf, 0), control)
    return chosen(is_accepted, moved, now), control
