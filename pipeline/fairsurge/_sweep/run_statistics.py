"""What a sweep keeps of the runs of a finite population: their statistics, point by point."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import prod

import numpy as np

from fairsurge import _evaluate
from fairsurge._model.outcomes import USUAL
from fairsurge._model.variables import Variable
from fairsurge._simulators.interface import Results, joined
from fairsurge._simulators.stochastic.variables import UNDEFINED, varies_by_run
from fairsurge._spec import Spec
from fairsurge._spec.sections.population import Population
from fairsurge._spec.values import Columns
from fairsurge._statistics import CONFIDENCE, chance_interval, described

NOT_CLEARING = "chance_of_not_clearing"
LOW, HIGH = f"{NOT_CLEARING}_low", f"{NOT_CLEARING}_high"
STANDARD_ERROR, QUANTILE = "{}_standard_error", "{}_quantile"

_ABOUT = "chance that the backlog has not cleared by the horizon"
_CHANCES = (
    Variable(NOT_CLEARING, "1", f"share of the runs, which estimates the {_ABOUT}"),
    Variable(LOW, "1", f"lower end of the {CONFIDENCE:.0%} interval for the {_ABOUT}"),
    Variable(HIGH, "1", f"upper end of the {CONFIDENCE:.0%} interval for the {_ABOUT}"),
)
_VALUES_AT_ONCE, _MOST_VALUES_A_POINT = 2**21, 2**27  # 16 MB and 1 GB


def statistics_of(by_run: Results, quantiles: Sequence[float]) -> Results:
    """Of variables whose last axis is the run, clearing_time among them.

    A mean has the name of its variable, so that whatever reads a sweep can read these.
    """
    times = by_run["clearing_time"]
    never = np.where(np.isnan(times[..., 0]), np.nan, np.isinf(times).sum(axis=-1))
    low, high = chance_interval(never, times.shape[-1])
    results = {NOT_CLEARING: never / times.shape[-1], LOW: low, HIGH: high}
    for name, values in by_run.items():
        names = name, STANDARD_ERROR.format(name), QUANTILE.format(name)
        results |= zip(names, described(values, quantiles), strict=True)
    return results


class RunStatistics:
    """The variables of one spec's sweep, and their values."""

    def __init__(self, spec: Spec, population: Population) -> None:
        self._spec, self._population = spec, population
        wanted = (*USUAL, "clearing_time", *spec.extra_outcomes)
        self._names = [name for name in wanted if name not in UNDEFINED]

    @property
    def _of_a_run(self) -> list[Variable]:
        """Not kept, since their formulas could not be sent to a worker."""
        return _evaluate.variables(self._spec, self._names)

    def variables(self) -> Iterator[Variable]:
        for v in self._of_a_run:
            if not varies_by_run(v):
                yield v
                continue
            yield replace(v, long_name=f"{v.long_name}, mean over the runs")
            about = f"{v.long_name}, standard error of the mean"
            yield replace(v, name=STANDARD_ERROR.format(v.name), long_name=about)
            about, dims = f"{v.long_name}, quantile over the runs", (*v.dims, "quantile")
            yield replace(v, name=QUANTILE.format(v.name), long_name=about, dims=dims)
        yield from _CHANCES

    def inner_coords(self) -> dict[str, np.ndarray]:
        quantiles = np.array(self._population.stored_quantiles)
        return _evaluate.inner_coords(self._spec) | {"quantile": quantiles}

    def require_room(self) -> None:
        """Exact quantiles need all of one point's runs at once."""
        if (values := self._values_a_point()) > _MOST_VALUES_A_POINT:
            most = self._population.runs * _MOST_VALUES_A_POINT // values
            fewer = ", or fewer times under `trajectories`" * bool(self._spec.trajectories)
            raise self._spec.error(
                ("population", "runs"),
                f"those of one point would take {8e-9 * values:.3g} GB of memory. Ask for at most "
                f"{most:,}{fewer}",
            )

    def at(self, columns: Columns, count: int) -> Results:
        """Of the `count` points that the columns list. Only a few points' runs are held at once."""
        step = max(_VALUES_AT_ONCE // self._values_a_point(), 1)
        groups = (
            {key: x[i : i + step] for key, x in columns.items()} for i in range(0, count, step)
        )
        return joined([self._of_group(group) for group in groups])

    def _of_group(self, columns: Columns) -> Results:
        runs, quantiles = self._population.runs, self._population.stored_quantiles
        results = _evaluate.evaluate_columns(self._spec, columns, self._names, runs=range(runs))
        varying = [v.name for v in self._of_a_run if varies_by_run(v)]
        by_run = {name: np.moveaxis(results[name], 1, -1) for name in varying}
        return results | statistics_of(by_run, quantiles)

    def _values_a_point(self) -> int:
        coords = _evaluate.inner_coords(self._spec)
        varying = filter(varies_by_run, self._of_a_run)
        return self._population.runs * sum(prod(len(coords[d]) for d in v.dims) for v in varying)
