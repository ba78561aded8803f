"""Named columns of a big file or a DataFrame, as arrays of times and numbers."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from fairsurge._errors import SpecError
from fairsurge._readers import decimals
from fairsurge._readers.columnar import Frame, Parquet
from fairsurge._readers.columns import Column
from fairsurge._readers.delimited import Delimited
from fairsurge._readers.json_lines import JsonLines
from fairsurge._readers.messages import CellError, folded, without_cell
from fairsurge._readers.numbers import NumberColumn
from fairsurge._readers.source import TableSource
from fairsurge._readers.text_file import open_bytes, open_lines
from fairsurge._readers.times import TimeColumn, Times

_JSON = re.compile(r'(\s*+(#|//).*\n)*+\s*(\[\s*)?\{\s*["}]')


class Table:
    """The messages about a private table quote none of its cells."""

    def __init__(self, source: TableSource, is_private: bool) -> None:
        self.source, self._is_private = source, is_private
        self._first_rows: list[int] = []
        self._lines: list[Sequence[int]] = []

    def find(self, name: str) -> str | None:
        """The column of that name, or else the one that differs only in case and spacing."""
        name, columns = unicodedata.normalize("NFC", name), self.source.columns
        found = [x for x in columns if x == name] or [
            x for x in columns if x and folded(x) == folded(name)
        ]
        if len(found) > 1:
            raise SpecError(f"{self.source.name}: has {len(found)} columns {name}; rename one")
        return found[0] if found else None

    def read(
        self,
        times: Sequence[tuple[str, ...]],
        numbers: Sequence[str],
        *,
        limit: int,
        day_first: bool | None = None,
        decimal_mark: str | None = None,
    ) -> tuple[list[Times], list[np.ndarray]]:
        """The columns, in one pass. A time is one column, or a date's and a time of day's."""
        mark = self.decimal_mark(decimal_mark)

        def number_column() -> NumberColumn:
            return NumberColumn(self.source.delimiter, mark)

        wanted: list[tuple[tuple[str, ...], Column]] = [
            *((names, TimeColumn(number_column(), day_first)) for names in times),
            *(((name,), number_column()) for name in numbers),
        ]
        found = self.gather(wanted, limit)
        return found[: len(times)], found[len(times) :]

    def decimal_mark(self, stated: str | None) -> str | None:
        """The one that is stated, or else the one that the first rows show."""
        if stated is None and self.source.delimiter != ",":
            return decimals.mark_of(chain.from_iterable(self.source.sample))
        return stated

    def gather(self, wanted: Sequence[tuple[tuple[str, ...], Column]], limit: int) -> list[Any]:
        """What each reader makes of its named columns, in one pass."""
        source = self.source
        needed = list(dict.fromkeys(name for names, _ in wanted for name in names))
        self._first_rows, self._lines, rows = [], [], 0
        for batch in filter(lambda batch: batch.lines, source.batches(needed)):
            if rows + len(batch.lines) > limit:
                raise SpecError(
                    f"{source.name}: has more than the limit of {limit:,} rows; "
                    "count them per interval first, or take a shorter period"
                )
            self._first_rows.append(rows)
            self._lines.append(batch.lines)
            for names, column in wanted:
                with self.blaming(names, rows):
                    column.add(*(batch.cells[needed.index(name)] for name in names))
            rows += len(batch.lines)
        if not rows:
            raise SpecError(f"{source.name}: has no rows")
        found = []
        for names, column in wanted:
            with self.blaming(names):
                found.append(column.finish())
        return found

    def line(self, row: int) -> int:
        """Where in the file a row is that reading has reached."""
        batch = bisect_right(self._first_rows, row) - 1
        return self._lines[batch][row - self._first_rows[batch]]

    def error(self, row: int, columns: Iterable[str], message: str) -> SpecError:
        line = f"{self.source.line_word} {self.line(row)}"
        names = " and ".join(f"column {name}" if name.isdigit() else name for name in columns)
        return SpecError(f"{self.source.name}, {line}: {names}: {message}")

    @contextmanager
    def blaming(self, columns: Iterable[str], first_row: int = 0) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            message = without_cell(str(error)) if self._is_private else str(error)
            raise self.error(first_row + error.row, columns, message) from None


def open_table(file: Any, wanted: Iterable[str] = (), *, is_private: bool = False) -> Table:
    """A path, whose content shows its format, or a DataFrame.

    The names of the `wanted` columns help to find a header below a title.
    """
    return Table(_source(file, wanted), is_private)


def _source(file: Any, wanted: Iterable[str]) -> TableSource:
    if not isinstance(file, Path):
        return Frame(file)
    with open_bytes(file) as content:
        is_parquet = content.read(4) == b"PAR1"
    if is_parquet:
        return Parquet(file)
    with open_lines(file) as lines:
        head = lines.read()
    return JsonLines(file, head) if _JSON.match(head) else Delimited(file, head, wanted)
