"""From a model's values to its curves. An α by its fixed points needs the rest: see build.py."""

import numpy as np

from fairsurge._model import alpha_forms, knots
from fairsurge._model.arrays import PerModel
from fairsurge._model.curve import Curve
from fairsurge._model.prices import PRICES
from fairsurge._spec.sections.curves import OWN_KNOTS
from fairsurge._spec.values import Values

_POINTS_OF_A_POLYNOMIAL = 257


def through_knots(v: Values, key: str) -> Curve:
    if v.knotted[key].is_cubic:
        return knots.cubic(v.knots(key), v.entries(f"{key}.slopes[{{}}]") or None)
    return knots.straight(v.knots(key))


def price(v: Values) -> Curve:
    def curve(name: str) -> Curve:
        if name == OWN_KNOTS:
            return through_knots(v, "price")
        return PRICES[name].curve(*(v[key] for key in PRICES[name].keys))

    used = {name: points for name, points in v.priced.items() if points.any()}
    return Curve.chosen([*used.values()], [*map(curve, used)] or [Curve.polynomial([0.0])])


def alpha(v: Values) -> Curve:
    if "alpha" in v.knotted:
        return through_knots(v, "alpha")
    if qs := v.entries("alpha.through[{}][0]"):
        return Curve.polynomial([*alpha_forms.through(qs, v.entries("alpha.through[{}][1]"))])
    if coefficients := v.entries("alpha.coefficients[{}]"):
        return Curve.polynomial(coefficients)
    ends, shape = (v["alpha.start"], v["alpha.end"]), v.entries("alpha.shape[{}]")
    return Curve.polynomial([*alpha_forms.from_shape(*ends, shape, v["q_max"])])


def dropout(v: Values, i: int) -> Curve:
    for key in v.knotted.keys() & {"dropout", f"dropout[{i}]"}:
        return through_knots(v, key)
    return Curve.polynomial([v.of_class("r2", i), v.of_class("r1", i)])


def service(v: Values) -> Curve:
    if "service" in v.knotted:
        return through_knots(v, "service")
    return knots.straight([(0, 0), (v["q_c"], v["mu_star"])])


def turning_points(v: Values) -> tuple[PerModel, PerModel]:
    """Ascending queues from 0 to q_max, and their prices, among which are the price's extremes."""
    with np.errstate(all="ignore"):
        curve, q_max = price(v), v["q_max"]
        size = max(curve.terms.shape[-1], curve.breaks.shape[-1], len(q_max))
        curve = curve.map(lambda field: np.broadcast_to(field, (*field.shape[:-1], size)))
        q_max = np.broadcast_to(q_max, size)
        if curve.pieces == 1:  # only a single polynomial can turn within a piece
            count = _POINTS_OF_A_POLYNOMIAL if curve.degree > 1 else 2
            q = np.linspace(0, 1, count)[:, None] * q_max
            return q, curve(q)
        last = curve(q_max)
    q = np.vstack([np.minimum(curve.starts, q_max), q_max])
    return q, np.vstack([np.where(curve.starts < q_max, curve.terms[0], last), last])
