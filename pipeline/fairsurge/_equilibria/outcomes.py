"""The outcomes that tabulate fixed points."""

import numpy as np

from fairsurge._equilibria.fixed_points import FixedPoints
from fairsurge._model.outcomes import FIXED_POINT_SLOTS


def fixed_point_outcomes(*loads: FixedPoints) -> dict[str, np.ndarray]:
    q = np.full((len(loads[0].count), len(loads), FIXED_POINT_SLOTS), np.inf)
    stable = np.zeros(q.shape, np.int8)
    for load, points in enumerate(loads):
        for slot in range(min(len(points.q), FIXED_POINT_SLOTS)):
            q[:, load, slot], stable[:, load, slot] = points.q[slot], points.stable[slot]
    count = np.stack([points.count for points in loads], axis=1)
    return {"fixed_point_count": count, "fixed_point_q": q, "fixed_point_stable": stable}
