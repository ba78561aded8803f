"""Sequential linear programming with a bundle of cutting planes, for optima that lie on a ridge.

The bounce-back time is the latest of several times, and optima tend to lie where those are equal.
SLSQP sees one of them at a time, and stalls. Here the planes of nearby points stand for the others.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from fairsurge._model.arrays import Array
from fairsurge._study.differences import SAFETY, Linearise, Measured

_MOST_PENALTY = 50.0
_RADIUS, _LEAST_RADIUS, _MOST_RADIUS = 0.02, 1e-5, 0.25  # of the trust region, in the unit box
_PLANES, _NEAR = 12, 2.0  # how many points a bundle keeps, and within how many radii
_LEAST_GAIN = 1e-6


class _Plane(NamedTuple):
    x: Array
    value: Measured
    slope: Measured


@dataclass
class _Walk:
    here: _Plane
    radius: float = _RADIUS
    penalty: float = _MOST_PENALTY  # on the largest miss of a limit, when two points are compared
    bundle: deque[_Plane] = field(default_factory=lambda: deque(maxlen=_PLANES))

    def tell(self, tried: _Plane) -> None:
        step = abs(tried.x - self.here.x).max()
        new, old = (x.costs.max() + self.penalty * _miss(x) for x in (tried.value, self.here.value))
        if new < old:
            self.here, tried = tried, self.here
            self.radius = min(max(self.radius, 2 * step), _MOST_RADIUS)
        else:
            self.radius *= 0.7
        self.bundle.append(tried)

    def ask(self) -> Array | None:
        """The next point to try, or None if the linear model promises no gain."""
        while self.radius > _LEAST_RADIUS:
            near = [p for p in self.bundle if abs(p.x - self.here.x).max() <= _NEAR * self.radius]
            if (step := self._step(near)) is not None:
                return np.clip(self.here.x + step, 0, 1)
            if not near:
                break
            self.radius /= 4  # the planes of other points may be all that blocks the way
        return None

    def _step(self, near: list[_Plane]) -> Array | None:
        """The unknowns are the step, the change of the largest cost, and the largest miss."""
        x, value, _ = self.here
        rows, room = [], []
        for at, then, slope in (self.here, *near):
            # Another point's plane may not make the present point look worse than it is.
            costs = np.minimum(then.costs + slope.costs @ (x - at), value.costs)
            margins = np.maximum(then.margins + slope.margins @ (x - at), value.margins) - SAFETY
            can_bind = margins < self.radius * abs(slope.margins).sum(axis=1)
            rows += [np.c_[slope.costs, np.tile([-1, 0], (len(costs), 1))]]
            rows += [np.c_[-slope.margins, np.tile([0, -1], (len(margins), 1))][can_bind]]
            room += [value.costs.max() - costs, margins[can_bind]]
        matrix = np.vstack(rows)
        reach = self.radius * matrix[:, :-2].any(axis=0)  # an idle lever stays where it is
        low, high = np.r_[np.maximum(-x, -reach), -np.inf, 0], np.minimum(1 - x, reach)
        bounds = np.c_[low, np.r_[high, np.inf, np.inf]]
        aim = np.r_[np.zeros(len(x)), 1, _MOST_PENALTY]
        solved = linprog(aim, matrix, np.concatenate(room), bounds=bounds)
        if solved.x is None or solved.fun > _MOST_PENALTY * _miss(value) - _LEAST_GAIN:
            return None
        # Twice the multipliers is enough, and more would refuse every step along a curved limit.
        multipliers = solved.ineqlin.marginals @ matrix[:, -1]
        self.penalty = max(2 * multipliers, self.penalty / 4)
        return solved.x[:-2]


def polish(linearise: Linearise, starts: Array, rounds: int) -> Array:
    """Where each start ends, in the unit box. It may miss a constraint by a little."""
    walks: dict[int, _Walk] = {}
    asked = dict(enumerate(starts))
    for _ in range(rounds):
        x = np.array(list(asked.values()))
        values, slopes = linearise(x, np.array(list(asked)))
        for i, k in enumerate(asked):
            plane = _Plane(x[i], *(Measured(y.costs[i], y.margins[i]) for y in (values, slopes)))
            if k in walks:
                walks[k].tell(plane)
            else:
                walks[k] = _Walk(plane)
        if not (asked := {k: step for k in asked if (step := walks[k].ask()) is not None}):
            break
    return np.array([walk.here.x for walk in walks.values()])


def _miss(value: Measured) -> float:
    return max(SAFETY - value.margins.min(), 0.0)
