"""What searching a family of prices means on one model: the model's changes, and the levers."""

from typing import NamedTuple

import numpy as np

from fairsurge._model.equations import alpha, full_service
from fairsurge._model.prices import PRICE_KEYS
from fairsurge._spec import build_curves
from fairsurge._spec.build import build
from fairsurge._spec.free_form import FreeCurve
from fairsurge._spec.sections.families import BUILT_IN, Changes, Family
from fairsurge._spec.sections.ranges import Interval
from fairsurge._spec.spec import Spec
from fairsurge._spec.values import Values

_NEAREST_KINK = 0.01  # to an empty queue, as a share of q_max


class Scales(NamedTuple):
    """How far the built-in families and the free-form curves reach on a model."""

    price: float
    alpha: float
    q_max: float
    q_surge: float  # the queue at which the steepest surge price reaches `price`

    @classmethod
    def of(cls, baseline: Spec, max_price: float | None) -> "Scales":
        """A price that nobody has limited gets a range that holds no family back."""
        m, valid = build(baseline, {})
        if not valid[0]:
            raise baseline.error(("model", "alpha"), "no α of this form fits the baseline")
        q_max = float(m.q_max[0])
        fastest = float(alpha(m, np.linspace(0, q_max, 101)).max()) or 1.0
        # Knots that stand for a function say nothing of it beyond where it was sampled.
        sampled = baseline.model.knotted.items()
        ends = [x.over[1] for key, x in sampled if x.over and key.startswith("dropout")]
        if max_price is not None or ends:
            return cls(min(max_price or np.inf, *ends, np.inf), 2 * fastest, q_max, q_max)
        prices = 2.0 ** np.arange(-64, 64, 1 / 64)
        rates = m.dropout(prices).mean(axis=0)
        deterring = prices[rates - rates[0] >= 2 * fastest][:1].sum()
        highest = build_curves.turning_points(Values(baseline.model, {}))[1].max()
        price = float(f"{max(2 * highest, deterring) or 1:.2g}")
        return cls(price, 2 * fastest, q_max, min(float(full_service(m)[0][0]), q_max))


class Height(NamedTuple):
    """The product of two levers is the price's peak, which may not pass `most`."""

    slope: str
    queue: str
    most: float


class Searched(NamedTuple):
    changes: Changes
    levers: dict[str, Interval]
    free: FreeCurve | None = None
    height: Height | None = None

    @classmethod
    def along(cls, curve: FreeCurve) -> "Searched":
        levers = dict.fromkeys(curve.keys.values(), curve.span)
        return cls({curve.name: {"knots": curve.knots()}}, levers, curve)


def is_of_price(key: str) -> bool:
    return key in PRICE_KEYS or key.partition(".")[0] == "price"


def searched(family: Family, scales: Scales) -> Searched:
    if family.is_free:
        return Searched.along(FreeCurve.of("price", family, scales.q_max, scales.price, "any"))
    stated = family.levers or {}
    if family.name not in BUILT_IN:
        return Searched(family.model or {}, stated)
    changes, ranges = _built_in(scales)[family.name]
    levers = {key: Interval.model_validate(ends) for key, ends in ranges.items()}
    has_peak = "q_m" in levers and "beta" not in stated
    height = Height("beta", "q_m", scales.price) if has_peak else None
    return Searched(changes, levers | stated, height=height)


def _built_in(scales: Scales) -> dict[str | None, tuple[Changes, dict[str, list[float]]]]:
    top, q_max = scales.price, scales.q_max
    prices, queues = [0, top], [_NEAREST_KINK * q_max, q_max]
    peak, ranges = {"beta": top / q_max, "q_m": q_max}, {"beta": [0, top / queues[0]]}
    return {
        "none": ({"price": {"knots": [[0, 0]]}}, {}),
        "flat": ({"price": {"knots": [[0, top]]}}, {"price.knots[0][1]": prices}),
        "surge": ({"price": "surge", "beta": top / q_max}, {"beta": [0, top / scales.q_surge]}),
        "capped": (
            {"price": {"knots": [[0, 0], [q_max, top]]}},
            {"price.knots[1][0]": queues, "price.knots[1][1]": prices},
        ),
        "vanishing": ({"price": "vanishing", **peak}, ranges | {"q_m": queues}),
        "saturated": (
            {"price": "saturated", **peak, "q_n": 2 * q_max},
            ranges | {"q_m": queues, "q_n": [queues[0], 2 * q_max]},
        ),
    }
