"""The files of a study. No other file in its folder is ever written or removed."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from fairsurge import _spec, _storage
from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._json import standard
from fairsurge._storage.atomic import remove_partial_files, write_atomically
from fairsurge._storage.folder import Folder
from fairsurge._storage.lease import Lease, Leased, take
from fairsurge._study.records import Json

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
MARK, JOURNAL = "study.json", "journal.log"
BEST, SUMMARY, TRIALS = "best.yaml", "summary.json", "trials.zarr"
RIVALS = "rivals"  # a folder
KEY = "fairsurge-key.txt"  # what the folder is known by in a shared database
_FORMAT = "fairsurge-study"


class StudyFolder(Folder):
    KIND = "study"
    MARK = MARK
    BUSY = "another run is at work here"
    NEW_MARK = json.dumps({"format": _FORMAT, "format_version": FORMAT_VERSION}).encode() + b"\n"

    def endangered(self) -> str | None:
        ours = (JOURNAL, BEST, SUMMARY, TRIALS)
        return next((f"its {name}" for name in ours if self.has(name)), None)

    def adopt(self) -> None:
        """The mark has a common name, so its contents are checked too."""
        super().adopt()
        try:
            mark = json.loads(self.mark.read_bytes())
        except ValueError:
            mark = None
        if not isinstance(mark, dict) or mark.get("format") != _FORMAT:
            raise self.not_ours(f"its {MARK}")
        check_version(self.path, mark["format_version"])

    @contextmanager
    def lease(self) -> Iterator[Lease]:
        """The right to work here, beside any runs that share our locks."""
        (self.path / "locks").mkdir(exist_ok=True)
        with ExitStack() as stack:
            try:
                lease = stack.enter_context(take(self.path / "locks", alone=False))
            except Leased as other:
                raise FairsurgeError(
                    f"{self.path}: another run is at work here ({other}), and this file system has "
                    "no locks that both can see. Run one process, and give it --workers or "
                    "--cluster to use more cores."
                ) from None
            yield lease

    def stored_trials(self) -> "xr.Dataset | None":
        """None if they are missing or damaged."""
        try:
            return _storage.open(self.path / TRIALS)
        except SpecError:
            return None

    def withdraw_results(self) -> None:
        """Results of fewer trials, or of another problem, must not pass for this study's."""
        for name in (SUMMARY, BEST):
            (self.path / name).unlink(missing_ok=True)
            remove_partial_files(self.path, f"{name}.*")
        if self.has(TRIALS):
            shutil.rmtree(self.path / TRIALS)

    def publish(
        self, summary: Mapping[str, object], best: Json | None, trials: "xr.Dataset"
    ) -> None:
        """The summary goes last, since it is what shows that the study is finished."""
        texts = {BEST: _spec.dump(best)} if best else {}
        texts[SUMMARY] = json.dumps(standard(summary), indent=2, allow_nan=False) + "\n"
        files = {self.path / name: text.encode() for name, text in texts.items()}
        is_same = all(x.exists() and x.read_bytes() == files[x] for x in files)
        if is_same and self.stored_trials() is not None:
            return  # another process was first, and someone may be reading by now
        self.withdraw_results()
        _storage.save(trials, self.path / TRIALS)
        for file, data in files.items():
            write_atomically(file, data)


def check_version(
    where: object, version: int, kind: str = "study", newest: int = FORMAT_VERSION
) -> None:
    if version > newest:
        raise SpecError(
            f"{where}: the {kind} has format version {version}, and this fairsurge reads up to "
            f"{newest}. Upgrade fairsurge."
        )
