"""The files of a comparison. No other file in its folder is ever written or removed."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter

from fairsurge import _spec
from fairsurge._storage.atomic import remove_partial_files, write_atomically
from fairsurge._storage.folder import Folder
from fairsurge._study.families.jobs import Found, Job
from fairsurge._study.files import BEST
from fairsurge._study.records import Json

FORMAT_VERSION = 1
MARK, COMPARISON, _SEARCHES = ".fairsurge-comparison", "comparison.json", ".searches"
_HEADING = "# Tuned by fairsurge, which replaces this file when it compares again.\n"
_FOUND: TypeAdapter[Found] = TypeAdapter(Found)


class ComparisonFolder(Folder):
    KIND = "comparison"
    MARK = MARK
    BUSY = "another run is at work here"
    NEW_MARK = b"This folder holds a comparison of price families.\n"

    def endangered(self) -> str | None:
        ours = (BEST, COMPARISON, _SEARCHES)
        return next((f"its {name}" for name in ours if self.has(name)), None)

    def require_room(self, families: Collection[str]) -> None:
        for file in (self.path / name / BEST for name in families):
            if (file.exists() and not _is_ours(file)) or file.parent.is_file():
                raise self.not_ours(f"its {file.parent.name}")

    def problem_hash(self) -> str | None:
        """Of the finished comparison, if there is one."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads((self.path / COMPARISON).read_bytes())["problem_hash"])
        return None

    def recall(self, job: Job) -> Found | None:
        """What an earlier run found, unless its file is damaged."""
        with suppress(OSError, ValueError):
            return _FOUND.validate_python(json.loads(self._file(job.key).read_bytes()))
        return None

    def remember(self, job: Job, found: Found) -> None:
        """Python's JSON keeps inf and NaN apart."""
        (self.path / _SEARCHES).mkdir(exist_ok=True)
        write_atomically(self._file(job.key), json.dumps(_FOUND.dump_python(found)).encode())

    def publish(self, specs: Mapping[str, Json], jobs: Collection[Job]) -> None:
        """Write each spec to the subfolder of its name, and remove what other runs left."""
        files = {self.path / name / BEST: spec for name, spec in specs.items()}
        for old in [*self.path.glob(BEST), *self.path.glob(f"*/{BEST}")]:
            if old not in files and _is_ours(old):
                old.unlink()
                with suppress(OSError):
                    old.parent.rmdir()
        for file, spec in files.items():
            file.parent.mkdir(exist_ok=True)
            remove_partial_files(file.parent, f"{BEST}.*")
            write_atomically(file, (_HEADING + _spec.dump(spec)).encode())
        kept = {self._file(job.key) for job in jobs}
        for old in set((self.path / _SEARCHES).glob("*")) - kept:
            old.unlink()

    def _file(self, key: str) -> Path:
        return self.path / _SEARCHES / f"{key}.json"


def _is_ours(file: Path) -> bool:
    return file.is_file() and file.read_bytes().startswith(_HEADING.encode())
