"""Every result variable, declared once. Stores, studies, the terminal and the docs follow this."""

from dataclasses import dataclass
from enum import IntEnum

# Raise this whenever a change alters computed values beyond rounding: results of different
# revisions are never mixed in one store or study.
NUMERICS_REVISION = 1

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


@dataclass(frozen=True)
class Variable:
    name: str
    units: str
    long_name: str
    dims: tuple[str, ...] = ()  # beyond the point's own: load, fixed_point, user_class, time
    dtype: str = "float64"
    extra: bool = False  # computed only if the spec names it under `extra_outcomes`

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

OUTCOMES = _by_name(
    Variable("responsive_admission_ratio", "1", "responsive share of admissions in the burst"),
    Variable("demand_share", "1", "responsive share of arrivals in the burst"),
    Variable("fairness_gap", "1", "distance between the admission ratio and the demand share"),
    Variable("worst_class_share", "1", "admissions per arrival in the burst, worst-served class"),
    Variable("responsive_admitted", "users", "responsive users admitted in the burst"),
    Variable("unresponsive_admitted", "users", "unresponsive users admitted in the burst"),
    Variable("accumulated_exit", "users", "responsive users priced out up to the horizon"),
    Variable("bounce_back_time", "time", "time from the burst's end until calm holds for good"),
    Variable("peak_queue", "users", "longest service queue"),
    Variable("revenue", "price users", "price paid on admission, up to the horizon"),
    Variable("class_admitted", "users", "users of each class admitted in the burst", _PER_CLASS),
    Variable("class_exit", "users", "users of each class priced out up to the horizon", _PER_CLASS),
    Variable("fixed_point_count", "1", "number of fixed points", _PER_LOAD, "int16"),
    Variable("fixed_point_q", "users", "queue at the lowest fixed points; inf if none", _PER_POINT),
    Variable("fixed_point_stable", "1", "whether the fixed point is stable", _PER_POINT, "int8"),
    Variable("alpha_admissible", "1", "whether α is positive and falls below q_max", dtype="int8"),
    Variable(
        "recovery_guaranteed",
        "1",
        "whether a return to calm is proved (for several classes, to an invariant set)",
        dtype="int8",
        extra=True,
    ),
    Variable("guarantee_margin", "1", "positive where recovery is guaranteed", extra=True),
    Variable("q_ad_safe_min", "users", "a safe cap lies above this; inf if none is", extra=True),
    Variable("q_ad_safe_max", "users", "a safe cap lies below this; −inf if none is", extra=True),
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
