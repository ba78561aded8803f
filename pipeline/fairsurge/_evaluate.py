"""The one path from a spec to results, shared by simulate, sweep and optimize.

Importing this is cheap: a sweep's driver describes the results without loading JAX.
"""

import json
from collections.abc import Collection
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np

from fairsurge._equilibria.guarantees import guarantee_outcomes
from fairsurge._model.arrays import Array
from fairsurge._model.outcomes import (
    DETAILED,
    EPISODES,
    FIXED_POINT_SLOTS,
    LOADS,
    NUMERICS_REVISION,
    OUTCOMES,
    TRAJECTORIES,
    USUAL,
)
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Outcome, Source, Status, Variable
from fairsurge._simulators.interface import Results, Simulator, joined
from fairsurge._simulators.stochastic.variables import varies_by_run
from fairsurge._spec import Spec
from fairsurge._spec.build import build, single
from fairsurge._spec.sections.population import Population
from fairsurge._spec.values import Columns
from fairsurge._version import VERSION

_CHANGES_OF_A_SHORT_MODEL, _PROVED_AT_ONCE = 64, 16_384
REFERENCE_SLOWNESS = 2_000  # its time for a short model, over the fluid simulator's


def runs_of(spec: Spec) -> range | None:
    """The numbers of the runs that the spec's `population` asks for."""
    return None if spec.population is None else range(spec.population.runs)


def simulator_of(spec: Spec, runs: range | None = None) -> Simulator:
    """The Markov chain for those runs. Without any, the fluid model, whatever `population` says.

    Only the one that is asked for is imported, since JAX and SciPy are slow to load.
    """
    if runs is not None:
        from fairsurge._simulators.stochastic.rescaled import Rescaled
        from fairsurge._simulators.stochastic.simulator import Chain

        population = spec.population or Population()
        chain = Chain(runs, population.simulated_scale, population.seed)
        if population.approximate_from is None:
            return chain
        return Rescaled(chain, simulator_of(spec), population.scale)
    if spec.solver.simulator == "reference":
        from fairsurge._simulators.reference import Reference

        return Reference(spec.solver.tolerance)
    from fairsurge._simulators.fluid.simulator import Fluid

    return Fluid(spec.solver.tolerance, spec.solver.max_steps)


def evaluate_columns(
    spec: Spec,
    columns: Columns,
    names: Collection[str] | None = None,
    first_point: int = 0,
    runs: range | None = None,
) -> dict[str, np.ndarray]:
    """Each of `variables(spec, names, runs)` and the status, at the points that `columns` list.

    `first_point` is the number of the first of them in its whole sweep. With `runs`, those of
    the Markov chain are the second axis of each variable that differs between them.
    """
    m, valid = build(spec, columns)
    wanted, points = variables(spec, names, runs), first_point + np.flatnonzero(valid)
    results = _simulated(spec, m, points, wanted, runs) if m.size else {}
    if m.size and valid.all():
        return results

    coords = inner_coords(spec, runs)
    whole = {"status": np.full(len(valid), Status.INVALID_PARAMETERS, np.int8)}
    for variable in wanted:
        shape = (len(valid), *(len(coords[dim]) for dim in variable.dims))
        whole[variable.name] = np.full(shape, variable.missing, variable.dtype)
    for name, values in results.items():
        whole[name][valid] = values
    return whole


def _simulated(
    spec: Spec, m: Parameters, points: Array, wanted: list[Variable], runs: range | None
) -> Results:
    """The guarantee is a property of the curves, so no simulator has a part in it."""
    outcomes = {each.name: each for each in wanted if isinstance(each, Outcome)}
    proved = [name for name, each in outcomes.items() if each.source is Source.GUARANTEE]
    names = [name for name in outcomes if name not in proved]
    results = simulator_of(spec, runs).results(m, names, spec.trajectories, points)
    if proved:
        found = joined([guarantee_outcomes(some) for some in m.batches(_PROVED_AT_ONCE)])
        results |= {name: found[name] for name in proved}
    return results


def evaluate_single(spec: Spec, runs: range | None = None) -> dict[str, np.ndarray]:
    """All that one model has to show, and the status, without a point axis."""
    single(spec)  # says which rule an impossible model breaks
    names = [*DETAILED, *spec.extra_outcomes, *(EPISODES if has_episodes(spec) else ())]
    results = {name: x[0] for name, x in evaluate_columns(spec, {}, names, runs=runs).items()}
    if has_episodes(spec):
        exists = ~np.isnan(results["episode_start"])
        results |= {name: results[name][..., exists] for name in EPISODES}
    return results


def has_episodes(spec: Spec) -> bool:
    """Whether the bursts are measured or repeated, so that there may be several."""
    demand = spec.model.demand
    return spec.model.burst_period is not None or (demand is not None and "K_U" in demand.trace)


def variables(
    spec: Spec, names: Collection[str] | None = None, runs: range | None = None
) -> list[Variable]:
    """What is computed for each point, beside its status: those outcomes, or a sweep's."""
    names = (*USUAL, *spec.extra_outcomes) if names is None else names
    outcomes: list[Variable] = [v for v in (OUTCOMES | EPISODES).values() if v.name in names]
    found = outcomes if spec.trajectories is None else [*outcomes, *TRAJECTORIES.values()]
    if runs is None:
        return found
    return [replace(v, dims=("run", *v.dims)) if varies_by_run(v) else v for v in found]


def length(spec: Spec) -> float:
    """Roughly how many times the work of a short model the spec's takes, known without JAX.

    Each change of demand starts a transient that the integrator has to follow.
    """
    changes = 2 * (spec.model.burst_count or 0)
    if spec.model.demand is not None:
        changes += int(np.searchsorted(spec.model.demand.times, spec.model.horizon or np.inf))
    slowness = REFERENCE_SLOWNESS if spec.solver.simulator == "reference" else 1
    return slowness * max(1.0, changes / _CHANGES_OF_A_SHORT_MODEL)


def inner_coords(spec: Spec, runs: range | None = None) -> dict[str, np.ndarray]:
    """The coordinates of the dimensions that variables have within one point."""
    coords = {
        "load": np.array(LOADS, object),
        "fixed_point": np.arange(FIXED_POINT_SLOTS),
        "user_class": np.arange(spec.classes),
    }
    if spec.trajectories is not None:
        coords["time"] = np.array(spec.trajectories, float)
    if runs is not None:
        coords["run"] = np.arange(runs.start, runs.stop, runs.step)
    return coords


def attributes(spec: Spec) -> dict[str, Any]:
    """Where results came from."""
    versions = {name: version(name) for name in ("jax", "jaxlib", "numpy", "xarray", "zarr")}
    return {
        "spec": json.dumps(spec.resolved()),
        "spec_hash": spec.digest,
        "versions": json.dumps({"fairsurge": VERSION, **versions}),
        "numerics_revision": NUMERICS_REVISION,
    }


def backend(spec: Spec, runs: range | None = None) -> str:
    """The kernel and the device that compute the spec's models in this process."""
    return simulator_of(spec, runs).backend()
