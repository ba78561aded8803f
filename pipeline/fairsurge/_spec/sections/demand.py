"""`model.demand`: measured arrival rates, and what follows from them."""

import re
from collections.abc import Collection
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, PlainValidator, model_validator

from fairsurge._spec import limits
from fairsurge._spec.sections.base import NonNegative, Number, Refusal, Section, choice, number
from fairsurge._spec.sections.problems import blaming
from fairsurge._spec.sections.rates import Rate, TraceColumns

DEMAND = ("model", "demand")
CLASS_COLUMN = re.compile(r"K_R\[(0|[1-9]\d{0,2})\]")
RATE_COLUMNS = ["K_U", "K_R", *(f"K_R[{i}]" for i in range(limits.CLASSES))]
MIXED_CLASSES = "give K_R for all classes or K_R[i] for each, not both"


def mixes_classes(columns: Collection[str]) -> bool:
    return "K_R" in columns and any(map(CLASS_COLUMN.fullmatch, columns))


def _calm(value: Any) -> str | dict[str, float]:
    if not isinstance(value, dict):
        return choice(("horizon", "mean"))(value)
    rates = {}
    for column, rate in value.items():
        with blaming(column):
            rates[column] = number(rate)
            if rates[column] < 0:
                raise ValueError("must not be negative")
    return rates


class Demand(Section):
    # Loading has made the columns, from a table (trace.py) or from logs (logs.py).
    trace: Annotated[TraceColumns, PlainValidator(lambda x: x), PlainSerializer(TraceColumns.lists)]
    interpolation: Annotated[str, BeforeValidator(choice(("steps", "linear")))] = "steps"
    scale: Number = 1.0
    scale_R: Number = 1.0
    window: tuple[Number, Number] | None = None
    calm: Annotated[Any, BeforeValidator(_calm)] = None
    episode_gap: NonNegative | None = None
    # These are used up in making the columns.
    logs: None = None
    time_unit: None = None
    bin: None = None
    after: None = None

    @property
    def classes(self) -> int:
        """The fewest classes that the columns allow."""
        matches = filter(None, map(CLASS_COLUMN.fullmatch, self.trace))
        return 1 + max((int(match[1]) for match in matches), default=0)

    @property
    def times(self) -> np.ndarray:
        return self.trace.arrays["time"]

    def class_column(self, i: int) -> str | None:
        return next((name for name in (f"K_R[{i}]", "K_R") if name in self.trace), None)

    def rate(self, column: str) -> Rate:
        return self.trace.rate(column, self.interpolation)

    def calm_rate(self, column: str, horizon: np.ndarray) -> np.ndarray:
        """The column's constant rate for fixed points, before scaling."""
        if self.calm == "mean":
            return np.array([self.rate(column).mean])
        if isinstance(self.calm, dict) and column in self.calm:
            return np.array([self.calm[column]])
        return self.rate(column).at(horizon)

    @model_validator(mode="before")
    @classmethod
    def _has_a_source(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.keys() <= cls.model_fields.keys():
            if data.get("trace") is None:
                raise ValueError("give `logs` of arrivals or counts, or a `trace` of rates")
            for key in ("bin", "after"):
                if data.get(key) is not None:
                    raise Refusal((key,), "goes with `logs`; a `trace` holds rates as they are")
        return data

    @model_validator(mode="after")
    def _keys_fit_the_columns(self) -> Self:
        if self.window and "K_U" not in self.trace:
            message = "the trace has no K_U column, so burst_start and burst_end set the window"
            raise Refusal(("window",), message)
        for column in self.calm if isinstance(self.calm, dict) else ():
            if column not in self.trace or not column.startswith("K_R"):
                raise Refusal(("calm", column), "is no column of responsive demand in the trace")
        return self
