"""Few knots that match a function to a tolerance.

The knots are placed from left to right, each as far on as the tolerance allows. So they crowd
around kinks and infinite slopes, and stop at each turning point, with no special case for any.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from fairsurge._spec import limits
from fairsurge._spec.functions import pieces
from fairsurge._spec.functions.pieces import Knot, Trial, largest_error
from fairsurge._spec.functions.sampled import Sampled

_AIM = 0.95  # of the tolerance, since the largest error may lie between two samples
_EXACT = 1e-11  # an error of this share of the largest value is only rounding
_NARROWEST = 1e-14  # a piece's width, as a share of where it starts
_CHECKS_PER_PIECE, _ATTEMPTS = 256, 3

Piece = Callable[[Sampled, Knot, float], Trial]


class TooManyKnots(ValueError):
    pass


def approximate(f: Sampled) -> list[Knot]:
    """Straight lines if the function consists of them, and otherwise monotone cubics."""
    exact, aim = min(_EXACT * f.largest, f.allowed), _AIM * f.allowed
    if (abs(np.diff(f.y, 2)) > exact).sum() <= 2 * limits.KNOTS:  # a kink bends two of them
        with suppress(ValueError):  # cubics may still do, or else they show what is wrong
            return _tidied(f, _checked(f, pieces.straight, exact, f.breaks))
    for breaks in (f.breaks, []) if f.breaks else ([],):
        with suppress(TooManyKnots):
            return _checked(f, pieces.cubic, aim, breaks)
    return _checked(f, partial(pieces.cubic, leeway=0.98 * aim), aim, [])


def _checked(f: Sampled, piece: Piece, aim: float, breaks: list[float]) -> list[Knot]:
    """Knots that also hold at new points. If they fail there, the next attempt knows of those."""
    shares = (np.arange(_CHECKS_PER_PIECE) + 0.5) / _CHECKS_PER_PIECE
    for _ in range(_ATTEMPTS):
        found = _march(f, piece, aim, breaks)
        ends = np.array([knot.x for knot in found])
        x = (ends[:-1, None] + shares * np.diff(ends)[:, None]).ravel()
        f.add(x, f(x))
        if largest_error(found, f.x, f.y) <= f.allowed:
            return found
    raise TooManyKnots


def _march(f: Sampled, piece: Piece, aim: float, breaks: list[float]) -> list[Knot]:
    """No piece reaches across one of the `breaks`."""
    found = [Knot(f.low, f.height(f.low, f.y[0], 0.0))]
    for stop in [*breaks, f.high]:
        while found[-1].x < stop:
            if len(found) == limits.KNOTS:
                raise TooManyKnots
            widest = _widest(f, piece, found.pop(), stop, aim)
            found += [widest.start, widest.end]
    return found


def _widest(f: Sampled, piece: Piece, start: Knot, stop: float, aim: float) -> Trial:
    """The widest piece from `start` that is within the aim, by bisection."""
    best, near, far, at = None, start.x, stop, stop
    while far - near > _NARROWEST * max(near, 1e-16 * f.high) or at == stop:
        if (trial := piece(f, start, at)).error <= aim:
            best, near = trial, at
        else:
            far = at
        # A piece that ends with error to spare has met a kink, which is worth finding exactly.
        is_close = far - near < 0.01 * (near - start.x)
        if best and (near == stop or (is_close and best.error > 0.8 * aim)):
            break
        at = min((near + far) / 2, np.nextafter(far, near).item())
    if best:
        return best
    before, after = f(np.array([start.x, far]))
    if abs(after - before) <= aim:
        raise TooManyKnots
    raise ValueError(
        f"jumps from {before:.9g} to {after:.9g} at {f.place(start.x)}, but a curve must be "
        "continuous; give a steep ramp instead or, if this is noise, a larger tolerance"
    )


def _tidied(f: Sampled, found: list[Knot]) -> list[Knot]:
    """Kinks at 45 rather than 45.0000000002, if the function has them there."""
    x = np.array([f.low, *(float(f"{knot.x:.8g}") for knot in found[1:-1]), f.high])
    if (np.diff(x) <= 0).any():
        return found
    tidy: list[Knot] = []
    for at, y in zip(x.tolist(), f(x), strict=True):
        tidy.append(Knot(at, f.height(at, y, tidy[-1].y if tidy else 0.0)))
    return min(tidy, found, key=lambda each: largest_error(each, f.x, f.y))
