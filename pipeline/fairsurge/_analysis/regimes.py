"""Which fixed points exist, over a plane of two parameters."""

from dataclasses import replace

import numpy as np

from fairsurge._analysis.local_stability import load_of
from fairsurge._analysis.planes import Plane, labelled_plane, plane_models
from fairsurge._equilibria.balance import stretches
from fairsurge._equilibria.curve_shapes import price_shape
from fairsurge._equilibria.fixed_points import FixedPoints, fixed_points
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._spec import Spec
from fairsurge._spec.sections.analysis import Regimes

REGIMES = (
    "no stable point",
    "one stable point, below q_m",
    "one stable point, congested",
    "stable point and runaway",
    "several stable points",
    "a point that oscillates away",  # a map lists this one only if it has it
)
_MODELS_AT_ONCE = 65_536


def regimes(spec: Spec, request: Regimes) -> Plane:
    """The regime, and the number of fixed points, in each cell."""
    m, valid = plane_models(spec, request.grid, "regimes")
    parts = [_regime(some, load_of(some, request.load)) for some in m.batches(_MODELS_AT_ONCE)]
    count = np.full(len(valid), -1)
    regime, count[valid] = np.hstack(parts)
    labels = REGIMES if regime.max() == len(REGIMES) - 1 else REGIMES[:-1]
    plane = labelled_plane(spec, request.grid, request.load, labels, regime, valid)
    return replace(plane, fixed_point_count=count.reshape(plane.cells.shape))


def _regime(m: Parameters, K_U: Array) -> Array:
    """An index into REGIMES, above the number of fixed points."""
    found = fixed_points(m, K_U)
    stable = found.stable.sum(axis=0)
    highest_is_stable = found.stable[np.maximum(found.count - 1, 0), np.arange(m.size)]
    runaway = ~highest_is_stable & (equations.balance(m, K_U, m.cap) >= 0)
    congested = found.resting_queue(m) >= price_shape(m).q_m
    cases = [_oscillates(m, found), stable == 0, stable > 1, runaway, congested]
    return np.stack([np.select(cases, [5, 0, 4, 3, 2], 1), found.count])


def _oscillates(m: Parameters, found: FixedPoints) -> Array:
    """Whether some point is unstable although G falls through it, as past a Hopf bifurcation."""
    slot, owners = np.nonzero(np.isfinite(found.q) & ~found.stable)
    q, falls = found.q[slot, owners], np.ones(len(owners), bool)
    for side in (1 - 1e-12, 1 + 1e-12):
        # On a fold G' is rounding noise.
        around = stretches(m, owners, q * side)
        falls &= around.slope(q) * q < -1e-6 * around.service(q)
    return np.bincount(owners[falls], minlength=m.size) > 0
