"""CSV files as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from fairsurge._errors import SpecError
from fairsurge._spec import limits
from fairsurge._spec.base import suggestion
from fairsurge._spec.places import Place
from fairsurge._spec.text_file import read_text

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50
# One thousands separator, or three decimals: only other cells can tell which.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?", re.ASCII
    )
    for mark, group in ((".", ", '’"), (",", ". '’"))
}

Row = tuple[int, list[str]]  # the line number, and the cells


@dataclass
class File:
    path: Path
    header_line: int
    lines: list[int]
    columns: dict[str, list[Any]]  # text, or None for an empty cell

    def error(self, row: int | None, column: str, message: str) -> SpecError:
        line = self.header_line if row is None else self.lines[row]
        return Place(str(self.path), line).error(f"{column}: {message}")


def read(path: Path, names: list[str], may_be_text: set[str]) -> File:
    """The file's columns, under the spelling in `names`. Numbers get a decimal point."""
    text = read_text(path, limits.CSV_BYTES)
    known = {_folded(name): name for name in names}
    try:
        delimiter, (header_line, header) = _find_header(text, known, path)
        rows = [row for row in _rows(text, delimiter) if row[0] > header_line]
    except csv.Error as error:
        raise SpecError(f"{path}: not valid CSV: {error}; check the quotes") from None
    header = [known.get(_folded(cell), cell) for cell in header]
    rows = [
        row
        for row in rows
        if [known.get(_folded(cell), cell) for cell in row[1][:1]] != header[:1] or not header[0]
    ]
    file = File(path, header_line, [line for line, _ in rows], {})
    width = max(i + 1 for i, name in enumerate(header) if name)
    for line, cells in rows:
        if any(cells[width:]) or len(cells) < width:
            hint = "; a decimal comma needs quotes or semicolons" * (
                len(cells) > width and delimiter == ","
            )
            raise Place(str(path), line).error(
                f"has {len(cells)} cells, but the header has {width}{hint}"
            )
    for i, name in enumerate(header[:width]):
        cells = [row[i] for _, row in rows]
        if name in file.columns:
            raise file.error(None, name, "duplicate column")
        if name:
            file.columns[name] = [cell or None for cell in cells]
        elif any(cells) and not (i == 0 and all(map(str.isdigit, cells))):  # row numbers
            raise file.error(None, f"column {i + 1}", "has values but no name")
    _unify_numbers(file, delimiter, may_be_text)
    return file


def _folded(name: str) -> str:
    return re.sub(r"[\s_#-]", "", name).lower()


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield reader.line_num, cells


def _find_header(text: str, known: dict[str, str], path: Path) -> tuple[str, Row]:
    """The delimiter and the row that give the most known names. Rows above it are a title."""
    candidates = [
        (sum(_folded(cell) in known for cell in row[1]), -row[0], delimiter, row)
        for delimiter in _DELIMITERS
        for row in islice(_rows(text[:1_000_000], delimiter), _TITLE_ROWS)
    ]
    if not candidates:
        raise SpecError(f"{path}: is empty")
    score, _, delimiter, row = max(candidates, key=lambda candidate: candidate[:2])
    if score == 0:
        word = re.split(f"[{_DELIMITERS}]", row[1][0])[0]
        hint = suggestion(word, known.values())
        raise Place(str(path), row[0]).error(f"no header names a known key; for {word!r}, {hint}")
    return delimiter, row


def _unify_numbers(file: File, delimiter: str, may_be_text: set[str]) -> None:
    pass
