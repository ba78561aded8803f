"""`model.alpha`: knots, or a polynomial in one of four forms."""

from typing import Annotated, Self

from pydantic import (
    Field,
    model_validator,
)

from fairsurge._spec import limits
from fairsurge._spec.sections.base import Number, Refusal
from fairsurge._spec.sections.curves import Knots

ALPHA_FORMS = (
    ("through",),
    ("coefficients",),
    ("fixed_points",),
    ("shape", "start", "end"),
    tuple(Knots.model_fields),
)

_Terms = Field(min_length=1, max_length=limits.DEGREE + 1)


class Alpha(Knots):
    through: Annotated[tuple[tuple[Number, Number], ...], _Terms] | None = None
    coefficients: Annotated[tuple[Number, ...], _Terms] | None = None
    fixed_points: Annotated[tuple[Number, ...], _Terms] | None = None
    start: Number | None = None
    shape: Annotated[tuple[Number, ...], Field(max_length=limits.DEGREE - 1)] | None = None
    end: Number | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [form for form in ALPHA_FORMS if self.model_fields_set.intersection(form)]
        if len(forms) != 1:
            raise ValueError(
                "give exactly one of through, coefficients, fixed_points, shape and knots"
            )
        if "shape" in forms[0] and self.shape is None:
            raise Refusal(("shape",), "missing; give [] for a line, or two numbers for a cubic")
        return self
