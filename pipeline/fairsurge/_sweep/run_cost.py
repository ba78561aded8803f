"""What the runs of a sweep's points take, known without running any."""

from dataclasses import dataclass

import numpy as np

from fairsurge._population import WORTH_A_WARNING, announce_time, duration, warn_of_rounding
from fairsurge._simulators.stochastic import effort
from fairsurge._simulators.stochastic.variables import UNDEFINED
from fairsurge._spec import Spec, checks
from fairsurge._spec.build import build
from fairsurge._spec.sections.population import Population

# Seconds. A short block loses little to a kill, but each block is some fifty files.
_SHORTEST_BLOCK, _LONGEST_BLOCK, _BLOCKS_WANTED = 2.0, 60.0, 256


@dataclass(frozen=True)
class RunCost:
    spec: Spec
    population: Population
    seconds: float  # on one core, for an average point

    @classmethod
    def of(cls, spec: Spec, population: Population) -> "RunCost":
        """A point's runs are never split, so `population.max_hours` holds for each point."""
        batches = (build(spec, columns) for columns in checks.blocks(spec))
        m, valid = next(batch for batch in batches if batch[0].size)
        scale = population.simulated_scale
        heaviest = m.take(effort.events(m, scale).argmax(keepdims=True))
        announce_time(spec, heaviest, population.runs, "the runs of one point")
        warn_of_rounding(spec, m)
        for name in UNDEFINED.intersection(spec.extra_outcomes):
            spec.warn(("extra_outcomes",), f"runs have no {name}; the store has clearing_time")
        return cls(spec, population, effort.seconds(m, scale, population.runs) / len(valid))

    def block_size(self, points: int) -> int:
        """It follows from the spec alone, since `seconds` is not measured."""
        seconds = np.clip(points * self.seconds / _BLOCKS_WANTED, _SHORTEST_BLOCK, _LONGEST_BLOCK)
        return max(int(seconds / max(self.seconds, seconds / points)), 1)

    def announce(self, points: int, cores: int) -> None:
        """Give the time for that many points, if it is long."""
        if (seconds := points * self.seconds / cores) > WORTH_A_WARNING:
            self.spec.warn(
                ("population",),
                f"{self.population.runs:,} runs at each of {points:,} points take roughly "
                f"{duration(seconds)} on {cores} core{'s' * (cores > 1)}. "
                "`fairsurge sweep --dry-run` measures it",
            )
