"""Which values are possible. The same rules flag a sweep's points and refuse a single model."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from fairsurge._model.prices import PRICES
from fairsurge._spec import build_curves, limits
from fairsurge._spec.sections.curves import CURVES, OWN_KNOTS
from fairsurge._spec.sections.model import CHOICES, PER_CLASS
from fairsurge._spec.values import Values

_POSITIVE = {"mu_star", "q_c", "q_max", "q_m", "q_ad", "horizon", "tolerance_band", "burst_period"}
ANY_SIGN = {"alpha.coefficients", "alpha.through"}


class Rule(NamedTuple):
    key: str  # the key to blame
    holds: np.ndarray  # at each point, or once if no value in it varies
    demand: str  # what the rule asks of the key
    others: tuple[str, ...] = ()  # the other keys that it reads

    def explain(self, v: Values) -> str:
        """Why the rule fails, with the values at the first point where it does."""
        point = int(self.holds.argmin())
        known = [key for key in (self.key, *self.others) if key in v]
        values = (f"{key} = {_text(v[key][min(point, len(v[key]) - 1)])}" for key in known)
        return f"{self.demand} (here {', '.join(values)})" if known else self.demand


def missing(v: Values) -> Iterator[tuple[str, str]]:
    """Each key that some point needs and that has no value, with what needs it."""
    plain = () if v.model.service else CURVES["service"].in_place_of
    needs = dict.fromkeys(["price", *plain, "q_max", "horizon", "q0"], "")
    if not v.burst_is_traced:
        needs |= dict.fromkeys(["K_U", "burst_start", "burst_end"], "")
    for name, price in PRICES.items():
        if v.priced[name].any():
            needs |= dict.fromkeys(price.keys, f"the {name} price")
    if "burst_period" in v or "burst_count" in v:
        needs |= dict.fromkeys(["burst_period", "burst_count"], "a repeated burst")
    if v.model.alpha.shape is not None:
        needs["alpha.start"] = "alpha.shape"
    for name in ("K_R", "R0") if v.model.dropout else PER_CLASS:
        classes = [i for i in range(v.model.classes) if name != "K_R" or not v.class_is_traced(i)]
        if any(f"{name}[{i}]" not in v for i in classes):
            needs[name] = ""
    return ((key, reason) for key, reason in needs.items() if key not in v)


def valid(v: Values) -> np.ndarray:
    """Whether each point keeps every rule."""
    result = np.ones(v.size, dtype=bool)
    for rule in rules(v):
        if not rule.holds.all():
            result &= rule.holds
    return result


def rules(v: Values) -> list[Rule]:
    with np.errstate(all="ignore"):
        return [*ranges(v), *_price(v), *_knots(v), *sampled(v), *_queue(v), *_alpha(v), *_burst(v)]


def ranges(v: Values) -> Iterator[Rule]:
    """What each value must be on its own."""
    for key, x in v.items():
        name = key.partition("[")[0]
        if key in CHOICES:
            known = v.priced.values() if key == "price" else (x == name for name in CHOICES[key])
            demand = f"must be one of {tuple(v.priced) if key == 'price' else CHOICES[key]}"
            if key == "price" and OWN_KNOTS not in v.priced:
                demand += f"; `{OWN_KNOTS}` needs a curve under model.price"
            yield Rule(key, np.logical_or.reduce([*known]), demand)
            continue
        if name in _POSITIVE:
            holds, demand = x > 0, "must be above 0"
        elif name in ANY_SIGN or ".slopes" in key:
            holds, demand = x > -np.inf, "must be finite"
        elif name == "alpha.shape":
            holds, demand = (x >= 0) & (x <= 1), "must lie between 0 and 1"
        elif name == "burst_count":
            holds = (x >= 1) & (x <= limits.BURSTS) & (x == np.floor(x))
            demand = f"must be a whole number from 1 to the limit of {limits.BURSTS:,}"
        else:
            holds, demand = x >= 0, "must not be negative"
        if key != "q_ad":
            holds &= x < np.inf
        yield Rule(key, holds | ~v.needing(key), demand)


def _price(v: Values) -> Iterator[Rule]:
    for name, price in PRICES.items():
        for key, other, low, high, words in price.ranges if v.priced[name].any() else ():
            holds = (low * v[other] < v[key]) & (v[key] <= high * v[other])
            yield Rule(key, holds | ~v.priced[name], words, (other,))


def _knots(v: Values) -> Iterator[Rule]:
    for curve in v.knotted:
        knots, unused = v.knots(curve), ~v.needing(f"{curve}.knots")
        for i, ((x, y), (next_x, next_y)) in enumerate(pairwise(knots)):
            earlier, later = (f"{curve}.knots[{k}]" for k in (i, i + 1))
            demand = "must lie above the knot before it; list the knots in ascending order, "
            demand += "and make a step with two that are close together"
            yield Rule(f"{later}[0]", (x < next_x) | unused, demand, (f"{earlier}[0]",))
            if curve.startswith("dropout"):
                demand = "must be at least the rate before it, since drop-out cannot fall"
                yield Rule(f"{later}[1]", y <= next_y, demand, (f"{earlier}[1]",))
        if curve == "service":
            demand = "must be 0, since an empty queue serves nobody; begin with the knot [0, 0]"
            yield Rule("service.knots[0][1]", knots[0][1] == 0, demand)
            serves = reduce(np.maximum, (y for _, y in knots)) > 0
            yield Rule("service.knots", serves, "are all at 0; give a rate above 0")


def sampled(v: Values) -> Iterator[Rule]:
    """Knots that stand for a function say nothing of it beyond the range where it was sampled."""
    ranges = {key: curve.over for key, curve in v.knotted.items() if curve.over}
    has_prices = any(key.startswith("dropout") for key in ranges)
    prices = build_curves.turning_points(v)[1] if has_prices else np.zeros((1, 1))
    for key, (low, high) in ranges.items():
        if key.startswith("dropout"):
            name, least, most = "the price", prices.min(axis=0), prices.max(axis=0)
        else:
            name, least, most = "the queue", np.zeros(1), v["q_max"]
        # NaN comes from a value that breaks another rule.
        beyond = (least < low * (1 - 1e-12)) | (most > high * (1 + 1e-12))
        beyond = beyond & v.needing(f"{key}.knots")
        start, end = np.fmin.reduce(least, initial=low), np.fmax.reduce(most, initial=high)
        demand = (
            f"its function was sampled from {low:.12g} to {high:.12g}, but {name} goes beyond; "
            f"give the function again in Python, with over: [{start:.12g}, {end:.12g}] or wider"
        )
        yield Rule(key, ~beyond, demand)


def _queue(v: Values) -> Iterator[Rule]:
    q_ad, q_max = v["q_ad"], v["q_max"]
    yield Rule("q_ad", (q_ad <= q_max) | (q_ad == np.inf), "must be at most q_max", ("q_max",))
    for cap in ("q_max", "q_ad"):
        yield Rule("q0", v["q0"] <= v[cap], f"must be at most {cap}", (cap,))


def _alpha(v: Values) -> Iterator[Rule]:
    if "alpha.start" in v:
        holds = v["alpha.start"] > v["alpha.end"]
        yield Rule("alpha.start", holds, "must lie above alpha.end", ("alpha.end",))
    for i, q in enumerate(v.entries("alpha.fixed_points[{}]")):
        holds = (q > 0) & (q <= v["q_max"])
        demand = "must lie above 0, and be at most q_max"
        yield Rule(f"alpha.fixed_points[{i}]", holds, demand, ("q_max",))
    for pattern in ("alpha.through[{}][0]", "alpha.fixed_points[{}]"):
        for (i, first), (j, second) in combinations(enumerate(v.entries(pattern)), 2):
            demand = f"must differ from {pattern.format(i)}"
            yield Rule(pattern.format(j), first != second, demand)


def _burst(v: Values) -> Iterator[Rule]:
    if v.model.demand:
        begins = v.model.demand.times[0]
        demand = f"begins at time {begins:.12g}, but times count from 0 and end at the horizon"
        yield Rule("demand.trace", begins < v["horizon"], demand, ("horizon",))
    if v.burst_is_traced and "demand.window[0]" not in v:
        start, end = v.window()
        demand = "has no unresponsive arrival before the horizon; state the burst as demand.window"
        yield Rule("demand.trace", start < end, demand, ("horizon",))
        return
    traced, plain = ("demand.window[0]", "demand.window[1]"), ("burst_start", "burst_end")
    first, last = traced if v.burst_is_traced else plain
    yield Rule(last, v[first] < v[last], f"must come after {first}", (first,))
    yield Rule(last, v[last] <= v["horizon"], "must be at most the horizon", ("horizon",))
    if "burst_period" in v:
        # 0.4 − 0.1 is a little more than 0.3 in floating point.
        holds = v[first] + v["burst_period"] >= v[last] * (1 - 1e-15)
        yield Rule("burst_period", holds, "must be at least the burst's length", plain)


def _text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"
