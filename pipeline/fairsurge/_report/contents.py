"""What a results folder holds."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from fairsurge import _storage
from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._fit.result import SUFFIX as FIT_SUFFIX
from fairsurge._model.variables import Status
from fairsurge._report.comparisons import FinishedComparison
from fairsurge._report.figures.maps import STATUS_MARKS
from fairsurge._report.labels import NEVER
from fairsurge._report.runs_view import over_runs
from fairsurge._report.studies import FinishedStudy
from fairsurge._report.sweep_view import never_recovers
from fairsurge._storage.store import FINISHED, StoreFolder
from fairsurge._study.families.folder import ComparisonFolder
from fairsurge._study.files import MARK as STUDY_MARK

_MARKS = (STUDY_MARK, ComparisonFolder.MARK, StoreFolder.MARK)
_ANALYSIS_KEYS = {"format_version", "spec", "fixed_points", "assumptions"}


@dataclass(frozen=True)
class Sweep:
    name: str
    results: xr.Dataset
    counts: dict[str, int]  # of the points under each mark, in the whole sweep

    @property
    def size(self) -> int:
        return self.results["status"].size

    @property
    def is_finished(self) -> bool:
        return self.results.attrs.get("state") == FINISHED


@dataclass
class Contents:
    sweeps: list[Sweep] = field(default_factory=list)
    studies: list[FinishedStudy] = field(default_factory=list)
    comparisons: list[FinishedComparison] = field(default_factory=list)
    analyses: dict[str, dict[str, Any]] = field(default_factory=dict)
    fits: dict[str, dict[str, Any]] = field(default_factory=dict)
    problems: list[tuple[str, str]] = field(default_factory=list)  # what was left out, and why

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        """One damaged result must not cost the reader all the others."""
        try:
            yield
        except FairsurgeError as error:
            self.problems.append((what, str(error)))
        except Exception as error:  # a damaged file fails in any way that its reader can
            self.problems.append((what, f"It cannot be read ({type(error).__name__}: {error})."))


def read_folder(root: Path) -> Contents:
    if not root.is_dir():
        raise SpecError(f"{root}: there is no such folder. Run `dvc repro`, or name another.")
    contents = Contents()
    for path in _candidates(root, set()):
        name = root.resolve().name if path == root else path.relative_to(root).as_posix()
        name = os.fsencode(name).decode(errors="replace")
        with contents.attempt(name):
            if path.is_file() and name.endswith(FIT_SUFFIX):
                contents.fits[name.removesuffix(FIT_SUFFIX)] = json.loads(path.read_bytes())
            elif path.is_file():
                if analysis := _analysis(path):
                    contents.analyses[name] = analysis
            elif (path / ComparisonFolder.MARK).is_file():
                contents.comparisons.append(FinishedComparison.read(path, name))
            elif (path / STUDY_MARK).is_file():
                contents.studies.append(FinishedStudy.read(path, name))
            else:
                contents.sweeps.append(_sweep(path, name))
    return contents


def _candidates(path: Path, seen: set[Path]) -> Iterator[Path]:
    """Our folders, and JSON files, at any depth. Links are followed, but each only once."""
    if not path.exists() or path.resolve() in seen:
        return
    seen.add(path.resolve())
    if not path.is_dir():
        if path.suffix == ".json" and path.is_file():
            yield path
    elif not os.access(path, os.R_OK | os.X_OK):
        return
    elif path.suffix == ".zarr" or any((path / mark).is_file() for mark in _MARKS):
        yield path
    else:
        for child in sorted(path.iterdir(), key=lambda child: child.stem):
            if not child.name.startswith("."):
                yield from _candidates(child, seen)


def _analysis(path: Path) -> dict[str, Any] | None:
    data = json.loads(path.read_bytes())
    return data if isinstance(data, dict) and data.keys() >= _ANALYSIS_KEYS else None


def _sweep(path: Path, name: str) -> Sweep:
    results = _storage.open(path, unfinished=True)
    if "status" not in results:
        raise SpecError(f"{path}: this store does not hold a sweep.")
    results = over_runs(results)
    status = results["status"].load().values
    never = never_recovers(results).values & (status == Status.COMPUTED)
    counts = {NEVER: never.sum()}
    counts |= {label: (status == code).sum() for code, label in STATUS_MARKS.items()}
    return Sweep(name, results, {label: int(count) for label, count in counts.items()})
