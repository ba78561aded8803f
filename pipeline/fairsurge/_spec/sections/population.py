"""The `population` section, which asks for users who come one at a time."""

from typing import Annotated

from pydantic import Field, field_validator, model_validator

from fairsurge._spec.sections.base import Count, Positive, Refusal, Section, Seed
from fairsurge._spec.sections.ranges import Axis

QUANTILES = 0.05, 0.5, 0.95


class Population(Section):
    runs: Annotated[Count, Field(le=10**9)] = 1000
    scale: Positive = 1.0
    seed: Annotated[Seed, Field(lt=2**64)] = 0
    approximate_from: Positive | None = None
    max_hours: Positive | None = None
    quantiles: Axis | None = None

    @model_validator(mode="after")
    def _approximates_from_below(self) -> "Population":
        if self.approximate_from is not None and self.approximate_from >= self.scale:
            message = f"must be below the scale, {self.scale:g}; remove it for exact runs"
            raise Refusal(("approximate_from",), message)
        return self

    @field_validator("quantiles")
    @classmethod
    def _increasing_shares(cls, shares: tuple[float, ...]) -> tuple[float, ...]:
        for i, share in enumerate(shares):
            if not 0 <= share <= 1 or (i and share <= shares[i - 1]):
                raise Refusal((i,), f"they must increase from 0 to 1, as in 0.95; got {share:g}")
        return shares

    @property
    def stored_quantiles(self) -> tuple[float, ...]:
        """Those that a sweep keeps of the runs."""
        return self.quantiles or QUANTILES

    @property
    def simulated_scale(self) -> float:
        """The scale at which the chain is run."""
        return self.approximate_from or self.scale
