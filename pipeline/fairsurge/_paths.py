"""The one way in which a path is taken: from Python, from the command line and from a spec."""

import os
import re
from pathlib import Path

from fairsurge._errors import SpecError

PathArgument = str | os.PathLike[str]

# One slash is enough, since pathlib makes s3:/b of s3://b. One letter would be a Windows drive.
_URL = re.compile(r"[A-Za-z][\w+.-]+(::[\w+.-]+)*:[/\\]")


def local_path(given: object, *, keep_relative: bool = False) -> Path:
    """The absolute path, with `~` expanded as by a shell. Anything but a local path is refused.

    `keep_relative` is for a path that is used before the working folder can change, and that
    messages should show as the user wrote it.
    """
    try:
        text = os.fsdecode(given)  # type: ignore[arg-type]
    except (TypeError, NotImplementedError):
        raise SpecError(f"expected a local path, got a {type(given).__name__}") from None
    if _URL.match(text):
        shown = re.sub(r"(?<=/)[^/]*@", "***@", text)  # a URL may hold a password
        raise SpecError(
            f"{shown} is a URL, and fairsurge reads and writes only local paths. Give a path on a "
            "mounted file system, and copy the files from or to the URL yourself."
        )
    if not text or "\0" in text:
        raise SpecError(f"expected a path, got {text!r}")
    path = Path(os.path.expanduser(text))  # noqa: PTH111, as pathlib fails on a name like ~old.csv
    return path if keep_relative else path.absolute()


def file_ending(given: object, *suffixes: str) -> Path:
    """An output file's path. Its ending is checked, so that a slip cannot replace a spec."""
    path = local_path(given, keep_relative=True)
    if path.suffix.lower() not in suffixes:
        raise SpecError(f"{path}: expected the name of a file that ends in {suffixes[0]}")
    return path
