"""A column of times, read batch by batch: timestamps, or numbers."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fairsurge._readers import timestamps
from fairsurge._readers.messages import CellError, unexpected
from fairsurge._readers.numbers import Growing, NumberColumn, as_text
from fairsurge._readers.written_times import YEARS, WrittenTimes

_RANGE = np.array([str(YEARS.start), str(YEARS.stop)], "datetime64[ns]").astype(np.int64)
_OUT_OF_RANGE = f"is outside the years {YEARS[0]} to {YEARS[-1]}"


@dataclass
class Times:
    values: np.ndarray  # int64 nanoseconds since 1970, unless they are plain
    is_plain: bool = False  # numbers in a unit that the file does not show
    is_utc: bool = False  # as opposed to a local time without a zone
    doubt: CellError | None = None  # the day is in doubt, but not the times within it


class TimeColumn:
    """The first cell decides between numbers and timestamps."""

    def __init__(self, numbers: NumberColumn, day_first: bool | None) -> None:
        self._numbers, self._day_first = numbers, day_first
        self._are_numbers = False
        self._rows = 0
        self._values = Growing()
        self._written = WrittenTimes()
        self._hours: list[tuple[int, np.ndarray]] = []  # to add to the rows from the first on
        self._zones: dict[bool, int] = {}  # the first row with a zone, and the first without

    def add(self, cells: pa.Array, time_of_day: pa.Array | None = None) -> None:
        if time_of_day is not None:
            cells = _joined(cells, time_of_day)
        if not self._rows:
            first = as_text(cells[:1])[0].as_py()
            self._are_numbers = not (_is_typed(cells) or timestamps.is_timestamp(first))
            if self._are_numbers and not any(map(str.isdigit, first)):
                raise CellError(0, unexpected("a timestamp or a number", first))
        if self._are_numbers:
            self._numbers.add(cells)
        else:
            self._values.extend(self._nanoseconds(cells))
        self._rows += len(cells)

    def finish(self) -> Times:
        if self._are_numbers:
            return Times(self._numbers.finish(), is_plain=True)
        times = Times(self._values.finish())
        if self._hours:
            self._add_hours(times)
        if len(self._zones) > 1:
            raise CellError(max(self._zones.values()), timestamps.MIXED_ZONES)
        times.is_utc = True in self._zones
        return times

    def _nanoseconds(self, cells: pa.Array) -> np.ndarray:
        if _is_typed(cells):
            return self._typed(cells)
        cells = as_text(cells)
        for zone in (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                cells[:1].cast(kind := pa.timestamp("ns", zone))  # a failure costs time per cell
                return self._typed(cells.cast(kind))
        hours, within = self._written.split(cells, self._rows)
        self._hours.append((self._rows, hours))
        return within

    def _typed(self, cells: pa.Array) -> np.ndarray:
        if cells.null_count:
            row = pc.index(cells.is_null(), True).as_py()
            raise CellError(row, unexpected("a timestamp", None))
        self._zones.setdefault(getattr(cells.type, "tz", None) is not None, self._rows)
        if pa.types.is_date(cells.type):
            cells = cells.cast(pa.timestamp("ms"))
        ticks = np.asarray(cells.view(pa.int64()))
        per_tick = timestamps.NANOSECONDS[timestamps.unit_name(cells.type.unit)]
        check_range(ticks, per_tick)
        return ticks * per_tick

    def _add_hours(self, times: Times) -> None:
        (hours, *others), has_zone = self._written.readings(self._day_first)
        self._zones.setdefault(has_zone, self._written.firsts[0][0])
        if others and (shift := hours - others[0]).any():
            row, cell = self._written.firsts[int((shift != 0).argmax())]
            message = "may have the day or the month first; state `day_first: true` or `false`"
            times.doubt = CellError(row, f"{cell} {message}")
            if np.ptp(shift) or sum(len(part) for _, part in self._hours) < self._rows:
                raise times.doubt
        for first, part in self._hours:
            times.values[first : first + len(part)] += hours[part]


def moment(cell: str | float, day_first: bool | None) -> Times:
    """One time, read as a column's are."""
    column = TimeColumn(NumberColumn(",", "."), day_first)
    column.add(pa.array([int(cell) if isinstance(cell, float) and cell.is_integer() else cell]))
    return column.finish()


def check_range(ticks: np.ndarray, nanoseconds_per_tick: int) -> None:
    low, high = _RANGE // nanoseconds_per_tick
    if (outside := (ticks < low) | (ticks >= high)).any():
        raise CellError(int(outside.argmax()), _OUT_OF_RANGE)


def _is_typed(cells: pa.Array) -> bool:
    kinds = (pa.types.is_timestamp, pa.types.is_date, pa.types.is_duration)
    return any(is_kind(cells.type) for is_kind in kinds)


def _joined(dates: pa.Array, clocks: pa.Array) -> pa.Array:
    dates, clocks = as_text(dates), as_text(clocks)
    if ":" in dates[0].as_py():  # spreadsheets and DataFrames write a date with its midnight
        dates = pc.replace_substring_regex(dates, r"[ T]0?0:00(:00(\.0+)?)?$", "")
    # Without these checks, a cell that is missing would mean midnight, or a default day.
    for fits, what in (
        (pc.not_equal(dates, ""), "a date"),
        (pc.invert(pc.match_substring(dates, ":")), "a date without a time in the first column"),
        (pc.match_substring(clocks, ":"), "a time such as 08:00:00 in the second column"),
    ):
        if fits.false_count:
            raise CellError(pc.index(fits, False).as_py(), f"expected {what}")
    return pc.binary_join_element_wise(dates, clocks, " ")
