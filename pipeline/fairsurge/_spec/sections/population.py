"""The `population` section, which asks for users who come one at a time."""

from typing import Annotated

from pydantic import Field, model_validator

from fairsurge._spec.sections.base import Count, Positive, Refusal, Section, Seed


class Population(Section):
    runs: Annotated[Count, Field(le=10**9)] = 1000
    scale: Positive = 1.0
    seed: Annotated[Seed, Field(lt=2**64)] = 0
    approximate_from: Positive | None = None
    max_hours: Positive | None = None

    @model_validator(mode="after")
    def _approximates_from_below(self) -> "Population":
        if self.approximate_from is not None and self.approximate_from >= self.scale:
            message = f"must be below the scale, {self.scale:g}; remove it for exact runs"
            raise Refusal(("approximate_from",), message)
        return self

    @property
    def simulated_scale(self) -> float:
        """The scale at which the chain is run."""
        return self.approximate_from or self.scale
