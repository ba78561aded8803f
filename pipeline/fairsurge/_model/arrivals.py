"""What follows from the demand alone, in closed form: arrivals, and when they change."""

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.equations import Cohort
from fairsurge._model.parameters import Parameters, Rates


@np.errstate(over="ignore", invalid="ignore")  # such a model is flagged by the solver
def arrived(m: Parameters, start: Array, end: Array) -> Cohort:
    """The users who arrive between two times, each of shape (model,)."""
    trace = m.trace
    if trace is not None and trace.K_R is not None:
        R = m.K_R_scale * _area(trace.times, trace.K_R, start, end)
    else:
        R = m.K_R * (end - start)
    if trace is not None and trace.K_U is not None:
        return Cohort(R, m.K_U * _area(trace.times, trace.K_U, start, end))
    start, end = (np.clip(t, m.burst_start, m.burst_end) for t in (start, end))
    if m.pulse_period is None:
        return Cohort(R, m.K_U * (end - start))
    return Cohort(R, m.K_U * (_pulse_area(m, end) - _pulse_area(m, start)))


def mean_rates(m: Parameters) -> Array:
    """K_R, with shape (class, model). Under a trace, its mean up to the last row."""
    if m.trace is None or m.trace.K_R is None or not (end := m.trace.times[-1:]).any():
        return m.K_R
    return m.K_R_scale * _area(m.trace.times, m.trace.K_R, 0 * end, end) / end


def settles_by(m: Parameters, t: Array) -> Array:
    """Whether responsive demand is that of the calm load from t on, for good.

    Only then is the calm fixed point something to return to. `t` ends in the batch axis.
    """
    if m.trace is None or m.trace.K_R is None:
        return np.ones(np.shape(t), bool)
    assert m.K_R_scale is not None
    times, (value, slope) = m.trace.times, m.trace.K_R
    changes = (np.diff(value) != 0) | (slope[:, :-1] != 0)
    last = times[1:][changes.any(axis=0)].max(initial=-np.inf)
    final = m.K_R_scale * value[:, -1:]
    is_calm = np.isclose(final, m.K_R, rtol=1e-9, atol=0).all(axis=0)
    return is_calm & ((last == -np.inf) | (final.any(axis=0) & (last <= t) & (t < m.horizon)))


def bursts(m: Parameters, gap: float = 0.0) -> tuple[Array, Array]:
    """When each stretch of a trace's unresponsive arrivals starts and ends.

    Stretches with a pause of at most `gap` between them are joined.
    """
    assert m.trace is not None and m.trace.K_U is not None
    starts, ends = _rows_with_arrivals(m.trace.times, m.trace.K_U)
    # Times such as 0.1·k carry rounding, which must not decide whether a pause counts.
    apart = starts[1:] - ends[:-1] > gap * (1 + 1e-9)
    return starts[np.r_[True, apart][: len(starts)]], ends[np.r_[apart, True][: len(ends)]]


def burst_span(m: Parameters) -> tuple[Array, Array]:
    """Times before and after which no unresponsive user arrives, whatever the burst window."""
    if m.trace is None or m.trace.K_U is None:
        return m.burst_start, np.where(m.K_U > 0, m.burst_end, 0.0)
    starts, ends = bursts(m)
    first = np.minimum(starts.min(initial=np.inf), m.burst_start)
    return first, np.where(m.K_U > 0, ends.max(initial=0.0), 0.0)


def responsive_span(m: Parameters) -> tuple[float, float]:
    """Times before and after which no responsive user arrives, as outside a log."""
    if m.trace is None or m.trace.K_R is None:
        return 0.0, np.inf
    starts, ends = _rows_with_arrivals(m.trace.times, m.trace.K_R)
    return starts.min(initial=np.inf), ends.max(initial=0.0)


def _rows_with_arrivals(times: Array, rates: Rates) -> tuple[Array, Array]:
    """When each starts and ends."""
    arriving = np.atleast_2d((rates.value > 0) | (rates.slope > 0)).any(axis=0)
    return times[arriving], np.append(times[1:], np.inf)[arriving]


def _area(times: Array, rates: Rates, start: Array, end: Array) -> Array:
    def within(row: Array, length: Array) -> Array:
        return (rates.value[..., row] + 0.5 * rates.slope[..., row] * length) * length

    whole_rows = within(slice(-1), np.diff(times)).cumsum(axis=-1)
    before = np.concatenate([np.zeros_like(rates.value[..., :1]), whole_rows], axis=-1)
    first, last = (np.searchsorted(times, t, side="right") - 1 for t in (start, end))
    ends = within(last, end - times[last]) - within(first, start - times[first])
    return before[..., last] - before[..., first] + ends


def _pulse_area(m: Parameters, t: Array) -> Array:
    """∫ K_U(t)/K_U from the start of the burst window to t."""
    period, length, decay = m.pulse_period, m.pulse_length, m.pulse_decay
    assert period is not None and length is not None and decay is not None

    def of_one(time: Array) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(decay > 0, -np.expm1(-decay * time) / decay, time)

    whole, into_next = np.divmod(t - m.burst_start, period)
    return whole * of_one(length) + of_one(np.minimum(into_next, length))
