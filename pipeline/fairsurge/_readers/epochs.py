"""Numbers that stand for moments: Unix time in some unit, or a date written as digits."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fairsurge._readers.messages import CellError
from fairsurge._readers.times import Times, check_range
from fairsurge._readers.timestamps import NANOSECONDS

# From 1990 to 2100, in seconds. No number lies in this range in two units.
_EARLIEST, _LATEST = 631_152_000, 4_102_444_800
_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_DIGITS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def unit_of(number: float) -> str | None:
    """The unit in which the number is a likely Unix time."""
    return next((x for x in _UNITS if _EARLIEST <= number * NANOSECONDS[x] / 1e9 < _LATEST), None)


def recognised(numbers: np.ndarray) -> Times | None:
    """The moments, if the numbers' size shows what they are. Only some of that size is an error."""
    if (dates := _from_digits(numbers)) is not None:
        return dates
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
        fraction = np.fmod(numbers, 1.0)
        fraction *= per_unit / step
        values += np.rint(fraction, out=fraction).astype(np.int64) * step
    return Times(values, is_utc=True)


def _from_digits(numbers: np.ndarray) -> Times | None:
    """20240314, on to 20240314080000."""
    ends = [str(numbers.min()), str(numbers.max())]
    form = _DIGITS.get(len(ends[0]))
    if numbers.dtype.kind != "i" or not form or not all("1990" <= x[:4] < "2100" for x in ends):
        return None
    texts = pa.array(numbers).cast(pa.large_string())
    moments = pc.strptime(texts, form, "ns", error_is_null=True)
    return None if moments.null_count else Times(np.array(moments.view(pa.int64())))
