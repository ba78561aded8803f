"""One batch of the search: screen in bulk, ask Optuna's sampler, and refine the best.

A batch depends on its number, the spec and the trials that it is shown, and on nothing else.
"""

from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from fairsurge._model.arrays import Array
from fairsurge._study import sampler
from fairsurge._study.candidates import Pool, front, violation
from fairsurge._study.constraints import FAR
from fairsurge._study.effort import effort
from fairsurge._study.levers import Levers
from fairsurge._study.problem import Problem
from fairsurge._study.refine import Measured, refine

BATCH = 32  # trials
_SAMPLED = 8
_SHOWN_TO_SAMPLER = 64
_INTEGRATED_SHARE = 1 / 8
_APART = 0.15


class Search:
    def __init__(self, problem: Problem, warm: Array) -> None:
        """`warm` holds points of the unit box that the first batch screens too."""
        self.problem, self.levers, self._warm = problem, Levers(problem.study), warm
        self._rough = replace(problem, tight=False)
        self._effort = effort(problem.study.spec)

    def propose(self, batch: int, history: Pool) -> tuple[Array, Array]:
        """Points of the unit box, the most promising first, and their origins. Some are spare."""
        design = self.problem.study.design
        rng = np.random.default_rng([design.seed, batch])
        sobol = qmc.Sobol(len(self.levers.keys), rng=rng)
        x = sobol.random_base2((self._effort.screen - 1).bit_length())[: self._effort.screen]
        screened = self._screen(x, "screened")
        if batch == 0 and len(self._warm):
            screened = Pool.joined(self._screen(self._warm, "warm start"), screened).best_first()

        known = Pool.joined(history, screened)
        shown = known.best_first().take(slice(_SHOWN_TO_SAMPLER))
        x = sampler.propose(design.sampler, int(rng.integers(2**32)), shown, _SAMPLED)
        sampled = self._judged(x, "sampled")
        refined = self._refine(batch, Pool.joined(known, sampled))

        first = slice(BATCH - self._effort.starts - _SAMPLED)
        found = Pool.joined(refined, screened.take(first), sampled, screened)
        return found.x, found.origin

    def _judged(self, x: Array, origin: str) -> Pool:
        scores = self.problem.score(self.levers.values(x))
        return Pool(x, scores.cost, scores.margins, np.full(len(x), origin, dtype=object))

    def _screen(self, x: Array, origin: str) -> Pool:
        """Fixed points cost less than outcomes, so only designs that do well on them go on."""
        margins = np.empty((len(x), 0))
        if conditions := self._rough.conditions(self.levers.values(x)):
            margins = np.column_stack([each.scaled.min(axis=1) for each in conditions])
        missed = violation(margins)
        count = max(int(_INTEGRATED_SHARE * len(x)), 2 * BATCH, (missed == 0).sum())
        kept = missed.argsort(kind="stable")[:count]
        scores = self._rough.score_outcomes(self.levers.values(x[kept]))
        margins = np.hstack([margins[kept], scores.margins])
        origins = np.full(len(kept), origin, dtype=object)
        return Pool(x[kept], scores.cost, margins, origins).best_first()

    def _refine(self, batch: int, pool: Pool) -> Pool:
        """Each start minimises its largest scaled cost beyond an aim of its own."""
        ideal, span = _scales(pool)
        aims = _aims(batch, pool.cost.shape[1], self._effort.starts)

        def excess(cost: Array, objective: Array, aim: Array) -> Array:
            scaled = (cost - ideal[objective]) / span[objective] - aim[..., objective]
            return np.where(np.isfinite(scaled), scaled, FAR**3)

        def measure(x: Array, start: Array) -> Measured:
            scores = self.problem.score(self.levers.values(x))
            owners = np.concatenate([[k] * cost.shape[1] for k, cost in enumerate(scores.costs)])
            margins = np.hstack([each.scaled for each in scores.constraints])
            return Measured(excess(np.hstack(scores.costs), owners, aims[start]), margins)

        # Optima lie on constraints, so later starts care less and less about meeting them yet.
        starts, crowded = [], np.zeros(len(pool.x), dtype=bool)
        for aim, penalty in zip(aims, np.geomspace(100, 3, len(aims)), strict=True):
            merit = Measured(excess(pool.cost, np.arange(len(aim)), aim), pool.margins).merit(
                penalty
            )
            starts.append(pool.x[np.lexsort((merit, crowded))[0]])
            crowded |= abs(pool.x - starts[-1]).max(axis=1) <= _APART / len(aim) ** 2
        refined = refine(measure, np.array(starts), self._effort.rounds, self._effort.difference)
        return self._judged(refined, "refined").best_first()


def _scales(pool: Pool) -> tuple[Array, Array]:
    """The best value of each cost, and the range of it that matters."""
    pool = pool.take(np.isfinite(pool.cost).all(axis=1))
    if not len(pool.x):
        return np.zeros(pool.cost.shape[1]), np.ones(pool.cost.shape[1])
    nearest = pool.cost[pool.violation <= np.sort(pool.violation)[:BATCH][-1]]
    best, spread = nearest[front(nearest)], pool.cost.std(axis=0)
    span = np.where(np.ptp(best, axis=0) > 1e-3 * spread, np.ptp(best, axis=0), spread)
    return best.min(axis=0), span + (span == 0)


def _aims(batch: int, objectives: int, count: int) -> Array:
    """Points spread over the simplex and a little beyond, other ones for each batch."""
    if objectives == 1:
        return np.zeros((count, 1))
    cuts = qmc.Halton(objectives - 1, scramble=False).fast_forward(batch * count)
    return 1.2 * np.diff(np.sort(cuts.random(count)), prepend=0, append=1)
