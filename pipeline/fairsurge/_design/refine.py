"""Local refinement of many designs at once, by linear programs in a trust region.

Good designs sit where several constraints meet, which is where a linear model converges fastest.
SciPy's constrained minimisers take one start and one point at a time, and a call of the core
costs about the same for one point as for a hundred. Here all starts share each call and each LP.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from fairsurge._core.parameters import Array

# Aim this far inside each constraint, so that neither rounding nor another solver tips it over.
SAFETY = 1e-5

_PENALTY = 300.0
_DIFFERENCE = 1e-6
_ITERATIONS = 30
_RADII = np.array([3.0, 1.0, 0.25])  # tried side by side, as multiples of the last good radius
_FIRST_RADIUS, _LAST_RADIUS = 0.05, 1e-7
_LEAST_GAIN = 1e-6


class Measured(NamedTuple):
    """The largest cost is to be least, with every margin at least 0. All are finite, of order 1."""

    costs: Array  # (design, ...)
    margins: Array  # (design, ...)

    def merit(self, penalty: float = _PENALTY) -> Array:
        shortfall = np.maximum(0.5 * SAFETY - self.margins, 0).sum(axis=1)
        return self.costs.max(axis=1) + penalty * shortfall

    def take(self, index: Array) -> "Measured":
        return Measured(self.costs[index], self.margins[index])


# Takes points of the unit box, and for each the index of the start that it belongs to.
Measure = Callable[[Array, Array], Measured]


def refine(measure: Measure, starts: Array) -> Array:
    """A local optimum near each start, as (start, lever) in the unit box."""
    x, radius = starts.copy(), np.full(len(starts), _FIRST_RADIUS)
    for _ in range(_ITERATIONS):
        active = np.flatnonzero(radius > _LAST_RADIUS)
        if not len(active):
            break
        here, slopes = _linearise(measure, x[active], active)
        each = np.repeat(np.arange(len(active)), len(_RADII))
        radii = np.outer(radius[active], _RADII).ravel()
        tried, merit = _try_steps(
            measure, x[active][each], active[each], here.take(each), slopes.take(each), radii
        )

        best = merit.reshape(len(active), -1).argmin(axis=1) + len(_RADII) * np.arange(len(active))
        gain, length = here.merit() - merit[best], abs(tried[best] - x[active]).max(axis=1)
        x[active[gain > 0]] = tried[best[gain > 0]]
        settled = (gain >= 0) & (gain < _LEAST_GAIN)
        radius[active] = np.select([settled, gain > 0], [0, length], radius[active] / 40)
    return x


def _linearise(measure: Measure, x: Array, owner: Array) -> tuple[Measured, Measured]:
    """Values at x, and their slopes with the lever as last axis, by central differences."""
    designs, levers = x.shape
    shifts = _DIFFERENCE * np.vstack([np.zeros(levers), np.eye(levers), -np.eye(levers)])
    points = np.clip(x[:, None] + shifts, 0, 1)
    measured = measure(points.reshape(-1, levers), np.repeat(owner, len(shifts)))
    spans = (points - x[:, None]).sum(axis=2)[:, None, 1:]

    def slopes(values: Array) -> Array:
        values = values.reshape(designs, len(shifts), -1).swapaxes(1, 2)
        with np.errstate(invalid="ignore"):  # 0/0 on a face of the box
            ahead, behind = np.split((values[..., 1:] - values[..., :1]) / spans, 2, axis=2)
            # Where one side lies beyond a jump or outside the box, trust the other.
            gentler = np.where((abs(ahead) < abs(behind)) | np.isnan(behind), ahead, behind)
            return np.where(abs(ahead - behind) <= abs(gentler), 0.5 * (ahead + behind), gentler)

    return measured.take(slice(0, None, len(shifts))), Measured(*map(slopes, measured))


def _try_steps(
    measure: Measure, x: Array, owner: Array, here: Measured, slopes: Measured, radius: Array
) -> tuple[Array, Array]:
    """Where the linear model leads within each radius, and the merit there."""
    first = _best_within(x, here, slopes, radius)
    there = measure(first, owner)
    # A step along a curved constraint leaves it. Solving again with the error seen returns to it.
    step = (first - x)[:, None]
    shifted = (value - (J * step).sum(axis=2) for value, J in zip(there, slopes, strict=True))
    second = _best_within(x, Measured(*shifted), slopes, radius)
    merits = np.stack([there.merit(), measure(second, owner).merit()])
    return np.where((merits[1] < merits[0])[:, None], second, first), merits.min(axis=0)


def _best_within(x: Array, here: Measured, slopes: Measured, radius: Array) -> Array:
    """Minimise the linearised merit of every design, as one block-diagonal LP.

    The unknowns of a block are the step, the largest cost and the shortfall of each margin, all
    in units of the radius so that the LP's tolerances stay small beside them.
    """
    (designs, levers), radius = x.shape, radius[:, None]
    costs, margins = here.costs.shape[1], here.margins.shape[1]
    along = np.concatenate([slopes.costs, -slopes.margins], axis=1)
    slack = np.hstack([here.costs.max(axis=1, keepdims=True) - here.costs, here.margins - SAFETY])
    reach = 2 * abs(along).sum(axis=2).max(axis=1, keepdims=True) + 1
    slack = (slack / radius).ravel()
    matters = np.flatnonzero(slack < np.repeat(reach, costs + margins))

    absorbed = sparse.block_diag([np.ones((costs, 1)), sparse.eye_array(margins)])
    matrix = sparse.hstack(
        [sparse.block_diag(along), -sparse.kron(sparse.eye_array(designs), absorbed)], format="csr"
    )
    lowest = np.r_[np.maximum(-1, -x / radius).ravel(), np.tile([-np.inf] + [0] * margins, designs)]
    highest = np.r_[np.minimum(1, (1 - x) / radius).ravel(), [np.inf] * (designs * (1 + margins))]
    solution = linprog(
        np.r_[np.zeros(x.size), np.tile([1.0] + [_PENALTY] * margins, designs)],
        A_ub=matrix[matters],
        b_ub=np.maximum(slack, -np.repeat(reach, costs + margins))[matters],
        bounds=np.column_stack([lowest, highest]),
    )
    if solution.x is None:  # slopes too wild for the solver: these starts stay where they are
        return x
    return np.clip(x + radius * solution.x[: x.size].reshape(designs, levers), 0, 1)
