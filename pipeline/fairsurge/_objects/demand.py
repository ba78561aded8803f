"""Measured demand."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

from fairsurge._objects.section import Section
from fairsurge._objects.values import (
    Array,
    Columns,
    Frame,
    Numbers,
    Path,
    RateColumn,
    TimeUnit,
    TraceColumn,
)

Trace = (
    Path
    | Frame
    | Sequence[Mapping[TraceColumn, float | str | Numbers]]
    | Mapping[TraceColumn, Sequence[float | str] | Array]
)


class Log(TypedDict, total=False):
    """One entry of `Demand.logs`: a file of single arrivals, or of counts per interval.

    Attributes:
        file: A CSV, JSON Lines or Parquet file, or a DataFrame.
        time: The column of times, or two columns as [date, time of day].
        count: The column of arrivals per interval. Without it, each row is one arrival.
        interval: How long a count lasts where rows are missing after it.
        burst_above: In a log of all demand, the rate above which arrivals count as the burst.
        zone: `UTC` or an offset such as `+01:00`, for timestamps that have none.
        unit: The unit of times that are numbers.
        day_first: Whether 01/02/2025 is in February. By default the other rows decide.
        decimal: The decimal mark. By default the other numbers decide.
    """

    file: Path | Frame
    time: Columns
    count: str | int
    interval: float
    burst_above: float
    zone: str
    unit: TimeUnit
    day_first: bool
    decimal: Literal["point", "comma"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Demand(Section):
    """Arrival rates that vary over time, from a trace of rates or from logs.

    Attributes:
        trace: A CSV file, a DataFrame, rows or columns, with `time` and any of the rates `K_U`,
            `K_R` and `K_R[i]`. A column takes the place of the model's key.
        interpolation: `steps`, the default, holds each row until the next. `linear` joins them.
        scale: A factor on the column `K_U`. The default is 1.
        scale_R: A factor on the `K_R` columns. The default is 1.
        window: The burst's [start, end]. The default is from the first unresponsive arrival to
            the last.
        calm: The responsive rates at which fixed points are found: those at the `horizon`, their
            `mean`, or a rate for each column.
        episode_gap: Bursts with no longer a pause between them are one episode. The default is 0.
        logs: In place of a trace, a `Log` for each of `K_U`, and `K_R` or `K_R[i]`.
        time_unit: The model's unit of time, which timestamps need.
        bin: The interval in which a log's single arrivals are counted.
        after: Responsive demand after its log ends: `nobody`, the default, or the log's `mean`.

    Examples:
        >>> demand = fairsurge.specs.Demand(trace={"time": [0, 100, 300], "K_U": [0, 4.5, 0]})
        >>> model = fairsurge.Model.from_yaml("sweeps/published.yaml").replace(demand=demand)
    """

    trace: Trace | None = None
    interpolation: Literal["steps", "linear"] | None = None
    scale: float | None = None
    scale_R: float | None = None
    window: Numbers | None = None
    calm: Literal["horizon", "mean"] | Mapping[RateColumn, float] | None = None
    episode_gap: float | None = None
    logs: Mapping[RateColumn, Log | Path | Frame] | None = None
    time_unit: TimeUnit | None = None
    bin: float | None = None
    after: Literal["nobody", "mean"] | None = None
