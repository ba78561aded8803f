"""What each section of the page shows, worked out from the results. The templates lay it out."""

import json
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from fairsurge import _spec, _storage
from fairsurge._analysis.analyze import analyze
from fairsurge._analysis.sensitivity import saltelli_keys, sensitivity
from fairsurge._analysis.verdict import assumed, verdict
from fairsurge._model.equations import full_service
from fairsurge._notes import notes
from fairsurge._population import approximation
from fairsurge._report import sweep_view
from fairsurge._report.comparisons import FinishedComparison
from fairsurge._report.contents import Sweep
from fairsurge._report.figures import designs, style, trajectories
from fairsurge._report.figures.maps import STATUS_MARKS
from fairsurge._report.figures.sobol import telling_outcomes
from fairsurge._report.labels import outcome_value, point_label, price_name
from fairsurge._report.studies import FinishedStudy
from fairsurge._simulate import evaluate
from fairsurge._simulators.stochastic import effort
from fairsurge._spec.build import single
from fairsurge._study.files import TRIALS

Finished = FinishedStudy | FinishedComparison

MOST_ROWS = 12
_MOST_SLICES = 4
_DRAWN = {"bifurcation", "regimes", "orbits"}
_TIMES = 501
_LONGEST_LIST = 24
_MOST_RUNS, _FEWEST_RUNS, _SECONDS_A_DESIGN = 350, 20, 5.0  # for bands


def leading_study(studies: list[FinishedStudy]) -> FinishedStudy | None:
    """The one that answers the plainest question: a single objective in a single scenario."""
    return min(
        (study for study in studies if study.winner),
        key=lambda study: (study.is_pareto, study.is_robust, study.name != "design"),
        default=None,
    )


def leading_comparison(comparisons: list[FinishedComparison]) -> FinishedComparison | None:
    """It heads the page, since it answers the first question: which kind of price."""
    return min(
        comparisons, key=lambda x: (not x.winner, x.is_robust, x.name != "families"), default=None
    )


def map_order(sweeps: list[Sweep]) -> list[Sweep]:
    """Grids first: they are easier to read than samples."""
    return sorted(sweeps, key=lambda sweep: "sample" in sweep.results.dims)


def needs_map(sweep: Sweep) -> bool:
    """A short list of names is better read as a table."""
    dims = sweep_view.point_dims(sweep.results)
    is_list = len(dims) == 1 and sweep.results[dims[0]].dtype.kind not in "fiu"
    return sweep.size > (MOST_ROWS if is_list else 1)


def outcome_table(sweep: Sweep) -> dict[str, list[str]]:
    """The headline outcomes of each model in a small sweep."""
    rows = {}
    for label, point in sweep_view.models(sweep.results.load()).items():
        mark = STATUS_MARKS.get(point["status"].item())
        rows[label] = [
            mark or outcome_value(name, point[name].item(), bool(sweep_view.never_recovers(point)))
            for name in sweep_view.headline(point)
        ]
    return rows


def sweep_notes(sweep: Sweep) -> list[str]:
    spec = sweep_view.loaded_spec(sweep.results)
    if spec and spec.population:
        means = f"The outcomes are means over {spec.population.runs:,} runs"
        found = f"{means} at scale {spec.population.scale:g}.", approximation(spec), *notes(spec)
        return list(filter(None, found))
    return list(notes(spec)) if spec else []


def few_models(sweep: Sweep) -> xr.Dataset:
    """As many of the sweep's models as one figure can show, spread along its dimensions."""
    results, room = sweep.results, trajectories.MOST_CURVES
    dims = sorted(sweep_view.point_dims(results), key=lambda dim: results.sizes[dim])
    for dim in dims:
        size = results.sizes[dim]
        count = min(size, room)
        spread = np.linspace(0, size - 1, count).round().astype(int)
        picks = spread if count > 1 else [sweep_view.default_index(results, dim)]
        results = sweep_view.numbered(results, [dim]).isel({dim: picks})
        room //= count
    return results.load()


def population_for_bands(study: Finished) -> dict[str, float] | None:
    """As many of the study's fresh runs as the page can wait for, if those make a band."""
    check = study.summary["noise"]
    seconds = effort.seconds(single(study.spec), check["scale"], _MOST_RUNS)
    runs = min(check["runs"], int(_MOST_RUNS * min(_SECONDS_A_DESIGN / seconds, 1)))
    population = {"runs": runs, "scale": check["scale"], "seed": check["seed"]}
    return population if runs >= _FEWEST_RUNS else None


def design_runs(study: Finished, population: Mapping[str, float] | None = None) -> xr.Dataset:
    """The trajectories of the study's designs, which the study itself does not keep."""
    changes: dict[str, Any] = {"trajectories": _times(study)}
    if population:
        changes = {"trajectories": _times(study)[::5], "population": population}
    specs = [design["spec"] | changes for design in study.designs.values()]
    runs = xr.concat([evaluate(spec, {}).isel(point=0) for spec in specs], "design")
    prices = [price_name(spec["model"]["price"]) for spec in specs]
    return runs.assign_coords(design=list(study.designs), price=("design", prices))


def _times(study: Finished) -> list[float]:
    """The whole run, unless it is a long trace in which the burst would be lost."""
    m = single(study.spec)
    start, end, horizon = m.burst_start[0], m.burst_end[0], m.horizon[0]
    recoveries = [design["outcomes"]["bounce_back_time"] for design in study.designs.values()]
    span = (
        end
        - start
        + max(time if time is not None and time >= 0 else horizon for time in recoveries)
    )
    if m.trace is None or span > horizon / 5:
        return np.linspace(0, horizon, _TIMES).tolist()
    return np.linspace(max(start - span / 2, 0), min(start + 2 * span, horizon), _TIMES).tolist()


def pareto_figure(study: FinishedStudy) -> style.Figure:
    return designs.pareto_front(_storage.open(study.path / TRIALS), study.summary)


def winner_bifurcation(
    study: FinishedStudy,
) -> tuple[Mapping[str, Any], list[float], Mapping[str, Any]]:
    """The winner's analysis over K_U, in the setting of its tightest fixed-point condition.

    Also the loads at which that setting has conditions, and the setting itself.
    """
    assert study.winner is not None
    places = [constraint["at"] for constraint in study.winner["constraints"] if constraint["at"]]
    setting = _without_load((study.nearest_fold() or {}).get("at", {}))
    loads = sorted({at.get("K_U", 0.0) for at in places if _without_load(at) == setting})
    model = _spec.with_model(_spec.load(study.winner["spec"]), setting).resolved()["model"]
    # A measured trace has no K_U to vary, and fixed points depend only on constant loads.
    m = single(_spec.load({"model": model}))
    model = {key: value for key, value in model.items() if key != "demand"}
    model |= {"K_U": float(m.K_U[0]), "K_R": m.K_R[:, 0].tolist()}
    model |= {"burst_start": float(m.burst_start[0]), "burst_end": float(m.burst_end[0])}
    highest = max(loads, default=0.0)
    span = {"parameter": "K_U", "from": 0, "to": 2 * highest or full_service(m)[1].item()}
    request = {"model": model, "analysis": {"bifurcation": span, "critical_burst": []}}
    return analyze(request), loads, setting


def _without_load(place: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in place.items() if key != "K_U"}


def distinct_analyses(analyses: Mapping[str, Mapping[str, Any]]) -> dict[str, Mapping[str, Any]]:
    """Without those that only add the chance of collapse to another's model."""
    fluid = [x["spec"].get("model") for x in analyses.values() if "collapse" not in x]
    return {
        name: x
        for name, x in analyses.items()
        if "collapse" not in x or x["spec"]["model"] not in fluid or x.keys() & _DRAWN
    }


def demand_verdict(analysis: Mapping[str, Any]) -> list[str]:
    """Under demand that varies, what an analysis assumed and what it can claim."""
    return [*verdict(analysis), *assumed(analysis)] if "demand_range" in analysis else []


def sobol_slices(sweep: Sweep) -> tuple[list[tuple[str, xr.Dataset]], int]:
    """The indices in the first few slices of the sweep, and how many slices it has."""
    if not saltelli_keys(sweep.results):
        return [], 0
    dims = tuple(dim for dim in sweep_view.point_dims(sweep.results) if dim != "sample")
    pieces = islice(sweep_view.slices(sweep.results, dims), _MOST_SLICES)
    slices = [(point_label(piece, dims), sensitivity(piece)) for piece in pieces]
    return slices, sweep.size // sweep.results.sizes["sample"]


def sobol_table(indices: xr.Dataset) -> list[dict[str, Any]]:
    """For each outcome, the parameter with the largest total index, and the caveats."""
    rows = []
    for name in telling_outcomes(indices):
        one = indices.sel(outcome=name)
        row = {key: one[key].item() for key in ("outcome", "treatment", "infinite", "missing")}
        total = one["total"].to_series().unstack("estimate").dropna().nlargest(2, "value")
        rows.append(row | {"top": total.reset_index().to_dict("records")})
    return rows


def sweep_provenance(sweep: Sweep) -> dict[str, str]:
    attrs = {key: value for key, value in sweep.results.attrs.items() if key != "spec"}
    return {key: _in_a_line(value) for key, value in sorted(attrs.items())}


def study_provenance(study: Finished) -> dict[str, str]:
    keys = ("format_version", "problem_hash", "sampler", "seed", "trials", "versions")
    return {key: _in_a_line(study.summary[key]) for key in keys if key in study.summary}


def spec_text(spec: Mapping[str, Any]) -> str:
    """As YAML, with long lists such as cases and traces cut short."""
    return _spec.dump(_abridged(spec))


def _abridged(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _abridged(item) for key, item in value.items()}
    if isinstance(value, list) and len(value) > _LONGEST_LIST:
        return [*map(_abridged, value[:3]), f"and {len(value) - 4:,} more", _abridged(value[-1])]
    return value


def _in_a_line(value: Any) -> str:
    if isinstance(value, str) and value.startswith("{"):
        value = json.loads(value)
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {item}" for key, item in value.items())
    return str(value)
