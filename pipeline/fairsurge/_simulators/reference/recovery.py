"""The return to calm: what it is measured against, and when it happens."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._simulators.reference.arcs import Arc
from fairsurge._simulators.reference.field import Field
from fairsurge._simulators.reference.motion import Motion

_TINY = np.finfo(float).tiny ** 0.5  # without arrivals, only the empty system is at rest


class Baseline(NamedTuple):
    state: Callable[[Array], Array]  # (Rˢ_1 … Rˢ_n, Uˢ, qˢ), from the solver's vector
    least_waiting: float = _TINY
    least_queue: float = _TINY


class Baselines:
    """The calm fixed point where demand has settled for good, and else the burst-free run."""

    def __init__(self, field: Field, resting_queue: float | None):
        m = self.m = field.m
        self.field, self.resting_queue = field, resting_queue
        self.varies, self.settled_from = False, 0.0
        if m.trace is not None and m.trace.K_R is not None:
            value, slope = m.trace.K_R
            changes = ((value[:, 1:] != value[:, :-1]) | (slope[:, :-1] != 0)).any(axis=0)
            last = m.K_R_scale * value[:, -1]
            is_calm = np.allclose(last, m.K_R, rtol=1e-9, atol=0)
            holds = is_calm and last.sum() > 0
            self.varies = bool(changes.any()) or not is_calm
            self.settled_from = m.trace.times[1:][changes].max(initial=0.0) if holds else np.inf

    def is_burst_free_after(self, end: float) -> bool:
        return self.varies and not self.settled_from <= end < self.m.horizon

    def after(self, end: float, motion: Motion) -> Baseline | None:
        if self.is_burst_free_after(end):
            return Baseline(motion.burst_free_state, *self._floors)
        if self.resting_queue is None:
            return None
        a, f = self.field.rates(self.resting_queue)
        state = np.append(self.m.K_R / (f + a), [0.0, self.resting_queue])
        if not state.any() and motion.state(motion.y).any():
            return None  # a decay never gets to the empty system, though the solver's noise does
        return Baseline(lambda y: state if y.ndim == 1 else state[:, None])

    @cached_property
    def _floors(self) -> tuple[float, float]:
        """1% of the queues of an uncongested system at the trace's mean demand."""
        m = self.m
        assert m.trace is not None and m.trace.K_R is not None
        lengths, (value, slope) = np.diff(m.trace.times), m.trace.K_R
        middles = value[:, :-1] + slope[:, :-1] * lengths / 2
        mean = m.K_R_scale * np.average(middles, axis=1, weights=lengths)
        (a, f), (q_c, mu_star) = self.field.rates(0.0), self.field.curves.full_service()
        leaving = a + f
        waiting = (mean[leaving > 0] / leaving[leaving > 0]).sum()
        return 0.01 * waiting + _TINY, 0.01 * min(m.cap, mean.sum() * q_c / mu_star) + _TINY


class Recovery:
    """Watches the motion from its present moment, `start`, on. Without a baseline it never ends."""

    def __init__(self, motion: Motion, baseline: Baseline | None, start: float):
        self.motion, self.start, self.band = motion, start, motion.field.m.tolerance_band
        self.baseline, self.last_outside = baseline, start
        self.cleared = start if baseline and self._spare(0.0, motion.y) >= 0 else np.inf

    def observe(self, start: float, arc: Arc) -> None:
        if self.baseline is None:
            return
        if (t := arc.last_positive(self._excess)) is not None:
            self.last_outside = start + t
        if self.cleared == np.inf and (t := arc.first_positive(self._spare)) is not None:
            self.cleared = start + t

    def recovered_at(self) -> float:
        """The last moment so far at which d exceeded the band; inf if it still does."""
        inside = self.baseline and self._excess(0.0, self.motion.y) <= 0
        return self.last_outside if inside else np.inf

    def _gaps(self, y: Array) -> tuple[Array, Array]:
        """How far each waiting queue, and q, lie above the baseline, as shares of W and Q."""
        assert self.baseline is not None
        calm = self.baseline.state(y)
        gaps = self.motion.state(y) - calm
        W = np.maximum(calm[:-2].sum(axis=0), self.baseline.least_waiting)
        return gaps[:-1] / W, gaps[-1] / np.maximum(calm[-1], self.baseline.least_queue)

    def _excess(self, _: Array, y: Array) -> Array:
        waiting, q = self._gaps(y)
        return np.maximum(abs(waiting).sum(axis=0), abs(q)) - self.band

    def _spare(self, _: Array, y: Array) -> Array:
        waiting, q = self._gaps(y)
        return self.band - np.maximum(waiting.sum(axis=0), q)
