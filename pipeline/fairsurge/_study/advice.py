"""What else there is to gain: the levers that do nothing, and the worth of each binding limit."""

from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from fairsurge._model.arrays import Array
from fairsurge._study.descent import Descent
from fairsurge._study.judging import BINDS
from fairsurge._study.levers import Setting, as_columns
from fairsurge._study.records import Relaxation
from fairsurge._study.search import Search
from fairsurge._study.tuning import Budget, improved

_RELAXED_BY, _JUDGED = 0.01, 16
_OTHER_DESIGNS, _VALUES = 3, 9
_NO_EFFECT = 1e-6  # relative; the accuracy of integrals


def idle_levers(descent: Descent, best: Setting) -> list[str]:
    """Those that move no objective anywhere in their range, here or at a few other designs."""
    levers = descent.levers
    others = levers.values(qmc.Halton(levers.dimensions, rng=0).random(_OTHER_DESIGNS))
    shape = (len(best), 1 + _OTHER_DESIGNS, _VALUES)
    columns = {}
    for k, (key, value) in enumerate(best.items()):
        values = np.broadcast_to(np.r_[value, others[key]][:, None], shape).copy()
        values[k, :, 1:] = levers.intervals[key].at(np.linspace(0, 1, _VALUES - 1))
        columns[key] = values.ravel()
    cost = descent.problem.score_outcomes(columns).cost.reshape(*shape, -1)
    here, there = cost[:, :, :1], cost[:, :, 1:]
    is_known = ~np.isnan(here) & ~np.isnan(there)
    moves = is_known & ~np.isclose(there, here, rtol=_NO_EFFECT, atol=0)
    return [key for k, key in enumerate(best) if is_known[k].any() and not moves[k].any()]


def relaxations(descent: Descent, best: Setting) -> list[Relaxation]:
    """By a local search from the best design, with each binding limit in turn 1% looser."""
    problem = descent.problem
    scores = problem.score(as_columns(best))
    binding = [
        k
        for k, each in enumerate(scores.constraints)
        if each.bounds is not None and each.bounds.any() and each.scaled.min() < BINDS
    ]
    if not binding:
        return []
    held = replace(descent, problem=problem.holding(problem.signs * scores.cost[0]))
    known = Search(held.problem).judged(descent.levers.nearest(best), "refined")
    # The first aim keeps every limit, so that no gain is owed to a longer search alone.
    slack = np.zeros((1 + len(binding), known.margins.shape[1]))
    slack[np.arange(1, len(slack)), binding] = _RELAXED_BY
    budget = Budget(screen=1 / 32, starts=3 * len(slack) / 16, passes=1)
    ends = np.vstack([found.x[:_JUDGED] for found in improved(held, budget, known, slack)])
    judged = held.problem.score(descent.levers.values(ends))

    def least_cost(aim: Array) -> float:
        """Judged again, since a limit relative to each scenario is looser by 1% of each."""
        relaxed = (each.relaxed(x) for each, x in zip(judged.constraints, aim, strict=True))
        feasible = (np.hstack([each.scaled for each in relaxed]) >= 0).all(axis=1)
        return judged.cost[feasible, 0].min(initial=scores.cost[0, 0])

    unrelaxed, *costs = map(least_cost, slack)
    gains = zip(binding, costs, strict=True)
    return [Relaxation(scores.names[k], float(unrelaxed - cost)) for k, cost in gains]
