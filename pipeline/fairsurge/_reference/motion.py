"""One model's motion, by SciPy's DOP853, restarted wherever the vector field is not smooth."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853
from scipy.optimize import brentq

from fairsurge._core.parameters import Array, Parameters, Rates
from fairsurge._errors import FairsurgeError

# The state is R_1 … R_n, U, q, and then the running totals: admitted, arrived and exited for each
# of the n + 1 waiting queues, and revenue.
Demand = Callable[[float], tuple[Array, float]]

# A border counts as crossed only when passed by this share, so that rounding cannot chatter.
_OVERSHOOT = 1e-12
_MAX_STEPS = 200_000


class Step(NamedTuple):
    start: float
    end: float
    state: Callable[[Array], Array]
    peak: float


class Piece:
    """The smooth vector field that holds at (t, y), continued beyond its borders."""

    def __init__(self, m: Parameters, borders: list[float], demand: Demand, t: float, y: Array):
        self.m, self.demand, self.n = m, demand, len(m.K_R)
        q = y[self.n + 1]
        index = min(max(bisect_right(borders, q), 1), len(borders) - 1)
        self.low, self.high = borders[index - 1], borders[index]
        self.inside = (self.low + self.high) / 2
        self.alpha = m.alpha[::-1].tolist()
        if np.polyval(self.alpha, self.inside) <= 0:
            self.alpha = []
        self.r1, self.r2 = np.append(m.r1, 0), np.append(m.r2, 0)
        a, mu = self.rates(q)[:2]
        room = mu - m.direct * demand(t)[1]
        self.sliding = q >= m.cap and a * y[: self.n + 1].sum() > room
        self.flooded = self.sliding and room < 0

    def rates(self, q: float) -> tuple[float, float, float]:
        """α, μ and p."""
        m, a = self.m, 0.0
        for coefficient in self.alpha:
            a = a * q + coefficient
        mu = m.mu_star * (q / m.q_c if self.inside < m.q_c else 1)
        if self.inside < m.q_m:
            return a, mu, m.beta * q
        return a, mu, m.beta * (2 * m.q_m - (q if self.inside < m.q_n else m.q_n))

    def change(self, t: float, y: Array) -> Array:
        waiting, (K_R, K_U) = y[: self.n + 1], self.demand(t)
        a, mu, p = self.rates(y[self.n + 1])
        direct = K_U if self.m.direct else 0.0
        if self.flooded:
            a, direct = 0.0, mu
        elif self.sliding:
            a = (mu - direct) / waiting.sum() if waiting.any() else 0.0
        arrived = np.concatenate([K_R, [K_U]])
        admitted, exited = a * waiting, (self.r1 * p + self.r2) * waiting
        growth = arrived - admitted - exited
        if self.m.direct:
            growth[-1] = -admitted[-1]
            admitted[-1] += direct
        inflow = admitted.sum()
        dq = 0.0 if self.sliding else inflow - mu
        return np.concatenate([growth, [dq], admitted, arrived, exited, [p * inflow]])

    def clearance(self, t: float, y: Array) -> float:
        """Positive while this piece holds."""
        q = y[self.n + 1]
        if not self.sliding:
            return min(q - self.low, self.high - q) / self.m.cap + _OVERSHOOT
        a, mu = self.rates(q)[:2]
        room = mu - self.m.direct * self.demand(t)[1]
        margin = -room if self.flooded else min(room, a * y[: self.n + 1].sum() - room)
        return margin / mu + _OVERSHOOT


def steps(m: Parameters, start: float, end: float, y: Array, rtol: float) -> Iterator[Step]:
    """Integrate from `start` to `end`. `m` has no batch axis."""
    zeros = [z.real for z in np.roots(m.alpha[::-1]) if z.imag == 0]
    borders = [0, *sorted({q for q in (m.q_c, m.q_m, m.q_n, *zeros) if 0 < q < m.cap}), m.cap]
    edges = sorted({start, end, *(t for t in _demand_edges(m) if start < t < end)})
    atol = np.full(len(y), 1e-3 * rtol * m.cap)
    atol[-1] *= m.beta * m.cap or 1
    n, taken = len(m.K_R), 0
    for t, until in pairwise(edges):
        demand = _demand(m, (t + until) / 2)
        while t < until:
            y[n + 1] = min(y[n + 1], m.cap)
            piece = Piece(m, borders, demand, t, y)
            solver = DOP853(piece.change, t, y, until, rtol=rtol, atol=atol)
            while t == solver.t < until:
                solver.step()
                taken += 1
                if solver.status == "failed" or taken > _MAX_STEPS:
                    raise FairsurgeError(f"SciPy could not follow this model beyond t = {t:g}.")
                step = _within_piece(piece, t, solver.t, solver.dense_output())
                t, y = step.end, step.state(step.end)
                yield step
                if piece.clearance(t, y) <= 0:
                    break


def _within_piece(piece: Piece, start: float, end: float, state: Callable) -> Step:
    """The step, cut short where it first leaves its piece."""

    def slope(t: float) -> float:
        return piece.change(t, state(t))[piece.n + 1]

    def clearance(t: float) -> float:
        return piece.clearance(t, state(t))

    # q's turning points are looked at too: it may cross a border and return between two samples.
    times = np.linspace(start, end, 7 if piece.sliding else 3).tolist()
    slopes = pairwise((t, slope(t)) for t in times)
    times = sorted(times + [root(slope, a, b) for (a, u), (b, v) in slopes if u * v < 0])
    peak = state(start)[piece.n + 1]
    for before, t in pairwise(times):
        y = state(t)
        if piece.clearance(t, y) < 0:
            end = root(clearance, before, t)
            return Step(start, end, state, max(peak, state(end)[piece.n + 1]))
        peak = max(peak, y[piece.n + 1])
    return Step(start, end, state, peak)


def root(function: Callable[[float], float], a: float, b: float) -> float:
    return brentq(function, a, b, xtol=1e-15 * b, rtol=1e-15, disp=False)


def _demand_edges(m: Parameters) -> list[float]:
    edges = [m.burst_start, m.burst_end, *([] if m.trace is None else m.trace.times)]
    if m.pulse_period is not None:
        start = m.burst_start
        while start < m.burst_end:
            edges += [start, start + m.pulse_length]
            start += m.pulse_period
    return edges


def _demand(m: Parameters, inside: float) -> Demand:
    """(K_R, K_U) over time, as the smooth functions that hold around the time `inside`."""
    trace, on, since, decay = m.trace, m.burst_start <= inside < m.burst_end, 0.0, 0.0
    if on and m.pulse_period is not None:
        into_pulse = (inside - m.burst_start) % m.pulse_period
        on, since, decay = into_pulse < m.pulse_length, inside - into_pulse, m.pulse_decay or 0.0
    row = 0 if trace is None else bisect_right(trace.times, inside) - 1

    def measured(rates: Rates, elapsed: float) -> Array:
        return rates.value[..., row] + rates.slope[..., row] * elapsed

    def demand(t: float) -> tuple[Array, float]:
        K_R, share = m.K_R, math.exp(-decay * (t - since)) if on else 0.0
        if trace is not None and trace.K_R is not None:
            K_R = m.K_R_scale * measured(trace.K_R, t - trace.times[row])
        if trace is not None and trace.K_U is not None:
            share = measured(trace.K_U, t - trace.times[row])
        return K_R, m.K_U * share

    return demand
