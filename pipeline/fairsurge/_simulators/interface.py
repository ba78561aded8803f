"""What sweeps, studies and single runs ask of a simulator."""

from collections.abc import Collection
from typing import Protocol

import numpy as np

from fairsurge._model.arrays import Array, PerModel
from fairsurge._model.parameters import Parameters

Results = dict[str, np.ndarray]  # by the variable's name, with the model's axis first


class Simulator(Protocol):
    """A model's results depend on its parameters and its point number, never on its batch.

    `points` number the models within their whole sweep. A simulator that draws random numbers
    seeds them from those, and a deterministic one has no use for them.
    """

    def outcomes(
        self, m: Parameters, names: Collection[str], points: PerModel | None = None
    ) -> Results:
        """Those outcomes and the status. Only a batch of one can have EPISODES too.

        A model that could not be finished has NaN wherever a value needed the solution.
        """

    def trajectories(self, m: Parameters, times: Array, points: PerModel | None = None) -> Results:
        """The variables in TRAJECTORIES at ascending `times`; NaN past a horizon or a failure."""

    def backend(self) -> str:
        """What computes in this process, and on which device, for the results' record."""


def joined(parts: list[Results], axis: int = 0) -> Results:
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}
