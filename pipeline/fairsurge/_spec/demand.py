"""`model.demand`: measured arrival rates, and what follows from them."""

import re
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from fairsurge._spec.base import Number, Refusal, Section, choice

CLASS_COLUMN = re.compile(r"K_R\[(0|[1-9]\d{0,2})\]")


class Curve(NamedTuple):
    """A rate that is `value + slope·(t − times)` from each row to the next, from time 0 on."""

    times: np.ndarray
    value: np.ndarray
    slope: np.ndarray

    def at(self, t: np.ndarray) -> np.ndarray:
        """The rate that holds just before t: a row at the horizon itself never acts."""
        row = self._row(t)
        return np.maximum(self.value[row] + self.slope[row] * (t - self.times[row]), 0.0)

    def peak(self, horizon: np.ndarray) -> np.ndarray:
        return np.maximum(np.maximum.accumulate(self.value)[self._row(horizon)], self.at(horizon))

    def window(self, horizon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last arrival before the horizon. They are in order if there is one."""
        arriving = (self.value > 0) | (self.slope > 0)
        ends = np.where(arriving, np.append(self.times[1:], np.inf), 0.0)
        last = np.minimum(np.maximum.accumulate(ends)[self._row(horizon)], horizon)
        return self.times[[arriving.argmax()]], last

    def _row(self, t: np.ndarray) -> np.ndarray:
        return np.maximum(np.searchsorted(self.times, t) - 1, 0)


class Demand(Section):
    trace: dict[str, Any]  # time and the rates, by column; see trace.py
    interpolation: Annotated[str, BeforeValidator(choice(("steps", "linear")))] = "steps"
    time_unit: str | None = None  # used up in turning timestamps into numbers
    scale: Number = 1.0
    scale_R: Number = 1.0
    window: tuple[Number, Number] | None = None

    @property
    def classes(self) -> int:
        """The fewest classes that the columns allow."""
        matches = filter(None, map(CLASS_COLUMN.fullmatch, self.trace))
        return 1 + max((int(match[1]) for match in matches), default=0)

    def class_column(self, i: int) -> str | None:
        return next((name for name in (f"K_R[{i}]", "K_R") if name in self.trace), None)

    def curve(self, column: str) -> Curve:
        times, value = np.array(self.trace["time"]), np.array(self.trace[column])
        slope = np.zeros_like(value)
        if self.interpolation == "linear":
            slope[:-1] = np.diff(value) / np.diff(times)
        if times[0] == 0:
            return Curve(times, value, slope)
        # Before the first row there is no burst yet, and responsive demand is as in that row.
        before = 0.0 if column == "K_U" else value[0]
        return Curve(np.append(0.0, times), np.append(before, value), np.append(0.0, slope))

    @model_validator(mode="after")
    def _window_needs_K_U(self) -> Self:
        if self.window and "K_U" not in self.trace:
            message = "the trace has no K_U column, so burst_start and burst_end set the window"
            raise Refusal(("window",), message)
        return self
