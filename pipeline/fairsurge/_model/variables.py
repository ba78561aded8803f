"""What a result variable consists of. `outcomes` declares them all."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from fairsurge._model.arrays import Array
from fairsurge._model.equations import Cohort, Motion


class Status(IntEnum):
    NOT_YET_RUN = 0
    COMPUTED = 1
    INVALID_PARAMETERS = 2
    SOLVER_FAILURE = 3


STATUS_ATTRIBUTES = {
    "long_name": "what became of the point",
    "units": "1",
    "flag_values": [int(status) for status in Status],
    "flag_meanings": " ".join(status.name.lower() for status in Status),
}


class Source(Enum):
    """The work that an outcome takes, beyond the one integration that every model gets."""

    FLOWS = auto()  # none
    RECOVERY = auto()  # the burst-free run, if responsive demand still changes after the burst
    WAITS = auto()  # following those who arrive in the burst
    CLEARING = auto()  # both of those
    EPISODES = auto()  # stopping at the edges of each burst
    EPISODE_RECOVERY = auto()  # that, and the burst-free run
    FIXED_POINTS = auto()
    GUARANTEE = auto()


class Better(IntEnum):
    """The sign of a change for the better."""

    HIGHER = 1
    LOWER = -1
    NEITHER = 0


class Window(Enum):
    """The times over which an integrand is summed."""

    BURST = auto()
    RUN = auto()


class Totals(NamedTuple):
    """What an outcome's formula reads."""

    integrals: dict[str, Array]  # of the outcomes that have the same source
    in_burst: Cohort  # those who arrive in the burst
    in_run: Cohort  # and up to the horizon


@dataclass(frozen=True)
class Variable:
    name: str
    units: str
    long_name: str
    dims: tuple[str, ...] = ()  # beyond the point's: load, fixed_point, user_class, time, episode
    dtype: str = "float64"

    @property
    def attributes(self) -> dict[str, str]:
        return {"long_name": self.long_name, "units": self.units}

    @property
    def missing(self) -> float:
        """The value that stands for "not computed"."""
        return float("nan") if self.dtype == "float64" else -1


@dataclass(frozen=True, kw_only=True)
class Outcome(Variable):
    """Its value is its formula's, or else its integral. With neither, a simulator watches for it.

    An integrand may add, subtract, multiply and sum over the classes, since it also gets series.
    """

    better: Better = Better.NEITHER
    integrand: Callable[[Motion], Array] | None = None
    window: Window = Window.RUN
    formula: Callable[[Totals], Array] | None = None
    source: Source = Source.FLOWS

    @property
    def extra(self) -> bool:
        """Whether a sweep computes it only if the spec names it under `extra_outcomes`."""
        return self.source not in (Source.FLOWS, Source.RECOVERY, Source.FIXED_POINTS)
