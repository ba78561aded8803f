"""A search on one objective: screen, refine, shake the best, and refine again.

It records no trials, since a comparison runs dozens of such searches and keeps only their ends.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._study.candidates import Candidates, violation
from fairsurge._study.descent import Descent
from fairsurge._study.differences import SAFETY, Measured
from fairsurge._study.effort import effort
from fairsurge._study.levers import Setting
from fairsurge._study.problem import Problem
from fairsurge._study.search import Search, spread_starts

_LEAST_SHAKE, _MOST_SHAKE = 0.03, 0.3  # in the unit box


class Budget(NamedTuple):
    """Each is a share of what one batch of an ordinary study spends."""

    screen: float
    starts: float
    passes: int


def search(problem: Problem, budget: Budget, seeds: Sequence[Setting]) -> Candidates:
    """All designs that were judged, best first. `seeds` are designs to begin from."""
    known = screened(problem, budget, seeds)
    slack = np.zeros((1, known.margins.shape[1]))
    return improved(Descent.among(problem, known), budget, known, slack)[0]


def screened(problem: Problem, budget: Budget, seeds: Sequence[Setting]) -> Candidates:
    searching = Search(problem)
    if not searching.levers.keys:
        return searching.judged(np.empty((1, 0)), "screened")
    rng = np.random.default_rng(problem.models.design.seed)
    warm = [searching.levers.nearest(seed) for seed in seeds]
    x = np.vstack([*warm, searching.sobol(rng, _count(problem, budget))])
    return searching.screen(x, "screened")


def improved(descent: Descent, budget: Budget, known: Candidates, slack: Array) -> list[Candidates]:
    """For each row of `slack`, all designs that were judged, best first.

    `slack` is (aim, constraint), and loosens each limit by that share. The aims pool their designs.
    """
    problem = descent.problem
    searching = Search(problem)
    rng = np.random.default_rng([problem.models.design.seed, 1])
    each = max(1, round(budget.starts * effort(problem.models.spec).starts / len(slack)))

    if not descent.levers.keys:
        return [_ranked(known, aim) for aim in slack]
    for done in range(budget.passes):
        if done or len(known.x) < each:
            best = np.vstack([_ranked(known, aim).x[:1] for aim in slack])
            shaken = _shaken(best, _count(problem, budget) // 2, rng)
            known = Candidates.joined(known, searching.screen(shaken, "screened"))
        views = (Measured(descent.scaled(known.cost[:, :1]), known.margins + x) for x in slack)
        starts = np.vstack([spread_starts(known.x, [view] * each) for view in views])
        refined = descent.improved(starts, np.repeat(slack, each, axis=0))
        known = Candidates.joined(searching.judged(refined, "refined"), known)
    return [_ranked(known, aim) for aim in slack]


def _order(known: Candidates, slack: Array) -> Array:
    """Feasible designs by their first cost, and then the others by how far they miss."""
    return np.lexsort((known.cost[:, 0], violation(known.margins + slack - SAFETY / 2)))


def _ranked(known: Candidates, slack: Array) -> Candidates:
    return known._replace(margins=known.margins + slack).take(_order(known, slack))


def _count(problem: Problem, budget: Budget) -> int:
    return max(int(budget.screen * effort(problem.models.spec).screen), 64)


def _shaken(best: Array, count: int, rng: np.random.Generator) -> Array:
    """Neighbours of the best designs. Each differs in a few coordinates, near or far."""
    x = best[np.arange(count) % len(best)]
    size = _LEAST_SHAKE * (_MOST_SHAKE / _LEAST_SHAKE) ** rng.random((count, 1))
    moves = rng.random(x.shape) < 3 / x.shape[1]
    return (x + moves * size * rng.standard_normal(x.shape)).clip(0, 1)
