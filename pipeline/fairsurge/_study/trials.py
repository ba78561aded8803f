"""Designs as Optuna trials, and as xarray data.

A trial enters the study whole and finished, in one write. So no kill can leave one RUNNING, or
without its constraints, which Optuna would take for feasible.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import optuna
import xarray as xr
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.trial import FrozenTrial, TrialState

from fairsurge._model.arrays import Array
from fairsurge._study.candidates import Candidates, front
from fairsurge._study.constraints import variable
from fairsurge._study.levers import Columns, Levers
from fairsurge._study.problem import Problem
from fairsurge._text import distinct

_ORIGIN, _BACKEND = "fairsurge:origin", "fairsurge:backend"


def recorded(study: optuna.Study) -> list[FrozenTrial]:
    """Our trials. Others may be in the study, but nothing is known of what their values mean."""
    return [trial for trial in study.get_trials(deepcopy=False) if _ORIGIN in trial.user_attrs]


def scored(problem: Problem, columns: Columns, dim: str) -> xr.Dataset:
    """The designs with their objectives, their margins and their outcomes."""
    scores, outcomes = problem.describe(columns)
    margins = dict(zip(scores.names, scores.margins.T, strict=True))
    dataset = _dataset(problem, dim, columns, problem.signs * scores.cost, margins, outcomes)
    dataset.attrs["backend"] = distinct(problem.backends)
    return dataset.assign_coords({dim: np.arange(len(scores.cost))})


def finished(problem: Problem, columns: Columns, origins: Array) -> Iterator[FrozenTrial]:
    """The designs as trials, to be added to a study."""
    box: dict[str, BaseDistribution] = {
        key: FloatDistribution(lever.low, lever.high, log=lever.spacing == "log")
        for key, lever in problem.models.levers.items()
    }
    scores, outcomes = problem.describe(columns)
    backends = sorted(problem.backends)
    rows = zip(problem.signs * scores.cost, scores.margins, origins, strict=True)
    for i, (values, margins, origin) in enumerate(rows):
        failed = np.isnan(values).any()
        yield optuna.trial.create_trial(
            state=TrialState.FAIL if failed else TrialState.COMPLETE,
            values=None if failed else values.tolist(),
            params={key: float(x[i]) for key, x in columns.items()},
            distributions=box,
            constraints=dict(zip(scores.names, (-margins).tolist(), strict=True)),
            # optuna-dashboard knows only this older form, and would show every trial as feasible.
            system_attrs={"constraints": [float(-margins.min())]},
            user_attrs={_ORIGIN: origin, _BACKEND: backends}
            | {name: _json(x[i]) for name, x in outcomes.items()},
        )


def _json(value: float) -> float | str:
    """Databases with a JSON type have no number for infinity or NaN."""
    return float(value) if np.isfinite(value) else str(value)


def table(problem: Problem, trials: list[FrozenTrial]) -> xr.Dataset:
    """The trials, with the variables that `scored` gives."""
    levers = list(problem.models.levers)
    # An invalid design has the names of all constraints and outcomes, and takes no solving.
    blank = scored(problem, {key: np.full(1, np.nan) for key in levers}, "trial")

    def gathered(field: str, names: Iterable[str]) -> Columns:
        rows = [getattr(trial, field) for trial in trials]
        # Trials that an earlier release recorded lack the outcomes that have come since.
        return {
            str(name): np.array([float(row.get(name, np.nan)) for row in rows]) for name in names
        }

    unknown = [np.nan] * len(problem.objectives)
    values = np.reshape([trial.values or unknown for trial in trials], (len(trials), len(unknown)))
    margins = {name: -x for name, x in gathered("constraints", blank.constraint.values).items()}
    outcomes = gathered("user_attrs", blank.attrs["outcomes"].split())
    dataset = _dataset(problem, "trial", gathered("params", levers), values, margins, outcomes)

    feasible, on_front = np.flatnonzero(dataset.feasible), np.zeros(len(trials), dtype=bool)
    on_front[feasible[front(problem.signs * values[feasible])]] = True
    origins = np.array([trial.user_attrs[_ORIGIN] for trial in trials], dtype=object)
    backends = (trial.user_attrs.get(_BACKEND, ["not recorded"]) for trial in trials)
    dataset.attrs["backend"] = distinct(chain.from_iterable(backends))
    return dataset.assign(
        on_front=("trial", on_front, _about("feasible, and beaten by no other feasible trial")),
        origin=("trial", origins, _about("the step of the search that found the design")),
    ).assign_coords(trial=[trial.number for trial in trials])


def as_candidates(problem: Problem, trials: xr.Dataset) -> Candidates:
    levers = Levers(problem.models)
    x = levers.shares({key: trials[key].values for key in levers.keys})
    cost = problem.signs * trials.objective_value.values
    return Candidates(np.nan_to_num(x).clip(0, 1), cost, trials.margin.values, trials.origin.values)


def _dataset(
    problem: Problem, dim: str, levers: Columns, values: Array, margins: Columns, outcomes: Columns
) -> xr.Dataset:
    margin = np.column_stack(list(margins.values()))
    variables: dict[str, tuple[object, ...]] = {
        key: (dim, x, _about(f"lever {key}", None)) for key, x in levers.items()
    }
    variables |= {
        "objective_value": ((dim, "objective"), values, _about("value of each objective", None)),
        "margin": ((dim, "constraint"), margin, _about("scaled margin; at least 0 is met")),
        "feasible": (dim, (margin >= 0).all(axis=1), _about("whether every constraint is met")),
    }
    for name, x in outcomes.items():
        variables[name] = dim, x, _about(variable(name).long_name, variable(name).units)
    names = {"objective": problem.objective_names, "constraint": list(margins)}
    return xr.Dataset(
        variables,
        coords={name: np.array(labels, dtype=object) for name, labels in names.items()},
        # NetCDF has no lists of text.
        attrs={"levers": " ".join(levers), "outcomes": " ".join(outcomes)},
    )


def _about(long_name: str, units: str | None = "1") -> dict[str, str]:
    return {"long_name": long_name} | ({"units": units} if units else {})
