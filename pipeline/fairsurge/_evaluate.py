"""The one path from a spec to results, shared by simulate, sweep and optimize.

Importing this is cheap: a sweep's driver describes the results without loading JAX.
"""

import json
from importlib.metadata import version
from typing import Any

import numpy as np

from fairsurge import __version__
from fairsurge._core.build import build
from fairsurge._core.outcomes import (
    FIXED_POINT_SLOTS,
    LOADS,
    NUMERICS_REVISION,
    OUTCOMES,
    TRAJECTORIES,
    Status,
    Variable,
)
from fairsurge._spec import Spec
from fairsurge._spec.values import Columns


def evaluate_columns(spec: Spec, columns: Columns) -> dict[str, np.ndarray]:
    """Each of `variables(spec)` and the status, at the points that `columns` list."""
    from fairsurge._core import run

    m, valid = build(spec, columns)
    settings = spec.solver.tolerance, spec.solver.max_steps
    results = run.outcomes(m, *settings, extra=spec.extra_outcomes) if m.size else {}
    if m.size and spec.trajectories is not None:
        results |= run.trajectories(m, spec.trajectories, *settings)
    if m.size and valid.all():
        return results

    coords = inner_coords(spec)
    whole = {"status": np.full(len(valid), Status.INVALID_PARAMETERS, np.int8)}
    for variable in variables(spec):
        shape = (len(valid), *(len(coords[dim]) for dim in variable.dims))
        whole[variable.name] = np.full(shape, variable.missing, variable.dtype)
    for name, values in results.items():
        whole[name][valid] = values
    return whole


def variables(spec: Spec) -> list[Variable]:
    """What is computed for each point, beside its status."""
    outcomes = [v for v in OUTCOMES.values() if not v.extra or v.name in spec.extra_outcomes]
    return outcomes if spec.trajectories is None else [*outcomes, *TRAJECTORIES.values()]


def inner_coords(spec: Spec) -> dict[str, np.ndarray]:
    """The coordinates of the dimensions that variables have within one point."""
    coords = {
        "load": np.array(LOADS, object),
        "fixed_point": np.arange(FIXED_POINT_SLOTS),
        "user_class": np.arange(spec.classes),
    }
    if spec.trajectories is not None:
        coords["time"] = np.array(spec.trajectories, float)
    return coords


def attributes(spec: Spec) -> dict[str, Any]:
    """Where results came from."""
    versions = {name: version(name) for name in ("jax", "jaxlib", "numpy", "xarray", "zarr")}
    return {
        "spec": json.dumps(spec.resolved()),
        "spec_hash": spec.digest,
        "versions": json.dumps({"fairsurge": __version__, **versions}),
        "numerics_revision": NUMERICS_REVISION,
    }
