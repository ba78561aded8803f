"""Name the winner, check it, and set it beside the designs that it is meant to beat."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from fairsurge._evaluate import attributes, evaluate_single, has_episodes
from fairsurge._model.outcomes import EPISODES, OUTCOMES
from fairsurge._notes import notes
from fairsurge._spec import Spec, with_model
from fairsurge._study.candidates import Pool
from fairsurge._study.compatibility import problem_hash
from fairsurge._study.constraints import Constraint, variable
from fairsurge._study.files import FORMAT_VERSION
from fairsurge._study.levers import Columns, Levers
from fairsurge._study.problem import Problem, Scores
from fairsurge._study.second_opinion import SCIPY
from fairsurge._study.trials import as_pool
from fairsurge._study.variants import compared

Json = dict[str, Any]

_BINDS = 1e-3  # a scaled margin
_CHECKS = 16
_BETTER = {name: each.better for name, each in OUTCOMES.items() if each.better and not each.dims}


def summarise(problem: Problem, trials: xr.Dataset) -> Json:
    study, design = problem.study, problem.study.design
    pool, on_front = as_pool(problem, trials), trials.on_front.values
    winner, rejected = None, []
    for i in _candidates(pool, on_front):
        if winner := _checked(problem, trials.isel(trial=[i]), pool.x[i]):
            break
        rejected.append(int(trials.trial[i]))
    others = {
        name: _judged(replace(problem, subject=compared(study, changes)))
        for name, changes in study.compared.items()
    }
    goals = zip(problem.objective_names, design.objective, strict=True)
    return {
        "format_version": FORMAT_VERSION,
        "problem_hash": problem_hash(study.spec),
        "versions": json.loads(attributes(study.spec)["versions"]),
        "trials": len(pool.x),
        "feasible_trials": int(trials.feasible.sum()),
        "seed": design.seed,
        "sampler": design.sampler,
        "levers": {key: {"from": x.low, "to": x.high} for key, x in design.levers.items()},
        "objectives": [
            {"name": name, "outcome": goal.outcome, "direction": goal.direction}
            | {key: getattr(variable(goal.outcome), key) for key in ("units", "long_name")}
            for name, goal in goals
        ],
        "scenarios": _scenarios(problem),
        "winner": winner,
        "compared": others,
        "worse": {name: _worse(winner, other) for name, other in others.items() if winner},
        "front": _front(trials, rejected) if len(design.objective) > 1 else None,
        "failure": None if winner else _failure(problem, trials, pool, rejected),
    }


def _candidates(pool: Pool, on_front: np.ndarray) -> np.ndarray:
    """The feasible trials to check, nearest first to the best value of every objective."""
    feasible = np.flatnonzero(pool.violation == 0)
    if not len(feasible):
        return feasible
    ideal, span = pool.cost[on_front].min(axis=0), np.ptp(pool.cost[on_front], axis=0)
    distance = np.linalg.norm((pool.cost[feasible] - ideal) / (span + (span == 0)), axis=1)
    # The best are often all but equal and fail together, so skip ever more of them.
    places = np.unique(np.geomspace(1, len(feasible), _CHECKS).round().astype(int)) - 1
    return feasible[distance.argsort(kind="stable")[places]]


def _checked(problem: Problem, trial: xr.Dataset, x: np.ndarray) -> Json | None:
    """The trial as a spec of its own, if SciPy too finds that spec feasible."""
    levers = _levers(trial)
    own = replace(problem, subject=with_model(problem.subject, levers))
    design = _judged(own, second_opinion=True)
    if not design["feasible"]:
        return None
    pairs = np.array([[value, trial[name].item()] for name, value in design["outcomes"].items()])
    pairs = pairs[np.isfinite(pairs).all(axis=1) & pairs.any(axis=1)]
    difference = (np.ptp(pairs, axis=1) / abs(pairs).max(axis=1)).max(initial=0)
    design["notes"] += [
        f"The limit on {name} holds nothing back, since the baseline's value is infinite."
        for name in problem.void_limits()
    ]
    return {
        "trial": trial.trial.item(),
        "origin": trial.origin.item(),
        "levers": levers,
        "levers_at_bound": [key for key, s in zip(levers, x, strict=True) if min(s, 1 - s) < 1e-4],
        "check": {"largest_difference": float(f"{difference:.2g}")},
        **design,
    }


def _judged(problem: Problem, *, second_opinion: bool = False) -> Json:
    """The problem's subject: in its own scenario, in the study's, and in fresh ones."""
    judge = replace(problem, engine=SCIPY) if second_opinion else problem
    scores, outcomes = judge.describe({})
    design = {
        "spec": problem.subject.resolved(),
        "outcomes": {name: x.item() for name, x in outcomes.items()},
        **_verdict(problem, scores),
        "episodes": episodes(problem.subject),
        "notes": list(notes(problem.subject)),
        "fresh": None,
    }
    if problem.study.fresh:
        scores = replace(problem, scenarios=problem.study.fresh).score_outcomes({})
        named = problem.named
        design["fresh"] = _verdict(problem, scores) | {
            "failed_scenarios": int(np.isnan(scores.outcomes[named[0]]).sum()),
            "outcomes": {name: scores.outcomes[name][0].tolist() for name in named},
        }
    return design


def episodes(spec: Spec) -> dict[str, list[float]] | None:
    """Each episode's outcomes, if the model has several."""
    results = evaluate_single(spec) if has_episodes(spec) else {}
    several = len(results.get("episode_start", ())) > 1
    return {name: results[name].tolist() for name in EPISODES} if several else None


def _verdict(problem: Problem, scores: Scores) -> Json:
    return {
        "objectives": (problem.signs * scores.cost)[0].tolist(),
        "feasible": bool((scores.margins >= 0).all()),
        "constraints": [_constraint(each) for each in scores.constraints],
    }


def _constraint(constraint: Constraint) -> Json:
    scaled, graded = constraint.scaled[0], constraint.scale is not None
    per_scenario = constraint.kind == "limit" and len(scaled) > 1
    return {
        "name": constraint.name,
        "kind": constraint.kind,
        "at": constraint.at,
        "value": float(constraint.value[0]),
        "margin": float(constraint.margin[0]) if graded else None,
        "units": constraint.units,
        "met": bool(scaled.min() >= 0),
        "binds": bool(0 <= scaled.min() < _BINDS),
        "share_of_scenarios_met": float((scaled >= 0).mean()) if per_scenario else None,
    }


def _worse(winner: Json, other: Json) -> list[Json]:
    ours, theirs = winner["outcomes"], other["outcomes"]
    return [
        {"outcome": name, "winner": ours[name], "other": theirs[name]}
        for name, sign in _BETTER.items()
        if name in ours and (winner["episodes"] or "episode" not in name)
        if sign * ours[name] < sign * theirs[name]
        if not np.isclose(ours[name], theirs[name], rtol=1e-4, atol=0)
    ]


def _front(trials: xr.Dataset, rejected: list[int]) -> list[Json]:
    numbers = [int(n) for n in trials.trial[trials.on_front] if n not in rejected]
    front = [
        {
            "trial": number,
            "levers": _levers(trials.sel(trial=[number])),
            "objectives": trials.objective_value.sel(trial=number).values.tolist(),
        }
        for number in numbers
    ]
    return sorted(front, key=lambda design: design["objectives"])


def _failure(problem: Problem, trials: xr.Dataset, pool: Pool, rejected: list[int]) -> Json:
    closest = trials.isel(trial=[pool.violation.argmin()])
    columns: Columns = {key: closest[key].values for key in Levers(problem.study).keys}
    met = (pool.margins >= 0).sum(axis=0).tolist()
    return {
        "met_by": dict(zip(trials.constraint.values.tolist(), met, strict=True)),
        "closest": {"trial": closest.trial.item(), "levers": _levers(closest)}
        | _verdict(problem, problem.score(columns)),
        "rejected": rejected,
    }


def _levers(trial: xr.Dataset) -> dict[str, float]:
    return {key: trial[key].item() for key in trial.attrs["levers"]}


def _scenarios(problem: Problem) -> Json | None:
    tuned, fresh = problem.study.scenarios, problem.study.fresh
    if tuned is None or fresh is None:
        return None
    return {"tuned": tuned.size, "fresh": fresh.size, "keys": list(tuned.columns(0, 1))}
