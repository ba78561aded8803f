"""The sign of G, admissions less service, from 0 to the cap. Where it is in doubt, it is exact.

Where a cubic price passes a break of a drop-out, the kink is irrational, and a stretch ends on a
fraction within 2⁻⁷² of it. Only in that sliver is G read from the wrong piece, so any zero that
this adds or repeats lies in it too, and counts as one with a zero on the kink.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from fairsurge._simulators.reference.curves import ROUNDING, Curves
from fairsurge._simulators.reference.rational import Span, plus, signs, times, whole, zeros


def balance_signs(curves: Curves, K_R: list[float], K_U: float) -> Iterator[Span]:
    """Ascending. Where α is 0 there is no fixed point, and the sign means nothing."""
    for low, high in pairwise(curves.nodes()):
        if sign := _evident_sign(curves, K_R, K_U, low, high):
            yield Span(Fraction(low), Fraction(high), sign)
            continue
        for first, last in pairwise(_dropout_kinks(curves, Fraction(low), Fraction(high))):
            if sign := _evident_sign(curves, K_R, K_U, float(first), float(last)):
                yield Span(first, last, sign)
            else:
                yield from signs(_numerator(curves, K_R, K_U, first, last), first, last)


def _evident_sign(curves: Curves, K_R: list[float], K_U: float, low: float, high: float) -> int:
    """The sign that the range of each curve proves, or else 0. It spares most exact arithmetic."""
    if not (curves.admits(low) or curves.admits(high)):
        return -1
    wide = low * (1 - 1e-15), high * (1 + 1e-15)
    p, a, mu = (each.bounds(*wide) for each in (curves.price, curves.alpha, curves.service))
    least = most = K_U
    for K, dropout in zip(K_R, curves.dropout, strict=True):
        f = dropout.bounds(*p)
        least += K * a[0] / (a[0] + f[1]) if a[0] else 0.0
        most += K * a[1] / (a[1] + f[0])
    return (least * (1 - 1e-12) > mu[1]) - (most * (1 + 1e-12) < mu[0])


def _dropout_kinks(curves: Curves, low: Fraction, high: Fraction) -> list[Fraction]:
    """The two ends, and where between them the price passes a break of some class's drop-out."""
    p = curves.price.exact(low).of([low, high - low])
    levels = curves.levels_between(p[0], sum(p, Fraction(0)))
    passes = (q for level in levels for q in zeros(plus(p, [-Fraction(level)]), low, high))
    return sorted({low, *passes, high})


def _numerator(
    curves: Curves, K_R: list[float], K_U: float, low: Fraction, high: Fraction
) -> list[int]:
    """G on a stretch without a kink, times a denominator that is positive wherever α is."""
    middle, q, one = (low + high) / 2, [low, high - low], [Fraction(1)]
    price, alpha, service = (x.exact(middle) for x in (curves.price, curves.alpha, curves.service))
    p, a, mu = price.of(q), alpha.of(q), service.of(q)
    numerator, denominator = whole(plus([Fraction(K_U)], [-term for term in mu]), one)
    for K, dropout in zip(K_R, curves.dropout, strict=True):
        f = dropout.exact(price.at(middle)).of(p)
        above, below = (a, plus(a, f)) if any(f) else (one, one)
        admitted, leaving = whole(times(above, [Fraction(K)]), below)
        numerator = plus(times(numerator, leaving), times(admitted, denominator))
        denominator = times(denominator, leaving)
    return _with_ties(numerator, denominator, (service.at(low), service.at(high)))


def _with_ties(numerator: list[int], denominator: list[int], mu: tuple[Fraction, ...]) -> list[int]:
    """Tilted so that G is 0 at an end where it is within rounding of 0. `mu` is μ at the two ends.

    Whoever writes K_R = 4.7, K_U = 0.3 and μ* = 5 means a tie, although the floats make none.
    """
    ends = (numerator[0], denominator[0]), (sum(numerator), sum(denominator))
    first, last = (
        Fraction(G, scale) if abs(G) < Fraction(ROUNDING) * rate * scale else Fraction(0)
        for (G, scale), rate in zip(ends, mu, strict=True)
    )
    factor, tilt = whole([Fraction(1)], [-first, first - last])
    return plus(times(numerator, factor), times(denominator, tilt)) if any(tilt) else numerator
