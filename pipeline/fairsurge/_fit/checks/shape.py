"""Does a curve's form follow the observed rates?"""

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtrc

from fairsurge._fit.checks.check import Check, tested, untested
from fairsurge._fit.inference.likelihood import Regression
from fairsurge._fit.inference.optimum import free_directions
from fairsurge._fit.tally import Tally
from fairsurge._model.arrays import Array
from fairsurge._spec.sections.curves import CURVES


def check(curve: str, likelihood: Regression, values: Array, cells: Tally, group: Array) -> Check:
    """Pearson's test on groups of cells, less what the estimated keys could have absorbed."""
    about = "shape", curve, f"`{curve}` does not follow the observed rates"
    rate, jacobian = likelihood.linearised(values)
    weights = likelihood.weights * (rate > 0)
    members = np.equal.outer(np.arange(group.max() + 1), group)
    observed, expected = members @ cells.counts, members @ (weights * rate)
    if max(observed.sum(), expected.sum()) < 10:
        return untested(*about)
    spread = np.sqrt(expected.clip(min=1))
    absorbed = (members * weights) @ jacobian @ free_directions(likelihood, values)
    basis = orth(absorbed / spread[:, None], 1e-7) if absorbed.any() else absorbed[:, :0]
    if (freedom := len(expected) - basis.shape[1]) < 1:
        return untested(*about)
    residuals = (observed - expected) / spread
    statistic = residuals @ residuals - ((residuals @ basis) ** 2).sum()

    worst = abs(residuals).argmax()
    ends = cells.x[group == worst][[0, -1]]
    finding = (
        f"The largest miss is at {CURVES[curve.partition('[')[0]].x} from {ends[0]:.3g} to "
        f"{ends[1]:.3g}, with {observed[worst]:,.0f} events for {expected[worst]:,.0f} expected."
    )
    advice = "Estimate more of its keys, or give it more knots."
    effect = abs(residuals[worst]) / spread[worst]
    return tested(*about, chdtrc(freedom, max(statistic, 0)), effect, finding, advice)
