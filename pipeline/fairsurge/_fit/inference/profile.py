"""Profile-likelihood intervals. They need no smoothness at a kink, and they respect bounds."""

import numpy as np
from scipy.optimize import brentq

from fairsurge._fit.inference.likelihood import Likelihood
from fairsurge._fit.inference.optimum import Optimum, holding, whitening
from fairsurge._model.arrays import Array

Z = 1.959964  # the normal quantile of a 95% interval
_FAR = 1e3  # times a key's size, beyond which an interval counts as unbounded
_CLOSE = 2e-3  # standard errors


class _Found(Exception):
    """Stops the search for a root once the profile is close enough to its level."""


def interval(likelihood: Likelihood, optimum: Optimum, free: Array, i: int) -> tuple[float, float]:
    return limit(likelihood, optimum, free, i, -1), limit(likelihood, optimum, free, i, 1)


def limit(
    likelihood: Likelihood, optimum: Optimum, free: Array, i: int, side: int, level: float = Z
) -> float:
    """How far key i can go to that side, before the best fit is `level` standard errors worse."""
    unknown, centre = likelihood.unknowns[i], optimum.values[i]
    bound = unknown.high if side > 0 else unknown.low
    steps = whitening(likelihood, optimum.values, free)
    error = float(np.linalg.norm(steps[i]))
    ridge = steps @ steps[i] / error**2  # how the other keys move with this one
    inside, known = optimum.values, {0.0: -level}

    def excess(distance: float) -> float:
        """The signed root of the deviance is nearly straight, so few steps find its level."""
        nonlocal inside
        if distance not in known:
            value = np.clip(centre + side * distance, unknown.low, unknown.high)
            found = holding(likelihood, inside + ridge * (value - inside[i]), free, i, value)
            known[distance] = min(np.sqrt(max(found.deviance - optimum.deviance, 0)), 1e3) - level
            inside = found.values if known[distance] < 0 else inside
        if abs(known[distance]) < _CLOSE:
            raise _Found(distance)
        return known[distance]

    near, far, room = 0.0, level * error, abs(bound - centre)
    try:
        while excess(far := min(far, room)) < 0:
            if far == room or far > _FAR * max(unknown.size, abs(centre)):
                return bound
            near, far = far, far * min(1.1 * level / max(level + known[far], 1e-9), 4)
        distance = brentq(excess, near, far, xtol=_CLOSE * (far - near))
    except _Found as found:
        (distance,) = found.args
    return float(np.clip(centre + side * distance, unknown.low, unknown.high))
