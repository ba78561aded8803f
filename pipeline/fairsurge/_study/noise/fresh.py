"""Run the recommended design and its rivals on fresh random numbers, which they all share.

Nothing is chosen by these runs, so their intervals hold whatever the search has tried.
"""

import math
from collections.abc import Iterator, Mapping

from fairsurge._model.arrays import Array
from fairsurge._population import approximation
from fairsurge._simulators.stochastic.variables import UNDEFINED, measured
from fairsurge._spec import Spec
from fairsurge._spec.sections.noisy_limits import COLLAPSE, NOT_CLEARING
from fairsurge._statistics import CONFIDENCE, described
from fairsurge._study.constraints import variable
from fairsurge._study.levers import Columns
from fairsurge._study.noise.gains import paired_gain, run_costs, runs_of_design
from fairsurge._study.noise.records import CheckedLimit, Gain, NoiseCheck, NoisyDesign, Spread
from fairsurge._study.noise.risks import Event, risks_of
from fairsurge._study.problem import Problem
from fairsurge._study.records import JudgedDesign

_ALWAYS = "responsive_admission_ratio", "revenue", "accumulated_exit", "peak_queue", "clearing_time"


def fresh_check(
    spec: Spec, problem: Problem, recommended: str | None, designs: Mapping[str, JudgedDesign]
) -> NoiseCheck | None:
    """None without a population or a recommended design. That one is among `designs`."""
    if spec.population is None or recommended is None:
        return None
    assert spec.design
    population = spec.population.model_copy(update={"seed": (spec.population.seed + 1) % 2**64})
    risks, label = risks_of(spec.design), approximation(spec)
    objectives = [_in_runs(name) for name, _ in problem.objectives]
    named = [*objectives, *_ALWAYS, *map(_in_runs, problem.named)]
    named += [risk.event.outcome for risk in risks if risk.is_quantile]
    shown = [name for name in dict.fromkeys(named) if measured([variable(name).name])]
    names = shown if label else [*shown, COLLAPSE]

    def of_design(design: JudgedDesign, runs: Columns) -> NoisyDesign:
        return NoisyDesign(
            meets_fluid_limits=design.meets_fluid_limits,
            outcomes={name: _spread(runs[name], population.stored_quantiles) for name in shown},
            collapse=None if label else Event.named(COLLAPSE).chance(runs),
            not_clearing=Event.named(NOT_CLEARING).chance(runs),
            noisy_limits=[CheckedLimit(x.name, x.event.chance(runs), x.most) for x in risks],
            beyond_fluid_limits={
                name: event.chance(runs)
                for name, event in _fluid_limits(problem)
                if event.outcome in shown
            },
        )

    def gains(rival: str) -> list[Gain]:
        found, pair = [], (recommended, rival)
        for k, name in enumerate(objectives):
            ours, theirs = (problem.signs[k] * designs[x].objectives[k] for x in pair)
            if name in shown:
                costs = (run_costs(problem, k, runs[x][name]) for x in pair)
                # One design may have been solved by SciPy, and an equal one by our own solver.
                fluid = 0.0 if math.isclose(ours, theirs) else float(theirs - ours)
                found.append(paired_gain(name, fluid, *costs))
        return found

    runs = {name: runs_of_design(problem, x, population, names) for name, x in designs.items()}
    order = [recommended, *(name for name in designs if name != recommended)]
    return NoiseCheck(
        runs=population.runs,
        scale=population.scale,
        seed=population.seed,
        confidence=CONFIDENCE,
        quantiles=list(population.stored_quantiles),
        scenarios=problem.scenarios.size if problem.scenarios else 1,
        approximation=label,
        recommended=recommended,
        designs={name: of_design(designs[name], runs[name]) for name in order},
        gains={name: gains(name) for name in order[1:]},
    )


def _in_runs(outcome: str) -> str:
    """Runs have no bounce-back times, so the clearing time stands in for them."""
    return "clearing_time" if outcome in UNDEFINED else outcome


def _fluid_limits(problem: Problem) -> Iterator[tuple[str, Event]]:
    """Those that bound every scenario, by a number or by a multiple of the fluid baseline's."""
    for outcome, limit in problem.models.design.limits.items():
        for side, bound in limit.bounds.items():
            if isinstance(bound, float) and limit.over in (None, "worst"):
                event = Event(outcome, bound, side)
                name = f"{outcome} {event.unless}{' × baseline' * limit.relative}"
                if limit.relative:
                    event = event._replace(bound=bound * problem.baseline_outcomes[outcome].T)
                yield name, event


def _spread(values: Array, quantiles: tuple[float, ...]) -> Spread:
    """Scenarios share random numbers too, so only whole runs are independent."""
    mean, error, _ = described(values.mean(axis=0), ())
    pooled = described(values.ravel(), quantiles)
    return Spread(float(mean), float(error), pooled.quantiles.tolist())
