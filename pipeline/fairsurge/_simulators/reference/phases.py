"""One model followed to its horizon, with the totals of each phase and the recovery after it."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._simulators.reference.demand import Demand
from fairsurge._simulators.reference.field import Field
from fairsurge._simulators.reference.motion import Motion
from fairsurge._simulators.reference.recovery import Baselines, Recovery


class Run:
    """A phase runs from one mark to the next: an end of the burst window or of an episode."""

    def __init__(
        self,
        field: Field,
        baselines: Baselines,
        rtol: float,
        on_progress: Callable[[float], None] | None,
    ):
        m, self.on_progress = field.m, on_progress
        self.m, self.demand = m, Demand(m)
        self.episodes, burst_end = self.demand.episodes(), self.demand.window[1]
        ends = {burst_end, *(end for _, end in self.episodes)}
        wanted = any(map(baselines.is_burst_free_after, ends))
        self.motion = motion = Motion(field, self.demand, rtol, burst_free=wanted)
        self.marks = np.unique([0.0, *self.demand.window, *np.ravel(self.episodes), m.horizon])
        self.edges = self.demand.edges()
        self.peak_queue, self.peak_waiting = m.q0, float(m.R0.sum() + m.U0)
        self.totals: list[Array] = []  # for each phase
        self.arrived: list[Array] = []
        self.recovered_at: dict[float, float] = {}  # by the time from which it was watched

        # An episode is watched until the next one starts; the last one and the window for good.
        watched_until = {end: start for (_, end), (start, _) in pairwise(self.episodes)}
        watching: list[Recovery] = []
        for start, end in pairwise([*self.marks.tolist(), np.inf]):
            if start in ends:
                watching.append(Recovery(motion, baselines.after(start, motion), start))
            if start == burst_end:
                self.after_burst = watching[-1]
                self.state_at_burst_end = motion.state(motion.y).copy()
            for recovery in [r for r in watching if watched_until.get(r.start, m.horizon) == start]:
                self.recovered_at[recovery.start] = recovery.recovered_at()
                watching.remove(recovery)
            if start < m.horizon:
                self._phase(start, end, watching)

    def _phase(self, start: float, end: float, watching: list[Recovery]) -> None:
        n, arrived = len(self.m.K_R), np.zeros(len(self.m.K_R) + 1)
        inner = self.edges[self.edges.searchsorted(start, "right") : self.edges.searchsorted(end)]
        for first, last in pairwise([start, *inner.tolist(), end]):
            arrivals = self.demand.arrivals(first)
            arrived += arrivals.users(last - first)
            for t, arc in self.motion.arcs(first, last, arrivals):
                self.peak_queue = arc.maximum(lambda _, y: y[n + 1], self.peak_queue)
                self.peak_waiting = arc.maximum(
                    lambda _, y: y[: n + 1].sum(axis=0), self.peak_waiting
                )
                for recovery in watching:
                    recovery.observe(t, arc)
                if self.on_progress:
                    self.on_progress(min(t + float(arc.times[-1]), last) / self.m.horizon)
        self.totals.append(self.motion.take_totals())
        self.arrived.append(arrived)

    def between(self, start: float, end: float) -> tuple[dict[str, Array], Array]:
        """The integrals, and the arrivals in each of the n + 1 queues, from one mark to another."""
        phases = slice(*self.marks.searchsorted([start, end]))
        totals, arrived = (sum(x[phases], start=0 * x[0]) for x in (self.totals, self.arrived))
        return self.motion.totals.by_name(totals), arrived
