"""A study's folder: whose it is, who is working in it, and what a finished study leaves there."""

import json
import shutil
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import BaseFileLock, FileLock, Timeout

from fairsurge import _spec, _storage
from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._json import standard
from fairsurge._storage.folder import PARTIAL, write_atomically

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
MARK, JOURNAL = "study.json", "journal.log"
BEST, SUMMARY, TRIALS = "best.yaml", "summary.json", "trials.zarr"
_FORMAT = "fairsurge-study"


class Folder:
    """Only the files named above are ever written or removed.

    Locks are the operating system's, so a killed process holds none.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._adopt()
        (self.path / "locks").mkdir(exist_ok=True)

    def _adopt(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise SpecError(f"{self.path}: a file is in the way. Choose another path.") from None
        # Listed first, since another run may be marking and filling the folder at this moment.
        in_the_way = [name for name in (JOURNAL, BEST, SUMMARY, TRIALS) if self.has(name)]
        if self.has(MARK):
            self._check_mark()
        elif in_the_way:
            raise self._not_ours(in_the_way[0])
        else:
            mark = {"format": _FORMAT, "format_version": FORMAT_VERSION}
            write_atomically(self.path / MARK, json.dumps(mark).encode() + b"\n")

    def _check_mark(self) -> None:
        try:
            mark = json.loads((self.path / MARK).read_bytes())
        except ValueError:
            mark = None
        if not isinstance(mark, dict) or mark.get("format") != _FORMAT:
            raise self._not_ours(MARK)
        check_version(self.path, mark["format_version"])

    def _not_ours(self, name: str) -> SpecError:
        return SpecError(
            f"{self.path}: this folder is not a fairsurge study, so its {name} is left alone. "
            "Choose another path."
        )

    def has(self, name: str) -> bool:
        return (self.path / name).exists()

    def lock(self, name: str) -> BaseFileLock:
        return FileLock(self.path / "locks" / name, poll_interval=0.01)

    def claim(self, name: str) -> BaseFileLock | None:
        """The lock, acquired, or None if another process holds it."""
        lock = self.lock(name)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return None
        return lock

    def sign_in(self) -> BaseFileLock:
        """A lock to hold for as long as this process works here."""
        return next(lock for k in count() if (lock := self.claim(f"run-{k}")))

    def require_idle(self) -> None:
        for file in (self.path / "locks").glob("run-*"):
            if not (lock := self.claim(file.name)):
                raise FairsurgeError(f"{self.path}: another run is at work here. Let it end first.")
            lock.release()

    def withdraw_results(self) -> None:
        """Results of fewer trials, or of another problem, must not pass for this study's."""
        for name in (SUMMARY, BEST):
            for file in [self.path / name, *self.path.glob(f"{name}.*{PARTIAL}")]:
                file.unlink(missing_ok=True)
        if self.has(TRIALS):
            shutil.rmtree(self.path / TRIALS)

    def publish(
        self, summary: dict[str, Any], best: dict[str, Any] | None, trials: "xr.Dataset"
    ) -> None:
        """The summary goes last, since it is what shows that the study is finished."""
        texts = {BEST: _spec.dump(best)} if best else {}
        texts[SUMMARY] = json.dumps(standard(summary), indent=2, allow_nan=False) + "\n"
        files = {self.path / name: text.encode() for name, text in texts.items()}
        if self.has(TRIALS) and all(x.exists() and x.read_bytes() == files[x] for x in files):
            return  # another process was first, and someone may be reading by now
        self.withdraw_results()
        _storage.save(trials, self.path / TRIALS)
        for file, data in files.items():
            write_atomically(file, data)


def check_version(where: object, version: int) -> None:
    if version > FORMAT_VERSION:
        raise SpecError(
            f"{where}: the study has format version {version}, and this fairsurge reads up to "
            f"{FORMAT_VERSION}. Upgrade fairsurge."
        )
