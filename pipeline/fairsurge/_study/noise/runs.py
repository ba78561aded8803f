"""The runs of one design, in each of a study's scenarios."""

from collections.abc import Collection
from functools import partial

import numpy as np

from fairsurge._analysis.fates import Attractors
from fairsurge._analysis.local_stability import describe_points
from fairsurge._analysis.tipping import collapsed
from fairsurge._evaluate import simulator_of
from fairsurge._model.variables import Status
from fairsurge._population import announce_time, warn_of_rounding
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._simulators.stochastic import effort
from fairsurge._spec import Spec
from fairsurge._spec.build import build
from fairsurge._spec.points import Points
from fairsurge._spec.sections.families import BUILT_IN
from fairsurge._spec.sections.noisy_limits import COLLAPSE
from fairsurge._spec.sections.population import Population
from fairsurge._spec.study_models import StudyModels
from fairsurge._study.constraints import variable
from fairsurge._study.evaluation import single_outcomes
from fairsurge._study.levers import Columns
from fairsurge._study.problem import Problem
from fairsurge._study.variants import with_alpha_settled

_RUNS_A_TASK, _SHORT_MODELS_A_SECOND = 2_112, 60_000
_FINALISTS = 12  # that get all their runs, in a usual search


def run_outcomes(
    problem: Problem, population: Population, names: Collection[str], runs: range
) -> Columns:
    """Of the problem's subject, as (scenario, run). COLLAPSE is 1 or 0, and NaN "not computed"."""
    spec = with_alpha_settled(problem.subject, {})[0].model_copy(update={"population": population})
    count = problem.scenarios.size if problem.scenarios else 1
    parts = [runs[at : at + _RUNS_A_TASK] for at in range(0, len(runs), _RUNS_A_TASK)]
    tasks = [(scenario, part) for scenario in range(count) for part in parts]
    m = build(spec, problem.scenarios.columns(0, 1) if problem.scenarios else {})[0]
    groups = problem.dispatcher.evaluate(
        partial(_of_tasks, spec, problem.scenarios, names),
        lambda start, stop: tasks[start:stop],
        count=len(tasks),
        cost=_SHORT_MODELS_A_SECOND * effort.seconds(m, population.simulated_scale, len(parts[0])),
        most_at_once=len(tasks),
    )
    found = [each for group in groups for each in group]
    return {name: np.concatenate([x[name] for x in found]).reshape(count, -1) for name in names}


def announce_runs(models: StudyModels) -> None:
    """Before the search, refuse runs that would take too long, or warn of them."""
    if (population := models.spec.population) is None:
        return
    design, scenarios = models.design, models.scenarios
    m = build(models.baseline, scenarios.columns(0, scenarios.size) if scenarios else {})[0]
    tuned = 1 + len(BUILT_IN if design.families is None else design.families)
    count = len(models.compared) + tuned * (2 + _FINALISTS * bool(design.noisy_limits))
    advice = "Take fewer population.runs, scenarios or design.families."
    announce_time(models.spec, m, count * population.runs, "the runs of the designs", advice)
    warn_of_rounding(models.spec, m)


def _of_tasks(
    spec: Spec, scenarios: Points | None, names: Collection[str], tasks: list[tuple[int, range]]
) -> list[Columns]:
    return [
        _in_scenario(spec, scenarios.columns(k, k + 1) if scenarios else {}, names, runs)
        for k, runs in tasks
    ]


def _in_scenario(spec: Spec, scenario: Columns, names: Collection[str], runs: range) -> Columns:
    m, outcomes = build(spec, scenario)[0], {variable(x).name for x in names if x != COLLAPSE}
    times = m.horizon if COLLAPSE in names else None
    results = simulator_of(spec, runs).results(m, outcomes, times, None) if m.size else {}
    if not m.size or results["status"][0] != Status.COMPUTED:
        return dict.fromkeys(names, np.full(len(runs), np.nan))
    by_run = {name: x[0] for name, x in results.items()}
    found = single_outcomes(by_run)
    if COLLAPSE in names:
        fluid = Fluid(spec.solver.tolerance, spec.solver.max_steps)
        calm = Attractors(m, 0.0, describe_points(m, np.zeros(1), []), fluid)
        found[COLLAPSE] = collapsed(calm, by_run)[0][:, 0].astype(float)
    return {name: found[name] for name in names}
