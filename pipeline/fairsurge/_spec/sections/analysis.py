"""The `analysis` section: what `fairsurge analyze` computes beyond what it always does."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from fairsurge._model.outcomes import LOADS
from fairsurge._spec.sections.base import NonNegative, Positive, Refusal, Section, choice
from fairsurge._spec.sections.ranges import Axis, Interval

MAX_MAP_CELLS = 1_000_000
MAX_LIST = 1000

Load = Annotated[str, BeforeValidator(choice(LOADS))]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class Bifurcation(Interval):
    parameter: str
    load: Load = "burst"


class Regimes(Section):
    grid: dict[str, Axis]
    load: Load = "burst"

    @model_validator(mode="after")
    def _is_a_plane(self) -> Self:
        _check_plane(self.grid)
        return self


class Basins(Section):
    grid: dict[str, Axis] | None = None  # by default R0 against q0, around the fixed points
    load: Load = "calm"

    @model_validator(mode="after")
    def _is_a_plane_of_states(self) -> Self:
        if self.grid is not None:
            _check_plane(self.grid)
            for key in self.grid:
                if key.partition("[")[0] not in ("R0", "U0", "q0"):
                    raise Refusal(("grid", key), "not an initial state; use R0, R0[i], U0 or q0")
        return self


def _check_plane(grid: dict[str, Axis]) -> None:
    if len(grid) != 2 or min(map(len, grid.values())) < 2:
        raise Refusal(
            ("grid",), "give two keys, the horizontal first, with two values or more each"
        )
    for key, values in grid.items():
        if len(set(values)) < len(values):
            raise Refusal(("grid", key), "a value is given twice")
    if (cells := math.prod(map(len, grid.values()))) > MAX_MAP_CELLS:
        raise Refusal(
            ("grid",), f"{cells:,} cells, and the limit is {MAX_MAP_CELLS:,}; use a sweep"
        )


class Inverse(Section):
    prices: tuple[Positive, Positive] | None = None  # p₁ on the rising price, p₂ on the falling
    queues: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.prices is None) == (self.queues is None):
            raise ValueError("give either prices: [p1, p2] or queues: [q1, q2, ...]")
        return self


class Collapse(Section):
    lengths: Annotated[Axis, Field(max_length=MAX_LIST)] | None = None
    wait: Positive | None = None  # from the end of a burst until its runs are judged

    @model_validator(mode="after")
    def _lengths_increase(self) -> Self:
        for i, length in enumerate(lengths := self.lengths or ()):
            if length < 0 or (i and length <= lengths[i - 1]):
                raise Refusal(("lengths", i), f"they must increase from 0 or more, got {length:g}")
        return self


class Analysis(Section):
    # The loads at which to find it: by default the model's K_U, and none if the list is empty.
    critical_burst: (
        Annotated[tuple[NonNegative, ...], BeforeValidator(_listed), Field(max_length=MAX_LIST)]
        | None
    ) = None
    q_hat: Positive | None = None  # the height of the invariant polygon and box
    inverse: Inverse | None = None
    orbits: Annotated[tuple[tuple[NonNegative, NonNegative], ...], Field(max_length=MAX_LIST)] = ()
    basins: Basins | None = None
    bifurcation: Bifurcation | None = None
    regimes: Regimes | None = None
    collapse: Collapse | None = None
