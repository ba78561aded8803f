"""Writes that a kill or a full disk cannot leave half done."""

import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

PARTIAL = ".partial"  # zarr's suffix too


def write_atomically(path: Path, data: bytes) -> None:
    with staged({path: data}):
        pass


@contextmanager
def staged(contents: Mapping[Path, bytes]) -> Iterator[None]:
    """Write the files under temporary names, run the body, and then rename them in order."""
    partials = {path: partial_name(path) for path in contents}
    try:
        for path, partial in partials.items():
            partial.write_bytes(contents[path])
        yield
        for path, partial in partials.items():
            partial.replace(path)
    except BaseException:
        for partial in partials.values():
            partial.unlink(missing_ok=True)
        raise


def partial_name(path: Path) -> Path:
    return path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")


def remove_partial_files(directory: Path, *patterns: str) -> None:
    """Remove what killed writers left of the files that match. Nobody may be writing them."""
    for pattern in patterns:
        for leftover in list(directory.glob(f"{pattern}{PARTIAL}")):
            if leftover.is_dir() and not leftover.is_symlink():
                shutil.rmtree(leftover)
            else:
                leftover.unlink(missing_ok=True)
