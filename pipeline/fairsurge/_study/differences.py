"""A search's costs and margins, and their slopes for many designs from one call of the solver."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array

# Aim this far inside each constraint, so that neither rounding nor another solver tips it over.
SAFETY = 1e-5


class Measured(NamedTuple):
    """A minimax problem: minimise the largest cost, with no margin below 0. All are of order 1."""

    costs: Array  # (design, cost)
    margins: Array  # (design, margin)

    def merit(self, penalty: float) -> Array:
        shortfall = np.maximum(0.5 * SAFETY - self.margins, 0).sum(axis=1)
        return self.costs.max(axis=1) + penalty * shortfall


# Takes points of the unit box, and for each the index of the start that it belongs to.
Measure = Callable[[Array, Array], Measured]
# The same, but with the slopes too, which have the lever as last axis.
Linearise = Callable[[Array, Array], tuple[Measured, Measured]]


def forward(
    measure: Measure, difference: float, x: Array, owner: Array
) -> tuple[Measured, Measured]:
    """Half the work of `central`. Each step is towards the middle of the box."""
    designs, levers = x.shape
    steps = np.where(x < 0.5, difference, -difference)[:, None]
    probes = x[:, None] + steps * np.eye(levers + 1, levers, -1)
    measured = measure(probes.reshape(-1, levers), np.repeat(owner, levers + 1))
    values = [each.reshape(designs, levers + 1, -1).swapaxes(1, 2) for each in measured]
    slopes = ((each[..., 1:] - each[..., :1]) / steps for each in values)
    return Measured(*(each[..., 0] for each in values)), Measured(*slopes)


def central(
    measure: Measure, difference: float, x: Array, owner: Array
) -> tuple[Measured, Measured]:
    designs, levers = x.shape
    shifts = difference * np.vstack([np.zeros(levers), np.eye(levers), -np.eye(levers)])
    probes = np.clip(x[:, None] + shifts, 0, 1)
    measured = measure(probes.reshape(-1, levers), np.repeat(owner, len(shifts)))
    spans = (probes - x[:, None]).sum(axis=2)[:, None, 1:]

    def slopes(values: Array) -> Array:
        values = values.reshape(designs, len(shifts), -1).swapaxes(1, 2)
        with np.errstate(invalid="ignore"):  # 0/0 on a face of the box
            ahead, behind = np.split((values[..., 1:] - values[..., :1]) / spans, 2, axis=2)
            # Where one side lies beyond a jump or outside the box, trust the other.
            gentler = np.where((abs(ahead) < abs(behind)) | np.isnan(behind), ahead, behind)
            return np.where(abs(ahead - behind) <= abs(gentler), 0.5 * (ahead + behind), gentler)

    return Measured(*(each[:: len(shifts)] for each in measured)), Measured(*map(slopes, measured))
