"""Curves through knots: straight, or monotone cubic. Beyond its knots a curve is level."""

from collections.abc import Sequence

import numpy as np

from fairsurge._model.arrays import Array, stack
from fairsurge._model.curve import Curve

Knots = Sequence[tuple[Array, Array]]  # (x, y), with x ascending from 0 or more


def straight(knots: Knots) -> Curve:
    x, y = _columns(knots)
    return _joined(knots, [y[:-1], np.diff(y, axis=0) / np.diff(x, axis=0)])


def cubic(knots: Knots, slopes: Sequence[Array] | None = None) -> Curve:
    """Hermite interpolation with those slopes at the knots, or else with PCHIP's.

    Each piece limits its slopes to three times its secant's, and to that sign. That keeps it
    monotone (Fritsch and Carlson, 1980), so it never leaves the range of its two knots.
    """
    x, y = _columns(knots)
    width = np.diff(x, axis=0)
    secant = np.diff(y, axis=0) / width
    at_knots = _pchip_slopes(width, secant) if slopes is None else stack(slopes)
    least, most = np.minimum(3 * secant, 0), np.maximum(3 * secant, 0)
    left, right = np.clip(at_knots[:-1], least, most), np.clip(at_knots[1:], least, most)
    bends = (3 * secant - 2 * left - right) / width, (left + right - 2 * secant) / width**2
    return _joined(knots, [y[:-1], left, *bends])


def _columns(knots: Knots) -> list[Array]:
    columns = [stack(column) for column in zip(*knots, strict=True)]
    return [each.astype(np.result_type(float, *columns), copy=False) for each in columns]


def _joined(knots: Knots, inner: list[Array]) -> Curve:
    """The pieces between the knots, and the level ones around them.

    The first level piece stays also where it is empty, so that moving a knot changes no shape.
    Only a knot at the plain number 0 cannot move.
    """
    (x, y), skipped = _columns(knots), int(isinstance(knots[0][0], int) and knots[0][0] == 0)
    size = max(term.shape[-1] for term in inner)
    terms = np.zeros((len(inner), len(knots) + 1, size), np.result_type(y, *inner))
    terms[0, 0], terms[0, -1] = y[0], y[-1]
    for power, term in enumerate(inner):
        terms[power, 1:-1] = term
    return Curve(x[skipped:], terms[:, skipped:])


def _pchip_slopes(width: Array, secant: Array) -> Array:
    """Weighted harmonic means of the secants (Fritsch and Butland, 1984), and three-point ends."""
    if len(secant) < 2:
        return np.concatenate([secant, secant])
    before, after = secant[:-1], secant[1:]
    near, far = 2 * width[1:] + width[:-1], width[1:] + 2 * width[:-1]
    with np.errstate(all="ignore"):
        mean = (near + far) / (near / before + far / after)

    def end(last: int, inner: int) -> Array:
        weight = width[last] / (width[last] + width[inner])
        return (secant[last] + weight * (secant[last] - secant[inner]))[None]

    inside = np.where((before > 0) & (after > 0) | (before < 0) & (after < 0), mean, 0.0)
    return np.concatenate([end(0, 1), inside, end(-1, -2)])
