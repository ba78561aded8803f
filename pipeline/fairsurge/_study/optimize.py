"""The two public entry points: run a study, and judge designs by a study's rules."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import optuna
import xarray as xr
from numpy.typing import ArrayLike

from fairsurge import _progress
from fairsurge._errors import SpecError
from fairsurge._evaluate import attributes
from fairsurge._spec import SpecLike, load
from fairsurge._spec.study_models import StudyModels
from fairsurge._spec.values import Values
from fairsurge._study import database, trials
from fairsurge._study.compatibility import identity
from fairsurge._study.files import StudyFolder
from fairsurge._study.problem import Problem
from fairsurge._study.schedule import spend
from fairsurge._study.search import Search
from fairsurge._study.summary import summarise
from fairsurge._study.warm_start import best_points


@dataclass(frozen=True)
class Result:
    best: dict[str, Any] | None  # the winner's spec, as in best.yaml; None if nothing is feasible
    summary: dict[str, Any] = field(repr=False)
    trials: xr.Dataset = field(repr=False)
    study: optuna.Study = field(repr=False)


def optimize(
    spec: SpecLike,
    out: str | os.PathLike[str] | None = None,
    *,
    warm_start: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Result:
    """Run the study that the spec's `design` section states, or resume the one in `out`.

    The result has `best`, `summary`, `trials` and `study`. Without `out` no file is kept.
    `warm_start` is a stored sweep over the levers. With `overwrite`, a study of another problem,
    or one that was searched in another way, is replaced rather than refused or continued.
    """
    spec = load(spec)
    problem = Problem.of(StudyModels(spec))
    budget = problem.study.design.trials
    warm = np.empty(0) if warm_start is None else best_points(problem, warm_start)
    with ExitStack() as stack:
        path = Path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        folder = StudyFolder(path.absolute())
        for context in (_quiet_optuna(), folder.writing(), database.database_errors()):
            stack.enter_context(context)
        folder.adopt()
        with folder.lock("study"):
            connection = database.connect(spec, folder, keep=out is not None)
            study = database.open_study(
                problem, identity(spec, warm), connection, folder, overwrite
            )
            stack.enter_context(folder.shared())
            if len(trials.recorded(study)) < budget:
                folder.withdraw_results()

        done = len(trials.recorded(study))
        with _progress.display(progress, budget, min(done, budget), "trials") as count:
            spend(study, Search(problem, warm), folder, count)
            count(budget)
            table = trials.table(problem, trials.recorded(study))
            table.attrs |= attributes(spec) | {"kind": "trials"}
            summary = summarise(problem, table)
        best = summary["winner"] and summary["winner"]["spec"]
        if out is not None:
            with folder.lock("study"):
                folder.publish(summary, best, table)
    return Result(best, summary, table, study)


def score(spec: SpecLike, designs: Mapping[str, ArrayLike]) -> xr.Dataset:
    """Judge any number of designs as the spec's study would, over the dimension `point`.

    `designs` has one array for each lever. The result holds the objectives, every constraint's
    scaled margin, whether all are met, and the outcomes.
    """
    problem = Problem.of(StudyModels(load(spec)))
    levers = list(problem.study.design.levers)
    if designs.keys() != set(levers):
        raise SpecError(f"expected the levers {', '.join(levers)}, got {', '.join(designs)}")
    if not Values(problem.subject.model, designs).size:
        raise SpecError("expected at least one design")
    columns = {key: np.asarray(designs[key], dtype=float) for key in levers}
    with _progress.display():
        return trials.scored(problem, columns, "point")


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(verbosity, optuna.logging.WARNING))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
