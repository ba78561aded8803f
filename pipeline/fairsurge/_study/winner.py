"""Name the winner, check it, and set it beside the designs that it is meant to beat."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import xarray as xr

from fairsurge._evaluate import attributes
from fairsurge._study import finishing, records
from fairsurge._study.advice import idle_levers
from fairsurge._study.candidates import Candidates, ranking
from fairsurge._study.compatibility import problem_hash
from fairsurge._study.descent import Descent
from fairsurge._study.families.records import contenders
from fairsurge._study.families.rivals import tuned_rivals
from fairsurge._study.families.running import Runner
from fairsurge._study.families.verdict import BASELINE, beaten_by, on_winner
from fairsurge._study.files import FORMAT_VERSION
from fairsurge._study.gains import beats
from fairsurge._study.judging import goals, losses, scenario_counts, verdict
from fairsurge._study.levers import Setting, as_columns
from fairsurge._study.noise.fresh import fresh_check
from fairsurge._study.noise.settling import BY_RUNS, judged_in_full, settled
from fairsurge._study.problem import Problem
from fairsurge._study.summary import Summary
from fairsurge._study.ties import baseline_values
from fairsurge._study.trials import as_candidates
from fairsurge._study.variants import compared

WINNER = "winner"


def summarise(
    problem: Problem, trials: xr.Dataset, runner: Runner, best_file: Path | None
) -> Summary:
    """`best_file` is where the winner's spec is to be written, if anywhere."""
    models, design = problem.models, problem.models.design
    candidates = as_candidates(problem, trials)
    descent = Descent.among(problem, candidates)
    winner, rejected = None, []
    shortlist = finishing.shortlist(candidates, trials.on_front.values)
    for i in shortlist:
        if winner := _finished(descent, trials.isel(trial=[i])):
            break
        rejected.append(int(trials.trial[i]))
    finalists = (_levers(trials.isel(trial=[i])) for i in shortlist[len(rejected) + 1 :])
    nearest = winner and _settled(descent, winner, finalists)
    winner = nearest if nearest and nearest.feasible else None
    others = {name: judged_in_full(problem, changes) for name, changes in models.compared.items()}
    baseline = others[BASELINE]
    if baseline.feasible and not (
        winner and beats(problem, winner.objectives, baseline.objectives).any()
    ):
        best = trials.isel(trial=ranking(candidates.cost, candidates.violation)[:1])
        winner = _kept(descent, baseline, best)
    rivals = tuned_rivals(problem, winner, runner)
    designs = {WINNER: winner, **others} if winner else {}
    designs |= {f"tuned {name}": design for name, design in contenders(rivals).items()}
    if winner and winner.origin == BASELINE:
        del designs[BASELINE]
    return Summary(
        format_version=FORMAT_VERSION,
        problem_hash=problem_hash(models.spec),
        versions=json.loads(attributes(models.spec)["versions"]),
        backend=trials.attrs["backend"],
        trials=len(candidates.x),
        feasible_trials=int(trials.feasible.sum()),
        seed=design.seed,
        sampler=design.sampler,
        levers={key: {"from": x.low, "to": x.high} for key, x in models.levers.items()},
        objectives=goals(problem),
        scenarios=scenario_counts(problem),
        winner=winner,
        compared=others,
        worse={name: losses(winner, other) for name, other in others.items() if winner},
        front=_front(trials, rejected) if len(design.objective) > 1 else None,
        failure=None if winner else _failure(problem, trials, candidates, rejected, nearest),
        rivals=rivals,
        beaten_by=beaten_by(problem, winner, rivals),
        verdict=list(on_winner(problem, winner, rivals)),
        noise=fresh_check(models.spec, problem, WINNER if winner else None, designs),
        best_file=best_file,
    )


def _finished(descent: Descent, trial: xr.Dataset) -> records.Winner | None:
    levers = _levers(trial)
    recorded = {name: trial[name].item() for name in trial.attrs["outcomes"].split()}
    if (design := finishing.finished(descent, levers, recorded)) is None:
        return None
    settled = [key for key, value in levers.items() if design.levers[key] != value]
    origin = trial.origin.item()
    return records.Winner(**vars(design), trial=trial.trial.item(), origin=origin, settled=settled)


def _settled(
    descent: Descent, winner: records.Winner, finalists: Iterable[Setting]
) -> records.Winner:
    """Under the noisy limits, if there are any."""
    design = settled(descent, winner, finalists)
    if isinstance(design, records.Winner):
        return design
    return records.Winner(**vars(design), trial=winner.trial, origin=BY_RUNS, settled=[])


def _kept(descent: Descent, baseline: records.JudgedDesign, trial: xr.Dataset) -> records.Winner:
    """The baseline in place of the best trial.

    Its own verdict stands, since a limit relative to it holds exactly only for the same solver.
    """
    problem, models = descent.problem, descent.problem.models
    levers = baseline_values(problem)
    design = finishing.second_opinion(replace(problem, subject=compared(models, {})), levers)
    design = replace(
        design,
        feasible=True,
        constraints=baseline.constraints,
        idle_levers=idle_levers(descent, _levers(trial)),
    )
    return records.Winner(**vars(design), trial=trial.trial.item(), origin=BASELINE, settled=[])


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
    problem: Problem,
    trials: xr.Dataset,
    candidates: Candidates,
    rejected: list[int],
    finalist: records.Winner | None,
) -> records.Failure:
    """`finalist` meets every constraint but the noisy limits, if any design does."""
    if finalist:
        judgement = records.Verdict(finalist.objectives, False, finalist.constraints)
        number, levers = finalist.trial, finalist.levers
    else:
        closest = trials.isel(trial=[candidates.violation.argmin()])
        number, levers = closest.trial.item(), _levers(closest)
        judgement = verdict(problem, problem.score(as_columns(levers)))
    met = (candidates.margins >= 0).sum(axis=0).tolist()
    return records.Failure(
        met_by=dict(zip(trials.constraint.values.tolist(), met, strict=True)),
        closest=records.ClosestTrial(trial=number, levers=levers, **vars(judgement)),
        rejected=rejected,
    )


def _levers(trial: xr.Dataset) -> dict[str, float]:
    return {key: trial[key].item() for key in trial.attrs["levers"].split()}
