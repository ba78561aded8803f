"""Among designs that are as good as the best, take the plainest, and that nearest the baseline."""

import math
from dataclasses import replace

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._spec import keys, with_model
from fairsurge._study import shapes
from fairsurge._study.descent import Descent
from fairsurge._study.effort import effort
from fairsurge._study.gains import meaningful
from fairsurge._study.levers import Columns, Setting, as_columns, row
from fairsurge._study.problem import Problem, Scores
from fairsurge._study.reach import queue_range

# Weights on roughness, in multiples of the one that makes the best design's cost its allowance.
# Heavy ones find smooth designs, and light ones then win back what those gave up.
_HEAVY, _LIGHT = (10, 30, 100), (1, 2, 4, 8)
_STEPS_TO_THE_BASELINE = 16


def settled(descent: Descent, best: Setting) -> Setting:
    problem = descent.problem
    if problem.models.free_curves:
        best = _level_where_unreached(problem, _smoothest(descent, best))
    return _towards_baseline(problem, best)


def _smoothest(descent: Descent, best: Setting) -> Setting:
    """It may give up half of a meaningful gain."""
    problem, levers = descent.problem, descent.levers

    def roughness(columns: Columns) -> Array:
        return sum(shapes.roughness(curve, columns) for curve in problem.models.free_curves)

    cost = problem.score(columns := as_columns(best)).cost[0]
    allowance = meaningful(problem, cost) / 2
    if not (allowance[0] and roughness(columns)[0]):
        return best
    unit = allowance[0] / roughness(columns)[0]
    held = replace(descent, problem=problem.holding(problem.signs * (cost + allowance)))

    def smoothed(starts: Array, multiples: tuple[int, ...]) -> Array:
        weights = unit * np.tile(multiples, len(starts))
        starts = np.repeat(starts, len(multiples), axis=0)
        return held.improved(starts, extra=lambda columns, k: weights[k] * roughness(columns))

    smooth = smoothed(levers.nearest(best), _HEAVY)
    found = levers.rounded(np.vstack([smooth, smoothed(smooth[len(_HEAVY) :], _LIGHT)]))
    found = {key: np.r_[columns[key], x] for key, x in found.items()}
    as_good = _as_good(problem.score(found), cost + allowance)
    return row(found, np.where(as_good, roughness(found), np.inf).argmin())


def _level_where_unreached(problem: Problem, best: Setting) -> Setting:
    """Knots whose pieces no scenario enters continue the curve in a straight line."""
    least, most = queue_range(replace(problem, subject=with_model(problem.subject, best)))
    for curve in problem.models.free_curves:
        q, y = curve.q, shapes.heights(curve, as_columns(best))[:, 0]
        is_used = (np.r_[-np.inf, q[:-1]] < most) & (np.r_[q[1:], np.inf] > least)
        kept = is_used | ~np.isin(np.arange(len(q)), list(curve.keys))
        y = np.interp(q, q[kept], y[kept])
        best = _first_tie(problem, best, {key: y[[k]] for k, key in curve.keys.items()})
    return best


def _towards_baseline(problem: Problem, best: Setting) -> Setting:
    """All levers together first, since some can only move in step, and then each alone."""
    targets = {"q_ad": np.inf} | baseline_values(problem)  # a baseline may have no cap
    targets = {
        key: min(max(targets[key], x.low), x.high)
        for key, x in problem.models.levers.items()
        if key in targets
    }
    for slope, queue, most in problem.models.heights:  # which no way there may pass
        ends = (max(best[key], targets.get(key, 0)) for key in (slope, queue))
        if math.prod(ends) > most:
            targets.pop(slope, None)
            targets.pop(queue, None)
    left = np.arange(_STEPS_TO_THE_BASELINE) / _STEPS_TO_THE_BASELINE
    for group in dict.fromkeys([tuple(targets), *((key,) for key in targets)]):
        ways = {key: targets[key] + left * (best[key] - targets[key]) for key in group}
        if any(best[key] != targets[key] for key in group):
            best = _first_tie(problem, best, ways)
    return best


def baseline_values(problem: Problem) -> Setting:
    """Of those levers that the baseline has too."""
    models, replaced = problem.models, ("price",) * bool(problem.models.design.price)
    replaced += ("alpha",) * bool(models.design.alpha)
    shared = [key for key in models.levers if key.partition(".")[0] not in replaced]
    values = {key: keys.value(models.baseline.model, key) for key in shared}
    return {key: value for key, value in values.items() if isinstance(value, float)}


def _first_tie(problem: Problem, best: Setting, changes: Columns) -> Setting:
    """The first of the changed designs that is as good, up to the solver's noise; else `best`."""
    count = len(next(iter(changes.values())))
    tried = {key: np.r_[changes.get(key, np.full(count, x)), x] for key, x in best.items()}
    scores = problem.score(tried)
    noise = max(1e-8, 1000 * effort(problem.models.spec).tolerance) * abs(cost := scores.cost[-1])
    return row(tried, np.argmax(np.r_[_as_good(scores, cost + noise)[:-1], True]))


def _as_good(scores: Scores, most_cost: Array) -> Array:
    return (scores.margins >= 0).all(axis=1) & (scores.cost <= most_cost).all(axis=1)
