"""A curve that the spec gives by its knots."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from fairsurge._spec import limits
from fairsurge._spec.sections.base import Number, Refusal, Section, choice

INTERPOLATIONS = ("linear", "cubic")


class Knots(Section):
    knots: (
        Annotated[tuple[tuple[Number, Number], ...], Field(min_length=1, max_length=limits.KNOTS)]
        | None
    ) = None
    interpolation: Annotated[str, BeforeValidator(choice(INTERPOLATIONS))] | None = None
    slopes: tuple[Number, ...] | None = None

    @property
    def is_cubic(self) -> bool:
        return self.interpolation == "cubic" or self.slopes is not None

    @model_validator(mode="after")
    def _fits_its_knots(self) -> Self:
        if self.knots is None and (type(self) is Knots or self.interpolation or self.slopes):
            raise Refusal(("knots",), "missing; give pairs such as [[0, 0], [45, 0.045]]")
        if self.slopes is not None and self.interpolation == "linear":
            raise Refusal(("slopes",), "straight lines take none; use interpolation: cubic")
        if self.slopes is not None and len(self.slopes) != (count := len(self.knots or ())):
            raise Refusal(("slopes",), f"has {len(self.slopes)} entries; give {count}, one a knot")
        return self
