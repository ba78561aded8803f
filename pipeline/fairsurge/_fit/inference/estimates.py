"""From a likelihood to estimates, their intervals, and how they vary together."""

from dataclasses import dataclass, field

import numpy as np

from fairsurge._fit.inference import identifiability, profile
from fairsurge._fit.inference.identifiability import Interval
from fairsurge._fit.inference.likelihood import Likelihood, Unknown
from fairsurge._fit.inference.optimum import Optimum, best, feasible, holding
from fairsurge._model.arrays import Array

_NOTICEABLE = 0.2  # standard errors, by which a key moves over a placeholder's range


@dataclass
class Inferred:
    """One key. With `study`, the range to study, its value is only a placeholder."""

    value: float
    interval: Interval
    error: float  # the standard error that the interval implies
    study: Interval | None = None
    follows: dict[str, float] = field(default_factory=dict)  # its change per unit of placeholders
    error_if_held: float = 0.0  # with those placeholders held


@dataclass
class Inference:
    values: Array  # of all the likelihood's unknowns
    keys: dict[str, Inferred] = field(default_factory=dict)
    correlations: list[tuple[str, str, float]] = field(default_factory=list)


def infer(likelihood: Likelihood, optimum: Optimum | None = None) -> Inference:
    free, unknowns = likelihood.each("is_free"), likelihood.unknowns
    if not (wanted := np.flatnonzero(free).tolist()):
        return Inference(likelihood.each("start"))
    optimum = identifiability.without_chance_kinks(likelihood, optimum or best(likelihood), free)
    intervals = {i: profile.interval(likelihood, optimum, free, i) for i in wanted}
    unidentified = still_open = identifiability.open_keys(likelihood, optimum, free, intervals)

    # Hold one open key at a time, until the rest follow from those.
    moving = free.copy()
    while still_open:
        optimum = identifiability.at_placeholder(likelihood, optimum, moving, still_open[0])
        moving[still_open[0]] = False
        rest = {i: profile.interval(likelihood, optimum, moving, i) for i in still_open[1:]}
        still_open = identifiability.open_keys(likelihood, optimum, moving, rest)

    values = _tidy(likelihood, optimum.values, free)
    errors, correlation = _spread(likelihood, values, moving)
    keys = {}
    for i, interval in intervals.items():
        error = _error(unknowns[i], values[i], interval)
        keys[i] = Inferred(values[i], interval, error, error_if_held=errors[i])
        if i in unidentified:
            keys[i].study = identifiability.range_to_study(unknowns[i], values[i], interval)
    for i in np.flatnonzero(free & ~moving).tolist():
        _let_follow(likelihood, values, moving, i, keys)
    pairs = [(i, j) for i in keys for j in keys if i < j and abs(correlation[i, j]) > 1e-6]
    return Inference(
        values,
        {unknowns[i].key: each for i, each in keys.items()},
        [(unknowns[i].key, unknowns[j].key, float(correlation[i, j])) for i, j in pairs],
    )


def rounded(values: Array, digits: int = 8) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _tidy(likelihood: Likelihood, values: Array, free: Array) -> Array:
    """Without the digits that are only the optimiser's rounding."""
    short = rounded(np.where(abs(values) > 1e-9 * likelihood.each("size"), values, 0.0))
    return feasible(likelihood, np.where(free, short, values), free)


def _spread(likelihood: Likelihood, values: Array, free: Array) -> tuple[Array, Array]:
    """Standard errors and correlations, from the information."""
    scaled, scales = identifiability.scaled_information(likelihood, values, free)
    inverse = np.linalg.pinv(scaled, hermitian=True)
    roots = np.sqrt(np.diag(inverse).clip(min=1e-100))
    correlation = inverse / np.outer(roots, roots) * np.outer(scales > 0, scales > 0)
    return roots * scales, correlation.clip(-1, 1)


def _error(unknown: Unknown, value: float, interval: Interval) -> float:
    """A side of the interval that a bound cuts short says nothing."""
    sides = abs(np.array(interval) - value)
    is_cut = interval[0] <= unknown.low or interval[1] >= unknown.high
    return float(sides.max() if is_cut else sides.mean()) / profile.Z


def _let_follow(
    likelihood: Likelihood, values: Array, free: Array, i: int, keys: dict[int, Inferred]
) -> None:
    """Note how the free keys change with placeholder i, as it goes halfway to its further end."""
    shifts = np.array(keys[i].study) - values[i]
    step = shifts[abs(shifts).argmax()] / 2
    slopes = (holding(likelihood, values, free, i, values[i] + step).values - values) / (step or 1)
    for j, key in keys.items():
        if free[j] and abs(slopes[j]) * np.ptp(shifts) > _NOTICEABLE * key.error_if_held:
            key.follows[likelihood.unknowns[i].key] = slopes[j]
            if key.study and key.interval[1] == np.inf:
                key.study = key.study[0], key.value + max(0.0, *slopes[j] * shifts)
