"""What a user must know before the runs of a finite population start, and about their results."""

import math
from collections.abc import Iterator

import numpy as np

from fairsurge._evaluate import inner_coords, variables
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.stochastic import effort
from fairsurge._spec import Spec
from fairsurge._spec.build import build
from fairsurge._spec.sections.population import Population
from fairsurge._spec.values import Columns

WORTH_A_WARNING, _HOURS = 30.0, 1.0
_MOST_VALUES = 2**30  # 8 GB
# Below a cap of this many users, the mean strays too far from the fluid's to scale up from.
_FEWEST_USERS = 300
_ROUNDING_THAT_MATTERS = 0.01
_UNITS = ("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60)


def announce(spec: Spec, columns: Columns) -> None:
    """Refuse the spec's runs at those points if they need too much time or memory, or warn."""
    if (population := spec.population) is None:
        return
    m, runs = build(spec, columns)[0], population.runs
    announce_time(spec, m, runs)
    sizes = {dim: len(x) for dim, x in inner_coords(spec).items()} | {"run": runs}
    each = sum(math.prod(map(sizes.__getitem__, x.dims)) for x in variables(spec, runs=range(runs)))
    if (values := m.size * each) > _MOST_VALUES:
        raise spec.error(
            ("population", "runs"),
            f"the results would take {8e-9 * values:.3g} GB of memory. Ask for fewer runs or fewer "
            "times under `trajectories`, or use a sweep, which stores only their statistics",
        )
    warn_of_rounding(spec, m)


def announce_time(
    spec: Spec, m: Parameters, runs: int, what: str = "exact runs", advice: str | None = None
) -> None:
    """Refuse that many runs of each model, or warn. `advice` replaces the usual ways out."""
    population = spec.population or Population()
    scale, hours = population.simulated_scale, population.max_hours or _HOURS
    seconds = effort.seconds(m, scale, runs)
    too_many = (users := effort.users(m, scale).max(initial=0)) > effort.MOST_USERS
    if too_many or seconds > min(WORTH_A_WARNING, 3600 * hours):
        events = float(effort.events(m, scale).sum()) * runs
        told = (
            f"{what} would have about {events:.2g} events, and take roughly "
            f"{duration(seconds)} on one core. {advice or _offer(population, m, runs, seconds)}"
        )
        if too_many:
            limit = f"A run can count {effort.MOST_USERS:,} users, and these have {users:.2g}"
            raise spec.error(("population",), f"{told} {limit}")
        if seconds > 3600 * hours:
            limit = f"To run them as they are, raise population.max_hours from {hours:g}"
            raise spec.error(("population",), f"{told} {limit}")
        spec.warn(("population",), told)


def warn_of_rounding(spec: Spec, m: Parameters) -> None:
    """Say so if whole users change the start or the cap of any of the models."""
    population = spec.population or Population()
    scale = population.simulated_scale
    key = "scale" if population.approximate_from is None else "approximate_from"
    if rounded := ", ".join(_rounded(m, scale)):
        advice = "Results then differ from the fluid model's for that reason too"
        spec.warn(("population", key), f"users are whole, so at {scale:g} {rounded}. {advice}")


def approximation(spec: Spec) -> str | None:
    """The label that approximate results carry. Exact ones have none."""
    if spec.population is None or (smaller := spec.population.approximate_from) is None:
        return None
    return (
        f"These runs are approximate. They are exact runs at scale {smaller:g}, whose deviations "
        f"from the fluid model are shrunk to those of scale {spec.population.scale:g}. Totals and "
        "ratios come out well, but peaks and clearing_time vary too little. A run that "
        f"did not clear at scale {smaller:g} still counts as not cleared, which overstates that "
        "chance, and its other outcomes are unreliable."
    )


def _offer(population: Population, m: Parameters, runs: int, seconds: float) -> str:
    """The largest round scale that is quick, or else the least that can be trusted."""
    with np.errstate(all="ignore"):
        quick = np.float64(population.simulated_scale) * WORTH_A_WARNING / seconds
        least = _FEWEST_USERS / m.cap.min()
        smaller = max(10 ** np.floor(np.log10(quick)), float(f"{least:.1g}"), key=np.nan_to_num)
    if smaller <= population.simulated_scale / 2:
        return (
            f"For an approximation that takes {duration(effort.seconds(m, smaller, runs))}, set "
            f"population.approximate_from to {smaller:g}; docs/population.md shows its error."
        )
    few = min(runs, effort.FEWEST_LANES)
    fewer = f"{few} runs would take {duration(effort.seconds(m, population.simulated_scale, few))}"
    return (
        "The queues are too short for the approximation of population.approximate_from to hold. "
        f"{fewer + ', or' if few < runs else 'You can'} shorten the horizon, or remove "
        "`population` for the fluid approximation."
    )


def _rounded(m: Parameters, scale: float) -> Iterator[str]:
    """The starts, and the cap, that whole users change by more than a little."""
    whole = effort.whole_users(m, scale)
    for name, words in (("R0", "R0"), ("U0", "U0"), ("q0", "q0"), ("cap", "the cap")):
        given: Array = getattr(m, name).ravel()
        used = getattr(whole, name).ravel() / scale
        if (far := abs(used - given) > _ROUNDING_THAT_MATTERS * np.maximum(given, 1e-300)).any():
            yield f"{words} of {given[far][0]:.6g} becomes {used[far][0]:.6g}"


def duration(seconds: float) -> str:
    """To two digits."""
    name, unit = next((x for x in _UNITS if seconds >= 2 * x[1]), ("seconds", 1))
    return f"{float(f'{max(seconds / unit, 2):.2g}'):,g} {name}"
