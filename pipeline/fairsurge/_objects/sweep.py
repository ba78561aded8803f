"""Many models at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from fairsurge._objects.section import Section
from fairsurge._objects.values import Array, CaseKey, Frame, Interval, ModelKey, Path, Range

Cases = Path | Frame | Sequence[Mapping[CaseKey, Any]] | Mapping[CaseKey, Sequence[Any] | Array]


class Sample(TypedDict, total=False):
    """`Sweep.sample`: points that are spread over ranges.

    Attributes:
        method: `sobol`, the default, `latin_hypercube`, or `saltelli` for sensitivity indices.
        count: The number of points. `saltelli` needs a power of 2, and with d keys takes d + 2
            times as many.
        seed: The seed of the sample. The default is 0.
        ranges: Model keys, each with [from, to] or a `Span`.
    """

    method: Literal["sobol", "latin_hypercube", "saltelli"]
    count: int
    seed: int
    ranges: Mapping[ModelKey, Interval]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sweep(Section):
    """Variants of the model. The grid, the cases and the sample multiply.

    Attributes:
        grid: Model keys, each with a list of values or a `Range`. Each is a dimension.
        cases: Values that move together, as rows, columns, a DataFrame or a CSV file. The column
            `name` labels them.
        sample: A `Sample` of points within ranges.
        draws: In place of cases, this many draws from the uncertainty of a fitted model.

    Examples:
        >>> sweep = fairsurge.specs.Sweep(grid={"K_U": [2, 4], "q_m": [40, 45, 50]})
        >>> spec = fairsurge.Spec.from_yaml("sweeps/published.yaml").replace(sweep=sweep).check()
    """

    grid: Mapping[ModelKey, Sequence[float | str | None] | Array | Range] | None = None
    cases: Cases | None = None
    sample: Sample | None = None
    draws: int | None = None
