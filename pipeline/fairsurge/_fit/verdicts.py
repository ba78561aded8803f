"""Each estimate with a plain verdict."""

from dataclasses import dataclass, field

from fairsurge._fit.findings import Findings
from fairsurge._spec import keys
from fairsurge._spec.fitted_keys import curve_of
from fairsurge._spec.sections.model import Model

NOT_IDENTIFIABLE = "not identifiable"
# By the interval's longer side, as a share of the estimate.
_VERDICTS = {0.1: "well determined", 0.5: "roughly determined"}
_NEAR = 0.05  # of a curve's range


@dataclass
class Estimate:
    verdict: str
    value: float | None  # None if the key is not identifiable
    low: float  # the 95% interval; an end is infinite where the records set no limit
    high: float
    error: float | None = None  # the standard error
    failed_checks: list[str] = field(default_factory=list)  # they put the interval in doubt
    is_extrapolated: bool = False  # a curve's point that lies beyond what the records covered
    reason: str | None = None  # this and the next two take the place of a value
    study: tuple[float, float] | None = None
    placeholder: float | None = None


def estimates(findings: Findings, model: Model) -> dict[str, Estimate]:
    ordered = sorted(findings.keys, key=lambda key: not key.startswith("K_R"))
    return {key: _estimate(key, findings, model) for key in ordered}


def _estimate(key: str, findings: Findings, model: Model) -> Estimate:
    found = findings.keys[key]
    value, (low, high) = float(found.value), map(float, found.interval)
    if found.study:
        study, reason = (float(found.study[0]), float(found.study[1])), findings.reasons[key]
        return Estimate(
            NOT_IDENTIFIABLE, None, low, high, reason=reason, study=study, placeholder=value
        )
    side = max(value - low, high - value)
    verdict = next((x for most, x in _VERDICTS.items() if side <= most * abs(value)), None)
    verdict = verdict or ("cannot be told from 0" if low <= 0 <= high else "poorly determined")
    curve = curve_of(key)
    curve = next((whole for whole, parts in findings.parts.items() if curve in parts), curve)
    failed = [x.name for x in findings.checks if x.passed is False and x.subject in (key, curve)]
    estimate = Estimate(verdict, value, low, high, float(found.error), failed)
    if curve and key.endswith("][1]"):
        x, fitted = keys.value(model, key.removesuffix("[1]") + "[0]"), findings.curves[curve]
        margin = _NEAR * fitted.x[-1]
        estimate.is_extrapolated = not any(a - margin <= x <= b + margin for a, b in fitted.covered)
    return estimate
