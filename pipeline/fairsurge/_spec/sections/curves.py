"""A curve that the spec gives by its knots."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from fairsurge._model.prices import PRICE_KEYS
from fairsurge._readers.messages import shown
from fairsurge._spec import limits
from fairsurge._spec.sections.base import (
    Number,
    Positive,
    Refusal,
    Section,
    choice,
    items,
    number,
)
from fairsurge._spec.sections.problems import blaming


class Kind(NamedTuple):
    """One of the model's four curves."""

    x: str  # the symbols of a knot's two numbers
    y: str
    in_place_of: tuple[str, ...]  # the model keys that its knots replace


CURVES = {
    "price": Kind("q", "p", PRICE_KEYS),
    "alpha": Kind("q", "α", ()),
    "service": Kind("q", "μ", ("mu_star", "q_c")),
    "dropout": Kind("p", "f", ("r1", "r2")),
}
OWN_KNOTS = "knots"  # among the names of prices, it stands for the model's own curve
EXAMPLE = "[[0, 0], [45, 0.045]]"

Tolerance = Annotated[Positive, Field(lt=1)]


def _pairs(knots: Any) -> tuple[tuple[float, ...], ...]:
    if not isinstance(knots, list | tuple) or not knots:
        hint = "; a function goes in place of the whole {knots: ...}" * callable(knots)
        raise ValueError(f"expected pairs such as {EXAMPLE}, got {shown(knots)}{hint}")
    pairs = []
    for i, knot in enumerate(knots):
        if not isinstance(knot, list | tuple) or len(knot) != 2:
            message = f"expected two numbers, got {shown(knot)}; give one knot a row: {EXAMPLE}"
            raise Refusal((i,), message)
        with blaming(i):
            pairs.append(items(knot, number))
    if len(pairs) > limits.KNOTS:
        raise ValueError(
            f"has {len(pairs):,} knots, more than the limit of {limits.KNOTS}; keep fewer, or in "
            "Python give a smooth function that fits them"
        )
    return tuple(pairs)


class Knots(Section):
    knots: Annotated[tuple[tuple[float, float], ...], BeforeValidator(_pairs)] | None = None
    interpolation: Annotated[str, BeforeValidator(choice(("linear", "cubic")))] | None = None
    slopes: tuple[Number, ...] | None = None
    # Knots that stand for a function record where they match it, and how closely.
    over: tuple[Number, Number] | None = None
    tolerance: Tolerance | None = None
    function: None = None  # loading has turned it into knots

    @property
    def is_cubic(self) -> bool:
        return self.interpolation == "cubic" or self.slopes is not None

    @model_validator(mode="before")
    @classmethod
    def _is_data(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("function") is not None:
            raise Refusal(("function",), "must be a Python function; YAML runs no code")
        if cls is Knots and not isinstance(data, Mapping | Knots):
            raise ValueError(f"expected a curve such as {{knots: {EXAMPLE}}}, got {shown(data)}")
        return data

    @model_validator(mode="after")
    def _fits_its_knots(self) -> Self:
        if self.knots is None:
            if type(self) is Knots or self.model_fields_set & Knots.model_fields.keys():
                raise Refusal(("knots",), f"missing; give pairs such as {EXAMPLE}, or a CSV file")
            return self
        if self.slopes is not None and self.interpolation == "linear":
            raise Refusal(("slopes",), "straight lines take none; use interpolation: cubic")
        if self.slopes is not None and len(self.slopes) != (count := len(self.knots)):
            raise Refusal(("slopes",), f"has {len(self.slopes)} entries; give {count}, one a knot")
        if self.tolerance and not self.over:
            raise Refusal(("tolerance",), "goes with a function; knots are followed exactly")
        first, last = self.knots[0][0], self.knots[-1][0]
        if self.over and not first <= self.over[0] < self.over[1] <= last:
            raise Refusal(
                ("over",),
                f"must lie within the knots, from {first:g} to {last:g}; for a wider range, "
                "give the function again in Python",
            )
        return self
