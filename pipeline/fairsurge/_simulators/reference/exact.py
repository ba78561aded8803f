"""The fixed points of one model, isolated by Sturm sequences in rational arithmetic."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial as poly

from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters


class FixedPoint(NamedTuple):
    q: float
    stable: bool
    on_cap: bool = False


class Piece(NamedTuple):
    """An interval of q without a kink. Polynomials hold fractions, lowest power first."""

    low: Fraction
    high: Fraction
    alpha: Array
    f: list[Array]
    mu: Array


def fixed_points(m: Parameters, K_U: float) -> list[FixedPoint]:
    """Every fixed point of the single model `m` under the constant load K_U, lowest first.

    A whole interval of them counts once, at its lower end, and is not stable.
    """
    K, load, pieces = _exact(m.K_R), _exact(K_U)[0], _pieces(m)
    stable: dict[Fraction, bool] = {}
    intervals: list[tuple[Fraction, Fraction]] = []
    for piece in pieces:
        numerator = _numerator(piece, K, load)
        if not numerator.any():
            ends = sorted({piece.low, piece.high, *_zeros(piece.alpha, piece.low, piece.high)})
            intervals += [(a, b) for a, b in pairwise(ends) if _admits(piece, (a + b) / 2)]
            continue
        for q in _zeros(numerator, piece.low, piece.high):
            if _admits(piece, q):
                # A zero on a kink turns up in both pieces, and must be stable in both.
                attracts = _is_stable(piece, K, 0 if m.direct[0] else load, q)
                stable[q] = stable.get(q, True) and attracts
    stable |= {low: False for low, _ in intervals}
    points = [
        FixedPoint(float(q), stable[q])
        for q in sorted(stable)
        if not any(low < q <= high for low, high in intervals)
    ]
    if _rests_on_cap(pieces[-1], K, load):
        # On the cap the Jacobian has no negative entry off its diagonal, and column sums −f_i.
        points.append(FixedPoint(float(pieces[-1].high), stable=True, on_cap=True))
    return points


def _exact(values: Array) -> Array:
    return np.array([Fraction(float(x)) for x in np.ravel(values)], dtype=object)


def _pieces(m: Parameters) -> list[Piece]:
    beta, mu_star, q_c, cap = _exact([m.beta, m.mu_star, m.q_c, m.cap])
    q_m, q_n = _exact(np.minimum([m.q_m, m.q_n], m.cap))
    zero, pieces = Fraction(0), []
    for low, high in pairwise(sorted({zero, min(q_c, cap), q_m, q_n, cap})):
        if high <= q_m:
            p = [zero, beta]
        elif high <= q_n:
            p = [2 * beta * q_m, -beta]
        else:
            p = [beta * (2 * q_m - q_n), zero]
        classes = zip(_exact(m.r1), _exact(m.r2), strict=True)
        f = [np.array([r1 * p[0] + r2, r1 * p[1]]) for r1, r2 in classes]
        mu = np.array([zero, mu_star / q_c] if high <= q_c else [mu_star, zero])
        pieces.append(Piece(low, high, _exact(m.alpha), f, mu))
    return pieces


def _numerator(piece: Piece, K: Array, load: Fraction) -> Array:
    """G times its common denominator, which is positive wherever α is."""
    numerator, denominator = poly.polysub([load], piece.mu), _exact(1)
    for K_i, f in zip(K, piece.f, strict=True):
        above, below = (piece.alpha, poly.polyadd(f, piece.alpha)) if f.any() else [_exact(1)] * 2
        numerator = poly.polyadd(
            poly.polymul(numerator, below), poly.polymul(above, denominator) * K_i
        )
        denominator = poly.polymul(denominator, below)
    return numerator


def _admits(piece: Piece, q: Fraction) -> bool:
    """Whether α(q) is positive by more than the rounding in its coefficients."""
    return poly.polyval(q, piece.alpha) > 2e-14 * poly.polyval(q, abs(piece.alpha))


def _rests_on_cap(last: Piece, K: Array, load: Fraction) -> bool:
    cap = last.high
    staying = sum(K_i for K_i, f in zip(K, last.f, strict=True) if poly.polyval(cap, f) == 0)
    return bool(
        _admits(last, cap)
        and poly.polyval(cap, _numerator(last, K, load)) > 0
        and staying + load < poly.polyval(cap, last.mu)
    )


def _is_stable(piece: Piece, K: Array, waiting_load: float, q: Fraction) -> bool:
    a, da = (float(poly.polyval(q, c)) for c in (piece.alpha, poly.polyder(piece.alpha)))
    # The unresponsive users are one more class, with f = 0.
    leaving = a + np.array([*(poly.polyval(q, f) for f in piece.f), 0], dtype=float)
    leaving_slope = da + np.array([*(f[1] for f in piece.f), 0], dtype=float)
    waiting = np.array([*K, waiting_load], dtype=float) / leaving
    jacobian = np.diag([*-leaving, da * waiting.sum() - float(piece.mu[1])])
    jacobian[:-1, -1], jacobian[-1, :-1] = -leaving_slope * waiting, a
    # A double zero of G has the eigenvalue 0, which rounding must not make stable.
    return bool(np.linalg.eigvals(jacobian).real.max() < -1e-13 * leaving.min())


def _sturm_sequence(p: Array) -> list[Array]:
    """The Sturm sequence of p with its repeated factors divided out."""
    sequence = [poly.polyadd(p, [0])]
    following = poly.polyder(sequence[0])
    while following.any():
        sequence.append(following / abs(following[-1]))
        following = -poly.polydiv(sequence[-2], sequence[-1])[1]
    return [poly.polydiv(member, sequence[-1])[0] for member in sequence]


def _zeros(p: Array, low: Fraction, high: Fraction) -> Iterator[Fraction]:
    """The distinct zeros of p in [low, high]: exact at the ends, else to 2⁻⁶⁰ relative."""
    if not p.any():
        return
    sequence = _sturm_sequence(p)
    simple = sequence[0]

    def variations(x: Fraction) -> int:
        signs = [value > 0 for member in sequence if (value := poly.polyval(x, member))]
        return sum(a != b for a, b in pairwise(signs))

    def within(a: Fraction, b: Fraction) -> Iterator[Fraction]:
        count = variations(a) - variations(b)  # in (a, b]
        if count > 1:
            yield from within(a, (a + b) / 2)
            yield from within((a + b) / 2, b)
        elif count == 1:
            yield _bisect(simple, a, b)

    if poly.polyval(low, simple) == 0:
        yield low
    yield from within(low, high)


def _bisect(p: Array, a: Fraction, b: Fraction) -> Fraction:
    """The one simple zero of p in (a, b]."""
    at_b = poly.polyval(b, p)
    while at_b and (b - a) * 2**60 > b:
        middle = (a + b) / 2
        value = poly.polyval(middle, p)
        if value * at_b >= 0:
            b, at_b = middle, value
        else:
            a = middle
    return (a + b) / 2 if at_b else b
