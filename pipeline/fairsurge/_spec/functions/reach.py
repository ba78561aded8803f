"""How far the queue and the price can go, over all that a spec varies."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from fairsurge._model.prices import PRICE_KEYS, PRICES
from fairsurge._spec import build_curves, keys, rules
from fairsurge._spec.points import as_array
from fairsurge._spec.sections.ranges import Interval
from fairsurge._spec.sections.sweep import LABEL, Sweep
from fairsurge._spec.spec import Spec
from fairsurge._spec.study_models import StudyModels
from fairsurge._spec.values import Columns, Values

_DECIDING = ("q_max", "price", *PRICE_KEYS)
_MOST_ROWS = 1024

# A list of these stands for every combination of one row of each.
Factor = dict[str, np.ndarray]


class Reach(NamedTuple):
    queue: float
    price: float


def reach(spec: Spec, evaluated: Columns) -> Reach:
    """The largest q_max and the highest price. Where it is not exact, it errs upwards."""
    queues, prices = [np.zeros(1)], [np.zeros(1)]
    for v in extremes(spec, evaluated):
        queues.append(v["q_max"])
        prices.append(build_curves.turning_points(v)[1].ravel())
        if any(key.startswith("price.") for key in v.varied):  # any knot may move below q_max
            prices += [y for _, y in v.knots("price")]
    both = (np.concatenate(found) for found in (queues, prices))
    return Reach(*(float(x[np.isfinite(x)].max()) for x in both))


def warn(spec: Spec, evaluated: Columns) -> None:
    """Point out each function that was not sampled as far as the spec goes."""
    if not any(curve.over for curve in spec.model.knotted.values()):
        return
    with np.errstate(all="ignore"):
        found = [rule for v in extremes(spec, evaluated) for rule in rules.sampled(v)]
    for key, rule in {rule.key: rule for rule in found if not rule.holds.all()}.items():
        spec.warn(("model", *keys.split(key)), f"{rule.demand}. Points beyond are flagged invalid")


def extremes(spec: Spec, evaluated: Columns) -> Iterator[Values]:
    """Each model that the spec speaks of, at the corners of what varies in it."""
    for each, factors in _variations(spec, evaluated):
        v = Values(each.model, _product([x for factor in factors for x in _corners(factor)]))
        if any(key in _DECIDING for key, _ in rules.missing(v)):
            continue  # only the sweep gives it, and the sweep has its own turn
        for name, price in PRICES.items():
            for key, other, low, high, _ in price.ranges if v.priced[name].any() else ():
                # The valid points end before a corner that is impossible.
                nearest = np.clip(v[key], low * v[other] * (1 + 1e-9), high * v[other])
                v[key] = np.where(v.priced[name], nearest, v[key])
        yield v


def _variations(spec: Spec, evaluated: Columns) -> Iterator[tuple[Spec, list[Factor]]]:
    yield spec, []
    yield spec, _of_sweep(spec.sweep)
    # A study's designs may address α in a form that only its searched model has.
    are_designs = spec.design is not None and evaluated.keys() == spec.design.levers.keys()
    if evaluated and not (are_designs and evaluated.keys() - set(keys.available(spec.model))):
        yield spec, _of_columns(spec, evaluated)
    if spec.analysis and (bifurcation := spec.analysis.bifurcation):
        yield spec, _of_intervals({bifurcation.parameter: bifurcation})
    if spec.analysis and (regimes := spec.analysis.regimes):
        yield spec, [{key: np.array(values)} for key, values in regimes.grid.items()]
    if spec.design:
        study, levers = StudyModels(spec), _of_intervals(spec.design.levers)
        yield from ((each, levers) for each in study.condition_specs)
        if are_designs:
            designs = _of_columns(study.searched, evaluated)
            yield from ((each, designs) for each in (study.searched, *study.condition_specs))
            yield study.searched, [*designs, *_of_sweep(spec.sweep)]
        for scenarios in ([], _of_sweep(spec.sweep), _of_sweep(spec.design.fresh)):
            yield study.searched, [*levers, *scenarios]
            yield from ((each, scenarios) for each in study.compared_specs)


def _of_columns(spec: Spec, columns: Columns) -> list[Factor]:
    keys.check(spec, dict.fromkeys(columns, ()))
    v = Values(spec.model, columns)
    return [{key: v[key] for key in columns if key in v}] * bool(v.size)


def _of_sweep(sweep: Sweep | None) -> list[Factor]:
    if sweep is None:
        return []
    cases = {key: as_array(key, x) for key, x in (sweep.cases or {}).items() if key != LABEL}
    axes = [{key: as_array(key, values)} for key, values in sweep.axes.items()]
    return [*axes, cases, *_of_intervals(sweep.sample.ranges if sweep.sample else {})]


def _of_intervals(intervals: Mapping[str, Interval]) -> list[Factor]:
    return [{key: np.array([x.low, x.high])} for key, x in intervals.items()]


def _corners(factor: Factor) -> list[Factor]:
    """Values that move together keep their rows if those are few. Others give their ends."""
    own = {key: x for key, x in factor.items() if key in _DECIDING or key.startswith("price.")}
    if len(own) > 1 and len(next(iter(own.values()))) <= _MOST_ROWS:
        return [own]
    return [{key: _ends(key, x)} for key, x in own.items()]


def _ends(key: str, values: np.ndarray) -> np.ndarray:
    if key == "price":
        return np.unique(values)
    return np.array([np.fmin.reduce(values), np.fmax.reduce(values)])


def _product(factors: list[Factor]) -> Columns:
    """Knots that move on their own would give too many corners, so they share two rows."""
    are_knots = [len(x) == 1 and next(iter(x)).startswith("price.") for x in factors]
    knots = {k: x for f, y in zip(factors, are_knots, strict=True) if y for k, x in f.items()}
    factors = [f for f, y in zip(factors, are_knots, strict=True) if not y] + [knots] * bool(knots)
    rows = np.indices([len(next(iter(factor.values()))) for factor in factors])
    pairs = zip(factors, rows, strict=True)
    return {key: x[row.ravel()] for factor, row in pairs for key, x in factor.items()}
