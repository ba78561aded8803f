"""One design in full: its outcomes, its objectives and each constraint, for a study's summary."""

from dataclasses import replace

import numpy as np

from fairsurge._evaluate import evaluate_single, has_episodes
from fairsurge._model.outcomes import EPISODES, OUTCOMES
from fairsurge._notes import notes
from fairsurge._spec import Spec
from fairsurge._study.constraints import Constraint, variable
from fairsurge._study.problem import Problem, Scores
from fairsurge._study.records import (
    FreshVerdict,
    Goal,
    JudgedConstraint,
    JudgedDesign,
    Loss,
    Scenarios,
    Verdict,
)
from fairsurge._study.second_opinion import LEAST_ACCURACY, SCIPY

BINDS = 1e-3  # a scaled margin


def judged(problem: Problem, *, second_opinion: bool = False) -> JudgedDesign:
    """The problem's subject: in its own scenario, in the study's, and in fresh ones."""
    judge = replace(problem, engine=SCIPY) if second_opinion else problem
    scores, outcomes = judge.describe({})
    return JudgedDesign(
        spec=problem.subject.resolved(),
        outcomes={name: x.item() for name, x in outcomes.items()},
        solved=not np.isnan(outcomes["accumulated_exit"]).any(),
        **vars(verdict(problem, scores)),
        episodes=_episodes(problem.subject),
        notes=list(notes(_noted(problem))),
        fresh=_fresh(problem) if problem.models.fresh else None,
    )


def _noted(problem: Problem) -> Spec:
    """A fitted model may leave what its records covered in any of the study's scenarios."""
    subject, sweep = problem.subject, problem.models.spec.sweep
    return subject.model_copy(update={"sweep": sweep}) if subject.fitted else subject


def verdict(problem: Problem, scores: Scores) -> Verdict:
    """Of the first design that the scores hold."""
    return Verdict(
        objectives=(problem.signs * scores.cost)[0].tolist(),
        feasible=bool((scores.margins >= 0).all()),
        constraints=[_constraint(each) for each in scores.constraints],
    )


def losses(winner: JudgedDesign, other: JudgedDesign) -> list[Loss]:
    """The outcomes on which the winner is worse, by more than their accuracy."""
    ours, theirs = winner.outcomes, other.outcomes
    return [
        Loss(name, ours[name], theirs[name])
        for name, outcome in OUTCOMES.items()
        if name in ours and (winner.episodes or "episode" not in name)
        if outcome.better and outcome.better * ours[name] < outcome.better * theirs[name]
        if not np.isclose(ours[name], theirs[name], rtol=LEAST_ACCURACY, atol=0)
    ]


def goals(problem: Problem) -> list[Goal]:
    found = []
    for name, goal in zip(problem.objective_names, problem.models.design.objective, strict=True):
        about = variable(goal.outcome)
        found.append(Goal(name, goal.outcome, goal.direction, about.units, about.long_name))
    return found


def scenario_counts(problem: Problem) -> Scenarios | None:
    tuned, fresh = problem.models.scenarios, problem.models.fresh
    if tuned is None or fresh is None:
        return None
    return Scenarios(tuned.size, fresh.size, list(tuned.columns(0, 1)))


def _fresh(problem: Problem) -> FreshVerdict:
    scores = replace(problem, scenarios=problem.models.fresh).score_outcomes({})
    return FreshVerdict(
        **vars(verdict(problem, scores)),
        failed_scenarios=int(np.isnan(scores.outcomes[problem.named[0]]).sum()),
        outcomes={name: scores.outcomes[name][0].tolist() for name in problem.named},
    )


def _episodes(spec: Spec) -> dict[str, list[float]] | None:
    results = evaluate_single(spec) if has_episodes(spec) else {}
    several = len(results.get("episode_start", ())) > 1
    return {name: results[name].tolist() for name in EPISODES} if several else None


def _constraint(constraint: Constraint) -> JudgedConstraint:
    scaled, graded = constraint.scaled[0], constraint.scale is not None
    per_scenario = constraint.kind == "limit" and len(scaled) > 1
    return JudgedConstraint(
        name=constraint.name,
        kind=constraint.kind,
        at=constraint.at,
        value=float(constraint.value[0]),
        margin=float(constraint.margin[0]) if graded else None,
        units=constraint.units,
        met=bool(scaled.min() >= 0),
        binds=bool(0 <= scaled.min() < BINDS),
        share_of_scenarios_met=float((scaled >= 0).mean()) if per_scenario else None,
    )
