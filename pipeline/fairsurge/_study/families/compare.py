"""Tune families of prices under one study's rules, and say which to take."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

from fairsurge import _progress
from fairsurge._errors import SpecError
from fairsurge._evaluate import attributes
from fairsurge._execution.executor import Executor
from fairsurge._execution.settings import Cluster, chosen_cluster
from fairsurge._paths import PathArgument, local_path
from fairsurge._spec import SpecLike, load
from fairsurge._spec.families import is_of_price
from fairsurge._spec.study_models import StudyModels
from fairsurge._storage.atomic import write_atomically
from fairsurge._study import WORKLOAD
from fairsurge._study.compatibility import problem_hash
from fairsurge._study.dispatch import Dispatcher
from fairsurge._study.families import verdict
from fairsurge._study.families.comparison import Comparison
from fairsurge._study.families.folder import COMPARISON, FORMAT_VERSION, ComparisonFolder
from fairsurge._study.families.plan import Levels, Plan
from fairsurge._study.families.records import (
    TunedFamily,
    contenders,
    feasible_designs,
    feasible_specs,
)
from fairsurge._study.families.running import Runner
from fairsurge._study.judging import goals, scenario_counts
from fairsurge._study.levers import Levers
from fairsurge._study.noise.fresh import fresh_check
from fairsurge._study.noise.gains import chosen_by_runs
from fairsurge._study.noise.runs import announce_runs
from fairsurge._study.noise.settling import judged_in_full
from fairsurge._study.problem import Problem
from fairsurge._study.records import JudgedDesign
from fairsurge._text import listed

if TYPE_CHECKING:
    from fairsurge._execution.executor import Client


def compare(
    spec: SpecLike,
    out: PathArgument | None = None,
    client: "Client | None" = None,
    *,
    overwrite: bool = False,
    progress: bool = True,
    workers: int | None = None,
    cluster: PathArgument | None = None,
) -> Comparison:
    """Tune each family of prices under the objective and the limits of the spec's `design`.

    With a `population` section, runs settle the recommendation, and `noise` reports on fresh ones.

    Args:
        spec: A `Spec`, the path of a YAML spec, or the same as a mapping.
        out: The folder for the results, in which an interrupted comparison resumes.
        client: A Dask client to search on. The default is the cluster file that the environment
            variable FAIRSURGE_CLUSTER names, or else this process. No result depends on it.
        overwrite: Replace a comparison of another problem in `out`, rather than refuse.
        progress: Show a progress bar on stderr.
        workers: In place of a client, the number of local workers to start.
        cluster: In place of a client, a cluster file.

    Returns:
        The `recommended` family and its spec `best`, each tuned design in `families`, and the
        `fronts`. The result also works as a dict, and prints as words.

    Examples:
        >>> goal = {"maximize": "responsive_admission_ratio"}
        >>> design = fairsurge.specs.Design(objective=goal, families=["surge"], fronts=[])
        >>> spec = fairsurge.Spec.from_yaml("sweeps/published.yaml").replace(design=design)
        >>> list(fairsurge.compare(spec).families)
        ['surge']
    """
    models, where = StudyModels(load(spec)), chosen_cluster(cluster, workers, client)
    return run_comparison(models, out, where, client, overwrite=overwrite, progress=progress)


def run_comparison(
    models: StudyModels,
    out: PathArgument | None,
    cluster: Cluster | None,
    client: "Client | None" = None,
    *,
    overwrite: bool = False,
    progress: bool = True,
) -> Comparison:
    """As `compare`. With neither a cluster nor a client, it runs in this process."""
    plan, wanted = Plan(models), problem_hash(models.spec)
    folder = None if out is None else ComparisonFolder(local_path(out))
    announce_runs(models)
    with ExitStack() as stack:
        if folder:
            stack.enter_context(folder.writing())
            folder.adopt()
            stack.enter_context(folder.exclusive())
            folder.require_room(plan.families)
            if folder.problem_hash() not in (None, wanted) and not overwrite:
                raise SpecError(
                    f"{folder.path}: the comparison there is of another problem. "
                    "Choose another place, or start afresh with --overwrite."
                )
            (folder.path / COMPARISON).unlink(missing_ok=True)
        executor = stack.enter_context(Executor(WORKLOAD))
        if cluster is not None or client is not None:
            executor.place(cluster or Cluster(), client)
        # The baseline is judged as the families are: by the limits, without the conditions.
        problem = Problem.of(next(iter(plan.families.values())))
        baseline = judged_in_full(problem, {}, models)
        levels = plan.levels(problem)
        total = len(plan.families) * (1 + len(levels))
        count = stack.enter_context(_progress.display(progress, total, 0, "searches"))
        runner = Runner(executor, folder, count)
        families, fronts = plan.run(runner, levels)
        choice = verdict.recommended(problem, baseline, families)
        on_workers = replace(problem, dispatcher=Dispatcher(executor))
        if choice and (population := models.spec.population):
            feasible = verdict.choices(baseline, families)
            choice = chosen_by_runs(on_workers, population, choice, feasible)
        designs = {**contenders(families), verdict.BASELINE: baseline}
        noisy = models.design.noisy_limits
        has_own_notes = noisy or models.spec.fitted
        own = _own_notes(baseline, families, levels if noisy else {}) if has_own_notes else ()
        comparison = Comparison(
            format_version=FORMAT_VERSION,
            problem_hash=wanted,
            versions=json.loads(attributes(models.spec)["versions"]),
            seed=models.design.seed,
            objective=goals(problem)[0],
            scenarios=scenario_counts(problem),
            recommended=choice,
            verdict=list(verdict.on_comparison(problem, choice, baseline, families)),
            baseline=baseline,
            families=families,
            fronts=fronts,
            notes=[*baseline.notes, *_notes(models, plan, families), *own],
            noise=fresh_check(models.spec, on_workers, choice, designs),
            folder=None if out is None else local_path(out, keep_relative=True),
        )
        if folder:
            best = {"": comparison.best} if comparison.best else {}
            folder.publish(feasible_specs(families) | best, runner.done)
            text = json.dumps(comparison, indent=2, allow_nan=False) + "\n"
            write_atomically(folder.path / COMPARISON, text.encode())
    return comparison


def _own_notes(
    baseline: JudgedDesign, families: Mapping[str, TunedFamily], fronts: Levels
) -> Iterator[str]:
    for name, design in feasible_designs(families).items():
        yield from (f"In {name}: {note}" for note in design.notes if note not in baseline.notes)
    if fronts:
        yield "The fronts are those of the fluid model, and are not held to the noisy limits."


def _notes(models: StudyModels, plan: Plan, families: Mapping[str, TunedFamily]) -> Iterator[str]:
    if models.design.conditions:
        yield (
            "The conditions on fixed points are not applied, since they would rule out whole "
            "families. `fairsurge optimize` with `design.price` tunes one family under them."
        )
    for name, design in feasible_designs(families).items():
        levers = Levers(plan.families[name])
        if ends := list(filter(is_of_price, levers.at_bound(design.levers, (1,)))):
            yield (
                f"In {name}, the search reached the top of the range of {listed(ends)}. "
                "A higher design.max_price, or wider levers, may do better."
            )
