"""What sweeps, studies and single runs ask of a simulator."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Protocol

import numpy as np

from fairsurge._model.arrays import Array, PerModel
from fairsurge._model.parameters import Parameters

Results = dict[str, np.ndarray]  # by the variable's name, with the model's axis first


class Simulator(Protocol):
    """A model's results depend on its parameters alone, never on its batch.

    `points` number the models within their whole sweep. The Markov chain does not seed from them,
    since all models are to share their random numbers. Its results have runs as a second axis.
    """

    @abstractmethod
    def outcomes(
        self, m: Parameters, names: Collection[str], points: PerModel | None = None
    ) -> Results:
        """Those outcomes and the status. Only a batch of one can have EPISODES too.

        A model that could not be finished has NaN wherever a value needed the solution.
        """

    @abstractmethod
    def trajectories(self, m: Parameters, times: Array, points: PerModel | None = None) -> Results:
        """The variables in TRAJECTORIES at ascending `times`; NaN past a horizon or a failure."""

    def results(
        self, m: Parameters, names: Collection[str], times: Array | None, points: PerModel | None
    ) -> Results:
        """The outcomes, and the trajectories if there are `times`. One pass may yield both."""
        found = self.outcomes(m, names, points)
        return found if times is None else found | self.trajectories(m, times, points)

    @abstractmethod
    def backend(self) -> str:
        """What computes in this process, and on which device, for the results' record."""


def joined(parts: list[Results], axis: int = 0) -> Results:
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}
