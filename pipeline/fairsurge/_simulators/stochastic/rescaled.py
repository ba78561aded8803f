"""An approximation for large populations: the central limit theorem, sampled by smaller ones.

As the scale N grows, √N times a run's deviation from the fluid model tends to a fixed law. Where
the equations are smooth that law is the linear noise approximation. Exact runs at a smaller scale
n sample it with no linearising, so also on the cap, on kinks and for peaks, and

    value at N ≈ fluid + √(n/N)·(value at n − fluid)

That is a weighted mean of two solutions. So it conserves users, and respects the cap.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from fairsurge._model.arrays import Array, PerModel
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Status
from fairsurge._simulators.interface import Results, Simulator
from fairsurge._simulators.stochastic.simulator import Chain, OnePass
from fairsurge._simulators.stochastic.variables import measured


@dataclass(frozen=True)
class Rescaled(OnePass):
    """A time that is +inf in the smaller run, or in the fluid model, stays +inf."""

    smaller: Chain
    fluid: Simulator
    scale: float

    def results(
        self, m: Parameters, names: Collection[str], times: Array | None, points: PerModel | None
    ) -> Results:
        results = self.smaller.results(m, names, times, points)
        limit = self.fluid.results(m, measured(names), times, points)
        status = np.maximum(results["status"], limit.pop("status"))
        weight = np.sqrt(self.smaller.scale / self.scale)
        for name, fluid in limit.items():
            results[name] = weight * results[name] + (1 - weight) * fluid[:, None]
            results[name][status != Status.COMPUTED] = np.nan
        return results | {"status": status}

    def backend(self) -> str:
        return f"approximation from scale {self.smaller.scale:g} of the {self.smaller.backend()}"
