"""The kinks of one model's vector field, under the names that its spec gives them."""

from collections.abc import Iterator

import numpy as np

from fairsurge._equilibria.curve_shapes import price_shape
from fairsurge._equilibria.kinks import dropout_kinks
from fairsurge._model import equations
from fairsurge._model.curve import Curve, Piece
from fairsurge._model.parameters import Parameters
from fairsurge._model.polynomials import polynomial
from fairsurge._spec import Spec

Kinks = list[tuple[str, float]]  # name and q. Where two coincide, the first name is the one used.

# Slopes that differ by less than this share of the steepest belong to one smooth curve.
_SMOOTH = 1e-9


def named_kinks(spec: Spec, m: Parameters) -> Kinks:
    """`m` is one model of the spec's form. A knot at which the curve is smooth is no kink."""
    counts = {key: len(curve.knots or ()) for key, curve in spec.model.knotted.items()}
    kinks = [("the cap", m.cap[0])]
    if "price" not in counts:
        (q_m,), (q_n,), *_ = price_shape(m)
        kinks += [("q_m", q_m), ("2·q_m" if q_n == 2 * q_m else "q_n", q_n)]
        kinks += [("a kink of the price", q) for q in m.price.breaks[:, 0] if q not in (q_m, q_n)]
    for key, count in counts.items():
        if key in ("price", "alpha", "service"):
            kinks += _corners(key, m.curves[key].map(lambda x: x[..., 0]), count)
    if "service" not in counts:
        kinks.append(("q_c", equations.full_service(m)[0][0]))
    passed = dropout_kinks(m)[:, 0]
    passed = passed[np.isfinite(passed)]
    for i in range(len(m.K_R)):
        for key in counts.keys() & {"dropout", f"dropout[{i}]"}:
            own = Curve(m.dropout.breaks[:, i, 0], m.dropout.terms[:, :, i, 0])
            for name, p in _corners(key, own, counts[key]):
                kinks += [(name, q) for q in passed[np.isclose(m.price(passed), p, 1e-9, 0)]]
    return [(name, float(q)) for name, q in dict.fromkeys(kinks) if 0 < q < np.inf]


def kink_within(kinks: Kinks, low: float, high: float) -> str | None:
    """The name of a kink in [low, high], give or take rounding."""
    low, high = low * (1 - 1e-12), high * (1 + 1e-12)
    return next((name for name, q in kinks if low <= q <= high), None)


def _corners(key: str, curve: Curve, knots: int) -> Iterator[tuple[str, float]]:
    """The knots of a curve without batch axes at which its slope jumps."""
    breaks = curve.breaks[np.isfinite(curve.breaks)]
    slopes = np.stack(Piece(None, curve.terms[:, : len(breaks) + 1]).derivative().terms)
    below, above = polynomial(slopes[:, :-1], np.diff(breaks, prepend=0)), slopes[0, 1:]
    steepest = abs(np.r_[below, above]).max(initial=0)
    for k in np.flatnonzero(abs(above - below) > _SMOOTH * steepest):
        yield f"{key}.knots[{k + knots - len(breaks)}]", breaks[k]
