"""`design.noisy_limits`: what must hold over the runs of a finite population."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from fairsurge._spec.sections.base import Number, Refusal, Section

COLLAPSE, NOT_CLEARING = "chance_of_collapse", "chance_of_not_clearing"
CHANCES = COLLAPSE, NOT_CLEARING


class NoisyLimit(Section):
    """On a chance, or on a quantile of an outcome."""

    min: Number | None = None
    max: Number | None = None
    quantile: Annotated[Number, Field(gt=0, lt=1)] | None = None

    @model_validator(mode="after")
    def _has_one_bound(self) -> Self:
        if (self.min is None) == (self.max is None):
            raise ValueError("give either a min or a max")
        return self

    @property
    def side(self) -> str:
        return "min" if self.max is None else "max"

    @property
    def bound(self) -> float:
        return getattr(self, self.side)

    @property
    def chance(self) -> float:
        """The most that it allows: a quantile is within a bound if few enough runs are beyond."""
        if self.quantile is None:
            return self.bound
        return self.quantile if self.side == "min" else round(1 - self.quantile, 15)


def _fit_their_names(limits: dict[str, NoisyLimit]) -> dict[str, NoisyLimit]:
    for name, limit in limits.items():
        if name not in CHANCES:
            continue
        if limit.quantile is not None or limit.side == "min":
            raise Refusal((name,), "a chance takes a max alone, as in {max: 0.01}")
        if not 0 < limit.bound < 1:
            why = "; no number of runs shows a chance to be 0" * (limit.bound == 0)
            raise Refusal((name, "max"), f"must lie between 0 and 1, as in 0.01{why}")
    return limits


NoisyLimits = Annotated[dict[str, NoisyLimit], AfterValidator(_fit_their_names)]
