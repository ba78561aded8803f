"""From the unit box to the values of a free-form curve, which has its shape by construction.

The values are set outwards from one knot, the peak. Each is a share of the range that its inner
neighbour leaves. So a level stretch or the greatest slope is a face of the box, on which a local
search can rest, and no design is wasted on a wrong shape.
"""

from collections.abc import Callable

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._spec.free_form import FreeCurve
from fairsurge._spec.values import Columns

_SLOPE_USED = 1 - 1e-6  # the rest is room for rounding


def has_moving_peak(curve: FreeCurve) -> bool:
    """Then one more coordinate of the box chooses the peak's knot."""
    return curve.shape == "rise-and-fall"


def values(curve: FreeCurve, shares: Columns, peak_share: Array) -> Columns:
    peaks = _possible_peaks(curve)
    peak = peaks[np.minimum(peak_share * len(peaks), len(peaks) - 1).astype(int)]
    y = _outwards(curve, peak, lambda key, low, high: low + shares[key] * (high - low))
    return {key: y[k] for k, key in curve.keys.items()}


def shares(curve: FreeCurve, columns: Columns) -> tuple[Columns, Array]:
    """The inverse of `values`. A curve of another shape has shares outside the box."""
    peaks = _possible_peaks(curve)
    highest = heights(curve, columns)[peaks].argmax(axis=0)
    found = {key: np.zeros(len(highest)) for key in curve.keys.values()}

    def place(key: str, low: Array, high: Array) -> Array:
        share = np.divide(columns[key] - low, high - low, out=1 + 0 * low, where=high > low)
        found[key] = np.where(np.isnan(low), found[key], share)
        return np.clip(columns[key], low, high)

    _outwards(curve, peaks[highest], place)
    return found, (highest + 0.5) / len(peaks)


def heights(curve: FreeCurve, columns: Columns) -> Array:
    """The values as (knot, design), with the fixed ends."""
    levers = np.array([columns[key] for key in curve.keys.values()])
    y = np.repeat(curve.envelope[0][:, None], levers.shape[1], axis=1)
    y[list(curve.keys)] = levers
    return y


def roughness(curve: FreeCurve, columns: Columns) -> Array:
    """The mean square of the slope, with the queues and the values each scaled to a span of 1."""
    steps = np.diff(heights(curve, columns), axis=0) / (curve.span.high - curve.span.low)
    return (steps**2 * np.ptp(curve.q) / np.diff(curve.q)[:, None]).sum(axis=0)


def _possible_peaks(curve: FreeCurve) -> Array:
    """Every knot but an end that is fixed at the least value."""
    return np.flatnonzero(curve.envelope[1] > curve.span.low)


def _outwards(curve: FreeCurve, peak: Array, place: Callable[[str, Array, Array], Array]) -> Array:
    """(knot, design). `place` puts a lever in its range, which is NaN where it is not its turn."""
    count, keys, falls_away = len(curve.q), curve.keys, curve.shape != "any"
    if not has_moving_peak(curve):
        peak = np.full(len(peak), count - 1 if curve.shape == "rising" else 0)
    curve = curve._replace(max_slope=_SLOPE_USED * curve.max_slope)
    (least, most), steps = curve.envelope, curve.max_slope * np.diff(curve.q)
    floors = [(end or 0.0) * falls_away for end in (curve.start, curve.end)]
    y = np.zeros((count, len(peak)))

    def put(k: int, turn: Array, low: Array, high: Array) -> None:
        if turn.any():
            high = np.where(turn, np.clip(high, least[k], most[k]), np.nan)
            low = np.minimum(np.maximum(low, least[k]), high)
            y[k] = np.where(turn, place(keys[k], low, high) if k in keys else high, y[k])

    for k in range(count):
        put(k, peak == k, max(floors), np.inf)
    for side, inner, knots in ((1, -1, range(1, count)), (0, 1, range(count - 2, -1, -1))):
        for k in knots:
            near, step = y[k + inner], steps[k - side]
            low, high = np.maximum(near - step, floors[side]), near + (0 if falls_away else step)
            put(k, inner * (peak - k) > 0, low, high)
    return y
