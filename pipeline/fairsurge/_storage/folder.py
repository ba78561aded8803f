"""The locked folder that holds a store or a study: whose it is, and who may change it.

One small file, the mark, shows that the folder is ours, and is its lock. Runs share the lock while
they work, and replacing the contents takes it exclusively. The mark is a file and not a zarr
attribute because attributes travel into every dataset that a user derives from ours.
Not every file system has working locks, so whatever must never overlap also takes a lease.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._storage import locks


class Busy(FairsurgeError):
    """Another process holds the folder's lock."""


@dataclass(frozen=True)
class Folder(ABC):
    path: Path

    KIND: ClassVar[str]  # what the folder holds, for messages
    MARK: ClassVar[str]  # the mark's file name
    BUSY: ClassVar[str]  # what to say if another process holds the lock
    NEW_MARK: ClassVar[bytes] = b""

    @abstractmethod
    def endangered(self) -> str | None:
        """What we might overwrite if we took this folder, in words; None if nothing."""

    @property
    def mark(self) -> Path:
        return self.path / self.MARK

    def has(self, name: str) -> bool:
        return (self.path / name).exists()

    def adopt(self) -> None:
        """Create the folder and mark it as ours, unless that endangers somebody's files."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise SpecError(
                f"{self.path}: a file is in the way of the {self.KIND}. Choose another path."
            ) from None
        # Listed first, since another run may be marking and filling the folder at this moment.
        endangered = self.endangered()
        if self.mark.exists() and (endangered or self.mark.stat().st_size):
            return
        if endangered:
            raise self.not_ours(endangered)
        # Written in place: a rename would replace the file that another run may have locked.
        with os.fdopen(os.open(self.mark, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as mark:
            mark.write(self.NEW_MARK)

    def not_ours(self, endangered: str) -> SpecError:
        return SpecError(
            f"{self.path}: this folder is not a fairsurge {self.KIND}, so {endangered} is left "
            "alone. Choose another path."
        )

    def shared(self) -> AbstractContextManager[None]:
        """Take the shared lock (blocking), which keeps the contents from being replaced."""
        return locks.shared(self.mark)

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Take the exclusive lock (non-blocking), or raise Busy. Without locks it succeeds."""
        with locks.exclusive(self.mark) as is_held:
            if not is_held:
                raise Busy(f"{self.path}: {self.BUSY}. Let it end first.")
            yield

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turn a full disk, or any other refusal of the file system, into a plain message."""
        try:
            yield
        except OSError as error:
            raise FairsurgeError(
                f"{self.path}: cannot write the {self.KIND}: {error.strerror or error}. "
                "Once that is mended, the same command computes what is missing."
            ) from error
