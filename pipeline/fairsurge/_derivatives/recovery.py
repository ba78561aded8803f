"""The bounce-back and clearing times, and their tangents by the implicit function theorem.

The loop only keeps the step in which the band is entered. The moment is found once, afterwards.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from fairsurge._derivatives import search, system
from fairsurge._derivatives.collocation import Path
from fairsurge._derivatives.problem import Problem
from fairsurge._model.arrays import Array
from fairsurge._model.baseline import Baseline

NAMES = "bounce_back_time", "clearing_time"
_SAMPLES = np.linspace(0, 1, 65)


class Arc(NamedTuple):
    """One step of the model's own run, and of its burst-free run if it has one."""

    t: Array
    h: Array
    path: Path  # (run, variable)
    tangent: Path  # (run, key, variable)


class Recovery(NamedTuple):
    """Where the band was entered. Each array has a first axis for the two NAMES."""

    arc: Arc
    bracket: Array  # (2,), as shares of the step. It is empty if the state was never outside
    is_reached: Array

    @classmethod
    def not_yet(cls, like: Arc) -> "Recovery":
        arcs = jax.tree.map(lambda x: jnp.zeros((len(NAMES), *x.shape)), like)
        return cls(arcs, jnp.zeros((len(NAMES), 2)), jnp.zeros(len(NAMES), bool))

    def after(self, problem: Problem, arc: Arc, reach: Array) -> "Recovery":
        """With one more step after the burst: its last entry counts, or the first of all."""
        theta = reach * _SAMPLES
        in_band, clear = _excesses(problem, arc.path.at(theta)) <= 0
        last = jnp.where(in_band[1:] & ~in_band[:-1], np.arange(1, len(theta)), 0).max()
        is_new = jnp.stack([last > 0, clear.any() & ~self.is_reached[1]])
        inside = jnp.stack([last, clear.argmax()])
        brackets = theta[jnp.maximum(inside[:, None] - np.array([1, 0]), 0)]
        return Recovery(
            arc=jax.vmap(chosen, (0, None, 0))(is_new, arc, self.arc),
            bracket=jnp.where(is_new[:, None], brackets, self.bracket),
            is_reached=jnp.stack([in_band[-1], clear.any() | self.is_reached[1]]),
        )

    def times(self, problem: Problem, tangent: Problem) -> tuple[Array, Array]:
        """Both times, and their tangents (key, time)."""
        each = jax.vmap(partial(_time, problem, tangent), out_axes=-1)
        return each(self, np.arange(len(NAMES)))


def chosen(condition: Array, tree: Array, otherwise: Array) -> Array:
    return jax.tree.map(lambda *pair: jnp.where(condition, *pair), tree, otherwise)


def _excesses(problem: Problem, y: Array) -> Array:
    """How far d and the backlog are outside the band. y is (run, variable, time)."""
    own, *burst_free = (system.queues_of(problem.m, each)[0] for each in y)
    baseline = Baseline.fixed(problem.rest)
    if burst_free:
        moving = Baseline.moving(burst_free[0], problem.typical)
        baseline = chosen(problem.settles, baseline, moving)
    excesses = jnp.stack([baseline.distance(own), baseline.backlog(own)]) - problem.m.tolerance_band
    return jnp.where(baseline.state.q < jnp.inf, excesses, jnp.inf)


def _time(problem: Problem, tangent: Problem, entry: Recovery, which: Array) -> Array:
    (t, h, path, d_path), (left, right) = entry.arc, entry.bracket

    def excess(problem: Problem, y: Array) -> Array:
        return _excesses(problem, y)[which]

    samples = right - (right - left) * (1 - search.GRID)
    theta = search.first(lambda x: excess(problem, path.at(x)) <= 0, left, samples)[None]
    _, slope = jax.jvp(lambda x: excess(problem, path.at(x)), (theta,), (jnp.ones(1),))
    dy = d_path.at(theta).swapaxes(0, 1)
    _, moved = system.with_tangent(excess, (problem, path.at(theta)), (tangent, dy))
    time = t + h * theta - problem.m.burst_end, -h * moved / slope - tangent.m.burst_end
    value, slopes = chosen(entry.is_reached, chosen(left < right, time, (0, 0)), (jnp.inf, 0))
    return value[0], slopes[:, 0]
