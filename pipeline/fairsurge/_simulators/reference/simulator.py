"""The reference as a simulator, which takes the models of a batch one at a time."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from fairsurge import _progress
from fairsurge._errors import FairsurgeError
from fairsurge._model.arrays import Array, PerModel
from fairsurge._model.outcomes import (
    EPISODES,
    FIXED_POINT_SLOTS,
    LOADS,
    OUTCOMES,
    TRAJECTORIES,
    USUAL,
)
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Source, Status, Variable
from fairsurge._simulators.interface import Results, Simulator
from fairsurge._simulators.reference.demand import Demand
from fairsurge._simulators.reference.equilibria import fixed_points, is_admissible
from fairsurge._simulators.reference.field import unbatched
from fairsurge._simulators.reference.solution import TOLERANCE, solve
from fairsurge._simulators.reference.trajectories import trajectories

# SciPy refuses to go much tighter, and a looser tolerance would step over whole pieces of a curve.
_TIGHTEST, _LOOSEST = 1e-13, 1e-5
_FAILURES = FairsurgeError, OverflowError, np.linalg.LinAlgError


@dataclass(frozen=True)
class Reference(Simulator):
    """SciPy's solvers, and fixed points in exact arithmetic. None is the default tolerance."""

    tolerance: float | None = None

    def outcomes(
        self, m: Parameters, names: Collection[str] = USUAL, points: PerModel | None = None
    ) -> Results:
        declared = {name: (OUTCOMES | EPISODES)[name] for name in names}
        rows = []
        for one, on_progress in _one_by_one(m, "solving with SciPy"):
            starts, ends = np.array(Demand(unbatched(one)).episodes()).T
            row: dict[str, Any] = {"episode_start": starts, "episode_end": ends}
            try:
                row["alpha_admissible"] = is_admissible(one)
                if any(outcome.source is Source.FIXED_POINTS for outcome in declared.values()):
                    row |= _fixed_point_outcomes(one)
                row |= solve(one, self._rtol, on_progress) | {"status": Status.COMPUTED}
            except _FAILURES:  # what was found before stays
                missing = _missing(declared, user_class=len(m.K_R), episode=len(starts))
                row = missing | row | {"status": Status.SOLVER_FAILURE}
            rows.append(row)
        if absent := {name for row in rows for name in declared.keys() - row.keys()}:
            raise FairsurgeError(f"the reference has no twin of {min(absent)}; add it to twins.py")
        types = {name: outcome.dtype for name, outcome in declared.items()} | {"status": "int8"}
        return {name: np.array([row[name] for row in rows], kind) for name, kind in types.items()}

    def trajectories(self, m: Parameters, times: Array, points: PerModel | None = None) -> Results:
        rows = []
        for one, on_progress in _one_by_one(m, "trajectories with SciPy"):
            rows.append(_missing(TRAJECTORIES, user_class=len(m.K_R), time=len(times)))
            with suppress(*_FAILURES):
                rows[-1] = trajectories(one, np.asarray(times, float), self._rtol, on_progress)
        return {name: np.stack([row[name] for row in rows]) for name in TRAJECTORIES}

    def backend(self) -> str:
        return "SciPy on cpu"

    @property
    def _rtol(self) -> float:
        return min(max(self.tolerance or TOLERANCE, _TIGHTEST), _LOOSEST)


def _one_by_one(
    m: Parameters, activity: str
) -> Iterator[tuple[Parameters, Callable[[float], None]]]:
    """Each model, and what takes the share of it that is done."""
    _progress.begin(activity)
    for index in range(m.size):

        def on_progress(share: float, done: int = index) -> None:
            _progress.report(lambda: (done + share) / m.size)

        yield m.take([index]), on_progress


def _missing(variables: Mapping[str, Variable], **sizes: int) -> dict[str, Any]:
    sizes |= {"load": len(LOADS), "fixed_point": FIXED_POINT_SLOTS}
    return {name: np.full([sizes[d] for d in v.dims], v.missing) for name, v in variables.items()}


def _fixed_point_outcomes(m: Parameters) -> dict[str, Any]:
    loads = [fixed_points(m, K_U) for K_U in (0.0, m.K_U.item())]
    q = np.full((len(loads), FIXED_POINT_SLOTS), np.inf)
    stable = np.zeros(q.shape, bool)
    for load, points in enumerate(loads):
        for slot, point in enumerate(points[:FIXED_POINT_SLOTS]):
            q[load, slot], stable[load, slot] = point.q, point.stable
    count = [len(points) for points in loads]
    return {"fixed_point_count": count, "fixed_point_q": q, "fixed_point_stable": stable}
