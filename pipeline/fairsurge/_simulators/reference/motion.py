"""One model's motion, beside that of its burst-free run, restarted wherever either is not smooth.

The solver's vector holds the state (R_1 … R_n, U, q), those of the cohort who still wait in each of
the n + 1 queues, and the Totals. The burst-free run's state follows for as long as it differs.
"""

from collections.abc import Iterator

import numpy as np

from fairsurge._errors import FairsurgeError
from fairsurge._model.arrays import Array
from fairsurge._simulators.reference.arcs import Arc
from fairsurge._simulators.reference.demand import Arrivals, Demand
from fairsurge._simulators.reference.field import Field, Piece
from fairsurge._simulators.reference.stepping import ARC_STEPS, Problem, follow
from fairsurge._simulators.reference.totals import Totals
from fairsurge._simulators.reference.twins import Moment

# The solver has stalled if so many steps cover under a hundredth of the time between two edges.
_PATIENCE = 200_000
# Of the arcs in a row that run out of steps, one in so many is damped.
_LONG_ARCS = 8


class Motion:
    def __init__(self, field: Field, demand: Demand, rtol: float, burst_free: bool):
        """`burst_free` says whether that run is wanted."""
        m = field.m
        self.field, self.demand, self.rtol, self.burst_free = field, demand, rtol, burst_free
        self.width = len(m.K_R) + 2  # of a state
        typical, stay = _typical(field, demand)
        self.totals, state = Totals(typical), [*typical.R, typical.U, typical.q]
        gathered = stay * np.abs(self.totals.rates(typical))
        # For each entry of the whole vector, a size that is small for it, in any units.
        self.scales = np.hstack([state, state[:-1], np.where(gathered > 0, gathered, 1.0), state])
        self.length = len(self.scales) - self.width  # of the vector without the burst-free run
        self.y = np.zeros(self.length)
        self.y[: self.width] = [*m.R0, m.U0, m.q0]

    def state(self, y: Array) -> Array:
        return y[: self.width]

    def burst_free_state(self, y: Array) -> Array:
        return y[self.length :] if len(y) > self.length else self.state(y)

    def gathered(self, y: Array) -> Array:
        return y[2 * self.width - 1 : self.length]

    def take_totals(self) -> Array:
        """The Totals since the last call, as a vector: differences of sums would lose digits."""
        totals = self.gathered(self.y)
        taken, totals[:] = totals.copy(), 0.0
        return taken

    def arcs(self, start: float, end: float, arrivals: Arrivals) -> Iterator[tuple[float, Arc]]:
        """Move from one edge of the demand to the next. Each arc comes with the time it starts."""
        duration, elapsed, checkpoint, steps = end - start, 0.0, 0.0, 0
        long_arcs = 1
        while True:
            now = arrivals.after(elapsed)
            self._part_or_join(now)
            arc = follow(self._problem(now, duration - elapsed), damped=not long_arcs)
            if arc is None or steps > _PATIENCE:
                raise FairsurgeError(
                    f"SciPy could not follow this model beyond t = {start + elapsed:g}."
                )
            self.y = arc.samples[:, -1].copy()
            for state in (self.state(self.y), self.burst_free_state(self.y)):
                state[-1] = min(state[-1], self.field.m.cap)
            yield start + elapsed, arc
            if arc.times[-1] >= duration - elapsed or elapsed + arc.times[-1] >= duration:
                return
            elapsed, steps = elapsed + float(arc.times[-1]), steps + len(arc.step_ends)
            long_arcs = (long_arcs + 1) % _LONG_ARCS if len(arc.step_ends) == ARC_STEPS else 1
            if elapsed - checkpoint > 0.01 * duration:
                checkpoint, steps = elapsed, 0

    def _part_or_join(self, arrivals: Arrivals) -> None:
        """The runs part when a burst comes, and are one again once only noise is between them."""
        own, other = self.state(self.y), self.burst_free_state(self.y)
        noise = 100 * self.rtol * (abs(other) + self.scales[: self.width])
        apart = arrivals.K_U or arrivals.K_U_slope or (abs(own - other) > noise).any()
        self.y = np.append(self.y[: self.length], other if self.burst_free and apart else [])

    def _problem(self, arrivals: Arrivals, duration: float) -> Problem:
        length, totals, state = self.length, self.totals, self.state(self.y).tolist()
        own = Piece(self.field, arrivals, state)
        rest = (self.y, duration, own.fastest_rate(state), self.rtol)
        atol = self.rtol * self.scales[: len(self.y)]
        if len(self.y) == length:
            return Problem(lambda t, y: own.change(t, y.tolist(), totals), own.margins, *rest, atol)

        state = self.y[length:].tolist()
        other = Piece(self.field, arrivals.without_burst(), state)

        def change(t: float, vector: Array) -> list[float]:
            y = vector.tolist()
            return own.change(t, y, totals) + other.change(t, y[length:])

        def margins(t: Array, y: Array) -> tuple[Array, ...]:
            return own.margins(t, y) + other.margins(t, y[length:])

        problem = Problem(change, margins, *rest, atol)
        return problem._replace(fastest_rate=max(problem.fastest_rate, other.fastest_rate(state)))


def _typical(field: Field, demand: Demand) -> tuple[Moment, float]:
    """A moment at which every quantity is positive but on the small side, and a short stay."""
    m, curves, peaks, (first, last) = field.m, field.curves, demand.peaks(), demand.window
    price, (q_c, mu_star) = curves.price.bounds(0, m.cap)[1], curves.full_service()
    dropout = np.array([*(f.at(price) for f in curves.dropout), 0.0])
    leaving = curves.alpha.bounds(0, m.cap)[1] + dropout
    stay = 1 / np.maximum(leaving, 1 / (last - first or m.horizon))
    *R, U = np.where(peaks > 0, peaks * stay, m.cap).tolist()
    q = min(m.cap, peaks.sum() * q_c / mu_star or m.cap)
    p, rate = curves.price.bounds(0, q)[1] or price, 1 / stay.min()
    return Moment(R, U, q, R, U, p, [rate] * len(R), rate, 0.0, mu_star), stay.min()
