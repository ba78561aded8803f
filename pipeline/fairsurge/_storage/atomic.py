"""Writes that a kill or a full disk cannot leave half done."""

import shutil
import uuid
from pathlib import Path

PARTIAL = ".partial"  # zarr's suffix too


def write_atomically(path: Path, data: bytes) -> None:
    partial = partial_name(path)
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except OSError:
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
