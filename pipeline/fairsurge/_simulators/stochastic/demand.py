"""Arrival rates from one change of demand to the next, with their exact integrals.

Inverting the integral gives the next arrival with no bias, and with no rejected candidates.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.fluid import segments
from fairsurge._simulators.fluid.series import Series


class Rate(NamedTuple):
    """A rate that is level, or changes along a line, or decays exponentially."""

    level: Array  # at the start
    gap: Array  # one over that, which spares each event a division
    slope: Array | None = None
    decay: Array | None = None

    @classmethod
    def of(cls, series: Series, decay: Array | None = None) -> "Rate":
        level, *slope = (x.reshape(-1, x.shape[-1]) for x in series.terms(int(series.degree == 1)))
        return cls(level, 1 / level, slope[0] if slope else None, decay)

    def integral(self, dt: Array) -> Array:
        if self.decay is not None:
            return -self.level * jnp.expm1(-self.decay * dt) / self.decay
        return dt * (self.level if self.slope is None else self.level + 0.5 * self.slope * dt)

    def time_for(self, integral: Array) -> Array:
        """How long it takes to gather that integral; inf or NaN if it never does."""
        if self.decay is not None:
            return -jnp.log1p(-self.decay * self.gap * integral) / self.decay
        if self.slope is None:
            return integral * self.gap
        at_end = jnp.sqrt(self.level * self.level + 2 * self.slope * integral)
        return 2 * integral / (self.level + at_end)


class Demand(NamedTuple):
    K_R: Rate
    K_U: Rate
    since: Array
    until: Array
    next_change: Array  # the same as `until`, but +inf once the horizon is reached
    in_burst: Array
    after_burst: Array

    @classmethod
    def at(
        cls, m: Parameters, table: segments.Table | None, row: Array, t: Array, decaying: bool
    ) -> "Demand":
        """For a group of lanes, each at a change of its demand, in that row of the trace."""
        reading = table and segments.read_row(table, row, t)
        # Only the fluid model has a kink where direct arrivals pass the service rate.
        now = segments.segment(m._replace(direct=False), reading, t)
        K_R, K_U = Rate.of(now.K_R), Rate.of(now.K_U, m.pulse_decay if decaying else None)
        next_change = jnp.where(t < m.horizon, now.until, np.inf)
        return cls(K_R, K_U, t, now.until, next_change, now.in_burst, t >= m.burst_end)

    def times(self, clocks: Array) -> Array:
        """When each kind of user next arrives, if the demand lasts that long."""
        waits = self.K_R.time_for(clocks[:-1]), self.K_U.time_for(clocks[-1:])
        return self.since + jnp.concatenate(waits)

    def left_over(self, clocks: Array) -> Array:
        """The same clocks, counted from the end of this demand."""
        used = [rate.integral(self.until - self.since) for rate in (self.K_R, self.K_U)]
        return jnp.maximum(clocks - jnp.concatenate(used), 0.0)

    def without_burst(self) -> "Demand":
        return self._replace(K_U=Rate(np.zeros(1), np.full(1, np.inf)))


def next_row(table: segments.Table | None, row: Array, t: Array) -> Array:
    """The row at t, which is at most one further."""
    return table and row + (t >= segments.read_row(table, row, t).until)
