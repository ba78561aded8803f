"""Millions of timestamps in any spelling, without parsing each.

Minutes, seconds and fractions are read from the bytes. What is left differs only from hour to hour,
and each such text is parsed once.
"""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fairsurge._readers import timestamps
from fairsurge._readers.messages import CellError

_COMMON_LOG_FORMAT = re.compile(r"\[?\d\d?/[A-Za-z]{3}/\d{4}:\d\d:")
_COMPACT = r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)"
_ZERO = ord("0")
YEARS = range(1880, 2170)  # any two of them are less than 2**63 nanoseconds apart


class WrittenTimes:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}  # of each distinct hour
        self.firsts: list[tuple[int, str]] = []  # the row and the cell that had it first

    def split(self, cells: pa.Array, first_row: int) -> tuple[np.ndarray, np.ndarray]:
        """The number of each cell's hour, and the nanoseconds into it."""
        plain = cells
        if _COMMON_LOG_FORMAT.match(cells[0].as_py()):
            plain = pc.replace_substring(pc.utf8_trim(cells, "[]"), ":", " ", max_replacements=1)
        elif re.match(_COMPACT, cells[0].as_py()):
            plain = pc.replace_substring_regex(cells, _COMPACT, r"\1-\2-\3T\4:\5:\6")
        hours, within = _on_the_hour(plain)
        encoded = hours.dictionary_encode()
        index, texts = np.asarray(encoded.indices), encoded.dictionary.to_pylist()
        # Arrow numbers the texts as they first appear.
        rows = np.searchsorted(np.maximum.accumulate(index), np.arange(len(texts))).tolist()
        for text, row in zip(texts, rows, strict=True):
            if text not in self._numbers:
                self._numbers[text] = len(self.firsts)
                self.firsts.append((first_row + row, cells[row].as_py()))
        return np.array([self._numbers[text] for text in texts], np.int32)[index], within

    def readings(self, day_first: bool | None) -> tuple[list[np.ndarray], bool]:
        """Each hour in nanoseconds, for each order of day and month, and whether it has a zone."""
        texts = list(self._numbers)
        try:
            found = timestamps.readings(texts, day_first)
            hours = [np.array([_since_1970(*x) for x in enumerate(each)]) for each in found]
        except CellError as error:
            row, cell = self.firsts[error.row]
            raise CellError(row, str(error).replace(texts[error.row] or cell, cell)) from None
        return hours, found[0][0].tzinfo is not None


def _since_1970(row: int, moment: datetime) -> int:
    if moment.year not in YEARS:
        raise CellError(row, f"the year {moment.year} is outside {YEARS[0]} to {YEARS[-1]}")
    start = datetime(1970, 1, 1, tzinfo=moment.tzinfo and UTC)
    return (moment - start) // timedelta(microseconds=1) * 1000


def _on_the_hour(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The cells with zeros for the digits of :MM[:SS[.fff]], and those as nanoseconds."""
    offsets = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)
    data = np.append(np.frombuffer(cells.buffers()[2], np.uint8, offsets[-1]), np.uint8(0))
    colon = np.asarray(pc.find_substring(cells, ":"))
    start, end = offsets[:-1] + colon, offsets[1:]

    def byte(ahead: int) -> np.ndarray:
        return np.where(start + ahead < end, data.take(start + ahead, mode="clip"), 0)

    def take_digit(ahead: int, where: np.ndarray) -> np.ndarray:
        digit = (byte(ahead) - _ZERO).astype(np.int64) * where
        data[start[where] + ahead] = _ZERO
        return digit

    def is_digit(ahead: int, below: int = 10) -> np.ndarray:
        return byte(ahead) - _ZERO < below  # the subtraction wraps around

    def is_field(ahead: int) -> np.ndarray:
        two_digits = is_digit(ahead + 1, 6) & is_digit(ahead + 2) & ~is_digit(ahead + 3)
        return (byte(ahead) == ord(":")) & two_digits

    going = (colon > 0) & is_field(0)
    going &= (colon < 3) | ~np.isin(byte(-3), (ord("+"), ord("-")))  # that colon is a zone's
    within = (10 * take_digit(1, going) + take_digit(2, going)) * 60 * 10**9
    going &= is_field(3)
    within += (10 * take_digit(4, going) + take_digit(5, going)) * 10**9
    going &= np.isin(byte(6), (ord("."), ord(",")))
    for place in range(18):
        if not (going := going & is_digit(7 + place)).any():
            break
        within += take_digit(7 + place, going) * (10**8 // 10**place)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(cells), buffers), within
