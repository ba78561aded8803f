"""A curve's keys as the unknowns of a likelihood. The spec's own constructors make the curve."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from fairsurge._fit.draft import Draft
from fairsurge._fit.inference.likelihood import Order, Regression, Unknown
from fairsurge._fit.tally import Tally
from fairsurge._fit.wanted import curve_keys
from fairsurge._model.arrays import Array
from fairsurge._model.curve import Curve
from fairsurge._spec import build_curves, keys, rules
from fairsurge._spec.sections.model import price_ranges
from fairsurge._spec.values import Values

_KINK_SHARES = np.array([0, 0.02, 0.2, 0.5, 0.8, 0.98, 1])
_LINEAR = ("r1", "r2", "dropout", "price.", "service.", "alpha.knots", "alpha.through")
_APART = 1e-5  # of a key's size, where a value must lie strictly above another


def regression(
    kind: type[Regression], draft: Draft, curve: str, cells: Tally, typical: float
) -> Regression:
    """`typical` is the curve's rough height."""
    names = curve_keys(draft.spec.model, curve)
    unknowns = [_unknown(draft, key, cells, typical) for key in names]
    return kind(
        unknowns=unknowns,
        orders=_orders(draft, curve, unknowns),
        curve=curve_at(draft, curve, cells.x),
        weights=cells.exposure,
        sums=cells.met,
    )


def curve_at(draft: Draft, curve: str, x: Array) -> Callable[[Array], Array]:
    """From the values (key, batch) of the curve's keys to its heights (x, batch)."""
    v, names = Values(draft.spec.model, {}), curve_keys(draft.spec.model, curve)
    name, *index = keys.split(curve)

    def built() -> Curve:
        if name == "dropout":
            return build_curves.dropout(v, int(index[0]) if index else 0)
        if name == "alpha":
            return build_curves.alpha(v) if names else draft.m.alpha
        return build_curves.price(v) if name == "price" else build_curves.service(v)

    def heights(values: Array) -> Array:
        v.update(zip(names, values, strict=True))
        return np.broadcast_to(built()(x[:, None]), (len(x), values.shape[1]))

    knots = next((v.knotted[key] for key in (curve, name) if key in v.knotted), None)
    is_linear = all(key.startswith(_LINEAR) for key in names) and not (knots and knots.is_cubic)
    if not (names and is_linear):
        return heights
    # The curve is linear in its keys, so it need not be built again at each step.
    return partial(np.matmul, heights(np.eye(len(names))))


def _unknown(draft: Draft, key: str, cells: Tally, typical: float) -> Unknown:
    name, q_max = key.partition("[")[0], float(draft.m.q_max[0])
    middle = float(np.average(cells.x, weights=cells.exposure)) if len(cells.x) else 0.0
    guess, size = typical, typical
    limits: dict[str, Any] = {"low": -np.inf} if name in rules.ANY_SIGN else {}
    if name.startswith("q_"):
        kinks = np.unique(cells.quantiles(_KINK_SHARES)).tolist() if len(cells.x) else [np.inf]
        guess, size = cells.x.max(initial=0) or q_max / 2, q_max
        limits = {"low": _APART * q_max, "kinks": tuple(kinks)}
    elif name in ("r1", "beta"):
        size = typical / middle if middle else 1.0
        guess = size / 2 if name == "r1" and middle else size
    elif key.endswith("][1]"):  # a point of the curve
        limits["widest"] = 3.0
    elif name == "r2":
        guess = typical / 2
    elif name == "alpha.shape":
        guess, size, limits = 0.5, 1.0, {"high": 1.0}
    elif name == "alpha.coefficients":
        power = int(keys.split(key)[-1])
        guess, size = typical * (power == 0), typical / q_max**power
    elif name in ("mu_star", "alpha.start"):
        limits = {"low": _APART * typical}
    elif name == "alpha.end":
        guess = 0.0
    return draft.unknown(key, guess, size, **limits)


def _orders(draft: Draft, curve: str, unknowns: list[Unknown]) -> list[Order]:
    """The rules of a spec that tie one of the curve's keys to another."""
    at = {unknown.key: i for i, unknown in enumerate(unknowns)}
    if curve.startswith("dropout") and draft.spec.model.dropout:
        return [Order(*pair) for pair in pairwise(at.values())]
    if "alpha.start" in at:
        return [Order(at["alpha.end"], at["alpha.start"], gap=unknowns[at["alpha.start"]].low)]
    orders = []
    for key, other, low, high, _ in price_ranges(draft.spec.model) if curve == "price" else ():
        gap = _APART * unknowns[at[key]].size
        orders += [Order(at[other], at[key], 1 / low, gap), Order(at[key], at[other], high)]
    return orders
