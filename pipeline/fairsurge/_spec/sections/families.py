"""Families of curves for a study to search: a named one, a free-form one, or the user's own."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainValidator, SerializeAsAny, model_validator

from fairsurge._readers.messages import shown, suggestion
from fairsurge._spec.sections.base import (
    NonNegative,
    Positive,
    Refusal,
    Section,
    choice,
    items,
    number,
)
from fairsurge._spec.sections.ranges import Interval

# The plainest first. The simple ones are every study's rivals.
SIMPLE = ("none", "flat", "surge", "capped")
BUILT_IN = (*SIMPLE, "vanishing", "saturated", "free")
SHAPES = ("any", "rising", "falling", "rise-and-fall")
_MOST_KNOTS = 32
_FOLDER_NAME = re.compile(r"\w[\w-]{0,63}")

Changes = dict[str, Any]  # model keys with other values


def _knots(value: Any) -> int | tuple[float, ...]:
    if not isinstance(value, list | tuple):
        if (count := number(value)) not in range(2, _MOST_KNOTS + 1):
            raise ValueError(
                f"expected a count from 2 to {_MOST_KNOTS}, or a list of queues, got {shown(value)}"
            )
        return int(count)
    if any(isinstance(each, list | tuple) for each in value):
        raise ValueError("expected the knots' queues alone, such as [0, 40, 100], and no pairs")
    queues = items(value, number)
    if not 2 <= len(queues) <= _MOST_KNOTS:
        raise ValueError(f"lists {len(queues)} queues; the limits are 2 and {_MOST_KNOTS}")
    if queues[0] < 0 or any(a >= b for a, b in pairwise(queues)):
        raise ValueError("the queues must ascend, from 0 or more")
    return queues


class FreeForm(Section):
    """A curve of straight pieces, whose value at each knot is a lever."""

    knots: SerializeAsAny[Annotated[int | tuple[float, ...], PlainValidator(_knots)]] | None = None
    min: NonNegative | None = None
    max: Positive | None = None
    start: NonNegative | None = None  # the value at the first knot, if that is no lever
    end: NonNegative | None = None
    shape: Annotated[str, BeforeValidator(choice(SHAPES))] | None = None
    max_slope: Positive | None = None


class Family(FreeForm):
    """Also written as its name alone."""

    name: str | None = None
    model: Changes | None = None
    levers: dict[str, Interval] | None = None

    @property
    def is_free(self) -> bool:
        return self.name == "free" or bool(self._free_form_keys())

    def _free_form_keys(self) -> list[str]:
        return [key for key in FreeForm.model_fields if getattr(self, key) is not None]

    @model_validator(mode="wrap")
    @classmethod
    def _from_a_name(cls, data: Any, validate: Any) -> Any:
        if isinstance(data, Mapping | Family):
            return validate(data)
        return validate({"name": choice(BUILT_IN)(data)})

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.name is not None and not _FOLDER_NAME.fullmatch(self.name):
            raise Refusal(("name",), "names a folder, so take only letters, digits, - and _")
        is_own = self.model is not None
        if self.is_free and (is_own or self.levers):
            message = "a free-form price has its knots as levers; give `model` to another family"
            raise Refusal(("model" if is_own else "levers",), message)
        if self.name in BUILT_IN and self.name != "free" and (is_own or self.is_free):
            key = "model" if is_own else self._free_form_keys()[0]
            raise Refusal((key,), f"does not apply to the family {self.name}; take another name")
        if not (self.is_free or is_own or self.levers or self.name in BUILT_IN):
            raise ValueError(
                "give `knots` for a free-form price, `model` and `levers` for a price of your own, "
                f"or a built-in name; {suggestion(self.name or '', BUILT_IN)}"
            )
        return self
