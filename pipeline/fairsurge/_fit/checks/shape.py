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
    """Rao's score test, of the curve against the curve times any broken line through the groups.

    A test on the groups' own counts would suffer from their edges, where coarse records blur.
    """
    about = "shape", curve, f"`{curve}` does not follow the observed rates"
    rate, jacobian = likelihood.linearised(values)
    exposure = cells.exposure * (rate > 0)
    if max(cells.counts.sum(), exposure @ rate) < 10:
        return untested(*about)
    centres = np.bincount(group, cells.x * cells.exposure) / np.bincount(group, cells.exposure)
    hats = np.array([np.interp(cells.x, centres, unit) for unit in np.eye(len(centres))])
    covariance = hats * (exposure * rate) @ hats.T + 0.1 * np.eye(len(hats))
    if cells.moved.any() and len(cells.x) > 1:  # an interval's events move together
        slopes = np.gradient(hats, cells.x, axis=1)
        covariance += slopes * cells.moved @ slopes.T
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), hats)
    scores = whitened @ (cells.met - exposure * rate)
    absorbed = whitened * exposure @ jacobian @ free_directions(likelihood, values)
    basis = orth(absorbed, 1e-7) if absorbed.any() else absorbed[:, :0]
    if (freedom := len(hats) - basis.shape[1]) < 1:
        return untested(*about)
    statistic = scores @ scores - ((scores @ basis) ** 2).sum()

    observed, expected = np.bincount(group, cells.met), np.bincount(group, exposure * rate)
    worst = ((observed - expected) ** 2 / expected.clip(min=1)).argmax()
    ends = cells.x[group == worst][[0, -1]]
    finding = (
        f"The largest miss is at {CURVES[curve.partition('[')[0]].x} from {ends[0]:.3g} to "
        f"{ends[1]:.3g}, with {observed[worst]:,.0f} events for {expected[worst]:,.0f} expected."
    )
    advice = "Estimate more of its keys, or give it more knots."
    effect = abs(observed[worst] - expected[worst]) / max(expected[worst], 1)
    return tested(*about, chdtrc(freedom, max(statistic, 0)), effect, finding, advice)
