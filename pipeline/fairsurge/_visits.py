"""Runs of a finite population as logs with one row per user, which `fairsurge fit` reads."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from fairsurge import _progress
from fairsurge._errors import FairsurgeError
from fairsurge._simulators.stochastic import effort
from fairsurge._spec import Spec, limits
from fairsurge._spec.build import single
from fairsurge._spec.sections.population import Population
from fairsurge._storage.atomic import partial_name

if TYPE_CHECKING:
    from fairsurge._simulators.stochastic.visits import Visits

RUN = "{run}"
_HEADER = "class,arrived,left,outcome,finished\n"


def population_to_log(spec: Spec) -> Population:
    """The spec's population, if its runs have users, and few enough of them."""
    population = spec.population
    if population is None:
        hint = "add `population: {runs: 1}`, or --set population.runs=1"
        raise spec.error(("population",), f"a log needs users who come one at a time; {hint}")
    if population.approximate_from is not None:
        message = "approximate runs have no users to log; remove this key"
        raise spec.error(("population", "approximate_from"), message)
    if (rows := effort.users(single(spec), population.scale)[0]) > limits.LOG_ROWS:
        raise spec.error(
            ("population", "scale"),
            f"a log would have about {rows:.2g} rows, and the limit is {limits.LOG_ROWS:,}; "
            "lower the scale or the horizon",
        )
    return population


def write_logs(spec: Spec, path: Path, progress: bool = True) -> list[Path]:
    """Write the first run's log, or each run's if `{run}` stands in the path for its number."""
    population, m = population_to_log(spec), single(spec)

    from fairsurge._simulators.stochastic import history, visits

    runs = range(population.runs if RUN in str(path) else 1)
    paths = [Path(str(path).replace(RUN, str(run))) for run in runs]
    with _progress.display(progress):
        for run, file in enumerate(paths):
            events = history.events(m, population.scale, population.seed, run)
            found = visits.visits(effort.whole_users(m, population.scale), events)
            _write(file, _lines(found, spec.classes))
    return paths


def _lines(visits: "Visits", classes: int) -> Iterator[str]:
    """Times keep all their digits, so that the order of events can be rebuilt."""
    names = [*map(str, range(classes)), "U"]
    yield _HEADER
    columns = visits.user_class, visits.arrived, visits.left, visits.admitted, visits.finished
    for k, arrived, left, admitted, finished in zip(*columns, strict=True):
        leaving = "," if math.isnan(left) else f"{left},{'admitted' if admitted else 'exited'}"
        yield f"{names[k]},{arrived},{leaving},{'' if math.isnan(finished) else finished}\n"


def _write(path: Path, lines: Iterator[str]) -> None:
    partial = partial_name(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("w", encoding="utf-8", newline="") as file:
                file.writelines(lines)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise FairsurgeError(f"{path}: the log could not be written ({error.strerror})") from None
