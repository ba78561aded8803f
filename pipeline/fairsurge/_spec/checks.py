"""What only the spec as a whole can show: refusals first, then warnings."""

import math
from collections.abc import Iterator

import numpy as np

from fairsurge._errors import SpecError
from fairsurge._model.outcomes import TRAJECTORIES
from fairsurge._model.prices import PRICE_KEYS
from fairsurge._readers.places import KeyPath
from fairsurge._spec import build_curves, keys, limits, rules
from fairsurge._spec.points import Points, as_array
from fairsurge._spec.sections.curves import CURVES
from fairsurge._spec.sections.model import CHOICES
from fairsurge._spec.spec import Spec
from fairsurge._spec.values import Columns, Values

_PROBE, _BLOCK = 1024, 2**16
_SHAPES_OF_THE_BURST = ("burst_period", "burst_count", "burst_decay")


def check(spec: Spec) -> None:
    """Refuse a spec that is wrong as a whole."""
    keys.check(spec, swept_keys(spec))
    v = outline(spec)
    require_keys(spec, v)
    for rule in rules.rules(v):
        if len(rule.holds) == 1 and not rule.holds[0]:
            raise refusal(spec, rule, v)
    _check_trajectories(spec, v)
    if v.burst_is_traced:
        trace_peak(spec, v["horizon"])
    if spec.sweep and not any(rules.valid(Values(spec.model, x)).any() for x in blocks(spec)):
        probe = Values(spec.model, next(blocks(spec)))
        raise refusal(spec, min(rules.rules(probe), key=lambda rule: rule.holds.mean()), probe)
    for key, where in analysed(spec):
        keys.check(spec, {key: where})
        if key in CHOICES:
            raise spec.error(where, f"{key} is not a number; vary a number")


def analysed(spec: Spec) -> list[tuple[str, KeyPath]]:
    """Each key that the `analysis` section varies, with the path that names it."""
    if (analysis := spec.analysis) is None:
        return []
    found: list[tuple[str, KeyPath]] = []
    if analysis.bifurcation:
        found.append((analysis.bifurcation.parameter, ("analysis", "bifurcation", "parameter")))
    for name, plane in (("basins", analysis.basins), ("regimes", analysis.regimes)):
        if plane and plane.grid:
            found += [(key, ("analysis", name, "grid", key)) for key in plane.grid]
    return found


def require_keys(spec: Spec, v: Values) -> None:
    for key, reason in rules.missing(v):
        hint = f"; {reason} needs it" if reason else ""
        if key in CURVES["service"].in_place_of:
            hint = "; give both mu_star and q_c, or the knots of `service`"
        if key in swept_keys(spec):
            hint = "; the sweep varies it, but a single model needs one value"
        raise spec.error(("model", *keys.split(key)), f"missing{hint}")


def trace_peak(spec: Spec, horizon: np.ndarray) -> np.ndarray:
    """The trace's highest K_U up to each horizon.

    A batch shares one trace, which it holds as a share of the peak, so it can have only one peak.
    """
    assert spec.model.demand
    is_valid = (horizon > 0) & (horizon < np.inf)
    peaks = spec.model.demand.rate("K_U").peak(np.where(is_valid, horizon, 0.0)) * is_valid
    if ((peaks > 0) & (peaks < peaks.max(initial=0.0))).any():
        message = "the trace's K_U has another peak before each; vary it only beyond the peak"
        raise spec.error(swept_keys(spec).get("horizon", ("model", "horizon")), message)
    return peaks


def refusal(spec: Spec, rule: rules.Rule, v: Values) -> SpecError:
    """The error for a rule that leaves no valid point."""
    where = swept_keys(spec)[rule.key] if rule.key in v.varied else ("model", *keys.split(rule.key))
    ending = "; no point of the sweep is valid" if v.varied else ""
    return spec.error(where, rule.explain(v) + ending)


def blocks(spec: Spec) -> Iterator[Columns]:
    """Every point, after a scattered few that usually settle a search."""
    points = Points(spec)
    yield points.columns_at(points.spread(_PROBE))
    if points.size > _PROBE:
        yield from (points.columns(at, at + _BLOCK) for at in range(0, points.size, _BLOCK))


def warn(spec: Spec, overridden: list[str]) -> None:
    """Point out what is usable, but probably not what was meant."""
    v, swept, is_tuned = outline(spec), swept_keys(spec), spec.design is not None
    for key, where in swept.items():
        if reason := _without_effect(key, v, is_tuned):
            spec.warn(where, f"sweeping it has no effect: {reason}")
    for key in filter(keys.given(spec.model).__contains__, overridden):
        if reason := "the sweep varies it" if key in swept else _without_effect(key, v, is_tuned):
            spec.warn(("model", *keys.split(key)), f"has no effect: {reason}")
    for key in _SHAPES_OF_THE_BURST:
        if v.burst_is_traced and getattr(spec.model, key) is not None:
            spec.warn(("model", key), "has no effect: the trace gives K_U(t)")
    for rule in rules.ranges(v):
        if rule.key in swept and rule.key not in CHOICES:
            # NaN marks a case that leaves out a key which its price does not need.
            stated = rule._replace(holds=rule.holds | np.isnan(v[rule.key]))
            if not stated.holds.all():
                spec.warn(swept[rule.key], f"{stated.explain(v)}; such points are flagged")


def swept_keys(spec: Spec) -> dict[str, KeyPath]:
    """Each swept key, with the path in the spec that names it."""
    return spec.sweep.swept if spec.sweep else {}


def outline(spec: Spec) -> Values:
    """Each swept key's own values, or its range's ends, repeated to a common length above 1."""
    if spec.sweep is None:
        return Values(spec.model, {})
    values = {key: as_array(key, column) for key, column in spec.sweep.listed.items()}
    if spec.sweep.sample:
        ranges = spec.sweep.sample.ranges.items()
        values |= {key: np.array([interval.low, interval.high]) for key, interval in ranges}
    length = max(2, *map(len, values.values()))
    return Values(spec.model, {key: np.resize(column, length) for key, column in values.items()})


def _without_effect(key: str, v: Values, is_tuned: bool) -> str | None:
    def zero(*names: str) -> bool:
        return all(name in v and not v[name].any() for name in names)

    name = key.partition("[")[0]
    if key not in v:
        if key.startswith("demand."):
            return "the trace has no column for it to scale"
        return "the trace or each class's own entry takes its place"
    if not v.needing(key).any():
        return "the price does not use it"
    if is_tuned and name == "r1":  # the price that it multiplies is not the baseline's
        return None
    is_of_price = key != "beta" and name in ("price", *PRICE_KEYS, "r1")
    if is_of_price and zero("beta") and not build_curves.turning_points(v)[1].any():
        return "beta is 0"
    if key in ("burst_enters", "burst_decay") and (zero("K_U") or zero("demand.scale")):
        return "no unresponsive user arrives"
    if key == "burst_period" and (v["burst_count"] == 1).all():
        return "burst_count is 1"
    return None


def _check_trajectories(spec: Spec, v: Values) -> None:
    if spec.trajectories is None:
        return
    if (last := spec.trajectories[-1]) > (horizon := v["horizon"].max()):
        raise spec.error(("trajectories",), f"ends at {last:g}, after the horizon of {horizon:g}")
    per_time = sum(spec.classes if "user_class" in x.dims else 1 for x in TRAJECTORIES.values())
    points = math.prod(spec.sweep.sizes.values()) if spec.sweep else 1
    volume = points * len(spec.trajectories) * per_time
    if volume > limits.TRAJECTORY_VALUES:
        raise spec.error(
            ("trajectories",),
            f"would hold {volume:,} values, more than the limit of {limits.TRAJECTORY_VALUES:,}; "
            "take fewer times or fewer points",
        )
