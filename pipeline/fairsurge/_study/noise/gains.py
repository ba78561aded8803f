"""What one design gains over another, in runs that share their random numbers."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from fairsurge._errors import SpecWarning
from fairsurge._model.arrays import Array
from fairsurge._simulators.stochastic.variables import measured
from fairsurge._spec import load
from fairsurge._spec.sections.population import Population
from fairsurge._statistics import Chance, mean_interval
from fairsurge._study.constraints import over_scenarios, variable
from fairsurge._study.gains import meaningful
from fairsurge._study.levers import Columns
from fairsurge._study.noise.records import Gain
from fairsurge._study.noise.runs import run_outcomes
from fairsurge._study.problem import Problem
from fairsurge._study.records import JudgedDesign


def runs_of_design(
    problem: Problem, design: JudgedDesign, population: Population, names: Collection[str]
) -> Columns:
    with warnings.catch_warnings(action="ignore", category=SpecWarning):  # given for the study
        own = replace(problem, subject=load(design.spec))
    return run_outcomes(own, population, names, range(population.runs))


def run_costs(problem: Problem, objective: int, values: Array) -> Array:
    """That objective in each run, over the scenarios as the study takes it. Less is better."""
    over = problem.objectives[objective][1]
    return (problem.signs[objective] * over_scenarios(values.T, over)).max(axis=1)


def paired_gain(outcome: str, fluid: float, ours: Array, theirs: Array) -> Gain:
    """From the costs of each run. Two that are both infinite are a tie."""
    with np.errstate(invalid="ignore"):
        interval = mean_interval(np.where(ours == theirs, 0.0, theirs - ours))
    unpaired = np.searchsorted(np.sort(ours), theirs).mean() / len(ours)
    chances = Chance.of(ours < theirs), Chance.of(theirs < ours)
    return Gain(outcome, fluid, *interval, *chances, float(unpaired))


def chosen_by_runs(
    problem: Problem, population: Population, choice: str, designs: Mapping[str, JudgedDesign]
) -> str:
    """The fluid model's choice, unless runs show another of the designs to be better.

    The more freedom a price has, the more of its gain can rest on queues that the fluid model never
    reaches and every run does. `designs` are feasible, and the plainest come first.
    """
    name = problem.objectives[0][0]
    if len(designs) == 1 or not measured([variable(name).name]):
        return choice
    runs = {key: runs_of_design(problem, x, population, [name]) for key, x in designs.items()}
    costs = {key: run_costs(problem, 0, x[name]) for key, x in runs.items()}

    def beats(ours: str, theirs: str) -> bool:
        gain = paired_gain(name, np.nan, costs[ours], costs[theirs])
        return gain.low > 0 and gain.mean > meaningful(problem, costs[theirs].mean())[0]

    better = [key for key in designs if beats(key, choice)] or [choice]
    best = min(better, key=lambda key: costs[key].mean())
    return next(key for key in better if not beats(best, key))
