"""The arrival rates, and the edges at which they jump.

Edges are counted rather than read off the time. So of two that coincide each is passed on its own,
with a step of length 0 between them, and each gives the derivatives its own jump.
"""

from typing import NamedTuple

import jax.numpy as jnp

from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters, Rates


class Passed(NamedTuple):
    """How many edges of each kind lie behind. Of coinciding edges, the first kind comes first."""

    window: Array  # of the burst window
    rows: Array  # of a trace
    pulses: Array  # ends and starts, in turn
    horizon: Array

    @property
    def in_burst(self) -> Array:
        return self.window == 1

    @property
    def after_burst(self) -> Array:
        return self.window == 2

    def with_one_more(self, kind: Array) -> "Passed":
        return Passed._make(count + (kind == k) for k, count in enumerate(self))


def next_edges(m: Parameters, passed: Passed) -> Array:
    """The time of the next edge of each kind; +inf if there is none."""
    window = jnp.where(passed.in_burst, m.burst_end, m.burst_start)
    row = pulse = never = jnp.full(1, jnp.inf)
    if m.trace is not None:
        row = m.trace.times.at[passed.rows[None] + 1].get(mode="fill", fill_value=jnp.inf)
    if m.pulse_period is not None and m.pulse_length is not None:
        length = jnp.where(passed.pulses % 2, m.pulse_period, m.pulse_length)
        pulse = jnp.where(passed.in_burst, _pulse_start(m, passed) + length, never)
    return jnp.concatenate([jnp.where(passed.after_burst, never, window), row, pulse, m.horizon])


def rates(m: Parameters, passed: Passed, t: Array) -> tuple[Array, Array]:
    """K_R and K_U at the times t, as they are before the next edge."""
    K_R, K_U, trace = m.K_R, m.K_U * passed.in_burst, m.trace

    def traced(column: Rates) -> Array:
        assert trace is not None
        value, slope = (each[..., passed.rows, None] for each in column)
        return value + slope * (t - trace.times[passed.rows])

    if trace is not None and trace.K_R is not None:
        K_R = m.K_R_scale * traced(trace.K_R)
    if trace is not None and trace.K_U is not None:
        K_U = m.K_U * traced(trace.K_U)
    elif m.pulse_decay is not None:
        is_on = passed.in_burst & (passed.pulses % 2 == 0)
        K_U = jnp.where(is_on, K_U * jnp.exp(-m.pulse_decay * (t - _pulse_start(m, passed))), 0.0)
    return K_R, K_U


def _pulse_start(m: Parameters, passed: Passed) -> Array:
    return m.burst_start + passed.pulses // 2 * m.pulse_period
