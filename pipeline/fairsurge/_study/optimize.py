"""The two public entry points: run a study, and judge designs by a study's rules."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np
import optuna
import xarray as xr
from numpy.typing import ArrayLike

from fairsurge import _progress
from fairsurge._columns import columns_of
from fairsurge._errors import SpecError
from fairsurge._evaluate import attributes
from fairsurge._execution.executor import Executor
from fairsurge._execution.settings import Cluster, chosen_cluster
from fairsurge._paths import PathArgument, local_path
from fairsurge._spec import SpecLike, load
from fairsurge._spec.study_models import StudyModels
from fairsurge._spec.values import Values
from fairsurge._storage.lease import Lease
from fairsurge._study import WORKLOAD, database, trials
from fairsurge._study.compatibility import Identity, identity
from fairsurge._study.dispatch import Dispatcher
from fairsurge._study.families.folder import ComparisonFolder
from fairsurge._study.families.running import Runner
from fairsurge._study.files import BEST, RIVALS, StudyFolder
from fairsurge._study.levers import Levers
from fairsurge._study.noise.runs import announce_runs
from fairsurge._study.problem import Problem
from fairsurge._study.result import StudyResult
from fairsurge._study.resuming import open_study
from fairsurge._study.schedule import spend
from fairsurge._study.search import Search
from fairsurge._study.warm_start import best_points
from fairsurge._study.winner import summarise

if TYPE_CHECKING:
    from fairsurge._execution.executor import Client


def optimize(
    spec: SpecLike,
    out: PathArgument | None = None,
    client: "Client | None" = None,
    *,
    warm_start: PathArgument | None = None,
    overwrite: bool = False,
    progress: bool = True,
    workers: int | None = None,
    cluster: PathArgument | None = None,
) -> StudyResult:
    """Run the study that the spec's `design` section states, or resume the one in `out`.

    With a `population` section, the winner is held to `design.noisy_limits`, and then checked
    beside its rivals on fresh runs, which `summary.noise` reports.

    Args:
        spec: A `Spec`, the path of a YAML spec, or the same as a mapping.
        out: The study's folder. Without one, no file is kept.
        client: A Dask client to evaluate designs on. The default is the cluster file that the
            environment variable FAIRSURGE_CLUSTER names, or else this process. No trial depends
            on it.
        warm_start: A stored sweep over the levers, whose best points are tried too.
        overwrite: Replace a study of another problem, or one that was searched in another way,
            rather than refuse or continue it.
        progress: Show a progress bar on stderr.
        workers: In place of a client, the number of local workers to start.
        cluster: In place of a client, a cluster file.

    Returns:
        An object with `best` (the winner's spec, or None), `summary` (typed fields, which also
        work as a dict and print as words), `trials` (a Dataset) and `study` (Optuna's).

    Examples:
        >>> goal = {"maximize": "responsive_admission_ratio"}
        >>> design = {"levers": {"q_m": [40, 60]}, "objective": goal, "trials": 4, "families": []}
        >>> study = fairsurge.optimize({"extends": "sweeps/published.yaml", "design": design})
        >>> 40 <= study.summary.winner.levers["q_m"] <= 60
        True
    """
    models, where = StudyModels(load(spec)), chosen_cluster(cluster, workers, client)
    return run_study(
        models, out, where, client, warm_start=warm_start, overwrite=overwrite, progress=progress
    )


def run_study(
    models: StudyModels,
    out: PathArgument | None,
    cluster: Cluster | None,
    client: "Client | None" = None,
    *,
    warm_start: PathArgument | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> StudyResult:
    """As `optimize`. With neither a cluster nor a client, the study runs in this process."""
    kept = None if out is None else local_path(out)
    best_file = None if out is None else local_path(out, keep_relative=True) / BEST
    problem, budget = Problem.of(models), models.design.trials
    if not models.levers:
        hint = "or compare its families with `fairsurge compare`"
        raise models.spec.error(("design", "levers"), f"missing; give some, {hint}")
    Levers(models)  # refuses ranges that no design fits, before any file is written
    announce_runs(models)
    with ExitStack() as stack:
        executor = stack.enter_context(Executor(WORKLOAD))
        if cluster is not None or client is not None:
            executor.place(cluster or Cluster(), client)
        warm = np.empty(0) if warm_start is None else best_points(problem, warm_start)
        folder = StudyFolder(kept or local_path(stack.enter_context(TemporaryDirectory())))
        keep = kept is not None
        opening = _opened(problem, identity(models.spec, warm), folder, keep, overwrite)
        study, lease = stack.enter_context(opening)

        if (done := min(len(trials.recorded(study)), budget)) == budget:
            executor.close()  # nobody should queue for workers only to read a study
        problem = replace(problem, dispatcher=Dispatcher(executor))
        with _progress.display(progress, budget, done, "trials", executor.has_workers) as count:
            spend(study, Search(problem, warm, sends_every_screen=True), lease, count)
            count(budget)
            table = trials.table(problem, trials.recorded(study))
            table.attrs |= attributes(models.spec) | {"kind": "trials"}
            # Of several processes, the first tunes the rivals, and the others read them.
            with lease.lock("rivals"):
                runner = Runner(executor, _rivals_folder(models, folder) if keep else None)
                summary = summarise(problem, table, runner, best_file)
        best = summary.winner.spec if summary.winner else None
        if keep:
            with lease.lock("study"):
                lease.confirm()
                folder.publish(summary, best, table)
    return StudyResult(best, summary, table, study)


def _rivals_folder(models: StudyModels, folder: StudyFolder) -> ComparisonFolder | None:
    rivals = ComparisonFolder(folder.path / RIVALS)
    if models.design.families == () and not rivals.mark.exists():
        return None
    rivals.adopt()
    return rivals


@contextmanager
def _opened(
    problem: Problem, wanted: Identity, folder: StudyFolder, keep: bool, overwrite: bool
) -> Iterator[tuple[optuna.Study, Lease]]:
    """The study, resumed or begun, and safe from replacement meanwhile."""
    with _quiet_optuna(), folder.writing(), database.database_errors(), ExitStack() as working:
        folder.adopt()
        lease = working.enter_context(folder.lease())
        with lease.lock("study"):
            connection = database.connect(problem.models.spec, folder, lease, keep=keep)
            study = open_study(problem, wanted, connection, folder, overwrite)
            working.enter_context(folder.shared())
            if len(trials.recorded(study)) < problem.models.design.trials:
                folder.withdraw_results()
        yield study, lease


def score(spec: SpecLike, designs: Mapping[str, ArrayLike]) -> xr.Dataset:
    """Judge any number of designs as the spec's study would.

    Args:
        spec: A `Spec` with a `design`, the path of such a YAML spec, or the same as a mapping.
        designs: For each lever, a list, an array or a Series of values, or one for all designs.

    Returns:
        Over the dimension `point`: `objective_value`, each constraint's scaled `margin`, whether
        the design is `feasible`, and the outcomes.

    Examples:
        >>> design = {"levers": {"q_m": [40, 60]}, "objective": {"maximize": "revenue"}}
        >>> spec = {"extends": "sweeps/published.yaml", "design": design}
        >>> fairsurge.score(spec, {"q_m": [45, 50]}).feasible.values.tolist()
        [True, True]
    """
    given = columns_of(designs)
    problem = Problem.of(StudyModels(load(spec, evaluated=given)))
    levers = list(problem.models.levers)
    if given.keys() != set(levers):
        raise SpecError(f"expected the levers {', '.join(levers)}, got {', '.join(given)}")
    if not Values(problem.subject.model, given).size:
        raise SpecError("expected at least one design")
    with _progress.display():
        return trials.scored(problem, {key: given[key] for key in levers}, "point")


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
