"""The fixed points of one model, isolated in rational arithmetic, and the shape of its α."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fairsurge._model.parameters import Parameters
from fairsurge._simulators.reference.balance import balance_signs
from fairsurge._simulators.reference.curves import ROUNDING, Curves
from fairsurge._simulators.reference.rational import Span

# As shares of q: zeros this close are one, and a side of a zero is looked at from this far.
_RESOLUTION, _BESIDE = Fraction(1, 2**48), Fraction(1, 2**64)


class FixedPoint(NamedTuple):
    q: float
    stable: bool
    on_cap: bool = False


def fixed_points(m: Parameters, K_U: float) -> list[FixedPoint]:
    """Every fixed point of the single model `m` under the constant load K_U, lowest first.

    A whole interval of them counts once, at its lower end, and is not stable.
    """
    curves, K_R, K_U = Curves.of(m), m.K_R[:, 0].tolist(), np.asarray(K_U, float).item()
    spans, points = list(balance_signs(curves, K_R, K_U)), []
    for low, high, falls in _zeros(spans):
        if high - low > _RESOLUTION * high:
            points += [FixedPoint(q, stable=False) for q in _interval_starts(curves, low, high)]
        elif curves.admits(low):
            sides = low * (1 - _BESIDE), high * (1 + _BESIDE)
            waiting_load = 0.0 if m.direct[0] else K_U
            rates = (_growth(curves, K_R, waiting_load, low, x) for x in sides if x < curves.cap)
            points.append(FixedPoint(float(low), all(_decays(each, falls) for each in rates)))
    if spans[-1].sign > 0 and _rests_on_cap(curves, K_R, K_U):
        # On the cap the Jacobian has no negative entry off its diagonal, and column sums −f_i.
        points.append(FixedPoint(curves.cap, stable=True, on_cap=True))
    return points


def is_admissible(m: Parameters) -> bool:
    """Whether the single model's α is positive and falls all the way to q_max."""
    alpha, q_max = Curves.of(m).alpha, m.q_max.item()
    if len(alpha.starts) > 1:  # a piece falls throughout, or nowhere
        values = [*map(alpha.at, alpha.starts), alpha.at(alpha.starts[-1])]
        pieces = zip(alpha.starts, pairwise(values), strict=True)
        return all(after < before for start, (before, after) in pieces if start < q_max)
    values, rounding = [*map(alpha.at, alpha.nodes), alpha.at(q_max)], alpha.arch(0).rounding(q_max)
    never_rises = all(after <= before + rounding for before, after in pairwise(values))
    return never_rises and values[0] - rounding > values[-1] >= -rounding


def _zeros(spans: list[Span]) -> Iterator[tuple[Fraction, Fraction, bool]]:
    """Where G is 0, from and to, and whether it falls from above 0 to below."""
    origin, cap = spans[0].low, spans[-1].high
    # No state escapes below 0 or above the cap.
    first, last = Span(origin, origin, 1), Span(cap, cap, -1)
    before, zeros = first, list[Span]()
    for span in (*spans, last):
        if not span.sign:
            zeros.append(span)
        elif span is last or span.high - span.low > _RESOLUTION * span.high:
            if zeros:
                yield zeros[0].low, zeros[-1].high, before.sign > span.sign
            elif span.sign != before.sign and before is not first and span is not last:
                yield before.high, span.low, before.sign > span.sign
            before, zeros = span, []


def _interval_starts(curves: Curves, low: Fraction, high: Fraction) -> list[float]:
    """G is 0 from `low` to `high`, but a point at which α is 0 parts the fixed points there."""
    closed = [q for q in curves.alpha.nodes_within(low, high) if not curves.admits(q)]
    parts = pairwise([float(low), *closed, float(high)])
    return [first for first, last in parts if any(map(curves.admits, (first, (first + last) / 2)))]


def _rests_on_cap(curves: Curves, K_R: list[float], K_U: float) -> bool:
    """Given that G is positive there."""
    cap = Fraction(curves.cap)
    p = curves.price.exact(cap).at(cap)
    staying = (K for K, f in zip(K_R, curves.dropout, strict=True) if not f.exact(p).at(p))
    return curves.admits(cap) and K_U + sum(staying) < (1 - ROUNDING) * curves.service.at(
        curves.cap
    )


def _growth(
    curves: Curves, K_R: list[float], waiting_load: float, q: Fraction, beside: Fraction
) -> list[float]:
    """The real parts of the Jacobian's eigenvalues at q, on the side of `beside`, highest first.

    They are shares of the slowest rate at which a waiting queue drains.
    """
    price, alpha, service = (x.exact(beside) for x in (curves.price, curves.alpha, curves.service))
    p, dp, a, da = price.at(q), price.slope(q), alpha.at(q), alpha.slope(q)
    dropout = [f.exact(price.at(beside)) for f in curves.dropout]
    # The unresponsive users are one more class, with f = 0.
    leaving = np.array([*(a + f.at(p) for f in dropout), a], dtype=float)
    leaving_slope = np.array([*(da + f.slope(p) * dp for f in dropout), da], dtype=float)
    waiting = np.array([*K_R, waiting_load]) / leaving
    jacobian = np.diag([*-leaving, float(da) * waiting.sum() - float(service.slope(q))])
    jacobian[:-1, -1], jacobian[-1, :-1] = -leaving_slope * waiting, float(a)
    return sorted(np.linalg.eigvals(jacobian).real / leaving.min(), reverse=True)


def _decays(growth: list[float], falls: bool) -> bool:
    """Along an eigenvalue that rounding cannot tell from 0, the state moves as G's sign says."""
    first, second = growth[:2]
    return bool(first < 0 if abs(first) > 1e-6 else falls and second < 0)
