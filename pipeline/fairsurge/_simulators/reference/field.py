"""The vector field, one smooth piece at a time. Plain floats are quicker here than arrays."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.reference.demand import Arrivals


class Totals(NamedTuple):
    """What is integrated beside the state. The cohort is those who arrive in the burst window."""

    admitted: Array  # each responsive class, then the unresponsive
    exited: Array  # each responsive class
    revenue: float
    cohort_served: float  # its responsive users that were admitted
    responsive_waited: float  # the cohort's time in the waiting queue, summed over its users
    unresponsive_waited: float

    @classmethod
    def from_vector(cls, vector: Array) -> "Totals":
        n = (len(vector) - 5) // 2
        return cls(vector[: n + 1], vector[n + 1 : -4], *vector[-4:].tolist())


class Curves:
    """α, μ and p between two neighbouring borders, continued beyond them."""

    def __init__(self, m: Parameters, inside: float):
        self.alpha = m.alpha[::-1].tolist()
        if np.polyval(self.alpha, inside) <= 0:
            self.alpha = []
        self.mu = (0.0, m.mu_star / m.q_c) if inside < m.q_c else (m.mu_star, 0.0)
        if inside < m.q_m:
            self.p = (0.0, m.beta)
        elif inside < m.q_n:
            self.p = (2 * m.beta * m.q_m, -m.beta)
        else:
            self.p = (m.beta * (2 * m.q_m - m.q_n), 0.0)

    def at(self, q: float) -> tuple[float, float, float]:
        a = 0.0
        for coefficient in self.alpha:
            a = a * q + coefficient
        return a, self.mu[0] + self.mu[1] * q, self.p[0] + self.p[1] * q

    def alpha_slope(self, q: float) -> float:
        return sum(k * c * q ** (k - 1) for k, c in enumerate(reversed(self.alpha)) if k)


class Field:
    """The borders in q of a model that has no batch axis, and the curves between them."""

    def __init__(self, m: Parameters):
        self.m = m
        zeros = [float(z.real) for z in np.roots(m.alpha[::-1]) if z.imag == 0]
        self.kinks = sorted({q for q in (m.q_c, m.q_m, m.q_n, *zeros) if 0 < q < m.cap})
        ends = zip([0.0, *self.kinks], [*self.kinks, m.cap], strict=True)
        self.curves = [Curves(m, (low + high) / 2) for low, high in ends]

    def rates(self, q: float) -> tuple[float, Array]:
        """α, and each class's f, at the queue length q."""
        a, _, p = self.curves[bisect_right(self.kinks, q)].at(q)
        return a, self.m.r1 * p + self.m.r2


class Piece:
    """The smooth vector field that holds at the state (R_1 … R_n, U, q), from time 0 on."""

    def __init__(self, field: Field, arrivals: Arrivals, state: list[float]):
        m, q = field.m, state[-1]
        self.n, self.cap, self.direct, self.arrivals = len(m.K_R), m.cap, m.direct, arrivals
        self.classes = list(
            zip(arrivals.K_R, arrivals.K_R_slope, m.r1.tolist(), m.r2.tolist(), strict=True)
        )
        index = bisect_right(field.kinks, q)
        self.curves = field.curves[index]
        # Only rounding takes q below 0, so 0 is no border.
        self.low, self.high = [-m.cap, *field.kinks, m.cap][index : index + 2]
        a, mu, _ = self.curves.at(q)
        room = mu - m.direct * arrivals.K_U
        self.sliding = q >= m.cap and a * sum(state[:-1]) > room
        self.flooded = self.sliding and room < 0

    def change(self, t: float, y: list[float], counting: bool) -> list[float]:
        """The state's derivative. If `counting`, then also the waiting cohort's and the Totals'."""
        n, K_U = self.n, self.arrivals.unresponsive(t)
        U, waiting = y[n], sum(y[: n + 1])
        a, mu, p = self.curves.at(y[n + 1])
        joining, direct = (0.0, K_U) if self.direct else (K_U, 0.0)
        if self.flooded:
            a, direct = 0.0, mu
        elif self.sliding:
            # The limit acts only beyond this piece, where the waiting queues would run empty.
            a = (mu - direct) / waiting if 2 * a * waiting > max(mu - direct, 0) else 2 * a
        inflow = a * waiting + direct
        dU, dq = joining - a * U, 0.0 if self.sliding else inflow - mu
        if not counting:
            own = zip(self.classes, y, strict=False)
            return [K + dK * t - (r1 * p + r2 + a) * R for (K, dK, r1, r2), R in own] + [dU, dq]

        dR, dT, admitted, exited = [], [], [], []
        share, cohort, T_U = float(self.arrivals.in_window), 0.0, y[2 * n + 2]
        for i, (K, dK, r1, r2) in enumerate(self.classes):
            R, T, f, K = y[i], y[n + 2 + i], r1 * p + r2, K + dK * t
            dR.append(K - (f + a) * R)
            dT.append(share * K - (f + a) * T)
            admitted.append(a * R)
            exited.append(f * R)
            cohort += T
        return [
            *(*dR, dU, dq, *dT, share * joining - a * T_U),
            *(*admitted, a * U + direct, *exited, p * inflow, a * cohort, cohort, T_U),
        ]

    def margins(self, t: Array, y: Array) -> tuple[Array, ...]:
        """Relative distances that are positive while this piece holds. Takes columns too."""
        if not self.sliding:
            q = y[self.n + 1]
            return (q - self.low) / self.cap, (self.high - q) / self.cap
        a, mu, _ = self.curves.at(self.cap)
        room = (mu - self.direct * self.arrivals.unresponsive(t)) / mu
        return (-room,) if self.flooded else (room, a * sum(y[: self.n + 1]) / mu - room)

    def fastest_rate(self, state: list[float]) -> float:
        """About the largest eigenvalue of the Jacobian, in magnitude."""
        q, waiting = state[-1], sum(state[:-1])
        a, mu, p = self.curves.at(q)
        dropout = max(r1 * p + r2 for *_, r1, r2 in self.classes)
        if self.sliding:
            return dropout + (mu / waiting if a * waiting > mu else a)
        return dropout + a + abs(self.curves.alpha_slope(q)) * waiting + self.curves.mu[1]
