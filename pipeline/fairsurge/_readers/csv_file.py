"""CSV files as people and spreadsheets save them."""

import csv
import io
import unicodedata
import warnings
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from typing import Any

from fairsurge._errors import SpecError, SpecWarning
from fairsurge._readers import decimals, limits
from fairsurge._readers.csv_rows import DELIMITERS, Row, rows_of, width_problem
from fairsurge._readers.messages import folded, shown, suggestion
from fairsurge._readers.places import Place
from fairsurge._readers.text_file import read_text

_TITLE_ROWS = 50
_OTHER_NAMES = {"case": "name", "timestamp": "time"}
_END = "end of file"


class CsvFile:
    """`columns` has text, or None for an empty cell, under the spelling that `names` gives."""

    def __init__(self, path: Path, names: list[str], label: str, limit: int) -> None:
        self.path = path
        self._known = {folded(name): name for name in names}
        self._known |= {other: name for other, name in _OTHER_NAMES.items() if name in names}
        text, encoding_is_guessed = read_text(path, limits.CSV_BYTES)
        # Parsing millions of lines takes minutes. The margin is for empty ones.
        if (lines := text.count("\n")) > 4 * limit:
            raise SpecError(f"{path}: has {lines:,} lines, more than the limit of {limit:,} rows")
        text = unicodedata.normalize("NFC", text)
        try:
            delimiter, self._header_line, header = self._find_header(text)
            rows = self._data_rows(text, delimiter, header)
        except csv.Error as error:
            raise SpecError(f"{path}: not valid CSV: {error}; check the quotes") from None
        self._lines = [line for line, _ in rows]
        self.columns = self._columns(header, rows)
        numeric = {name: cells for name, cells in self.columns.items() if name != label}
        self.columns |= decimals.with_points(numeric, delimiter, self.error)
        if encoding_is_guessed and not all(x.isascii() for x in self.columns.get(label, ()) if x):
            self._warn(label, "was read as Windows-1252; if it looks wrong, save the file as UTF-8")

    def error(self, row: int | None, column: str, message: str) -> SpecError:
        """The error for a cell, or with no row for a column."""
        line = self._header_line if row is None else self._lines[row]
        return self._at(line).error(f"{column}: {message}")

    def _warn(self, column: str, message: str) -> None:
        warnings.warn(str(self.error(None, column, message)), SpecWarning, stacklevel=2)

    def _at(self, line: int) -> Place:
        return Place(str(self.path), line)

    def _find_header(self, text: str) -> tuple[str, int, list[str]]:
        """The delimiter and the row that give the most known names. Above it is a title."""
        candidates = [
            (sum(folded(cell) in self._known for cell in cells), delimiter, line, cells)
            for delimiter in DELIMITERS
            for line, cells in islice(rows_of(io.StringIO(text[:100_000]), delimiter), _TITLE_ROWS)
        ]
        if not candidates:
            raise SpecError(f"{self.path}: is empty")
        known, delimiter, line, header = max(candidates, key=lambda x: (x[0], -x[2], len(x[3])))
        if not known:
            hint = suggestion(header[0], self._known.values())
            raise self._at(line).error(
                f"expected a header of keys, separated by commas, semicolons or tabs; "
                f"{shown(header[0])} is no key; {hint}"
            )
        # One column has no delimiter, so a comma in it is a decimal comma.
        return delimiter if len(header) > 1 else "\0", line, header

    def _data_rows(self, text: str, delimiter: str, header: list[str]) -> list[Row]:
        # An open quote would swallow the remaining rows unnoticed, but it swallows _END too.
        *rows, (line, last) = rows_of(chain(io.StringIO(text + "\n"), [_END]), delimiter)
        if last != [_END]:
            raise self._at(line).error("a quote is opened and never closed")
        for line, cells in rows:
            if line < self._header_line and sum(map(decimals.is_number, cells)) > 1:
                raise self._at(line).error(
                    f"has numbers above the header, line {self._header_line}"
                )
        rows = [
            (line, cells)
            for line, cells in rows
            if line > self._header_line and cells != header and not cells[0].startswith("# ")
        ]
        width = max(i + 1 for i, name in enumerate(header) if name)
        # A delimiter at the end of every row is harmless. On some rows only, it may hide a shift.
        widest = max(len(header), min((len(cells) for _, cells in rows), default=0))
        for line, cells in rows:
            if not width <= len(cells) <= widest or any(cells[width:]):
                raise self._at(line).error(width_problem(len(cells), width, delimiter))
        if rows and rows[-1][1][0].lower() in ("total", "totals", "sum"):
            raise self._at(rows[-1][0]).error("looks like a row of totals; remove it")
        return rows

    def _columns(self, header: list[str], rows: list[Row]) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {}
        for i, written in enumerate(header):
            cells = [row[i] if i < len(row) else "" for _, row in rows]
            name = self._known.get(folded(written), written)
            if name in columns:
                raise self.error(None, name, "duplicate column")
            if not name:
                if any(cells) and not (i == 0 and all(map(str.isdigit, cells))):  # row numbers
                    raise self.error(None, f"column {i + 1}", "has values but no name")
            elif self._is_remark(written, cells):
                self._warn(written, "is no key and holds no number, so it is left out")
            else:
                columns[name] = [cell or None for cell in cells]
        return columns

    def _is_remark(self, name: str, cells: list[str]) -> bool:
        """Whether a column can be left out with no risk that it is a mistyped key."""
        resembles_a_key = get_close_matches(folded(name), self._known, n=1, cutoff=0.7)
        return not resembles_a_key and not any(map(decimals.is_number, cells))
