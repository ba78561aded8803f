"""Arrival rates from one moment until they next jump or bend, with their exact integrals.

Inverting the integral gives the next arrival with no bias, and with no rejected candidates.
"""

from typing import NamedTuple

import jax.numpy as jnp

from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.fluid import segments
from fairsurge._simulators.fluid.series import Series


class Row(NamedTuple):
    """One row of a trace, read at its own start."""

    start: Array
    reading: segments.Reading

    @classmethod
    def of(cls, table: segments.Table, index: Array) -> "Row":
        start = table.times.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
        return cls(start, segments.read_row(table, index, start))

    def at(self, t: Array) -> segments.Reading:
        def moved(terms: list[Array] | None) -> list[Array] | None:
            if terms is None or len(terms) == 1:
                return terms
            return [terms[0] + terms[1] * (t - self.start), terms[1]]

        return self.reading._replace(K_U=moved(self.reading.K_U), K_R=moved(self.reading.K_R))


class Rate(NamedTuple):
    """A rate that is level, or changes along a line, or decays exponentially."""

    level: Array
    slope: Array | None = None
    decay: Array | None = None

    @classmethod
    def of(cls, series: Series) -> "Rate":
        return cls(jnp.atleast_1d(series.term(0)), series.term(1) if series.degree == 1 else None)

    def integral(self, dt: Array) -> Array:
        if self.decay is not None:
            return -self.level * jnp.expm1(-self.decay * dt) / self.decay
        return dt * (self.level if self.slope is None else self.level + 0.5 * self.slope * dt)

    def time_for(self, integral: Array) -> Array:
        """How long it takes to gather that integral; inf or NaN if it never does."""
        if self.decay is not None:
            return -jnp.log1p(-self.decay * integral / self.level) / self.decay
        if self.slope is None:
            return integral / self.level
        at_end = jnp.sqrt(self.level * self.level + 2 * self.slope * integral)
        return 2 * integral / (self.level + at_end)


class Demand(NamedTuple):
    K_R: Rate
    K_U: Rate
    until: Array
    in_burst: Array

    @classmethod
    def at(cls, m: Parameters, row: Row | None, t: Array, decaying: bool) -> "Demand":
        # Only the fluid model has a kink where direct arrivals pass the service rate.
        m = m._replace(direct=False, service=jnp.zeros_like)  # type: ignore[arg-type]
        now = segments.segment(m, row and row.at(t), t)
        K_U = Rate.of(now.K_U)._replace(decay=m.pulse_decay if decaying else None)
        return cls(Rate.of(now.K_R), K_U, now.until, now.in_burst)

    def without_burst(self) -> "Demand":
        return self._replace(K_U=Rate(jnp.zeros(1)))
