"""Designs with more room than the fluid's best: the optima under tighter fluid limits.

The fluid's good designs all sit on the same limits, so under noise they tend to fail together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._spec import with_model
from fairsurge._spec.build import build
from fairsurge._spec.sections.design import Limit
from fairsurge._study.constraints import over_scenarios, variable
from fairsurge._study.descent import Descent
from fairsurge._study.levers import Columns, Setting, as_columns, row
from fairsurge._study.noise.risks import Risk
from fairsurge._study.problem import Problem
from fairsurge._study.tuning import Budget, improved, screened

_STEP = 0.05  # as a share of the best design's value
# A design that comes near to tipping over is slow to clear, and has long queues.
_SIGNS_OF_TIPPING = "clearing_time", "peak_queue", "peak_waiting"


class Tightening(NamedTuple):
    """A limit on a fluid outcome, which moves from `start` by `shift` with each step."""

    outcome: str
    side: str
    over: float | str | None
    start: float
    shift: float

    def limit(self, bound: float) -> tuple[str, Limit]:
        return self.outcome, Limit.model_validate({self.side: bound, "over": self.over})


class Direction(NamedTuple):
    """Limits that are tightened together."""

    problem: Problem
    moves: tuple[Tightening, ...]

    def at(self, step: float) -> Problem:
        return self._holding([x.start + step * x.shift for x in self.moves])

    def optima(
        self, steps: Array, seeds: Sequence[Setting], passes: int
    ) -> Iterator[Setting | None]:
        """The best design at each step, or None if none meets the limits. One search finds all."""
        sizes = [max(abs(x.start), abs(x.shift)) or 1.0 for x in self.moves]
        problem, budget = self._holding(sizes), Budget(1 / 16, len(steps) / 16, passes)
        known = screened(problem, budget, seeds)
        slack = np.zeros((len(steps), known.margins.shape[1]))
        # The held limits come just before the last constraint, which is no limit.
        for k, (x, size) in enumerate(zip(self.moves, sizes, strict=True), -1 - len(sizes)):
            slack[:, k] = ((x.start + steps * x.shift) / size - 1) * (1 if x.side == "max" else -1)
        descent = Descent.among(problem, known)
        for found in improved(descent, budget, known, slack):
            yield row(descent.levers.rounded(found.x[:1]), 0) if found.violation[0] == 0 else None

    def _holding(self, bounds: Sequence[float]) -> Problem:
        held = (x.limit(bound) for x, bound in zip(self.moves, bounds, strict=True))
        return replace(self.problem, held=(*self.problem.held, *held))


def directions(
    problem: Problem, best: Setting, risks: Sequence[Risk], runs: Columns
) -> list[Direction]:
    """The ways to more room from the best design, whose runs are given. The most direct is first.

    Each moves the fluid's value of an outcome whose quantile is limited by what the runs lack.
    Besides, it may tighten one sign of tipping, one of the study's limits, or all those limits.
    """
    limits = [
        (name, side, limit.over)
        for name, limit in problem.models.design.limits.items()
        for side in limit.bounds
        if variable(name).dtype == "float64"
    ]
    quantiles = [risk for risk in risks if risk.is_quantile]
    names = [*_SIGNS_OF_TIPPING, *(x[0] for x in limits), *(x.event.outcome for x in quantiles)]
    fluid = problem.outcomes(as_columns(best), [variable(name).name for name in names])
    m = build(with_model(problem.subject, best), {})[0]

    def tightening(name: str, side: str = "max", over: float | str | None = None) -> Tightening:
        sign = 1 if side == "max" else -1
        start = sign * float((sign * over_scenarios(fluid[name], over)).max())
        if start == np.inf:  # a time that has not come by the horizon
            start = float((m.horizon - m.burst_end).max(initial=0))
        return Tightening(name, side, over, start, -sign * _STEP * abs(start))

    def for_quantile(risk: Risk) -> Tightening:
        event, usual = risk.event, tightening(risk.event.outcome, risk.event.side)
        seen = event.value_passed_by(risk.safe_count(runs[event.outcome].shape[1]), runs)
        if not np.isfinite(gap := float(event.bound - seen)):
            return usual
        has_room = event.sign * gap >= 0
        return usual._replace(start=usual.start + gap * has_room, shift=gap * (not has_room))

    own = tuple(x for limit in limits if (x := tightening(*limit)).shift)
    signs = [x for name in _SIGNS_OF_TIPPING if (x := tightening(name)).shift]
    shared = tuple(map(for_quantile, quantiles))
    extras = dict.fromkeys([(), *((x,) for x in (*signs, *own)), own])
    ways = (shared + extra for extra in extras)
    return [Direction(problem, moves) for moves in ways if any(x.shift for x in moves)]
