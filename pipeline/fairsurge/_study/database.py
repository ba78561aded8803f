"""Where a study's trials are kept: the folder's journal, memory, or a database."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from optuna.exceptions import StorageInternalError
from optuna.storages import BaseStorage, InMemoryStorage, JournalStorage, RDBStorage
from optuna.storages.journal import BaseJournalBackend, JournalFileBackend
from sqlalchemy import make_url
from sqlalchemy.exc import SQLAlchemyError

from fairsurge._errors import FairsurgeError
from fairsurge._paths import local_path
from fairsurge._spec import Spec
from fairsurge._storage.lease import Lease
from fairsurge._study.files import JOURNAL, StudyFolder


class Journal(BaseJournalBackend):
    """Optuna's journal file, made to survive a kill or a full disk.

    Optuna's own writer appends to a torn last line, which ruins the file, and its lock outlives a
    killed process by half a minute.
    """

    def __init__(self, folder: StudyFolder, lease: Lease) -> None:
        self._path = folder.path / JOURNAL
        self._lock = lease.lock("journal")
        self._file = JournalFileBackend(str(self._path), lock_obj=self._lock)  # type: ignore[arg-type]

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        with self._lock:  # or a repair could splice two lines under the reader's eyes
            return list(self._file.read_logs(log_number_from))

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        with self._lock:
            self._drop_torn_line()
            self._file.append_logs(logs)

    def _drop_torn_line(self) -> None:
        with self._path.open("r+b") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
            if file.read(1) not in (b"", b"\n"):
                file.seek(0)
                file.truncate(file.read().rfind(b"\n") + 1)


def connect(spec: Spec, folder: StudyFolder, lease: Lease, *, keep: bool) -> BaseStorage:
    """The database that the spec names, else the folder's journal if the study is to be kept."""
    if url := spec.design and spec.design.storage:
        try:
            return RDBStorage(_with_local_path(url))
        except (SQLAlchemyError, ImportError, ValueError, RuntimeError) as error:
            reason = _reason(error.__cause__ or error)
            hint = "expected a database URL such as sqlite:///study.db"
            raise spec.error(("design", "storage"), f"cannot open it ({reason}); {hint}") from None
    try:
        return JournalStorage(Journal(folder, lease)) if keep else InMemoryStorage()
    except (ValueError, KeyError) as error:
        raise FairsurgeError(
            f"{folder.path / JOURNAL}: the journal is damaged ({error}). Remove it to start afresh."
        ) from None


def _with_local_path(url: str) -> str:
    """An SQLite database is a file, whose path is taken like any other."""
    parsed = make_url(url)
    is_file = parsed.database not in (None, "", ":memory:") and "uri" not in parsed.query
    if parsed.get_backend_name() != "sqlite" or not is_file:
        return url
    return parsed.set(database=str(local_path(parsed.database))).render_as_string()


@contextmanager
def database_errors() -> Iterator[None]:
    try:
        yield
    except (StorageInternalError, SQLAlchemyError) as error:
        raise FairsurgeError(
            f"the study's database failed: {_reason(error.__cause__ or error)}. "
            "Once that is mended, the same command resumes it."
        ) from error


def _reason(error: BaseException) -> str:
    return str(getattr(error, "orig", error)).partition("\n")[0]
