"""The figures, curves and metrics of a result as files, for papers and for DVC."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import xarray as xr

from fairsurge import _storage
from fairsurge._errors import SpecError
from fairsurge._report import sweep_view
from fairsurge._report.comparisons import FinishedComparison, feasible
from fairsurge._report.figures import designs, families, style, trajectories
from fairsurge._report.figures.maps import outcome_map
from fairsurge._report.figures.sobol import sobol_indices
from fairsurge._report.runs_view import over_runs
from fairsurge._report.studies import FinishedStudy
from fairsurge._study import files
from fairsurge._study.families.folder import ComparisonFolder
from fairsurge._sweep.run_statistics import HIGH

_OF_A_POINT = ("limit", "value", "objective")

Metrics = dict[str, Mapping[str, float | None]]  # for each file's name, the outcomes


def export(
    source: Path | xr.Dataset, out: Path, metrics: Path | None = None, name: str | None = None
) -> list[Path]:
    """Draw what `source` has to show into the folder `out`. Return the files written."""
    name = name or (name_of(source) if isinstance(source, Path) else "results")
    if isinstance(source, xr.Dataset):
        figures, tables, outcomes = _of_sweep(source, name, metrics is not None)
    elif (source / ComparisonFolder.MARK).is_file():
        figures, tables, outcomes = _of_comparison(FinishedComparison.read(source, name))
    elif (source / files.MARK).is_file():
        figures, tables, outcomes = _of_study(FinishedStudy.read(source, name))
    else:
        figures, tables, outcomes = _of_sweep(_storage.open(source), name, metrics is not None)

    out.mkdir(parents=True, exist_ok=True)
    written = []
    for kind, figure in figures.items():
        written += style.save(figure, out / f"{name}-{kind}")
    for kind, table in tables.items():
        written.append(out / f"{name}-{kind}.csv")
        table.to_csv(written[-1], index=False, float_format="%.6g")
    if metrics is not None:
        metrics.mkdir(parents=True, exist_ok=True)
        for stem, values in outcomes.items():
            written.append(metrics / f"{stem}.json")
            headline = {key: _rounded(values[key]) for key in sweep_view.headline(values)}
            written[-1].write_text(json.dumps(headline, indent=2) + "\n")
    return written


def export_indices(indices: xr.Dataset, name: str, out: Path) -> list[Path]:
    """One figure, or a numbered one for each slice if the sweep has further dimensions."""
    slices = list(sweep_view.slices(indices, indices["treatment"].dims[1:]))
    written = []
    for i, piece in enumerate(slices, start=1):
        suffix = f"-{i}" if len(slices) > 1 else ""
        written += style.save(sobol_indices(piece), out / f"{name}-indices{suffix}")
    return written


def name_of(source: Path) -> str:
    return source.resolve().name.removesuffix(".zarr")


def _of_sweep(
    sweep: xr.Dataset, name: str, with_metrics: bool
) -> tuple[dict[str, style.Figure], dict[str, pd.DataFrame], Metrics]:
    if "status" not in sweep:
        raise SpecError(f"{name} is not a sweep's store. For a study, give its folder.")
    sweep = over_runs(sweep)
    is_small = sweep["status"].size <= trajectories.MOST_CURVES
    if with_metrics and not is_small:
        raise SpecError(
            f"--metrics writes a file for each model, up to {trajectories.MOST_CURVES}."
        )
    models = sweep_view.models(sweep.load()) if is_small else {}
    stems = [re.sub(r"[^\w.]+", "-", f"{name}-{label}") for label in models]
    if len({stem.lower() for stem in stems}) < len(stems):
        stems = [f"{stem}-{i}" for i, stem in enumerate(stems)]
    metrics: Metrics = {
        stem: {key: float(point[key]) for key in sweep_view.headline(point)}
        for stem, point in zip(stems, models.values(), strict=True)
    }
    if is_small and "time" in sweep.dims:
        figures = {
            "time-series": trajectories.time_series(sweep),
            "fairness": trajectories.fairness(sweep),
        }
        return figures, {"curves": _curves_table(models)}, metrics
    maps = {"ratio": "responsive_admission_ratio", "bounce-back": "bounce_back_time"}
    if sweep_view.has_run_statistics(sweep):
        maps = {"ratio": maps["ratio"], "not-clearing": HIGH}
    return {kind: outcome_map(sweep, outcome) for kind, outcome in maps.items()}, {}, metrics


def _curves_table(models: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """One row for each time, and one column for each model and quantity."""
    columns = {
        f"{label} {name}": values.to_series()
        for label, point in models.items()
        for name, values in trajectories.totals(point).items()
    }
    return pd.DataFrame(columns).reset_index()


def _of_study(
    study: FinishedStudy,
) -> tuple[dict[str, style.Figure], dict[str, pd.DataFrame], Metrics]:
    figures, tables = {"curves": designs.design_curves(study.summary)}, {}
    if study.is_pareto:
        trials = _storage.open(study.path / files.TRIALS)
        figures["front"] = designs.pareto_front(trials, study.summary)
        names = [goal["name"] for goal in study.summary["objectives"]]
        rows = [
            dict(zip(names, design["objectives"], strict=True)) | design["levers"]
            for design in study.summary["front"] or ()
        ]
        tables["front"] = pd.DataFrame(rows, columns=[*names, *study.summary["levers"]])
    if study.has_episodes:
        figures["episodes"] = designs.episodes(study.summary)
    if study.is_robust:
        figures["scenarios"] = designs.fresh_scenarios(study.summary)
    return figures, tables, {study.name: study.winner["outcomes"]} if study.winner else {}


def _of_comparison(
    comparison: FinishedComparison,
) -> tuple[dict[str, style.Figure], dict[str, pd.DataFrame], Metrics]:
    summary, tables = comparison.summary, {}
    tuned = feasible(summary["families"])
    figures = {"curves": families.family_curves(summary)} if tuned else {}
    if comparison.has_fronts:
        figures["fronts"] = families.family_fronts(summary)
        tables["fronts"] = pd.DataFrame(
            {"outcome": outcome, "family": name} | {key: point[key] for key in _OF_A_POINT}
            for outcome, front in summary["fronts"].items()
            for name, points in front.items()
            for point in points
        )
    return figures, tables, {f"{comparison.name}-{x}": tuned[x]["outcomes"] for x in tuned}


def _rounded(value: float | None) -> float | None:
    """To the outcomes' accuracy, so that git sees no change from one machine to the next."""
    return float(f"{value:.6g}") if value is not None and math.isfinite(value) else None
