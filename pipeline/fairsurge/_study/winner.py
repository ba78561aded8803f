"""Name the winner, check it, and set it beside the designs that it is meant to beat."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from fairsurge._evaluate import attributes
from fairsurge._spec import with_model
from fairsurge._study import records
from fairsurge._study.candidates import Candidates
from fairsurge._study.compatibility import problem_hash
from fairsurge._study.constraints import variable
from fairsurge._study.files import FORMAT_VERSION
from fairsurge._study.judging import judged, losses, verdict
from fairsurge._study.problem import Problem
from fairsurge._study.second_opinion import check
from fairsurge._study.summary import Summary
from fairsurge._study.trials import as_candidates
from fairsurge._study.variants import compared

_CHECKS = 16


def summarise(problem: Problem, trials: xr.Dataset, best_file: Path | None) -> Summary:
    """`best_file` is where the winner's spec is to be written, if anywhere."""
    models, design = problem.models, problem.models.design
    candidates = as_candidates(problem, trials)
    winner, rejected = None, []
    for i in _shortlist(candidates, trials.on_front.values):
        if winner := _checked(problem, trials.isel(trial=[i]), candidates.x[i]):
            break
        rejected.append(int(trials.trial[i]))
    others = {
        name: judged(replace(problem, subject=compared(models, changes)))
        for name, changes in models.compared.items()
    }
    return Summary(
        format_version=FORMAT_VERSION,
        problem_hash=problem_hash(models.spec),
        versions=json.loads(attributes(models.spec)["versions"]),
        backend=trials.attrs["backend"],
        trials=len(candidates.x),
        feasible_trials=int(trials.feasible.sum()),
        seed=design.seed,
        sampler=design.sampler,
        levers={key: {"from": x.low, "to": x.high} for key, x in design.levers.items()},
        objectives=_goals(problem),
        scenarios=_scenarios(problem),
        winner=winner,
        compared=others,
        worse={name: losses(winner, other) for name, other in others.items() if winner},
        front=_front(trials, rejected) if len(design.objective) > 1 else None,
        failure=None if winner else _failure(problem, trials, candidates, rejected),
        best_file=best_file,
    )


def _shortlist(candidates: Candidates, on_front: np.ndarray) -> np.ndarray:
    """The feasible trials to check, in the order of their distance from the ideal point."""
    cost, feasible = candidates.cost, np.flatnonzero(candidates.violation == 0)
    if not len(feasible):
        return feasible
    ideal, span = cost[on_front].min(axis=0), np.ptp(cost[on_front], axis=0)
    distance = np.linalg.norm((cost[feasible] - ideal) / (span + (span == 0)), axis=1)
    # The best are often all but equal and fail together, so skip ever more of them.
    places = np.unique(np.geomspace(1, len(feasible), _CHECKS).round().astype(int)) - 1
    return feasible[distance.argsort(kind="stable")[places]]


def _checked(problem: Problem, trial: xr.Dataset, x: np.ndarray) -> records.Winner | None:
    """The trial as a spec of its own, if SciPy too finds that spec feasible."""
    levers = _levers(trial)
    own = replace(problem, subject=with_model(problem.subject, levers))
    design = judged(own, second_opinion=True)
    if not design.feasible:
        return None
    design.notes.extend(
        f"The limit on {name} holds nothing back, since the baseline's value is infinite."
        for name in problem.void_limits()
    )
    return records.Winner(
        trial=trial.trial.item(),
        origin=trial.origin.item(),
        levers=levers,
        levers_at_bound=[key for key, s in zip(levers, x, strict=True) if min(s, 1 - s) < 1e-4],
        check=check(design, trial, problem.subject),
        **vars(design),
    )


def _front(trials: xr.Dataset, rejected: list[int]) -> list[records.FrontTrial]:
    numbers = [int(n) for n in trials.trial[trials.on_front] if n not in rejected]
    front = [
        records.FrontTrial(
            trial=number,
            levers=_levers(trials.sel(trial=[number])),
            objectives=trials.objective_value.sel(trial=number).values.tolist(),
        )
        for number in numbers
    ]
    return sorted(front, key=lambda design: design.objectives)


def _failure(
    problem: Problem, trials: xr.Dataset, candidates: Candidates, rejected: list[int]
) -> records.Failure:
    closest = trials.isel(trial=[candidates.violation.argmin()])
    scores = problem.score({key: closest[key].values for key in trials.attrs["levers"].split()})
    met = (candidates.margins >= 0).sum(axis=0).tolist()
    return records.Failure(
        met_by=dict(zip(trials.constraint.values.tolist(), met, strict=True)),
        closest=records.ClosestTrial(
            trial=closest.trial.item(), levers=_levers(closest), **vars(verdict(problem, scores))
        ),
        rejected=rejected,
    )


def _levers(trial: xr.Dataset) -> dict[str, float]:
    return {key: trial[key].item() for key in trial.attrs["levers"].split()}


def _goals(problem: Problem) -> list[records.Goal]:
    goals = []
    for name, goal in zip(problem.objective_names, problem.models.design.objective, strict=True):
        about = variable(goal.outcome)
        goals.append(records.Goal(name, goal.outcome, goal.direction, about.units, about.long_name))
    return goals


def _scenarios(problem: Problem) -> records.Scenarios | None:
    tuned, fresh = problem.models.scenarios, problem.models.fresh
    if tuned is None or fresh is None:
        return None
    return records.Scenarios(tuned.size, fresh.size, list(tuned.columns(0, 1)))
