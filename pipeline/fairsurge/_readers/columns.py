"""What reads a column, and the readers of words and of columns in which a cell may be empty."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fairsurge._readers.messages import CellError
from fairsurge._readers.numbers import as_text

# How spreadsheets, databases, R and pandas write a value that is missing.
EMPTY = ("", "-", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n")


class Column(Protocol):
    """Reads a column batch by batch. A time may take two: a date's and a time of day's."""

    @property
    def add(self) -> Callable[..., None]: ...

    def finish(self) -> Any: ...


class Sparse(NamedTuple):
    filled: np.ndarray  # for each row
    content: Any  # of the filled rows; None if there are none


class SparseColumn:
    """Hands the cells that are not empty to another reader."""

    def __init__(self, reader: Column) -> None:
        self._reader = reader
        self._filled: list[np.ndarray] = []

    def add(self, *cells: pa.Array) -> None:
        self._filled.append(filled := _is_filled(cells[-1]))
        if filled.any():
            with among(filled):
                self._reader.add(*(each.filter(pa.array(filled)) for each in cells))

    def finish(self) -> Sparse:
        filled = np.concatenate(self._filled)
        with among(filled):
            return Sparse(filled, self._reader.finish() if filled.any() else None)


@contextmanager
def among(filled: np.ndarray) -> Iterator[None]:
    """Count a refused cell's row among all rows, not among the filled ones."""
    try:
        yield
    except CellError as error:
        raise CellError(int(np.flatnonzero(filled)[error.row]), str(error)) from None


class Words(NamedTuple):
    codes: np.ndarray  # for each row, its word's place in `distinct`
    distinct: list[str]


class WordColumn:
    def __init__(self) -> None:
        self._places: dict[str, int] = {}
        self._codes: list[np.ndarray] = []

    def add(self, cells: pa.Array) -> None:
        encoded = as_text(cells).dictionary_encode()
        words = encoded.dictionary.to_pylist()
        places = [self._places.setdefault(word, len(self._places)) for word in words]
        self._codes.append(np.array(places, np.int32)[np.asarray(encoded.indices)])

    def finish(self) -> Words:
        return Words(np.concatenate(self._codes), list(self._places))


def _is_filled(cells: pa.Array) -> np.ndarray:
    is_typed = pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)
    if is_typed or pa.types.is_temporal(cells.type):
        return ~np.asarray(cells.is_null(nan_is_null=True))
    return ~np.asarray(
        pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(as_text(cells))), pa.array(EMPTY))
    )
