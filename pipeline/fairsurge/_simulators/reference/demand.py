"""One model's arrivals over time, and the episodes that its bursts fall into."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters


class Arrivals(NamedTuple):
    """The arrival rates from some moment up to the next edge, with time counted from then."""

    K_R: list[float]
    K_R_slope: list[float]
    K_U: float
    K_U_slope: float
    decay: float  # of K_U; a rate that decays has no slope
    in_window: bool

    def unresponsive(self, t: Array) -> Array:
        if self.decay:
            return self.K_U * math.e ** (-self.decay * t)
        return self.K_U + self.K_U_slope * t

    def after(self, t: float) -> "Arrivals":
        K_R = [K + slope * t for K, slope in zip(self.K_R, self.K_R_slope, strict=True)]
        return self._replace(K_R=K_R, K_U=self.unresponsive(t))

    def without_burst(self) -> "Arrivals":
        return self._replace(K_U=0.0, K_U_slope=0.0)

    def users(self, duration: float) -> Array:
        """How many arrive: each responsive class, then the unresponsive."""
        middle = self.after(duration / 2)
        users = duration * np.array([*middle.K_R, middle.K_U])
        if self.decay:
            users[-1] = -self.K_U * math.expm1(-self.decay * duration) / self.decay
        return users


class Demand:
    """The demand of a model that has no batch axis."""

    def __init__(self, m: Parameters):
        self.m = m
        self.window = (min(m.burst_start, m.horizon), min(m.burst_end, m.horizon))
        self.rows: list[float] = [0.0] if m.trace is None else m.trace.times.tolist()
        self.traced_K_U = None if m.trace is None else m.trace.K_U
        self.traced_K_R = None if m.trace is None else m.trace.K_R
        self.pulses = self._pulses()

    def edges(self) -> Array:
        """The times, in order, at which a rate may jump or bend."""
        return np.union1d(self.rows, [*self.window, *np.ravel(self.pulses)])

    def arrivals(self, start: float) -> Arrivals:
        m, row = self.m, bisect_right(self.rows, start) - 1
        into_row = start - self.rows[row]
        K_R, K_R_slope = m.K_R, np.zeros_like(m.K_R)
        if self.traced_K_R is not None:
            value, K_R_slope = (m.K_R_scale * part[:, row] for part in self.traced_K_R)
            K_R = value + K_R_slope * into_row

        K_U = K_U_slope = decay = 0.0
        if self.traced_K_U is not None:
            value, K_U_slope = (m.K_U * float(part[row]) for part in self.traced_K_U)
            K_U = value + K_U_slope * into_row
        elif begun := bisect_right(self.pulses, (start, math.inf)):
            first, last = self.pulses[begun - 1]
            if start < last:
                decay = m.pulse_decay or 0.0
                K_U = m.K_U * math.exp(-decay * (start - first))
        in_window = self.window[0] <= start < self.window[1]
        return Arrivals(K_R.tolist(), K_R_slope.tolist(), K_U, K_U_slope, decay, in_window)

    def peaks(self) -> Array:
        """The highest rate of each responsive class, then of the unresponsive."""
        m, traced = self.m, self.traced_K_R
        return np.append(m.K_R if traced is None else m.K_R_scale * traced.value.max(axis=1), m.K_U)

    def episodes(self) -> list[tuple[float, float]]:
        """The start and the end of each episode."""
        m, (first, last) = self.m, self.window
        spans = self.pulses
        if self.traced_K_U is not None:
            spans = [(max(start, first), min(end, last)) for start, end in self._traced_bursts()]
        elif m.pulse_period is not None and m.pulse_length >= (1 - 1e-12) * m.pulse_period:
            spans = []
        spans = [(start, end) for start, end in spans if start < end]
        return spans if len(spans) > 1 else [self.window]

    def _traced_bursts(self) -> list[tuple[float, float]]:
        assert self.m.trace is not None and self.traced_K_U is not None
        bursts: list[tuple[float, float]] = []
        ends = [*self.rows[1:], math.inf]
        for start, end, value, slope in zip(self.rows, ends, *self.traced_K_U, strict=True):
            if value > 0 or slope > 0:
                joins = bursts and start - bursts[-1][1] <= self.m.trace.episode_gap
                bursts.append((bursts.pop()[0] if joins else start, end))
        return bursts

    def _pulses(self) -> list[tuple[float, float]]:
        """When K_U is switched on and off, unless a trace gives it."""
        m, (first, last) = self.m, self.window
        if self.traced_K_U is not None:
            return []
        if m.pulse_period is None:
            return [self.window]
        # Rounding must not add a pulse that starts as the window ends.
        count = math.ceil((last - first) / m.pulse_period * (1 - 1e-12))
        starts = (first + k * m.pulse_period for k in range(count))
        return [(start, min(start + m.pulse_length, last)) for start in starts]
