"""A column of numbers, read batch by batch."""

import math
import unicodedata
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fairsurge._readers import decimals
from fairsurge._readers.messages import CellError, unexpected

DECIMAL_HINT = ", or state `decimal: point` or `decimal: comma`"


class Growing:
    """An array that grows in place, so that its parts and their whole are never both in memory."""

    def __init__(self) -> None:
        self._bytes = bytearray()
        self._type: np.dtype = np.dtype(np.int64)

    def extend(self, values: np.ndarray) -> None:
        if values.dtype.kind == "f" and self._type.kind == "i":
            self._bytes, self._type = bytearray(self.finish().astype(float).data), np.dtype(float)
        self._bytes += values.astype(self._type).data

    def finish(self) -> np.ndarray:
        whole, self._bytes = self._bytes, bytearray()
        return np.frombuffer(whole, self._type)


class NumberColumn:
    """Finite numbers: int64 if all are whole, else float64.

    `mark` is the decimal mark, if the user or the file's other columns have shown it.
    """

    def __init__(self, delimiter: str, mark: str | None) -> None:
        self._delimiter, self._mark = delimiter, mark
        self._values = Growing()

    def add(self, cells: pa.Array) -> None:
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            values = cells.to_numpy(zero_copy_only=False)  # NaN where a cell is empty
        else:
            cells = as_text(cells)
            values = self._at_once(cells)
            values = self._one_by_one(cells) if values is None else values
        if not (finite := np.isfinite(values)).all():
            row = int(finite.argmin())
            raise CellError(row, unexpected("a number", cells[row].as_py()))
        self._values.extend(values)

    def finish(self) -> np.ndarray:
        return self._values.finish()

    def _at_once(self, cells: pa.Array) -> np.ndarray | None:
        """The numbers, if they have one decimal mark that cannot be separating thousands."""
        if pc.ascii_is_decimal(cells).false_count == 0:
            with suppress(pa.ArrowInvalid):
                return np.asarray(cells.cast(pa.int64()))
        for mark in self._mark or ".,":
            if mark == "," and pc.match_substring(cells, ".").true_count:
                continue
            with suppress(pa.ArrowInvalid):
                pointed = cells if mark == "." else pc.replace_substring(cells, ",", ".")
                values = np.asarray(pointed.cast(pa.float64()))
                if not self._mark:
                    marked = cells.filter(pc.match_substring(cells, mark))
                    doubtful = pc.match_substring_regex(marked, r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$")
                    if doubtful.false_count:
                        self._mark = mark
                    elif len(marked) and mark != decimals.USUAL_MARK.get(self._delimiter):
                        return None
                return values
        return None

    def _one_by_one(self, cells: pa.Array) -> np.ndarray:
        encoded = cells.dictionary_encode()
        index = np.asarray(encoded.indices)

        def error(distinct: int, _: str, message: str) -> CellError:
            return CellError(int((index == distinct).argmax()), message + DECIMAL_HINT)

        columns = {"cells": encoded.dictionary.to_pylist(), "witness": [f"0{self._mark or ''}5"]}
        texts = decimals.with_points(columns, self._delimiter, error)["cells"]
        return np.array([_number(text) for text in texts])[index]


def as_text(cells: pa.Array) -> pa.Array:
    """The cells without spaces around them, and "" for one that is empty."""
    try:
        return pc.ascii_trim_whitespace(cells.cast(pa.string()).fill_null(""))
    except pa.ArrowException:
        raise CellError(0, f"expected numbers or timestamps, got {cells.type}") from None


def _number(text: str) -> float:
    try:
        return float(unicodedata.normalize("NFKC", text).replace("−", "-"))
    except ValueError:
        return math.nan
