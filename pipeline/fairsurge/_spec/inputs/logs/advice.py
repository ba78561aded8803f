"""The lines of a spec that would read a file as a log, guessed from its first rows."""

import json
import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from typing import Any

from fairsurge._readers import epochs, timestamps
from fairsurge._readers.decimals import is_number
from fairsurge._readers.table import Table

_TIME_NAME = re.compile(r"time|date|epoch|^ts?$", re.IGNORECASE)
_COUNT_NAME = re.compile(r"count|arrivals|requests|hits|visits|^(n|value|K_[RU].*)$", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")


def lines(name: str, file: Any, table: Table, is_counts: bool = False) -> str:
    cells = _cells(table)
    time = _time(cells)
    count = count_column(table, time)
    entry = {"file": _quoted(file) if isinstance(file, str) else "THE_DATAFRAME"}
    entry["time"] = f"[{', '.join(map(_quoted, time))}]" if len(time) > 1 else _quoted(time[0])
    remark = "one row per arrival; for counts per interval, add count: COLUMN"
    first = cells.get(time[0], ["0"])
    if count and (is_counts or _COUNT_NAME.search(count) or _is_even(first)):
        entry["count"], remark = _quoted(count), "arrivals per interval"
    written = ", ".join(f"{key}: {value}" for key, value in entry.items())
    result = ["  demand:", "    logs:  # K_R for responsive users, K_U for unresponsive ones"]
    result.append(f"      {name}: {{{written}}}  # {remark}")
    if _is_moment(first[0]):
        result.append("    time_unit: seconds  # the unit of the model's rates and times")
    return "\n".join(result)


def count_column(table: Table, time: tuple[str, ...]) -> str | None:
    """The likeliest column of counts."""
    numeric = [x for x, cells in _cells(table).items() if x not in time and is_number(cells[0])]
    return next(filter(_COUNT_NAME.search, numeric), numeric[0] if numeric else None)


def _cells(table: Table) -> dict[str, list[str]]:
    source = table.source
    return {
        name: [str(row[i]) for row in source.sample if i < len(row)] or [""]
        for i, name in enumerate(source.columns)
        if name
    }


def _time(cells: dict[str, list[str]]) -> tuple[str, ...]:
    stamps = [name for name, column in cells.items() if timestamps.is_timestamp(column[0])]
    dates = [name for name in stamps if ":" not in cells[name][0]]
    clocks = [name for name in stamps if _TIME_OF_DAY.match(cells[name][0])]
    if dates and clocks:
        return dates[0], clocks[0]
    moments = [name for name, column in cells.items() if _is_moment(column[0])]
    named = list(filter(_TIME_NAME.search, cells))
    return (next(iter([*(x for x in moments if x in named), *moments, *named, "COLUMN"])),)


def _is_moment(cell: str) -> bool:
    with suppress(ValueError):
        return epochs.unit_of(float(cell)) is not None
    return timestamps.is_timestamp(cell)


def _is_even(cells: list[str]) -> bool:
    with suppress(ValueError):
        is_stamp = timestamps.is_timestamp(cells[0])
        times = timestamps.elapsed(cells) if is_stamp else list(map(float, cells))
        widths = Counter(round(b - a, 6) for a, b in pairwise(times) if b != a)
        return len(times) > 2 and max(widths.values()) > 0.8 * (len(times) - 1)
    return False


def _quoted(text: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z_/][\w./-]*", text) and text.lower() not in ("null", "true")
    return text if is_plain else json.dumps(text, ensure_ascii=False)
