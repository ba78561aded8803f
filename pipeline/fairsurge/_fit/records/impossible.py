"""Rows that cannot be true. They are left out, counted, and shown by line."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fairsurge._fit.records.record_file import RecordFile
from fairsurge._model.arrays import Array

_LINES_SHOWN = 10


@dataclass
class ImpossibleRows:
    reason: str
    count: int
    lines: list[int]  # in the file; for Parquet the rows, and for a DataFrame the positions

    def describe(self, line_word: str) -> str:
        shown = ", ".join(map(str, self.lines[:_LINES_SHOWN]))
        more = f" and {self.count - _LINES_SHOWN:,} more" * (self.count > _LINES_SHOWN)
        plural = "s" * (self.count > 1)
        return f"{self.count:,} row{plural} {self.reason}: {line_word}{plural} {shown}{more}"


def sift(file: RecordFile, faults: Mapping[str, Array]) -> tuple[Array, list[ImpossibleRows]]:
    """Which rows are possible, and the others, each under the first of its faults."""
    possible, found = np.ones(len(next(iter(faults.values()))), bool), []
    for reason, has_it in faults.items():
        if len(rows := np.flatnonzero(has_it & possible)):
            found.append(ImpossibleRows(reason, len(rows), [*map(file.table.line, rows.tolist())]))
            possible[rows] = False
    described = "; ".join(each.describe(file.table.source.line_word) for each in found)
    if possible.mean() < 0.5:
        raise file.error(f"most rows are impossible, so check `columns`. There are {described}")
    if found:
        file.places.warn(file.key, f"impossible rows are left out: {described}")
    return possible, found
