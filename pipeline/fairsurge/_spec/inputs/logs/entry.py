"""One entry of `model.demand.logs`: its keys, and its file's times and counts."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from fairsurge._readers import epochs
from fairsurge._readers.messages import listing, shown
from fairsurge._readers.places import KeyPath, Places
from fairsurge._readers.table import Table, open_table
from fairsurge._readers.times import Times
from fairsurge._readers.timestamps import NANOSECONDS
from fairsurge._spec import limits
from fairsurge._spec.inputs.logs import advice
from fairsurge._spec.inputs.merging import LOGS, existing_file, is_frame
from fairsurge._spec.sections.base import NonNegative, Positive
from fairsurge._spec.sections.spelling import Spelling, column_name, time_columns


def _minutes_ahead(zone: Any) -> int:
    if str(zone).upper() in ("UTC", "Z"):
        return 0
    if not (match := re.fullmatch(r"([+-])([01]\d):([0-5]\d)", str(zone))):
        raise ValueError(f"expected UTC or an offset such as +01:00, got {shown(zone)}")
    return int(match[1] + "1") * (60 * int(match[2]) + int(match[3]))


class Log(Spelling):
    file: Any
    time: Annotated[tuple[str, ...], BeforeValidator(time_columns)] = ()
    count: Annotated[str, BeforeValidator(column_name)] | None = None
    interval: Positive | None = None
    burst_above: NonNegative | None = None
    zone: Annotated[int, BeforeValidator(_minutes_ahead)] | None = None


@dataclass
class Rows:
    """A log as its file has it."""

    path: KeyPath
    log: Log
    table: Table
    times: Times
    counts: np.ndarray | None


def read(name: str, log: Log, places: Places, has_time_unit: bool) -> Rows:
    path = (*LOGS, name)
    file = log.file if is_frame(log.file) else existing_file(log.file, (*path, "file"), places)
    table = open_table(file, [*log.time, *filter(None, [log.count])])

    def column(key: str, wanted: str | None) -> str:
        if wanted is None or (found := table.find(wanted)) is None:
            problem = "missing" if wanted is None else f"there is no column {wanted}"
            columns = f"{table.source.name} has the columns {listing(table.source.columns)}"
            lines = advice.lines(name, log.file, table, is_counts=key == "count")
            raise places.error((*path, key), f"{problem}; {columns}. Write, for example:\n{lines}")
        return found

    time = tuple(column("time", each) for each in log.time) or (column("time", None),)
    count = [] if log.count is None else [column("count", log.count)]
    if set(count) & set(time):
        raise places.error((*path, "count"), "is the time's column; leave it out to count rows")
    (times,), counts = table.read(
        [time], count, limit=limits.LOG_ROWS, day_first=log.day_first, decimal_mark=log.decimal_mark
    )
    if counts and counts[0][row := int(counts[0].argmin())] < 0:
        raise table.error(row, count, f"must not be negative, got {counts[0][row]:g}")
    if log.unit and not times.is_plain:
        places.warn((*path, "unit"), "has no effect: the times are timestamps, not numbers")
    with table.blaming(time):
        times = epochs.with_meaning(times, log.unit, has_time_unit)
    if log.zone is not None and (times.is_plain or times.is_utc):
        places.warn((*path, "zone"), "has no effect: it is for timestamps without a zone")
    elif log.zone is not None:
        times.values -= log.zone * NANOSECONDS["minutes"]
        times.is_utc = True
    return Rows(path, log, table, times, counts[0].astype(float, copy=False) if counts else None)
