"""One batch of the search: screen in bulk, ask Optuna's sampler, and refine the best.

A batch depends on its number, the spec and the trials that it is shown, and on nothing else.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import qmc

from fairsurge._model.arrays import Array
from fairsurge._study import sampler
from fairsurge._study.candidates import Candidates, front, violation
from fairsurge._study.constraints import FAR
from fairsurge._study.differences import Measured, central
from fairsurge._study.effort import effort
from fairsurge._study.levers import Levers
from fairsurge._study.problem import Problem
from fairsurge._study.refine import refine

BATCH = 32  # trials
_SAMPLED = 8
_SHOWN_TO_SAMPLER = 64
_INTEGRATED_SHARE = 1 / 8
_APART = 0.15
_NONE = np.empty(0)


class Search:
    def __init__(
        self, problem: Problem, warm: Array = _NONE, *, sends_every_screen: bool = False
    ) -> None:
        """`warm` holds designs in the unit box, which the first batch screens too.

        If workers get every screen, however small, a faulty cluster shows at once.
        """
        self.problem, self.levers, self._warm = problem, Levers(problem.models), warm
        dispatcher = problem.dispatcher._replace(always=sends_every_screen)
        self._rough = replace(problem, tight=False, dispatcher=dispatcher)
        self._effort = effort(problem.models.spec)

    def propose(self, batch: int, history: Candidates) -> tuple[Array, Array]:
        """Designs in the unit box, best first, and their origins. There are more than needed."""
        design = self.problem.models.design
        rng = np.random.default_rng([design.seed, batch])
        screened = self.screen(self.sobol(rng, self._effort.screen), "screened")
        if batch == 0 and len(self._warm):
            warm = self.screen(self._warm, "warm start")
            screened = Candidates.joined(warm, screened).best_first()

        known = Candidates.joined(history, screened)
        shown = known.best_first().take(slice(_SHOWN_TO_SAMPLER))
        x = sampler.propose(design.sampler, int(rng.integers(2**32)), shown, _SAMPLED)
        sampled = self.judged(x, "sampled")
        refined = self._refine(batch, Candidates.joined(known, sampled))

        first = slice(BATCH - self._effort.starts - _SAMPLED)
        found = Candidates.joined(refined, screened.take(first), sampled, screened)
        return found.x, found.origin

    def sobol(self, rng: np.random.Generator, count: int) -> Array:
        sobol = qmc.Sobol(self.levers.dimensions, rng=rng)
        return sobol.random_base2((count - 1).bit_length())[:count]

    def judged(self, x: Array, origin: str) -> Candidates:
        scores = self.problem.score(self.levers.values(x))
        return Candidates(x, scores.cost, scores.margins, np.full(len(x), origin, dtype=object))

    def screen(self, x: Array, origin: str) -> Candidates:
        """Check the cheap conditions first, and integrate only the designs that do well."""
        margins = np.empty((len(x), 0))
        if conditions := self._rough.conditions(self.levers.values(x)):
            margins = np.column_stack([each.scaled.min(axis=1) for each in conditions])
        missed = violation(margins)
        count = max(int(_INTEGRATED_SHARE * len(x)), 2 * BATCH, (missed == 0).sum())
        kept = missed.argsort(kind="stable")[:count]
        scores = self._rough.score_outcomes(self.levers.values(x[kept]))
        margins = np.hstack([margins[kept], scores.margins])
        origins = np.full(len(kept), origin, dtype=object)
        return Candidates(x[kept], scores.cost, margins, origins).best_first()

    def _refine(self, batch: int, candidates: Candidates) -> Candidates:
        """Chebyshev scalarisation, with one reference point per start."""
        ideal, span = cost_scales(candidates)
        references = _reference_points(batch, candidates.cost.shape[1], self._effort.starts)

        def excess(cost: Array, objective: Array, reference: Array) -> Array:
            scaled = (cost - ideal[objective]) / span[objective] - reference[..., objective]
            return np.where(np.isfinite(scaled), scaled, FAR**3)

        def measure(x: Array, start: Array) -> Measured:
            scores = self.problem.score(self.levers.values(x))
            owners = np.concatenate([[k] * cost.shape[1] for k, cost in enumerate(scores.costs)])
            margins = np.hstack([each.scaled for each in scores.constraints])
            return Measured(excess(np.hstack(scores.costs), owners, references[start]), margins)

        objectives = np.arange(len(ideal))
        views = [
            Measured(excess(candidates.cost, objectives, reference), candidates.margins)
            for reference in references
        ]
        starts = spread_starts(candidates.x, views, len(objectives))
        refined = refine(
            partial(central, measure, self._effort.difference), starts, self._effort.rounds
        )
        return self.judged(refined, "refined").best_first()


def spread_starts(x: Array, views: Sequence[Measured], objectives: int = 1) -> Array:
    """For each view of the designs x, the best of them that is not close to an earlier start.

    Optima lie on constraints, so each further start is chosen with a smaller penalty.
    """
    starts, crowded = [], np.zeros(len(x), dtype=bool)
    for view, penalty in zip(views, np.geomspace(100, 3, len(views)), strict=True):
        starts.append(x[np.lexsort((view.merit(penalty), crowded))[0]])
        crowded |= abs(x - starts[-1]).max(axis=1) <= _APART / objectives**2
    return np.array(starts)


def cost_scales(candidates: Candidates) -> tuple[Array, Array]:
    """The ideal point, and each cost's range on the front, or its spread if that is tiny."""
    candidates = candidates.take(np.isfinite(candidates.cost).all(axis=1))
    if not len(candidates.x):
        return np.zeros(candidates.cost.shape[1]), np.ones(candidates.cost.shape[1])
    nearest = candidates.cost[candidates.violation <= np.sort(candidates.violation)[:BATCH][-1]]
    best, spread = nearest[front(nearest)], candidates.cost.std(axis=0)
    span = np.where(np.ptp(best, axis=0) > 1e-3 * spread, np.ptp(best, axis=0), spread)
    return best.min(axis=0), span + (span == 0)


def _reference_points(batch: int, objectives: int, count: int) -> Array:
    """A Halton sample of the simplex, enlarged by a fifth. Each batch continues the sequence."""
    if objectives == 1:
        return np.zeros((count, 1))
    cuts = qmc.Halton(objectives - 1, scramble=False).fast_forward(batch * count)
    return 1.2 * np.diff(np.sort(cuts.random(count)), prepend=0, append=1)
