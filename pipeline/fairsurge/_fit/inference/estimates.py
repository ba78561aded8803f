"""From a likelihood to estimates, and to placeholders for the keys that it cannot identify."""

from dataclasses import dataclass, field

import numpy as np

from fairsurge._fit.inference import profile
from fairsurge._fit.inference.likelihood import Likelihood, Unknown
from fairsurge._fit.inference.optimum import Optimum, best, feasible, holding
from fairsurge._model.arrays import Array

_FLAT = 1e-10  # an eigenvalue of the information, scaled to a unit diagonal
# The best of many places for a kink improves the deviance by chance, more than one key would.
_CLEAR_KINK = 11.0
_AS_GOOD = 0.05  # standard errors, by which a placeholder may fit worse than the optimum

Interval = tuple[float, float]


@dataclass
class Inferred:
    """One key. With `study`, the range to study, its value is only a placeholder."""

    value: float
    interval: Interval
    error: float  # for a placeholder, with those that it follows held
    study: Interval | None = None
    follows: dict[str, float] = field(default_factory=dict)


@dataclass
class Inference:
    values: Array  # of all the likelihood's unknowns
    keys: dict[str, Inferred] = field(default_factory=dict)
    correlations: list[tuple[str, str, float]] = field(default_factory=list)


def infer(likelihood: Likelihood, optimum: Optimum | None = None) -> Inference:
    free, names = likelihood.each("is_free"), [each.key for each in likelihood.unknowns]
    if not free.any():
        return Inference(likelihood.each("start"))
    optimum = _without_chance_kinks(likelihood, optimum or best(likelihood), free)
    wanted = np.flatnonzero(free).tolist()
    intervals = {i: profile.interval(likelihood, optimum, free, i) for i in wanted}
    unidentified = open_keys = _unidentified(likelihood, optimum, free, intervals)

    # Hold one open key at a time, until the rest follow from those.
    held, moving = [], free.copy()
    while open_keys:
        held.append(i := open_keys[0])
        optimum = _at_placeholder(likelihood, optimum, moving, i, intervals[i])
        moving[i] = False
        rest = {j: profile.interval(likelihood, optimum, moving, j) for j in open_keys[1:]}
        open_keys = _unidentified(likelihood, optimum, moving, rest)

    values = _tidy(likelihood, optimum.values, free)
    errors, correlation = _spread(likelihood, values, moving)
    keys = {
        i: Inferred(values[i], x, _error(likelihood.unknowns[i], values[i], x))
        for i, x in intervals.items()
    }
    for i in unidentified:
        keys[i].error, keys[i].study = errors[i], _finite(likelihood.unknowns[i], keys[i])
    for i in held:
        slopes = _slopes(likelihood, values, moving, i, keys[i])
        for j in set(unidentified) - set(held):
            if abs(slopes[j]) * likelihood.unknowns[i].size > 1e-6 * likelihood.unknowns[j].size:
                keys[j].follows[names[i]] = slopes[j]
                if keys[j].interval[1] == np.inf:
                    reached = values[j] + slopes[j] * (np.array(keys[i].study) - values[i])
                    keys[j].study = keys[j].interval[0], max(*reached, values[j])
    pairs = [(i, j) for i in keys for j in keys if i < j and abs(correlation[i, j]) > 1e-6]
    return Inference(
        values,
        {names[i]: each for i, each in keys.items()},
        [(names[i], names[j], float(correlation[i, j])) for i, j in pairs],
    )


def rounded(values: Array, digits: int = 8) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _tidy(likelihood: Likelihood, values: Array, free: Array) -> Array:
    """Without the digits that are only the optimiser's rounding."""
    short = rounded(values * (abs(values) > 1e-9 * likelihood.each("size")))
    return feasible(likelihood, np.where(free, short, values), free)


def _without_chance_kinks(likelihood: Likelihood, optimum: Optimum, free: Array) -> Optimum:
    """A kink that the records do not clearly show moves to the edge of what they saw."""
    for i, unknown in enumerate(likelihood.unknowns):
        for edge in (unknown.kinks[-1], unknown.kinks[0]) if free[i] and unknown.kinks else ():
            if unknown.low <= edge < np.inf:
                found = holding(likelihood, optimum.values, free, i, edge)
                if found.deviance < optimum.deviance + _CLEAR_KINK:
                    optimum = found
                    break
    return optimum


def _unidentified(
    likelihood: Likelihood, optimum: Optimum, free: Array, intervals: dict[int, Interval]
) -> list[int]:
    """Keys along which the likelihood is flat, or that it does not confine. Kinks come first."""
    scaled, _ = _scaled_information(likelihood, optimum.values, free)
    curvatures, directions = np.linalg.eigh(scaled)
    is_flat = (directions[:, curvatures < _FLAT] ** 2).sum(axis=1) > 1e-8

    def is_open(i: int) -> bool:
        (low, high), kinks = intervals[i], likelihood.unknowns[i].kinks
        least, most = (kinks[0], kinks[-1]) if kinks else (-np.inf, np.inf)
        typical = max(likelihood.unknowns[i].size, optimum.values[i])
        is_vague = high - low > likelihood.unknowns[i].widest * typical
        return bool(is_flat[i] or low <= least or high >= most or is_vague)

    return sorted(filter(is_open, intervals), key=lambda i: not likelihood.unknowns[i].kinks)


def _scaled_information(likelihood: Likelihood, values: Array, free: Array) -> tuple[Array, Array]:
    """With a unit diagonal, but for zeros at the keys that are held or have no effect."""
    information = likelihood.information(values)
    diagonal = np.diag(information)
    acts = free & (diagonal * likelihood.each("size") ** 2 > 1e-6)
    scales = acts / np.sqrt(np.where(acts, diagonal, 1.0))
    return information * np.outer(scales, scales), scales


def _at_placeholder(
    likelihood: Likelihood, optimum: Optimum, free: Array, i: int, allowed: Interval
) -> Optimum:
    """Key i keeps its start if the records allow that, and else the nearest of the best values."""
    value = likelihood.unknowns[i].start
    if not allowed[0] <= value <= allowed[1]:
        side = 1 if value > optimum.values[i] else -1
        value = profile.limit(likelihood, optimum, free, i, side, _AS_GOOD)
    return holding(likelihood, optimum.values, free, i, value)


def _spread(likelihood: Likelihood, values: Array, free: Array) -> tuple[Array, Array]:
    """Standard errors and correlations, from the information."""
    scaled, scales = _scaled_information(likelihood, values, free)
    inverse = np.linalg.pinv(scaled, hermitian=True)
    roots = np.sqrt(np.diag(inverse).clip(min=1e-300))
    correlation = inverse / np.outer(roots, roots) * np.outer(scales > 0, scales > 0)
    return roots * scales, correlation.clip(-1, 1)


def _error(unknown: Unknown, value: float, interval: Interval) -> float:
    """The standard error that the interval implies. A side that a bound cuts short says nothing."""
    sides = abs(np.array(interval) - value)
    is_cut = interval[0] <= unknown.low or interval[1] >= unknown.high
    return float(sides.max() if is_cut else sides.mean()) / profile.Z


def _finite(unknown: Unknown, key: Inferred) -> Interval:
    """Where the records set no useful limit, a study still needs one."""
    low, high = key.interval
    if low == unknown.low > 0:  # a key that must be positive makes no sensible model close to 0
        low = min(key.value, unknown.size / 20)
    reach = max(unknown.size, key.value) * (1 if unknown.kinks else 2)
    return (low if low > -np.inf else min(0.0, key.value)), min(high, reach)


def _slopes(likelihood: Likelihood, values: Array, free: Array, i: int, key: Inferred) -> Array:
    """How the free keys change with key i, from its placeholder halfway to its further end."""
    assert key.study
    step = (max(key.study, key=lambda end: abs(end - values[i])) - values[i]) / 2
    return (holding(likelihood, values, free, i, values[i] + step).values - values) / (step or 1.0)
