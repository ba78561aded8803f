"""Arrival rates over time, cut into segments on which they are smooth."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from fairsurge._model.arrays import Array, namespace, smaller
from fairsurge._model.parameters import Parameters, Rates, Trace
from fairsurge._simulators.fluid.series import Series

# Shorter traces are padded to this, and longer ones to a power of 2, to share compiled code.
_FEWEST_ROWS = 4096


class Table(NamedTuple):
    """A trace as the integrator reads it. A rate is its value and, unless it is 0, its slope."""

    times: Array  # (row + 1,), ending in +inf
    K_U: list[Array] | None  # each (row,)
    K_R: list[Array] | None  # each (class, row)


class Reading(NamedTuple):
    """A trace at one moment, unscaled."""

    K_U: list[Array] | None
    K_R: list[Array] | None
    until: Array  # the next row's time


class Segment(NamedTuple):
    K_R: Series
    K_U: Series
    until: Array  # the rates are smooth from now until this time
    in_burst: Array  # within the burst window
    calm: Array  # K_U is 0 and K_R is that of the calm load, throughout
    reach: Array = math.inf  # how far the series' terms are exact


def tabulate(trace: Trace) -> Table:
    rows = len(trace.times)
    spare = max(_FEWEST_ROWS, 1 << (rows - 1).bit_length()) - rows

    def terms(rates: Rates | None) -> list[Array] | None:
        if rates is None:
            return None
        padding = [(0, 0)] * (rates.value.ndim - 1) + [(0, spare)]
        return [np.pad(each, padding) for each in rates[: 1 + int(rates.slope.any())]]

    times = np.pad(trace.times, (0, spare + 1), constant_values=np.inf)
    return Table(times, terms(trace.K_U), terms(trace.K_R))


def find_row(table: Table, t: Array) -> Array:
    library = namespace(table.times, t)
    row = library.searchsorted(table.times, t, side="right") - 1
    return library.clip(row, 0, len(table.times) - 2)


def read_row(table: Table, row: Array, t: Array) -> Reading:
    """Look up a whole batch, each model in its own row."""

    def pick(values: Array, index: Array) -> Array:
        return values.at[..., index].get(mode="promise_in_bounds", wrap_negative_indices=False)

    def at(terms: list[Array] | None) -> list[Array] | None:
        if terms is None:
            return None
        value, *slope = (pick(each, row) for each in terms)
        return [value + slope[0] * (t - pick(table.times, row)), *slope] if slope else [value]

    return Reading(at(table.K_U), at(table.K_R), pick(table.times, row + 1))


def segment(m: Parameters, reading: Reading | None, t: Array) -> Segment:
    """The demand that one model meets from time t on."""
    in_burst = (t >= m.burst_start) & (t < m.burst_end)
    until = jnp.where(t < m.burst_start, m.burst_start, jnp.where(in_burst, m.burst_end, m.horizon))
    K_R, K_U, usual_K_R = Series.of(m.K_R), Series.of(m.K_U * in_burst), jnp.array(True)
    reach: Array = math.inf

    if reading is not None:
        until = smaller(until, reading.until)
    if reading is not None and reading.K_R is not None:
        K_R = Series.from_terms(reading.K_R) * m.K_R_scale
        usual_K_R = ~jnp.any((K_R.term(0) != m.K_R) | (K_R.term(1) != 0))
    if reading is not None and reading.K_U is not None:
        K_U = Series.from_terms(reading.K_U) * m.K_U
        if K_U.degree:
            wait = (m.service(m.cap) - K_U.term(0)) / K_U.term(1)
            until = smaller(until, _flood_edge(m, t, wait))
    elif m.pulse_period is not None:
        K_U, edge = _pulse(m, t, in_burst)
        until = smaller(until, edge)
        reach = jnp.where(K_U.term(1) < 0, -0.5 * K_U.term(0) / K_U.term(1), jnp.inf)

    calm = usual_K_R & (K_U.term(0) == 0) & (K_U.term(1) == 0)
    return Segment(K_R, K_U, until, in_burst, calm, reach)


def _pulse(m: Parameters, t: Array, in_burst: Array) -> tuple[Series, Array]:
    period, length, decay = m.pulse_period, m.pulse_length, m.pulse_decay
    assert period is not None and length is not None and decay is not None
    # Edges are computed, so a step that lands on one may be a rounding error short of it.
    ahead = t + 1e-14 * m.horizon
    start = m.burst_start + period * jnp.floor((ahead - m.burst_start) / period)
    on = in_burst & (ahead < start + length)
    level = jnp.where(on, m.K_U * jnp.exp(-decay * (t - start)), 0.0)
    edge = jnp.where(in_burst, start + jnp.where(on, length, period), jnp.inf)
    wait = jnp.log(level / m.service(m.cap)) / decay
    K_U = Series(lambda k: level * (-decay) ** k / math.factorial(k))
    return K_U, smaller(edge, _flood_edge(m, t, wait))


def _flood_edge(m: Parameters, t: Array, wait: Array) -> Array:
    """Just after direct arrivals pass μ(cap), where the room for waiting users has a kink.

    That matters only on the cap, so it does no harm that a narrowed μ is right only there.
    """
    margin = 1e-11 * m.horizon
    return jnp.where(m.direct & (wait > -0.5 * margin), t + wait + margin, jnp.inf)
