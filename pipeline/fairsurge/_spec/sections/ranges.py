"""Ranges of numbers, as `{from, to}` for samples and `{from, to, count}` for grids and times."""

import math
from fractions import Fraction
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from fairsurge._readers.messages import shown
from fairsurge._spec import limits
from fairsurge._spec.sections.base import Count, Number, Refusal, Section, choice


class _Span(Section):
    low: Number = Field(alias="from")
    high: Number = Field(alias="to")
    spacing: Annotated[str, BeforeValidator(choice(("linear", "log")))] = "linear"

    @model_validator(mode="after")
    def _positive_if_log(self) -> Self:
        if self.spacing == "log" and min(self.low, self.high) <= 0:
            raise ValueError("log spacing needs `from` and `to` above 0")
        return self

    def at(self, share: Any) -> Any:
        """The value at `share` of the way, from 0 to 1."""
        if self.spacing == "log":
            return self.low * np.exp(share * (math.log(self.high) - math.log(self.low)))
        return self.low + share * (self.high - self.low)


class Interval(_Span):
    """Also written as [from, to]."""

    @model_validator(mode="wrap")
    @classmethod
    def _ascending_pair(cls, data: Any, validate: Any) -> Any:
        if isinstance(data, list | tuple) and len(data) == 2:
            data = {"from": data[0], "to": data[1]}
        if not isinstance(data, dict | Interval):
            raise ValueError(f"expected [from, to] or {{from: ..., to: ...}}, got {shown(data)}")
        interval = validate(data)
        if interval.low >= interval.high:
            raise ValueError(f"`from` ({interval.low:g}) must be below `to` ({interval.high:g})")
        return interval


class Range(_Span):
    count: Annotated[Count, Field(le=limits.AXIS_VALUES)]

    @model_validator(mode="after")
    def _ends_fit_count(self) -> Self:
        if self.count == 1 and self.low != self.high:
            raise Refusal(("count",), "one value cannot be both `from` and `to`; give it as a list")
        return self

    def values(self) -> tuple[float, ...]:
        """The floats nearest to the decimals that were meant: 0.3, not 0.30000000000000004."""
        steps = self.count - 1
        if steps == 0:
            return (self.low,)
        if self.spacing == "log":
            inner = self.at(np.arange(1, steps) / steps).tolist()
            return (self.low, *(float(f"{x:.12g}") for x in inner), self.high)
        low, high = Fraction(repr(self.low)), Fraction(repr(self.high))
        unit = math.lcm(low.denominator, high.denominator)
        first, stride = int(low * unit) * steps, int((high - low) * unit)
        # Dividing two Python integers rounds correctly, however large they are.
        return tuple((first + i * stride) / (unit * steps) for i in range(self.count))


def listed(value: Any) -> Any:
    """A range's values, or a list's."""
    if isinstance(value, dict):
        return Range.model_validate(value).values()
    if not isinstance(value, list | tuple):
        raise ValueError(f"expected a list or {{from, to, count}}, got {shown(value)}")
    if not value:
        raise ValueError("is empty; give at least one value")
    if len(value) > limits.AXIS_VALUES:
        raise ValueError(f"has more than the limit of {limits.AXIS_VALUES:,} values")
    return value


Axis = Annotated[tuple[Number, ...], BeforeValidator(listed)]
