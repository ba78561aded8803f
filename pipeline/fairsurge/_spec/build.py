"""From a spec and the values that vary to a batch of models."""

from typing import Any

import numpy as np

from fairsurge._equilibria.alpha_shape import is_admissible
from fairsurge._errors import SpecError
from fairsurge._model import alpha_forms
from fairsurge._model.arrays import Array, stack
from fairsurge._model.curve import Curve
from fairsurge._model.parameters import Parameters, Rates, Trace
from fairsurge._spec import build_curves, checks, keys, rules
from fairsurge._spec.spec import Spec
from fairsurge._spec.values import Columns, Values

_INADMISSIBLE = "α is not positive and decreasing all the way to q_max"
_AS_GIVEN = ("q_max", "horizon", "U0", "q0", "tolerance_band")


def build(spec: Spec, columns: Columns) -> tuple[Parameters, np.ndarray]:
    """The models at the valid points, and which points those are. No columns make one point."""
    keys.check(spec, dict.fromkeys(columns, ()))
    v = Values(spec.model, columns)
    checks.require_keys(spec, v)
    with np.errstate(all="ignore"):  # invalid points are carried along, then dropped
        m = parameters(spec, v)
    valid = rules.valid(v)
    for name in {"alpha", *(key.partition("[")[0] for key in v.knotted)}:
        valid &= _is_finite(m.curves[name])
    count = int(valid.sum())

    def select(field: Array) -> Array:
        if field.shape[-1] == 1:
            return np.broadcast_to(field, (*field.shape[:-1], count))
        return field if count == v.size else field.compress(valid, axis=-1)

    return m.map(select), valid


def single(spec: Spec) -> Parameters:
    """The spec's own model, as a batch of one. An impossible one is refused, with the reason."""
    m, valid = build(spec, {})
    if not valid[0]:
        raise _refusal(spec, Values(spec.model, {}))
    if not is_admissible(m)[0]:
        spec.warn(("model", "alpha"), _INADMISSIBLE)
    return m


def review(spec: Spec) -> None:
    """Refuse a sweep whose α can be fitted at no point, and warn if α does not decrease."""
    for columns in checks.blocks(spec):
        m, _ = build(spec, columns)
        if m.size:
            if failing := int((~is_admissible(m)).sum()):
                share = f"at {failing:,} of the {m.size:,} points that were checked"
                spec.warn(("model", "alpha"), f"{_INADMISSIBLE} {share}; see alpha_admissible")
            return
    raise _refusal(spec, Values(spec.model, next(checks.blocks(spec))))


def _is_finite(curve: Curve) -> Array:
    return np.isfinite(curve.terms).all(axis=tuple(range(curve.terms.ndim - 1)))


def _refusal(spec: Spec, v: Values) -> SpecError:
    for rule in rules.rules(v):
        if not rule.holds.any():
            return checks.refusal(spec, rule, v)
    with np.errstate(all="ignore"):
        m = parameters(spec, v)
    for name in {key.partition("[")[0] for key in v.knotted}:
        if not _is_finite(m.curves[name]).any():
            return spec.error(("model", name), "is too steep for floating point; spread its knots")
    for i, q in enumerate(v.entries("alpha.fixed_points[{}]")):
        if np.isnan(alpha_forms.alpha_at_fixed_point(m, q)).all():
            return spec.error(
                ("model", "alpha", "fixed_points", i),
                f"no α puts a calm fixed point at q = {q[0]:g}. That takes a total K_R above μ(q), "
                "while the classes that never drop out at the price p(q) stay below μ(q)",
            )
    return spec.error(("model", "alpha"), "no polynomial with finite coefficients fits this")


def parameters(spec: Spec, v: Values) -> Parameters:
    """Fields that follow from constants alone keep a batch axis of length 1."""
    classes = range(spec.classes)
    burst_start, burst_end = v.window()
    given: dict[str, Array] = {name: v[name] for name in _AS_GIVEN}
    given["R0"] = stack([v.of_class("R0", i) for i in classes])
    m = Parameters(
        **given,
        price=build_curves.price(v),
        dropout=Curve.per_class([build_curves.dropout(v, i) for i in classes]),
        service=build_curves.service(v),
        cap=np.minimum(v["q_ad"], v["q_max"]),
        alpha=Curve.polynomial([0.0]),  # one form of it is fitted to the rest of the model
        direct=v["burst_enters"] == "service_queue",
        burst_start=burst_start,
        burst_end=burst_end,
        **_pulses(v),
        **_arrivals(spec, v),
    )
    return m._replace(alpha=_alpha(m, v))


def _alpha(m: Parameters, v: Values) -> Curve:
    if qs := v.entries("alpha.fixed_points[{}]"):
        return Curve.polynomial([*alpha_forms.from_fixed_points(m, qs)])
    return build_curves.alpha(v)


def _pulses(v: Values) -> dict[str, Array]:
    if "burst_period" not in v and "burst_decay" not in v:
        return {}
    length = v["burst_end"] - v["burst_start"]
    period = v.get("burst_period", length)
    decay = v.get("burst_decay", np.zeros(1))
    return {
        "pulse_period": period,
        "pulse_length": np.minimum(length, period),
        "pulse_decay": decay,
    }


def _arrivals(spec: Spec, v: Values) -> dict[str, Any]:
    """K_R and K_U, and the trace that they scale."""
    demand, classes, horizon = spec.model.demand, range(spec.classes), v["horizon"]
    if demand is None:
        return {"K_U": v["K_U"], "K_R": stack([v.of_class("K_R", i) for i in classes])}

    K_U, shares = v.get("K_U"), None
    if v.burst_is_traced:
        burst, peaks = demand.rate("K_U"), checks.trace_peak(spec, horizon)
        K_U, unit = v["demand.scale"] * peaks, peaks.max(initial=0.0) or 1.0
        shares = Rates(burst.value / unit, burst.slope / unit)

    times = demand.rate(next(name for name in demand.trace if name != "time")).times
    trace = Trace(times, shares, None, np.float64(demand.episode_gap or 0))
    columns = [demand.class_column(i) for i in classes]
    scales = [v["demand.scale_R"] if x else v.of_class("K_R", i) for i, x in enumerate(columns)]
    calm = [demand.calm_rate(x, horizon) if x else 1.0 for x in columns]
    K_R = stack([scale * rate for scale, rate in zip(scales, calm, strict=True)])
    if not any(columns):
        return {"K_U": K_U, "K_R": K_R, "trace": trace}
    rates = Rates(np.ones((len(columns), len(times))), np.zeros((len(columns), len(times))))
    for i, column in enumerate(columns):
        if column:
            rates.value[i], rates.slope[i] = demand.rate(column).value, demand.rate(column).slope
    return {"K_U": K_U, "K_R": K_R, "K_R_scale": stack(scales), "trace": trace._replace(K_R=rates)}
