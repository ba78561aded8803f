"""Every result variable, declared once. Stores, studies, the terminal and the docs follow this."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import partial

# Raise this whenever a change alters computed values beyond their accuracy: results that differ
# by revision are never mixed in one store or study.
NUMERICS_REVISION = 2

LOADS = ("calm", "burst")
FIXED_POINT_SLOTS = 5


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


@dataclass(frozen=True)
class Variable:
    name: str
    units: str
    long_name: str
    dims: tuple[str, ...] = ()  # beyond the point's: load, fixed_point, user_class, time, episode
    dtype: str = "float64"
    source: Source = Source.FLOWS

    @property
    def extra(self) -> bool:
        """Whether a sweep computes it only if the spec names it under `extra_outcomes`."""
        return self.source not in (Source.FLOWS, Source.RECOVERY, Source.FIXED_POINTS)

    @property
    def attributes(self) -> dict[str, str]:
        return {"long_name": self.long_name, "units": self.units}

    @property
    def missing(self) -> float:
        """The value that stands for "not computed"."""
        return float("nan") if self.dtype == "float64" else -1


def _by_name(*variables: Variable) -> dict[str, Variable]:
    return {variable.name: variable for variable in variables}


_PER_LOAD, _PER_POINT, _PER_CLASS = ("load",), ("load", "fixed_point"), ("user_class",)
_PER_EPISODE = ("episode",)
_recovery = partial(Variable, source=Source.RECOVERY)
_wait = partial(Variable, source=Source.WAITS)
_clearing = partial(Variable, source=Source.CLEARING)
_episode = partial(Variable, source=Source.EPISODES)
_episode_recovery = partial(Variable, source=Source.EPISODE_RECOVERY)
_fixed = partial(Variable, source=Source.FIXED_POINTS)
_guarantee = partial(Variable, source=Source.GUARANTEE)

OUTCOMES = _by_name(
    Variable("responsive_admission_ratio", "1", "responsive share of admissions in the burst"),
    Variable("demand_share", "1", "responsive share of arrivals in the burst"),
    Variable("fairness_gap", "1", "distance between the admission ratio and the demand share"),
    Variable("worst_class_share", "1", "admissions per arrival in the burst, worst-served class"),
    _wait("served_share", "1", "share of the burst's responsive arrivals who are admitted"),
    _wait("responsive_wait", "time", "mean wait of responsive users who arrive in the burst"),
    _wait("unresponsive_wait", "time", "mean wait of unresponsive users who arrive in the burst"),
    Variable("responsive_arrived", "users", "responsive users who arrive up to the horizon"),
    Variable("unresponsive_arrived", "users", "unresponsive users who arrive up to the horizon"),
    Variable("responsive_admitted", "users", "responsive users admitted in the burst"),
    Variable("unresponsive_admitted", "users", "unresponsive users admitted in the burst"),
    Variable("accumulated_exit", "users", "responsive users priced out up to the horizon"),
    _recovery("bounce_back_time", "time", "time from the burst's end until calm holds for good"),
    _clearing("clearing_time", "time", "time from the burst's end until its backlog has cleared"),
    Variable("peak_queue", "users", "longest service queue"),
    _wait("peak_waiting", "users", "most users waiting at once"),
    Variable("revenue", "price users", "price paid on admission, up to the horizon"),
    _episode("worst_episode_ratio", "1", "lowest admission ratio of any episode"),
    _episode_recovery(
        "worst_episode_bounce_back_time", "time", "longest bounce-back time of any episode"
    ),
    Variable("class_admitted", "users", "users of each class admitted in the burst", _PER_CLASS),
    Variable("class_exit", "users", "users of each class priced out up to the horizon", _PER_CLASS),
    _fixed("fixed_point_count", "1", "number of fixed points", _PER_LOAD, "int16"),
    _fixed("fixed_point_q", "users", "queue at the lowest fixed points; inf if none", _PER_POINT),
    _fixed("fixed_point_stable", "1", "whether the fixed point is stable", _PER_POINT, "int8"),
    Variable("alpha_admissible", "1", "whether α is positive and falls below q_max", dtype="int8"),
    _guarantee(
        "recovery_guaranteed",
        "1",
        "whether a return to calm is proved (for several classes, to an invariant set)",
        dtype="int8",
    ),
    _guarantee("guarantee_margin", "1", "positive where the guarantee's conditions hold"),
    _guarantee("q_ad_safe_min", "users", "a safe cap lies above this; inf if none is"),
    _guarantee("q_ad_safe_max", "users", "a safe cap lies below this; −inf if none is"),
)
# What every point of a sweep has, and what a single model has.
USUAL = tuple(name for name, variable in OUTCOMES.items() if not variable.extra)
DETAILED = tuple(name for name, v in OUTCOMES.items() if v.source is not Source.GUARANTEE)

EPISODES = _by_name(
    _episode("episode_start", "time", "start of the episode", _PER_EPISODE),
    _episode("episode_end", "time", "end of the episode", _PER_EPISODE),
    _episode("episode_ratio", "1", "responsive share of its admissions", _PER_EPISODE),
    _episode("episode_demand_share", "1", "responsive share of its arrivals", _PER_EPISODE),
    _episode_recovery("episode_bounce_back_time", "time", "time until calm", _PER_EPISODE),
)

_OVER_TIME, _CLASS_OVER_TIME = ("time",), ("time", "user_class")

TRAJECTORIES = _by_name(
    Variable("R", "users", "responsive users waiting", _CLASS_OVER_TIME),
    Variable("U", "users", "unresponsive users waiting", _OVER_TIME),
    Variable("q", "users", "service queue", _OVER_TIME),
    Variable("p", "price", "price", _OVER_TIME),
    Variable("admitted_R", "users", "responsive users admitted so far", _CLASS_OVER_TIME),
    Variable("exited_R", "users", "responsive users priced out so far", _CLASS_OVER_TIME),
    Variable("admitted_U", "users", "unresponsive users admitted so far", _OVER_TIME),
)
