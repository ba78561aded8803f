"""A store's folder: whose it is, who may change it, and whether it is finished.

One small file, the mark, shows that the folder is ours, says what it holds, and is its lock.
Writers of blocks share the lock; replacing the contents takes it alone. The mark is a file and
not an attribute because attributes travel into every dataset that a user derives from ours.
"""

import errno
import fcntl
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fairsurge._errors import FairsurgeError, SpecError

FORMAT_VERSION = 1
FINISHED, UNFINISHED = "finished", "unfinished"
METADATA = "zarr.json"
MARK = "fairsurge-store.json"
PARTIAL = ".partial"  # zarr's suffix too

_NO_LOCKS_HERE = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class Busy(FairsurgeError):
    """Another process holds the store's lock."""


def adopt(path: Path) -> None:
    """Mark a new or empty folder as ours, and refuse any other that is not."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise SpecError(
            f"{path}: a file is in the way of the store. Choose another path."
        ) from None
    # Listed first, since another run may be marking and filling the folder at this moment.
    occupied = any(path.iterdir())
    if (path / MARK).exists():
        return
    if occupied:
        raise SpecError(
            f"{path}: this folder is not a fairsurge store, so it is left alone. "
            "Choose another path."
        )
    (path / MARK).touch()


@contextmanager
def locked(path: Path, *, alone: bool = False) -> Iterator[None]:
    """Share the lock, waiting if need be, or take it alone at once. A dead process holds none."""
    with (path / MARK).open("r+b" if alone else "rb") as mark:
        try:
            fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB if alone else fcntl.LOCK_SH)
        except BlockingIOError:
            raise Busy(f"{path}: another run is writing this store. Let it end first.") from None
        except OSError as error:
            # Some parallel file systems have no locks. Every write still checks the mark.
            if error.errno not in _NO_LOCKS_HERE:
                raise
        yield


@contextmanager
def writing(path: Path, what: str = "store") -> Iterator[None]:
    """Turn a full disk, or any other refusal of the file system, into a plain message."""
    try:
        yield
    except OSError as error:
        raise FairsurgeError(
            f"{path}: cannot write the {what}: {error.strerror or error}. "
            "Once that is mended, the same command computes what is missing."
        ) from error


def contents(path: Path) -> dict[str, Any] | None:
    """What the mark says the store holds; None if it was never laid out to the end."""
    if not (path / METADATA).exists():
        return None
    try:
        return json.loads((path / MARK).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}


def reset(path: Path, new_contents: dict[str, Any]) -> None:
    """Remove the arrays, and nothing else a user may have put here. Needs the lock alone."""
    (path / METADATA).unlink(missing_ok=True)
    for metadata in list(path.glob(f"*/{METADATA}")):
        # Renamed first, so that a kill cannot leave old chunks under a name that is used again.
        metadata.parent.rename(_partial(metadata.parent))
    remove_partial_files(path)
    (path / MARK).write_text(json.dumps(new_contents) + "\n")


def remove_partial_files(path: Path) -> None:
    """Remove what killed writers left. Needs the lock alone."""
    for pattern in (f"*{PARTIAL}", f"*/*{PARTIAL}"):
        for leftover in list(path.glob(pattern)):
            if leftover.is_dir() and not leftover.is_symlink():
                shutil.rmtree(leftover)
            else:
                leftover.unlink()


def write_atomically(path: Path, data: bytes) -> None:
    partial = _partial(path)
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except OSError:
        partial.unlink(missing_ok=True)
        raise


def is_finished(path: Path) -> bool:
    return json.loads((path / METADATA).read_bytes())["attributes"].get("state") == FINISHED


def set_state(path: Path, state: str) -> None:
    """Change the `state` attribute and, with it, what plain xarray does on opening.

    Only a finished store has consolidated metadata, so xarray warns about every other.
    """
    root = json.loads((path / METADATA).read_bytes())
    root["attributes"]["state"] = state
    root["consolidated_metadata"] = None
    if state == FINISHED:
        arrays = sorted(path.glob(f"*/{METADATA}"))
        root["consolidated_metadata"] = {
            "kind": "inline",
            "must_understand": False,
            "metadata": {file.parent.name: json.loads(file.read_bytes()) for file in arrays},
        }
    # One rename does both, which zarr's two calls would not.
    write_atomically(path / METADATA, json.dumps(root, indent=2).encode())


def _partial(path: Path) -> Path:
    return path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")
