"""The vector field, one smooth piece at a time. Plain floats are quicker here than arrays."""

from bisect import bisect_right
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.reference.curves import Arch, Curves
from fairsurge._simulators.reference.demand import Arrivals
from fairsurge._simulators.reference.totals import Totals
from fairsurge._simulators.reference.twins import Moment


def unbatched(m: Parameters) -> Parameters:
    """A batch of one without its batch axis, and with plain floats for single numbers."""
    return m.take(0).map(lambda field: field if field.ndim else field.item())


class Field:
    """The borders in q of one model, and its parameters without their batch axis."""

    def __init__(self, m: Parameters):
        self.curves = Curves.of(m)
        self.m = unbatched(m)
        nodes = self.curves.nodes()
        passes = (q for ends in pairwise(nodes) for q in self._dropout_kinks(*ends))
        self.borders = sorted({*nodes, *passes})  # from 0 to the cap

    def rates(self, q: float) -> tuple[float, Array]:
        """α, and each class's f, at the queue length q."""
        p = self.curves.price.at(q)
        return max(self.curves.alpha.at(q), 0.0), np.array([f.at(p) for f in self.curves.dropout])

    def _dropout_kinks(self, low: float, high: float) -> list[float]:
        price = self.curves.price.arch(low)
        return [
            brentq(lambda q, p: price.at(q) - p, low, high, (level,), 1e-15 * high, disp=False)
            for level in self.curves.levels_between(price.at(low), price.at(high))
        ]


class Piece:
    """The smooth vector field that holds at the state (R_1 … R_n, U, q), from time 0 on."""

    def __init__(self, field: Field, arrivals: Arrivals, state: list[float]):
        m, curves, borders, q = field.m, field.curves, field.borders, state[-1]
        self.n, self.cap, self.direct, self.arrivals = len(m.K_R), m.cap, m.direct, arrivals
        index = bisect_right(borders, q, 1, len(borders) - 1)
        low, self.high = borders[index - 1 : index + 1]
        # Only rounding takes q below 0, so 0 is no border.
        self.low, inside = low or -m.cap, (low + self.high) / 2
        self.alpha = curves.alpha.arch(low) if curves.alpha.at(inside) > 0 else Arch(0.0, [])
        self.price, self.service = curves.price.arch(low), curves.service.arch(low)
        self.dropout = [f.arch(self.price.at(inside)) for f in curves.dropout]
        self.classes = list(zip(arrivals.K_R, arrivals.K_R_slope, self.dropout, strict=True))
        self.sliding = self.flooded = False
        if q >= m.cap:
            self.on_cap = field.rates(m.cap)[0], curves.service.at(m.cap)
            self.flow = self.on_cap[1] or curves.full_service()[1]  # what rates are shares of
            room = self.on_cap[1] - m.direct * arrivals.K_U
            self.sliding = self.on_cap[0] * sum(state[:-1]) > room
            self.flooded = self.sliding and room < 0

    def change(self, t: float, y: list[float], totals: Totals | None = None) -> list[float]:
        """The state's derivative. With `totals`, also the waiting cohort's and theirs."""
        n, K_U = self.n, self.arrivals.unresponsive(t)
        U, q, waiting = y[n], y[n + 1], sum(y[: n + 1])
        a, mu = self.on_cap if self.sliding else (self.alpha.at(q), self.service.at(q))
        p = self.price.at(q)
        joining, direct = (0.0, K_U) if self.direct else (K_U, 0.0)
        if self.flooded:
            a, direct = 0.0, mu
        elif self.sliding:
            # The limit acts only beyond this piece, where the waiting queues would run empty.
            a = (mu - direct) / waiting if 2 * a * waiting > max(mu - direct, 0) else 2 * a
        dU, dq = joining - a * U, 0.0 if self.sliding else a * waiting + direct - mu
        if totals is None:
            own = zip(self.classes, y, strict=False)
            return [K + dK * t - (f.at(p) + a) * R for (K, dK, f), R in own] + [dU, dq]

        dR, dT, rates = [], [], []
        share, T, T_U = float(self.arrivals.in_window), y[n + 2 : 2 * n + 2], y[2 * n + 2]
        for i, (K, dK, dropout) in enumerate(self.classes):
            f, K = dropout.at(p), K + dK * t
            dR.append(K - (f + a) * y[i])
            dT.append(share * K - (f + a) * T[i])
            rates.append(f)
        now = Moment(y[:n], U, q, T, T_U, p, rates, a, direct, mu)
        return [*dR, dU, dq, *dT, share * joining - a * T_U, *totals.rates(now)]

    def margins(self, t: Array, y: Array) -> tuple[Array, ...]:
        """Relative distances that are positive while this piece holds. Takes columns too."""
        if not self.sliding:
            q = y[self.n + 1]
            return (q - self.low) / self.cap, (self.high - q) / self.cap
        a, mu = self.on_cap
        room = (mu - self.direct * self.arrivals.unresponsive(t)) / self.flow
        return (-room,) if self.flooded else (room, a * sum(y[: self.n + 1]) / self.flow - room)

    def fastest_rate(self, state: list[float]) -> float:
        """About the largest eigenvalue of the Jacobian, in magnitude."""
        q, waiting = state[-1], sum(state[:-1])
        a, mu, p = self.alpha.at(q), self.service.at(q), self.price.at(q)
        dropout = max(f.at(p) for f in self.dropout)
        if self.sliding:
            return dropout + (mu / waiting if a * waiting > mu and waiting else a)
        return dropout + a + abs(self.alpha.slope(q)) * waiting + abs(self.service.slope(q))
