"""The parts of a study's summary. Their fields are the keys of summary.json, in its order.

A number is inf if it is infinite, and NaN if it was not computed. None marks what does not apply.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Json = dict[str, Any]
NOISY = "noisy limit"  # the kind of a constraint that runs decide


@dataclass(frozen=True)
class Goal:
    name: str  # the outcome, with how it is summarised over the scenarios
    outcome: str
    direction: str
    units: str
    long_name: str


@dataclass(frozen=True)
class Scenarios:
    tuned: int
    fresh: int
    keys: list[str]


@dataclass(frozen=True)
class JudgedConstraint:
    name: str
    kind: str  # count, position, stability, limit, noisy limit or computed
    at: Json | None  # for a fixed-point condition, its load and its changes to the model
    value: float
    margin: float | None  # at least 0 if it is met; None if it is only met or not
    units: str
    met: bool
    binds: bool
    share_of_scenarios_met: float | None


@dataclass(frozen=True)
class Verdict:
    objectives: list[float]
    feasible: bool
    constraints: list[JudgedConstraint]


@dataclass(frozen=True)
class FreshVerdict(Verdict):
    """On the scenarios that the design was not tuned on."""

    failed_scenarios: int
    outcomes: dict[str, list[float]]  # those that the study names, in each scenario


@dataclass(frozen=True)
class JudgedDesign:
    spec: Json
    outcomes: dict[str, float]  # in the spec's own scenario
    solved: bool  # if not, the solver failed there, and a null in JSON is no infinity
    objectives: list[float]
    feasible: bool
    constraints: list[JudgedConstraint]
    episodes: dict[str, list[float]] | None  # None unless there are several
    notes: list[str]
    fresh: FreshVerdict | None

    @property
    def meets_fluid_limits(self) -> bool:
        """Whatever its conditions on fixed points and its noisy limits say."""
        return all(x.met for x in self.constraints if x.kind != NOISY and x.at is None)


@dataclass(frozen=True)
class Check:
    largest_difference: float  # relative, over the outcomes that SciPy computed independently
    disputed: list[str]  # those of them that differ by more than any stated accuracy
    unchecked: list[str]  # the others

    @classmethod
    def joined(cls, checks: Sequence["Check"]) -> "Check":
        return cls(
            max(each.largest_difference for each in checks),
            list(dict.fromkeys(name for each in checks for name in each.disputed)),
            list(dict.fromkeys(name for each in checks for name in each.unchecked)),
        )


@dataclass(frozen=True)
class NumberedTrial:
    trial: int
    levers: dict[str, float]


@dataclass(frozen=True)
class Relaxation:
    limit: str
    gain: float  # in the first objective, if that limit alone were 1% looser


@dataclass(frozen=True)
class TunedDesign(JudgedDesign):
    """The end of a search, with SciPy's outcomes."""

    levers: dict[str, float]
    levers_at_bound: list[str]
    check: Check
    reach: list[float] | None  # the shortest and the longest queue in the study's scenarios
    idle_levers: list[str]  # those that move no objective
    relaxations: list[Relaxation]  # for each limit that binds


@dataclass(frozen=True)
class Winner(TunedDesign):
    """The best trial that SciPy too finds feasible, or the baseline if that is as good."""

    trial: int
    origin: str  # the step of the search that found the trial, "baseline" or "runs"
    settled: list[str]  # the levers that a tie moved from their values in that trial


@dataclass(frozen=True)
class Loss:
    """An outcome on which the winner is worse than another design."""

    outcome: str
    winner: float
    other: float


@dataclass(frozen=True)
class FrontTrial(NumberedTrial):
    objectives: list[float]


@dataclass(frozen=True)
class ClosestTrial(Verdict, NumberedTrial):
    """The trial that misses the constraints by least."""


@dataclass(frozen=True)
class Failure:
    met_by: dict[str, int]  # for each constraint, the trials that meet it
    closest: ClosestTrial
    rejected: list[int]  # the trials that failed the check with SciPy
