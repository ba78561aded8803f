"""Many starts of one model: their basins of attraction, and their orbits."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from fairsurge._analysis.assumed_rates import peak_models
from fairsurge._analysis.constant_load import under_load
from fairsurge._analysis.fates import Attractors
from fairsurge._analysis.planes import Plane, labelled_plane, plane_models
from fairsurge._equilibria.curve_shapes import service_fall
from fairsurge._errors import FairsurgeError
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._spec import Spec
from fairsurge._spec.sections.analysis import Basins


@dataclass(frozen=True, eq=False)
class Orbit:
    time: Annotated[np.ndarray, "time"]
    R: Annotated[np.ndarray, "time"]  # the sum over the classes
    q: Annotated[np.ndarray, "time"]


def basins(spec: Spec, attractors: Attractors, request: Basins) -> Plane:
    """The fate of each cell of a plane of initial states."""
    cap = attractors.m.cap[0]
    waiting = [x.R.max() for x in attractors.points] + [x.R.max() for x in attractors.cycles]
    crowd = 2 * max(waiting, default=0) or cap
    grid: Any = request.grid or {"R0": np.linspace(0, crowd, 101), "q0": np.linspace(0, cap, 101)}
    starts, valid = plane_models(spec, grid, "basins")
    fate = attractors.fates(starts)
    labels = attractors.labels
    return labelled_plane(spec, grid, request.load, labels, fate % len(labels), valid)


def orbits(spec: Spec, starts: tuple[tuple[float, float], ...], fluid: Fluid) -> list[Orbit]:
    """Calm trajectories from each (R0, q0) up to the horizon."""
    R0, q0 = np.array(starts).T
    m, valid = peak_models(spec, {"R0": R0, "q0": q0})
    if not valid.all():
        raise spec.error(("analysis", "orbits", int(valid.argmin())), "q0 lies above the cap")
    # Most of the motion comes early, unless the state oscillates.
    shares = np.linspace(0, 1, 301) ** 3
    if service_fall(m)[0]:
        shares = np.union1d(shares, np.linspace(0, 1, 1001))
    times = m.horizon[0] * shares
    paths = fluid.trajectories(under_load(m, 0, 0, m.horizon), times)
    if np.isnan(paths["q"]).any():
        raise FairsurgeError("the solver could not finish an orbit; raise solver.max_steps")
    return [Orbit(times, R.sum(axis=1), q) for R, q in zip(paths["R"], paths["q"], strict=True)]
