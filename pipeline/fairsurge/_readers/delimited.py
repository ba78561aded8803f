"""CSV and TSV files of any size.

Arrow parses a block in which each line is one regular row. Python's slower parser takes any other.
"""

import csv
import io
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from fairsurge._errors import SpecError
from fairsurge._readers.csv_rows import DELIMITERS, Row, rows_of, width_problem
from fairsurge._readers.decimals import is_number
from fairsurge._readers.messages import folded
from fairsurge._readers.source import SAMPLE_ROWS, Batch
from fairsurge._readers.text_file import LONGEST_LINE, Lines, open_lines
from fairsurge._readers.timestamps import is_timestamp


@contextmanager
def _long_cells() -> Iterator[None]:
    """Python's limit on a cell is shorter than some texts that logs hold, and is the process's."""
    usual = csv.field_size_limit(LONGEST_LINE)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


class Delimited:
    """A file without a header has the columns 1, 2, and so on."""

    line_word = "line"

    @_long_cells()
    def __init__(self, path: Path, head: str, wanted: Iterable[str]) -> None:
        self._path, self.name = path, str(path)
        names = {folded(name) for name in wanted if not name.isdigit()}
        layouts = {each: _from_header(head, each, names) for each in DELIMITERS}
        self.delimiter = max(layouts, key=lambda each: _fitness(layouts[each], names, each))
        if not layouts[self.delimiter]:
            raise SpecError(f"{path}: is empty")
        (line, header), *rows = layouts[self.delimiter]
        # One column has no delimiter, so a comma in it is part of the cell.
        self.delimiter = self.delimiter if len(header) > 1 else "\0"
        if not _matches(header, names) and any(map(_is_value, header)):
            rows, line = [(line, header), *rows], line - 1
            header = [str(i + 1) for i in range(len(header))]
            self._header: list[str] = []
        else:
            self._header = header
            line += sum(cell.count("\n") for cell in header)
        self.columns = [unicodedata.normalize("NFC", name) for name in header]
        self.sample = [cells for _, cells in rows if len(cells) >= self._width()]
        self._skipped = line
        for above, cells in islice(rows_of(io.StringIO(head), self.delimiter), SAMPLE_ROWS):
            is_data = any(kinds := _kinds(cells)) and kinds in map(_kinds, self.sample[:1])
            if above < line and is_data:
                raise SpecError(f"{path}, line {above}: has values above the header, line {line}")

    def batches(self, columns: list[str]) -> Iterator[Batch]:
        positions = [self.columns.index(name) for name in columns]
        with open_lines(self._path) as lines:
            while lines.count < self._skipped and lines.read(0):
                pass
            while True:
                first = lines.count + 1
                if not (text := lines.read()):
                    return
                regular = self._regular(text, range(first, lines.count + 1), positions)
                yield regular or self._irregular(text, first, lines, positions)

    def _width(self) -> int:
        return max(i + 1 for i, name in enumerate(self.columns) if name)

    def _regular(self, text: str, lines: range, positions: list[int]) -> Batch | None:
        last_line = text[text.rfind("\n", 0, -1) + 1 :]
        if '"' in text and (last_line.count('"') % 2 or f'{self.delimiter} "' in text):
            return None
        if "#" in text and (text.startswith("#") or "\n#" in text):
            return None
        names = [str(i) for i in range(len(self.columns))]
        kept = {names[i]: pa.string() for i in positions}
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(data := text.encode()),
                arrow_csv.ReadOptions(use_threads=False, block_size=len(data), column_names=names),
                arrow_csv.ParseOptions(delimiter=self.delimiter.replace("\0", "\x1f")),
                arrow_csv.ConvertOptions(
                    check_utf8=False, column_types=kept, include_columns=list(kept)
                ),
            )
        except pa.ArrowInvalid:
            return None
        cells = [pc.ascii_trim_whitespace(table[names[i]].combine_chunks()) for i in positions]
        no_values = ["", *self._header[positions[0] : positions[0] + 1]]
        if len(table) != len(lines) or any(pc.equal(cells[0], x).true_count for x in no_values):
            return None
        return Batch(cells, lines)

    @_long_cells()
    def _irregular(self, text: str, first: int, more: Lines, positions: list[int]) -> Batch:
        block, width = io.StringIO(text).readlines(), self._width()

        def feed() -> Iterator[str]:
            yield from block
            while line := more.read(0):  # the rest of a quoted cell
                block.append(line)
                yield line

        reader = csv.reader(feed(), delimiter=self.delimiter, skipinitialspace=True)
        rows, lines = [], array("q")
        while (start := reader.line_num) < len(block):
            try:
                cells = [cell.strip() for cell in next(reader)]
                if reader.line_num > start + 1:  # a stray quote would swallow rows unnoticed
                    spanned = block[start : reader.line_num]
                    list(csv.reader(spanned, reader.dialect, strict=True))
            except csv.Error:
                message = "a quote is opened and never closed"
                raise SpecError(f"{self.name}, line {first + start}: {message}") from None
            if not any(cells) or cells == self._header or _is_comment(cells, width):
                continue
            if len(cells) < width or any(cells[len(self.columns) :]):
                message = width_problem(len(cells), width, self.delimiter)
                raise SpecError(f"{self.name}, line {first + start}: {message}")
            rows.append(cells)
            lines.append(first + start)
        return Batch([pa.array([row[i] for row in rows], pa.string()) for i in positions], lines)


def _from_header(head: str, delimiter: str, names: set[str]) -> list[Row]:
    """The first rows, without a title: from the one that has the names, or the usual width."""
    rows: list[Row] = []
    with suppress(csv.Error):
        rows.extend(islice(rows_of(io.StringIO(head), delimiter), 2 * SAMPLE_ROWS))
    if not rows:
        return []
    usual = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]

    ends_filled = sum(bool(cells[-1]) for _, cells in rows) > len(rows) / 2

    def rank(i: int) -> tuple[int, bool]:
        cells = rows[i][1]
        # A spreadsheet pads a title to the table's width, which leaves it half full at width 2.
        is_title = ends_filled and len(cells) == 2 and not cells[1] and not _is_value(cells[0])
        is_full = len(cells) == usual and 2 * cells.count("") <= usual
        return _matches(cells, names), is_full and not is_title

    start = max(range(len(rows)), key=rank)
    return rows[start : start + SAMPLE_ROWS + 1]


def _fitness(rows: list[Row], names: set[str], delimiter: str) -> tuple[int | bool, ...]:
    """A delimiter should give the names, and cut the header and the rows alike."""
    if not rows:
        return ()
    header = rows[0][1]
    alike = sum(len(cells) == len(header) for _, cells in rows) > len(rows) / 2
    return _matches(header, names), alike and len(header) > 1, -rows[0][0], delimiter != ","


def _matches(cells: list[str], names: set[str]) -> int:
    return len(names.intersection(folded(unicodedata.normalize("NFC", cell)) for cell in cells))


def _is_value(cell: str) -> bool:
    return is_number(cell) or (is_timestamp(cell) and cell.lstrip("[")[:1].isdigit())


def _kinds(cells: list[str]) -> list[bool]:
    return [_is_value(cell) for cell in cells]


def _is_comment(cells: list[str], width: int) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith("#") and len(cells) < width)
