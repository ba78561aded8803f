"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from fairsurge._errors import SpecError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, limit: int) -> tuple[str, bool]:
    """The text, with plain newlines and spaces, and whether its encoding had to be guessed."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise SpecError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise SpecError(f"{path}: is larger than the limit of {limit // 10**6} MB")
    if data.startswith(_WORKBOOKS):
        raise SpecError(f"{path}: is a workbook or an archive; save it as plain text (CSV or YAML)")
    marked = _marked_encoding(data)
    try:
        text, guessed = data.decode(marked or "utf-8"), False
    except UnicodeDecodeError:
        if marked:
            raise SpecError(f"{path}: is not valid {marked}; save it again as UTF-8") from None
        # Keys and numbers are ASCII in every code page, so the guess can only touch free text.
        text, guessed = data.decode("cp1252", errors="replace"), True
    text = text.rstrip("\x1a\0")  # DOS programs end a file with Ctrl-Z
    text = re.sub("[\ufeff\u200b]", "", re.sub("[\u00a0\u202f]", " ", text))
    text = re.sub("\r+\n|\r", "\n", text)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise SpecError(f"{path}, line {line}: has a NUL character; save it again as plain text")
    # Text that was pasted from Markdown often keeps its code fence.
    return re.sub(r"(?m)^```\w* *$", "", text), guessed


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly ASCII in UTF-16 has a zero in every other byte.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
