"""A checked trace. Specs that differ in other keys share it, and all that is computed from it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Rate:
    """A rate that is `value + slope·(t − times)` from each row to the next, from time 0 on."""

    times: np.ndarray
    value: np.ndarray
    slope: np.ndarray

    def at(self, t: np.ndarray) -> np.ndarray:
        """The rate that holds just before t: a row at the horizon itself never acts."""
        row = self._row(t)
        return np.maximum(self.value[row] + self.slope[row] * (t - self.times[row]), 0.0)

    def peak(self, horizon: np.ndarray) -> np.ndarray:
        return np.maximum(self._peaks[self._row(horizon)], self.at(horizon))

    def window(self, horizon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last arrival before the horizon. They are in order if there is one."""
        first, ends = self._arrivals
        return first, np.minimum(ends[self._row(horizon)], horizon)

    @cached_property
    def mean(self) -> float:
        """The time average from 0 to the last row."""
        if len(widths := np.diff(self.times)) == 0:
            return float(self.value[0])
        return float(np.average(self.value[:-1] + self.slope[:-1] * widths / 2, weights=widths))

    @cached_property
    def _peaks(self) -> np.ndarray:
        return np.maximum.accumulate(self.value)

    @cached_property
    def _arrivals(self) -> tuple[np.ndarray, np.ndarray]:
        arriving = (self.value > 0) | (self.slope > 0)
        ends = np.where(arriving, np.append(self.times[1:], np.inf), 0.0)
        return self.times[[arriving.argmax()]], np.maximum.accumulate(ends)

    def _row(self, t: np.ndarray) -> np.ndarray:
        return np.maximum(np.searchsorted(self.times, t) - 1, 0)


class TraceColumns(Mapping[str, tuple[float, ...]]):
    """`time` and the rates. `arrays` has the same columns, without a conversion at each use."""

    def __init__(self, columns: Mapping[str, Any]) -> None:
        self.arrays = {name: np.array(column, float) for name, column in columns.items()}
        self._rates: dict[tuple[str, str], Rate] = {}

    def rate(self, column: str, interpolation: str) -> Rate:
        if (column, interpolation) not in self._rates:
            times, value = self.arrays["time"], self.arrays[column]
            slope = np.zeros_like(value)
            if interpolation == "linear":
                slope[:-1] = np.diff(value) / np.diff(times)
            if times[0] > 0:
                # Before the first row there is no burst, and responsive demand is as in that row.
                value = np.append(0.0 if column == "K_U" else value[0], value)
                times, slope = np.append(0.0, times), np.append(0.0, slope)
            self._rates[column, interpolation] = Rate(times, value, slope)
        return self._rates[column, interpolation]

    def lists(self) -> dict[str, list[float]]:
        return {name: column.tolist() for name, column in self.arrays.items()}

    def __getitem__(self, name: str) -> tuple[float, ...]:
        return tuple(self.arrays[name].tolist())

    def __contains__(self, name: object) -> bool:
        return name in self.arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self.arrays)

    def __len__(self) -> int:
        return len(self.arrays)

    def __repr__(self) -> str:
        return f"<trace of {len(self.arrays['time']):,} rows: {', '.join(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return TraceColumns, (self.arrays,)
