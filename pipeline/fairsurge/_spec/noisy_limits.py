"""Whether a study's runs can show its noisy limits to hold."""

from collections.abc import Sequence

from fairsurge._model.outcomes import OUTCOMES
from fairsurge._readers.messages import suggestion
from fairsurge._simulators.stochastic.variables import UNDEFINED, varies_by_run
from fairsurge._spec.sections.noisy_limits import CHANCES, NoisyLimit
from fairsurge._spec.spec import Spec
from fairsurge._statistics import CONFIDENCE, runs_to_show

_WHERE = "design", "noisy_limits"


def check_noisy_limits(spec: Spec, single_outcomes: Sequence[str]) -> None:
    limits, population = spec.design and spec.design.noisy_limits, spec.population
    if not limits:
        return
    for name, limit in limits.items():
        if name not in CHANCES and (problem := _problem(name, limit, single_outcomes)):
            raise spec.error((*_WHERE, name), problem)
    name, least = min(limits.items(), key=lambda item: item[1].chance)
    needed = runs_to_show(least.chance)
    if population is None:
        raise spec.error(_WHERE, f"they need runs; add `population: {{runs: {max(needed, 1000)}}}`")
    if population.approximate_from:
        message = "design.noisy_limits need exact runs, since they are about rare events; remove it"
        raise spec.error(("population", "approximate_from"), message)
    if population.runs < needed:
        raise spec.error(
            ("population", "runs"),
            f"{population.runs:,} cannot show the limit on {name}: a chance of at most "
            f"{100 * least.chance:g}% takes {needed:,} runs at {CONFIDENCE:.0%} confidence, and "
            f"then only if none fails. {10 * needed:,} would let a design come near the limit",
        )


def _problem(name: str, limit: NoisyLimit, single_outcomes: Sequence[str]) -> str | None:
    if name not in single_outcomes:
        hint = suggestion(name, [*CHANCES, *single_outcomes])
        return f"is no chance and no single outcome; {hint}"
    if name in UNDEFINED:
        return "a noisy state never stays within a band, so runs have none; limit clearing_time"
    if not varies_by_run(OUTCOMES[name.partition("[")[0]]):
        return "is the same in every run; state it under `limits`"
    if limit.quantile is None:
        example = 0.95 if limit.side == "max" else 0.05
        return f"say which quantile over the runs is limited, as in `quantile: {example}`"
    return None
