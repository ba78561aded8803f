"""One piece of an approximation: the knot that ends it, and how far it is from the function."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from fairsurge._model import knots
from fairsurge._spec.functions.sampled import Sampled

# Chebyshev points crowd at a piece's ends, where a kink is first met.
_NODES = chebyshev.chebpts2(65)
_BASIS = chebyshev.chebvander(_NODES, 6)
_FIT = np.linalg.pinv(_BASIS)
_VALUES = chebyshev.chebval([-1, 0, 1], _FIT).T
_END_SLOPES = 2 * chebyshev.chebval([-1, 1], chebyshev.chebder(_FIT)).T


class Knot(NamedTuple):
    x: float
    y: float
    slope: float | None = None  # None between straight lines


class Trial(NamedTuple):
    start: Knot
    end: Knot
    error: float


class _Stretch:
    """Samples of the function, and a least-squares polynomial that averages out their noise."""

    def __init__(self, f: Sampled, start: float, end: float) -> None:
        self.x = np.append(start + (_NODES[:-1] + 1) / 2 * (end - start), end)
        self.y = f(self.x)
        rise = self.y - self.y[0]  # so that a level stretch has no rounding error
        first, middle, last = _VALUES @ rise + self.y[0]
        self.values, self.slopes = (first, last), (_END_SLOPES @ rise / (end - start)).tolist()
        self.misfit = abs(_BASIS @ (_FIT @ rise) - rise).max()
        # How far the function lies above the cubic that has its ends' values and slopes.
        self.bulge = middle - (first + last) / 2 + np.diff(self.slopes)[0] * (end - start) / 8


def straight(f: Sampled, start: Knot, at: float) -> Trial:
    own = _Stretch(f, start.x, at)
    return _judged(f, start, Knot(at, f.height(at, own.y[-1], start.y)), own)


def cubic(f: Sampled, start: Knot, at: float, leeway: float = 0.0) -> Trial:
    """With `leeway`, the knot may lie that far off the function.

    A cubic between knots on the function errs to one side only, so moving them halves its error.
    """
    own = side = _Stretch(f, start.x, at)
    end, width = 1, at - start.x
    # The knot follows the side on which the function is smoother.
    if f.high - at > width / 4:
        beyond = _Stretch(f, at, min(at + width, f.high))
        side, end = (beyond, 0) if beyond.misfit < own.misfit else (own, 1)
    y = own.y[-1]
    if leeway and y > 0 and at < f.high:
        y += np.clip(side.values[end] + side.bulge / 2 - y, -leeway, leeway)
    start = start._replace(slope=own.slopes[0]) if start.slope is None else start
    return _judged(f, start, Knot(at, f.height(at, y, start.y), side.slopes[end]), own)


def largest_error(found: list[Knot], x: np.ndarray, y: np.ndarray) -> float:
    """That of the very curve that a model will get from these knots."""
    pairs, slopes = [knot[:2] for knot in found], [knot.slope for knot in found]
    curve = knots.straight(pairs) if slopes[0] is None else knots.cubic(pairs, slopes)
    return float(abs(curve(x[:, None])[:, 0] - y).max())


def _judged(f: Sampled, start: Knot, end: Knot, own: _Stretch) -> Trial:
    if own.y[0] == own.y[1] == 0 < own.y[-1]:  # a rate of 0 differs in kind from a tiny one
        return Trial(start, end, np.inf)
    inside = slice(*np.searchsorted(f.x, [start.x, end.x]))
    x, y = np.r_[own.x, f.x[inside]], np.r_[own.y, f.y[inside]]
    return Trial(start, end, largest_error([start, end], x, y))
