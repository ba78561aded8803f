"""Several logs on one clock, in the model's unit."""

import math
from collections.abc import Sequence

import numpy as np

from fairsurge._readers.places import Places
from fairsurge._readers.timestamps import NANOSECONDS
from fairsurge._spec.inputs.logs.entry import Rows
from fairsurge._spec.sections.demand import DEMAND


def elapsed(logs: Sequence[Rows], time_unit: str | None, places: Places) -> list[np.ndarray]:
    """Each log's times, from the earliest in any."""
    _check_comparable(logs, places)
    origin = min(rows.times.values.min() for rows in logs)
    if logs[0].times.is_plain:
        return _plain(logs, origin, time_unit, places)
    if time_unit is None:
        raise places.error(
            (*DEMAND, "time_unit"),
            f"missing; {logs[0].table.source.name} has timestamps or Unix times, which need the "
            "unit of the model's rates and times. Write, for example:\n    time_unit: seconds",
        )
    return [(rows.times.values - origin) / NANOSECONDS[time_unit] for rows in logs]


def _check_comparable(logs: Sequence[Rows], places: Places) -> None:
    for rows in logs if len(logs) > 1 else ():
        if doubt := rows.times.doubt:
            raise rows.table.error(doubt.row, rows.log.time, str(doubt))
    plain = [rows for rows in logs if rows.times.is_plain]
    if 0 < len(plain) < len(logs):
        raise places.error(
            plain[0].path,
            "its times are plain numbers, but another log's are not, and all logs share one clock; "
            "state the numbers' unit, as in `unit: seconds`",
        )
    local = [rows for rows in logs if not rows.times.is_utc]
    if 0 < len(local) < len(logs):
        raise places.error(
            local[0].path,
            "its times have no zone, but another log's have one, and all logs share one clock; "
            "state `zone: UTC`, or an offset such as `zone: +01:00`",
        )


def doubt_of_unit(first: float, last: float, time_unit: str | None) -> str | None:
    """Plain numbers that start far from 0 may be dates in another unit."""
    if time_unit is None or first <= 2 * (last - first):
        return None
    return (
        f"the numbers start at {first:.12g} and are taken to be {time_unit}; "
        "state their `unit`, such as days for a spreadsheet's dates"
    )


def _plain(
    logs: Sequence[Rows], origin: float, time_unit: str | None, places: Places
) -> list[np.ndarray]:
    last = max(rows.times.values.max() for rows in logs)
    if doubt := doubt_of_unit(origin, last, time_unit):
        places.warn((*logs[0].path, "time"), doubt)
    # The digits that the subtraction leaves meaningless are dropped: 100.3 − 100 is 0.3.
    digits = 15 - math.ceil(math.log10(max(abs(origin), abs(last), 1e-100)))
    return [
        (x - origin).astype(float) if x.dtype.kind == "i" else np.round(x - origin, digits)
        for x in (rows.times.values for rows in logs)
    ]
