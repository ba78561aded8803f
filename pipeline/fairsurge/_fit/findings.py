"""What the steps of a fit gather."""

from dataclasses import dataclass, field

from fairsurge._fit.checks.check import Check
from fairsurge._fit.inference.estimates import Inference, Inferred
from fairsurge._fit.tally import Stretch


@dataclass
class Observed:
    """A rate or a price in a group of cells, with its 95% interval."""

    x: float
    value: float
    low: float
    high: float
    fitted: float


@dataclass
class FittedCurve:
    x: list[float]
    y: list[float]
    is_estimated: bool
    has_placeholders: bool
    observed: list[Observed]
    covered: list[Stretch]


@dataclass
class Findings:
    keys: dict[str, Inferred] = field(default_factory=dict)
    correlations: list[tuple[str, str, float]] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)  # why a key would not be identifiable
    curves: dict[str, FittedCurve] = field(default_factory=dict)
    parts: dict[str, list[str]] = field(default_factory=dict)  # of a curve that became a mixture
    checks: list[Check] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def add(self, inference: Inference, reason: str) -> None:
        """These keys replace any earlier findings on them."""
        self.remove(set(inference.keys))
        self.keys |= inference.keys
        self.correlations += inference.correlations
        self.reasons |= dict.fromkeys(inference.keys, reason)

    def remove(self, keys: set[str]) -> None:
        self.keys = {key: each for key, each in self.keys.items() if key not in keys}
        self.correlations = [each for each in self.correlations if keys.isdisjoint(each[:2])]

    @property
    def values(self) -> dict[str, float]:
        return {key: float(each.value) for key, each in self.keys.items()}
