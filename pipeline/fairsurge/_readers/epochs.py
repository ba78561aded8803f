"""Numbers that stand for moments: Unix time in some unit, or a date written as digits."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fairsurge._readers.messages import CellError
from fairsurge._readers.source import BATCH_ROWS
from fairsurge._readers.times import Times, check_range
from fairsurge._readers.timestamps import NANOSECONDS

# From 1990 to 2100, in seconds. No number lies in this range in two units.
_EARLIEST, _LATEST = 631_152_000, 4_102_444_800
_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_DIGITS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def with_meaning(times: Times, unit: str | None, has_time_unit: bool) -> Times:
    """Numbers are in the stated unit, or Unix time if they look it, or else the model's own."""
    if not times.is_plain:
        return times
    if unit:
        return in_unit(times.values, unit)
    if dates := from_digits(times.values):
        return dates
    if not has_time_unit and unit_of(float(times.values.min())) is None:
        return times
    return from_unix_time(times.values) or times


def unit_of(number: float) -> str | None:
    """The unit in which the number is a likely Unix time."""
    return next((x for x in _UNITS if _EARLIEST <= number * NANOSECONDS[x] / 1e9 < _LATEST), None)


def from_unix_time(numbers: np.ndarray) -> Times | None:
    """The moments, if the numbers' size shows their unit. Only most of that size is an error."""
    low, high = int(numbers.argmin()), int(numbers.argmax())
    if (unit := unit_of(float(np.median(numbers[:: 1 + len(numbers) // 1000])))) is None:
        return None
    for row in (low, high):
        if unit_of(float(numbers[row])) != unit:
            raise CellError(
                row,
                f"{numbers[row]} is unlike most rows, which look like Unix time in {unit}; "
                "correct it, or state the column's `unit`",
            )
    return in_unit(numbers, unit)


def in_unit(numbers: np.ndarray, unit: str) -> Times:
    per_unit = NANOSECONDS[unit]
    check_range(numbers, per_unit)
    values = numbers.astype(np.int64)
    values *= per_unit
    if numbers.dtype.kind == "f":
        # Rounded to what the float resolves, so that 1700000000.1 is a tenth past the second.
        step = 10 ** max(0, int(np.ceil(np.log10(2 * np.spacing(abs(numbers).max()) * per_unit))))
        for rows in _batches(numbers):
            values[rows] += (
                np.rint(np.fmod(numbers[rows], 1) * (per_unit / step)).astype(int) * step
            )
    return Times(values, is_utc=True)


def from_digits(numbers: np.ndarray) -> Times | None:
    """The moments, if all are written as 20240314, or on to 20240314080000."""
    ends = [str(numbers.min()), str(numbers.max())]
    form = _DIGITS.get(len(ends[0]))
    if numbers.dtype.kind != "i" or not form or not all("1990" <= x[:4] < "2100" for x in ends):
        return None
    values = np.empty_like(numbers)
    for rows in _batches(numbers):
        texts = pa.array(numbers[rows]).cast(pa.string())
        if (moments := pc.strptime(texts, form, "ns", error_is_null=True)).null_count:
            return None
        values[rows] = moments.view(pa.int64())
    return Times(values)


def _batches(numbers: np.ndarray) -> list[slice]:
    return [slice(i, i + BATCH_ROWS) for i in range(0, len(numbers), BATCH_ROWS)]
