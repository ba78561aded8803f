"""The runs of one model with a finite population, as `fairsurge simulate` tells them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fairsurge import _text
from fairsurge._errors import FairsurgeError
from fairsurge._model.outcomes import EPISODES, OUTCOMES
from fairsurge._model.variables import Status
from fairsurge._notes import notes
from fairsurge._population import approximation
from fairsurge._simulators.stochastic.variables import UNDEFINED, measured, varies_by_run
from fairsurge._single_run import listed, results_of
from fairsurge._spec import Spec
from fairsurge._spec.sections.population import Population
from fairsurge._statistics import Chance

_QUANTILES = 0.05, 0.5, 0.95


@dataclass(frozen=True)
class Runs:
    spec: Spec
    population: Population
    results: Mapping[str, np.ndarray]

    def as_json(self) -> dict[str, object]:
        """A list over the runs for each outcome that varies."""
        names = [x for x in (*OUTCOMES, *EPISODES) if x in self.results and x not in UNDEFINED]
        label = approximation(self.spec)
        found = {name: listed(name, self.results) for name in names}
        return found if label is None else {"approximation": label} | found

    def summary(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        p, kind = self.population, "approximate" if approximation(self.spec) else "exact"
        yield f"{p.runs:,} {kind} run{'s' * (p.runs > 1)} at scale {p.scale:g}, with seed {p.seed}"
        header = ["outcome", "mean", "standard error", "standard deviation", "5%", "median", "95%"]
        yield from _text.table(header if p.runs > 1 else ["outcome", "value"], [*self._rows()])
        fixed = [x for x in OUTCOMES if x in self.results and not varies_by_run(OUTCOMES[x])]
        rows = [[name, listed(name, self.results)] for name in fixed]
        yield from _text.table(["of the fluid model", ""], rows)
        yield from map(_text.paragraph, self._remarks())

    def _rows(self) -> Iterator[list[object]]:
        several = len(self.results.get("episode_start", ())) > 1
        for name in measured(x for x in OUTCOMES if x in self.results):
            values = self.results[name]
            if OUTCOMES[name].dims and self.spec.classes > 1:
                yield from ([f"{name}[{i}]", *_described(x)] for i, x in enumerate(values.T))
            elif not OUTCOMES[name].dims and (several or "episode" not in name):
                yield [name, *_described(values)]

    def _remarks(self) -> Iterator[str]:
        r, runs = self.results, self.population.runs
        never = int(np.isinf(r["clearing_time"]).sum())
        yield (
            f"The backlog had not cleared by the horizon in {never:,} of {runs:,} runs, so the "
            f"chance of that is {Chance(never, runs)}. There is no bounce_back_time, since a noisy "
            "state never stays within a band."
        )
        if not r["fixed_point_stable"][0].any():
            yield "The model has no stable calm fixed point, so there is nothing to clear to."
        empty = int((r["responsive_admitted"] + r["unresponsive_admitted"] == 0).sum())
        if empty:
            yield (
                f"In {empty:,} runs nobody was admitted in the burst. Their admission ratio is 0, "
                "which lowers its mean; with so few users, divide the mean counts instead."
            )
        if label := approximation(self.spec):
            yield label
        yield from notes(self.spec)


def run_population(spec: Spec, population: Population, out: Path | None = None) -> Runs:
    """Run the spec's model. With `out`, its outcomes and trajectories are stored there too."""
    results = results_of(spec, out)
    if results["status"] != Status.COMPUTED:
        raise FairsurgeError(
            "the runs could not be finished. Check for values that overflow, and for a rate whose "
            "product with the scale and the horizon is above 1e12"
        )
    return Runs(spec.model_copy(update={"sweep": None}), population, results)


def _described(values: np.ndarray) -> list[float]:
    """A time that is infinite in any run has an infinite mean, and no spread."""
    if len(values) == 1:
        return values.tolist()
    spread = values.std(ddof=1) if np.isfinite(values).all() else np.nan
    errors = (float(f"{x:.3g}") for x in (spread / np.sqrt(len(values)), spread))
    quantiles = np.quantile(values, _QUANTILES, method="inverted_cdf").tolist()
    return [float(values.mean()), *errors, *quantiles]
