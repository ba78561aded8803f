"""The one place where a user's file becomes text."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fairsurge._errors import SpecError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_COMPRESSION = (b"\x28\xb5\x2f\xfd", b"\xfd7zXZ", b"BZh9")
_HEAD, _BLOCK = 2**17, 2**20
LONGEST_LINE = 10**7


@contextmanager
def open_bytes(path: Path) -> Iterator[Any]:
    """The file's content, with gzip undone whatever the file is called."""
    try:
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise SpecError(f"{path}: is a damaged or incomplete gzip file; copy it again") from None
    except OSError as error:
        raise SpecError(f"{path}: cannot be read: {error.strerror or error}") from None


def read_text(path: Path, limit: int) -> tuple[str, bool]:
    """The text, with plain newlines and spaces, and whether its encoding had to be guessed."""
    with open_bytes(path) as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise SpecError(f"{path}: is larger than the limit of {limit // 10**6} MB")
    encoding = _encoding(path, data, is_whole=True)
    with _decoding(path, encoding):
        text = data.decode(encoding, _on_error(encoding))
    return _plain(text, path, 1), encoding == "cp1252"


class Lines:
    """A text of any size, in whole lines, made plain as `read_text` does."""

    def __init__(self, path: Path, file: io.TextIOWrapper) -> None:
        self._path, self._file = path, file
        self.count = 0  # of the lines that were read

    def read(self, characters: int = _BLOCK) -> str:
        """That much, and on to the end of a line. It is empty only at the end of the file."""
        text, rest = self._file.read(characters), self._file.readline(LONGEST_LINE)
        if len(rest) == LONGEST_LINE:
            raise SpecError(f"{self._path}: has a line of over {LONGEST_LINE:,} characters")
        if not (text := text + rest):
            return ""
        text = _plain(text, self._path, self.count + 1)
        text += "\n" * (not text.endswith("\n"))
        self.count += text.count("\n")
        return text


@contextmanager
def open_lines(path: Path) -> Iterator[Lines]:
    with open_bytes(path) as file:
        encoding = _encoding(path, file.read(_HEAD), is_whole=False)
        file.seek(0)
        with (
            io.TextIOWrapper(file, encoding, _on_error(encoding), newline="") as text,
            _decoding(path, encoding),
        ):
            yield Lines(path, text)


def _encoding(path: Path, data: bytes, is_whole: bool) -> str:
    if data.startswith(_WORKBOOKS):
        raise SpecError(f"{path}: is a workbook or an archive; save it as plain text (CSV or YAML)")
    if data.startswith(_OTHER_COMPRESSION):
        raise SpecError(f"{path}: is compressed, but not with gzip; unpack it first")
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly ASCII in UTF-16 has a zero in every other byte.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=is_whole)
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every code page, so the guess can only touch free text.
        return "cp1252"
    return "utf-8"


def _on_error(encoding: str) -> str:
    """A stray byte spoils one letter, except in the wide encodings, where it shifts the rest."""
    return "replace" if encoding in ("utf-8", "cp1252") else "strict"


@contextmanager
def _decoding(path: Path, encoding: str) -> Iterator[None]:
    try:
        yield
    except UnicodeError:
        raise SpecError(f"{path}: is not valid {encoding}; save it again as UTF-8") from None


def _plain(text: str, path: Path, first_line: int) -> str:
    text = text.rstrip("\x1a\0")  # DOS programs end a file with Ctrl-Z
    for odd, plain in (("\ufeff", ""), ("\u200b", ""), ("\u00a0", " "), ("\u202f", " ")):
        text = text.replace(odd, plain)
    if "\r" in text:
        simple = text.replace("\r\n", "\n")
        text = re.sub("\r+\n|\r", "\n", text) if "\r" in simple else simple
    if "\0" in text:
        line = first_line + text.count("\n", 0, text.index("\0"))
        raise SpecError(f"{path}, line {line}: has a NUL character; save it again as plain text")
    # Text that was pasted from Markdown often keeps its code fence.
    return re.sub(r"(?m)^```\w* *$", "", text) if "`" in text else text
