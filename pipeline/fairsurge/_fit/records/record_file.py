"""The file that a fit reads: its columns under their standard names, and its clock."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from fairsurge._errors import SpecError
from fairsurge._model.arrays import Array
from fairsurge._readers import epochs
from fairsurge._readers.columns import Column, Sparse, SparseColumn, WordColumn, among
from fairsurge._readers.messages import CellError, listing, suggestion
from fairsurge._readers.numbers import NumberColumn
from fairsurge._readers.places import KeyPath, Places
from fairsurge._readers.table import open_table
from fairsurge._readers.times import TimeColumn, Times, moment
from fairsurge._readers.timestamps import NANOSECONDS
from fairsurge._spec import limits
from fairsurge._spec.inputs.logs.clock import doubt_of_unit
from fairsurge._spec.inputs.merging import existing_file, is_frame
from fairsurge._spec.sections.fit import Fit


class RecordFile:
    def __init__(self, settings: Fit, places: Places, standard: Collection[str]) -> None:
        self.settings, self.places = settings, places
        self.key: KeyPath = ("fit", settings.source)
        for name in settings.columns.keys() - {*standard}:
            raise places.error(
                ("fit", "columns", name), f"unknown key; {suggestion(name, standard)}"
            )
        file = getattr(settings, settings.source)
        file = file if is_frame(file) else existing_file(file, self.key, places)
        own = (name for names in settings.columns.values() for name in names)
        self.table = open_table(file, [*standard, *own], is_private=True)
        self.columns = {name: found for name in standard if (found := self._find(name))}

    def _find(self, name: str) -> tuple[str, ...]:
        found = [self.table.find(each) for each in self.settings.columns.get(name, [name])]
        if name in self.settings.columns and None in found:
            raise self.places.error(("fit", "columns", name), f"is not there; {self._header()}")
        return tuple(filter(None, found))

    def _header(self) -> str:
        """A first row that has none of the names may be a user's, and not a header."""
        source = self.table.source
        is_header = not any(character.isdigit() for character in "".join(source.columns))
        if is_header or any(map(self.table.find, ("time", "arrived", "left", "waiting"))):
            return f"{source.name} has the columns {listing(source.columns)}"
        return f"{source.name} has {len(source.columns)} columns"

    def require(self, *names: str, hint: str = "") -> None:
        for name in names:
            if name not in self.columns:
                fix = f"Name yours, as in `columns: {{{name}: COLUMN}}`{hint}"
                raise self.places.error(self.key, f"needs a column {name}; {self._header()}. {fix}")

    def read(self, times: Sequence[str], words: Sequence[str] = ()) -> dict[str, Any]:
        """Each column that is there: as Words, or as floats with NaN for an empty cell.

        Times are in the model's unit. So are `start` and `end`, where the spec states them.
        """
        mark = self.table.decimal_mark(self.settings.decimal_mark)

        def reader(name: str) -> Column:
            if len(self.columns[name]) > 1 and name not in times:
                raise self.places.error(("fit", "columns", name), "is no time; name one column")
            if name in words:
                return WordColumn()
            numbers = NumberColumn(self.table.source.delimiter, mark)
            day_first = self.settings.day_first
            return SparseColumn(TimeColumn(numbers, day_first) if name in times else numbers)

        wanted = [(columns, reader(name)) for name, columns in self.columns.items()]
        found = dict(zip(self.columns, self.table.gather(wanted, limits.LOG_ROWS), strict=True))
        found |= self._on_one_clock({name: found[name] for name in times if name in found})
        return {name: _dense(x) if isinstance(x, Sparse) else x for name, x in found.items()}

    def _on_one_clock(self, columns: dict[str, Sparse]) -> dict[str, Any]:
        """Plain numbers stay as they are. Timestamps count from the earliest."""
        times = {name: self._times(name, x) for name, x in columns.items() if x.content}
        if (first := next(iter(columns))) not in times:
            raise self.places.error(self.key, f"its column {first} is empty")
        kind = self.is_plain, _ = times[first].is_plain, times[first].is_utc
        for name, each in times.items():
            with self._blaming(name, columns[name]):
                if (each.is_plain, each.is_utc) != kind:
                    raise CellError(0, f"write its times as those of {first} are, zone included")
                if each.doubt and not all(other.doubt for other in times.values()):
                    raise each.doubt
        if not self.is_plain and self.settings.time_unit is None:
            raise self.places.error(
                ("fit", "time_unit"),
                f"missing; {self.table.source.name} has timestamps or Unix times, which need the "
                "unit of the model's rates and times. Write, for example:\n  time_unit: seconds",
            )
        earliest, latest = times[first].values.min(), times[first].values.max()
        if self.is_plain and (doubt := doubt_of_unit(earliest, latest, self.settings.time_unit)):
            self.places.warn(self.key, doubt)
        origin = 0 if self.is_plain else earliest
        per_unit = 1 if self.is_plain else NANOSECONDS[str(self.settings.time_unit)]
        found: dict[str, Any] = {
            name: columns[name]._replace(content=(each.values - origin) / per_unit)
            for name, each in times.items()
        }
        for key in ("start", "end"):
            if getattr(self.settings, key) is not None:
                found[key] = float((self._stated(key, times[first]) - origin) / per_unit)
        return found

    def _times(self, name: str, column: Sparse) -> Times:
        with self._blaming(name, column):
            return self._with_meaning(column.content)

    def _with_meaning(self, times: Times) -> Times:
        return epochs.with_meaning(times, self.settings.unit, self.settings.time_unit is not None)

    def _stated(self, key: str, like: Times) -> float:
        try:
            stated = self._with_meaning(
                moment(getattr(self.settings, key), self.settings.day_first)
            )
        except CellError as error:
            raise self.places.error(("fit", key), str(error)) from None
        if stated.doubt or (stated.is_plain, stated.is_utc) != (like.is_plain, like.is_utc):
            example = "2025-03-14 08:00:00" + "Z" * like.is_utc
            form = "a number" if like.is_plain else f"a timestamp such as {example}"
            raise self.places.error(("fit", key), f"must be {form}, to suit the file's times")
        return stated.values[0]

    @contextmanager
    def _blaming(self, name: str, column: Sparse) -> Iterator[None]:
        with self.table.blaming(self.columns[name]), among(column.filled):
            yield

    def error(self, message: str) -> SpecError:
        return self.places.error(self.key, f"{self.table.source.name}: {message}")


def _dense(column: Sparse) -> Array:
    values = np.full(len(column.filled), np.nan)
    if column.content is not None:
        values[column.filled] = column.content
    return values
