"""Which keys a likelihood leaves open, and the placeholders that stand in for them."""

import numpy as np

from fairsurge._fit.inference import profile
from fairsurge._fit.inference.likelihood import Likelihood, Unknown
from fairsurge._fit.inference.optimum import Optimum, holding
from fairsurge._model.arrays import Array

_FLAT = 1e-10  # an eigenvalue of the information, scaled to a unit diagonal
# The best of many places for a kink improves the deviance by chance, more than one key would.
_CLEAR_KINK = 11.0
# The standard errors by which a placeholder may fit worse than the optimum.
_AS_GOOD, _NEARLY_AS_GOOD = 0.05, 1.0

Interval = tuple[float, float]


def without_chance_kinks(likelihood: Likelihood, optimum: Optimum, free: Array) -> Optimum:
    """A kink that the records do not clearly show moves to the edge of what they saw."""
    for i, unknown in enumerate(likelihood.unknowns):
        for edge in (unknown.kinks[-1], unknown.kinks[0]) if free[i] and unknown.kinks else ():
            if unknown.low <= edge < np.inf:
                found = holding(likelihood, optimum.values, free, i, edge)
                if found.deviance < optimum.deviance + _CLEAR_KINK:
                    optimum = found
                    break
    return optimum


def open_keys(
    likelihood: Likelihood, optimum: Optimum, free: Array, intervals: dict[int, Interval]
) -> list[int]:
    """Keys along which the likelihood is flat, or that it hardly confines, in the order to hold.

    Kinks come first, and then the vaguest of a curve's points.
    """
    is_flat, unknowns = _is_flat(likelihood, optimum.values, free), likelihood.unknowns

    def vagueness(i: int) -> float:
        (low, high), size = intervals[i], max(unknowns[i].size, intervals[i][0])
        return (high - low) / size / unknowns[i].widest if unknowns[i].widest < np.inf else 0.0

    def is_open(i: int) -> bool:
        (low, high), kinks = intervals[i], unknowns[i].kinks
        least, most = (kinks[0], kinks[-1]) if kinks else (-np.inf, np.inf)
        return bool(is_flat[i] or low <= least or high >= most or vagueness(i) > 1)

    return sorted(filter(is_open, intervals), key=lambda i: (not unknowns[i].kinks, -vagueness(i)))


def at_placeholder(likelihood: Likelihood, optimum: Optimum, free: Array, i: int) -> Optimum:
    """Key i goes as near to its start as the records allow.

    If it has many best values, it takes one of them. Its only best one could be absurd.
    """
    start, best = likelihood.unknowns[i].start, optimum.values[i]
    level = _AS_GOOD if _is_flat(likelihood, optimum.values, free)[i] else _NEARLY_AS_GOOD
    edge = profile.limit(likelihood, optimum, free, i, 1 if start > best else -1, level)
    return holding(likelihood, optimum.values, free, i, np.clip(start, *sorted((edge, best))))


def range_to_study(unknown: Unknown, value: float, interval: Interval) -> Interval:
    """The interval, with an end of the key's own size where the records set no useful one."""
    low, high = interval
    if low == unknown.low > 0:  # a key that must be positive makes no sensible model close to 0
        low = min(value, unknown.size / 20)
    reach = max(unknown.size, value) * (1 if unknown.kinks else 2)
    return max(low, min(0.0, 2 * value)), min(high, reach)


def scaled_information(likelihood: Likelihood, values: Array, free: Array) -> tuple[Array, Array]:
    """With a unit diagonal, but zeros for keys that are held or have no effect; and the scales."""
    information = likelihood.information(values)
    diagonal = np.diag(information)
    acts = free & (diagonal * likelihood.each("size") ** 2 > 1e-6)
    scales = acts / np.sqrt(np.where(acts, diagonal, 1.0))
    return information * np.outer(scales, scales), scales


def _is_flat(likelihood: Likelihood, values: Array, free: Array) -> Array:
    curvatures, directions = np.linalg.eigh(scaled_information(likelihood, values, free)[0])
    return (directions[:, curvatures < _FLAT] ** 2).sum(axis=1) > 1e-8
