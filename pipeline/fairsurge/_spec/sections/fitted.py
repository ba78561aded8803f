"""The `fitted` section, which a fit writes: how far its records support the model's values."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fairsurge._spec.sections.base import NonNegative, Number, Refusal, Section

Stretch = tuple[Number, Number]


class FittedKey(Section):
    estimate: Number | None = None
    placeholder: Number | None = None  # in its place, if the key is not identifiable
    range: Stretch | None = None  # a placeholder's range to study
    error: NonNegative | None = None  # the standard error, with the placeholders held
    follows: dict[str, Number] | None = None  # its change per unit of each of those placeholders

    @property
    def value(self) -> float:
        return self.estimate or self.placeholder or 0.0

    @model_validator(mode="after")
    def _estimate_or_placeholder(self) -> Self:
        if (self.estimate is None) == (self.placeholder is None):
            raise ValueError("give one of estimate and placeholder")
        if (self.range is None) != (self.placeholder is None):
            raise Refusal(("range",), "goes with a placeholder, and each placeholder needs one")
        if self.range and self.range[0] > self.range[1]:
            raise Refusal(("range",), "must be [from, to], with the lower value first")
        return self


class Fitted(Section):
    keys: dict[str, FittedKey] = Field(default_factory=dict)
    correlations: tuple[tuple[str, str, Annotated[Number, Field(ge=-1, le=1)]], ...] = ()
    covered: dict[str, tuple[Stretch, ...]] = Field(default_factory=dict)  # by the curve's key
    misfits: tuple[str, ...] = ()
