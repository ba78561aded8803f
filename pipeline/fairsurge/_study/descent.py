"""Local searches on one objective, in which each start may have its limits moved."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._study.candidates import Candidates
from fairsurge._study.constraints import FAR
from fairsurge._study.differences import Measured, forward
from fairsurge._study.effort import effort
from fairsurge._study.levers import Columns, Levers
from fairsurge._study.polish import polish
from fairsurge._study.problem import Problem
from fairsurge._study.refine import STRICT, refine
from fairsurge._study.search import cost_scales

_DESCENDING, _POLISHING = 5 / 8, 1 / 4  # as shares of the rounds of an ordinary study's refinement
_RESTORING_ROUNDS = 6
_LENIENT = 20.0  # a penalty just above the usual Lagrange multipliers

# Takes the levers of some designs, and for each the index of the start that it belongs to.
Extra = Callable[[Columns, Array], Array]


@dataclass(frozen=True)
class Descent:
    problem: Problem
    levers: Levers
    scale: float  # a difference of cost that counts as 1

    @classmethod
    def among(cls, problem: Problem, known: Candidates) -> "Descent":
        return cls(problem, Levers(problem.models), cost_scales(known)[1][0])

    def scaled(self, cost: Array) -> Array:
        return np.where(np.isfinite(cost), cost / self.scale, FAR**9)

    def improved(
        self, starts: Array, slack: Array | None = None, extra: Extra | None = None
    ) -> Array:
        """Two designs from each start, as (2·start, coordinate), with a lower first cost.

        `slack` is (start, constraint), as shares of the limits. `extra` adds to the cost.
        SLSQP nears a curved limit from outside, and may end before it is there. So besides the best
        feasible point, the best nearly feasible one is polished, and moved onto the limits.
        """

        def measure(x: Array, start: Array) -> Measured:
            scores = self.problem.score(columns := self.levers.values(x))
            costs = scores.costs[0] + (extra(columns, start)[:, None] if extra else 0)
            margins = [
                (each if slack is None else each.relaxed(slack[start, k, None])).scaled
                for k, each in enumerate(scores.constraints)
            ]
            return Measured(self.scaled(costs), np.hstack(margins))

        def without_cost(x: Array, start: Array) -> Measured:
            return Measured(np.zeros((len(x), 1)), measure(x, start).margins)

        settings = effort(self.problem.models.spec)
        difference, rounds = settings.difference, settings.rounds
        linearise = partial(forward, measure, difference)
        found = refine(linearise, starts, int(_DESCENDING * rounds), (STRICT, _LENIENT))
        feasible, nearly = np.split(found, 2)
        nearly = polish(linearise, nearly, int(_POLISHING * rounds))
        restored = refine(partial(forward, without_cost, difference), nearly, _RESTORING_ROUNDS)
        return np.vstack([feasible, restored]).round(12)  # so that a lever at 0 is not 1e-15
