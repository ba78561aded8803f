"""The columns of a table of intervals. A bare name is for all users, and waiting_U for a class."""

from collections.abc import Mapping

import numpy as np

from fairsurge._fit.records.history import MOST_CLASSES, U, class_name
from fairsurge._fit.records.record_file import RecordFile
from fairsurge._model.arrays import Array

Columns = dict[tuple[str, int | None], Array]  # by the quantity and the class; None is all users

WAITING = "waiting"
COUNTS = ("arrivals", "admissions", "exits", "completions")  # in the order of Event
_PER_CLASS = (WAITING, *COUNTS[:3])
_SUFFIXES = {"R": 0} | {class_name(each): each for each in (U, *range(MOST_CLASSES))}
_KEYS: dict[str, tuple[str, int | None]] = {
    **{name: (name, None) for name in ("queue", "price", WAITING, *COUNTS)},
    **{f"{name}_{x}": (name, each) for x, each in _SUFFIXES.items() for name in _PER_CLASS},
}
STANDARD = ("time", *_KEYS)


def by_class(file: RecordFile, cells: Mapping[str, Array]) -> Columns:
    """With each total, and with the rest of a total for the one class that has no column."""
    columns = {key: cells[x] for x, key in _KEYS.items() if x in cells and _has_values(cells[x])}
    named = {each for _, each in columns if each is not None}
    classes = [*range(1 + max({0, *named})), U]
    nobody = np.zeros_like(cells["time"])
    for name in _PER_CLASS:
        if U not in named or name == "exits":
            columns.setdefault((name, U), nobody)
        lacking = [each for each in classes if (name, each) not in columns]
        others = sum(columns[name, each] for each in classes if each not in lacking)
        if not lacking:
            columns[name, None] = others
        elif (name, None) in columns and len(lacking) == 1:
            columns[name, lacking[0]] = columns[name, None] - others
        elif (name, None) not in columns or name != "admissions":
            wanted = f"{name}_{class_name(lacking[-1])}" if named else name
            file.columns.pop(wanted, None)  # it may be there, but empty
            file.require(wanted)
    return columns


def _has_values(column: Array) -> bool:
    return not np.isnan(column).all()
