"""The `sweep` section: a grid, cases and a sample, which multiply."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from fairsurge._readers.places import KeyPath
from fairsurge._spec import limits
from fairsurge._spec.sections.base import Count, Refusal, Section, Seed, choice, items
from fairsurge._spec.sections.model import CHOICES, swept_value
from fairsurge._spec.sections.problems import blaming
from fairsurge._spec.sections.ranges import Interval, Range, listed

LABEL = "name"  # the column of the cases that labels them


class Sample(Section):
    method: Annotated[str, BeforeValidator(choice(("sobol", "latin_hypercube", "saltelli")))] = (
        "sobol"
    )
    count: Count
    seed: Seed = 0
    ranges: Annotated[dict[str, Interval], Field(min_length=1)]

    @property
    def size(self) -> int:
        return self.count * (len(self.ranges) + 2 if self.method == "saltelli" else 1)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.method == "saltelli" and self.count.bit_count() != 1:
            nearest = 2 ** round(math.log2(self.count))
            raise Refusal(("count",), f"saltelli needs a power of 2, such as {nearest}")
        for key in self.ranges.keys() & CHOICES.keys():
            raise Refusal(("ranges", key), "is not a number; list its values under `grid`")
        return self


class Sweep(Section):
    grid: dict[str, Any] = Field(default_factory=dict)  # key -> a list or a range, as written
    cases: dict[str, Any] | None = None  # key -> its column; see cases.py
    sample: Sample | None = None
    draws: None = None  # loading has turned it into cases
    _axes: dict[str, tuple[Any, ...]] = PrivateAttr(default_factory=dict)

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The values of each grid key."""
        return self._axes

    @property
    def listed(self) -> dict[str, tuple[Any, ...]]:
        """The values of each key of the grid and the cases."""
        cases = {key: column for key, column in (self.cases or {}).items() if key != LABEL}
        return self.axes | cases

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension, in the order of the results."""
        sizes = {key: len(values) for key, values in self.axes.items()}
        if self.cases:
            sizes["case"] = len(next(iter(self.cases.values())))
        if self.sample:
            sizes["sample"] = self.sample.size
        return sizes

    @property
    def swept(self) -> dict[str, KeyPath]:
        """Each swept key, with the path in the spec that names it."""
        return {key: ("sweep", *path) for key, path in self._mentions()}

    def _mentions(self) -> Iterator[tuple[str, KeyPath]]:
        yield from ((key, ("grid", key)) for key in self.grid)
        yield from ((key, ("cases", key)) for key in self.cases or () if key != LABEL)
        if self.sample:
            yield from ((key, ("sample", "ranges", key)) for key in self.sample.ranges)

    @field_validator("grid", mode="before")
    @classmethod
    def _grid(cls, grid: Any) -> Any:
        if not isinstance(grid, dict):
            raise ValueError("expected keys with their values, such as K_U: [2, 4]")
        if len(grid) > limits.GRID_KEYS:
            raise ValueError(f"has more than the limit of {limits.GRID_KEYS} keys")
        return {key: _written_axis(key, axis) for key, axis in grid.items()}

    @model_validator(mode="after")
    def _multiply(self) -> Self:
        first: dict[str, KeyPath] = {}
        for key, path in self._mentions():
            if first.setdefault(key, path) != path:
                raise Refusal(path, f"is also swept under {first[key][0]}; keep one of the two")
        if not first:
            path = ("grid",) * ("grid" in self.model_fields_set)
            raise Refusal(path, "is empty; give a grid such as {K_U: [2, 4]}, cases or a sample")
        # Counted before any range is expanded, so that a huge grid is refused at once.
        lengths = (x["count"] if isinstance(x, dict) else len(x) for x in self.grid.values())
        others = (size for dim, size in self.sizes.items() if dim not in self.grid)
        if (size := math.prod(lengths) * math.prod(others)) > limits.POINTS:
            raise ValueError(f"has {size:,} points, more than the limit of {limits.POINTS:,}")
        self._axes = {key: _distinct(key, listed(axis)) for key, axis in self.grid.items()}
        return self


def _written_axis(key: str, axis: Any) -> Any:
    with blaming(key):
        if isinstance(axis, dict) and key not in CHOICES:
            return Range.model_validate(axis).model_dump(by_alias=True)
        return items(listed(axis), partial(swept_value, key))


def _distinct(key: str, values: tuple[Any, ...]) -> tuple[Any, ...]:
    seen: dict[Any, int] = {}
    for i, value in enumerate(values):
        if seen.setdefault(value, i) != i:
            raise Refusal(("grid", key, i), f"the value {value} is repeated; give each once")
    return values
