"""The check of a recommended design on fresh runs. The fields are the keys of its JSON."""

from dataclasses import dataclass

from fairsurge._statistics import Chance


@dataclass(frozen=True)
class Spread:
    """Of one outcome over the runs."""

    mean: float
    standard_error: float
    quantiles: list[float]


@dataclass(frozen=True)
class CheckedLimit:
    name: str
    chance: Chance  # that a run is beyond it
    allowed: float


@dataclass(frozen=True)
class NoisyDesign:
    meets_fluid_limits: bool
    outcomes: dict[str, Spread]
    collapse: Chance | None  # None if the runs are approximate
    not_clearing: Chance
    noisy_limits: list[CheckedLimit]
    beyond_fluid_limits: dict[str, Chance]  # that a single run breaks each


@dataclass(frozen=True)
class Gain:
    """Of the recommended design over another, in one objective. Above 0 is better."""

    outcome: str
    fluid: float
    mean: float  # of the differences between runs that share their random numbers
    low: float
    high: float
    ahead: Chance  # in such a pair of runs
    behind: Chance
    ahead_unpaired: float  # the share of all pairs of runs, as if each had its own day


@dataclass(frozen=True)
class NoiseCheck:
    runs: int
    scale: float
    seed: int  # not the population's own, which settles the finalists
    confidence: float
    quantiles: list[float]
    scenarios: int
    approximation: str | None
    recommended: str
    designs: dict[str, NoisyDesign]
    gains: dict[str, list[Gain]]  # over each other design, in each objective
