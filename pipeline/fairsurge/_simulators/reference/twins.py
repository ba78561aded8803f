"""The twin of each outcome that is an integral, or follows from integrals and arrivals.

Each is written here again from its definition, and never taken from the outcome's record.
"""

from collections.abc import Callable
from typing import NamedTuple

from fairsurge._model.arrays import Array


class Moment(NamedTuple):
    """The model at one time, in plain floats. A list has an entry for each responsive class."""

    R: list[float]
    U: float
    q: float
    cohort_R: list[float]  # those of the waiting users who arrived in the burst
    cohort_U: float
    p: float
    f: list[float]
    a: float  # the rate at which a waiting user is admitted
    direct: float  # unresponsive users a unit of time who enter service without waiting
    mu: float


class Sums(NamedTuple):
    """What a formula reads. Arrivals are listed for each class, and then for the unresponsive."""

    integrals: dict[str, Array]  # each over its own window
    in_burst: Array
    in_run: Array


class Twin(NamedTuple):
    """Its value is its formula's, or else the integral of its rate."""

    rate: Callable[[Moment], float | list[float]] | None = None
    in_burst: bool = False  # the integral covers the burst, and not the whole run
    formula: Callable[[Sums], Array] | None = None


def responsive_part(R: Array, U: float, if_none: float) -> float:
    return _per(R.sum(), R.sum() + U, if_none)


def _per(part: float, whole: float, if_none: float) -> float:
    return float(part / whole) if whole > 0 else if_none


def admission_ratio(integrals: dict[str, Array]) -> float:
    return responsive_part(integrals["class_admitted"], integrals["unresponsive_admitted"], 0.0)


def demand_share(arrived: Array) -> float:
    return responsive_part(arrived[:-1], arrived[-1], 1.0)


def _worst_class_share(s: Sums) -> float:
    classes = zip(s.integrals["class_admitted"], s.in_burst[:-1], strict=True)
    return min((admitted / arrived for admitted, arrived in classes if arrived > 0), default=1.0)


TWINS = {
    "class_admitted": Twin(lambda now: [now.a * R for R in now.R], in_burst=True),
    "unresponsive_admitted": Twin(lambda now: now.a * now.U + now.direct, in_burst=True),
    "class_exit": Twin(lambda now: [f * R for f, R in zip(now.f, now.R, strict=True)]),
    "revenue": Twin(lambda now: now.p * (now.a * (sum(now.R) + now.U) + now.direct)),
    "served_share": Twin(
        lambda now: now.a * sum(now.cohort_R),
        formula=lambda s: _per(s.integrals["served_share"], s.in_burst[:-1].sum(), 1.0),
    ),
    "responsive_wait": Twin(
        lambda now: sum(now.cohort_R),
        formula=lambda s: _per(s.integrals["responsive_wait"], s.in_burst[:-1].sum(), 0.0),
    ),
    "unresponsive_wait": Twin(
        lambda now: now.cohort_U,
        formula=lambda s: _per(s.integrals["unresponsive_wait"], s.in_burst[-1], 0.0),
    ),
    "responsive_admitted": Twin(formula=lambda s: s.integrals["class_admitted"].sum()),
    "accumulated_exit": Twin(formula=lambda s: s.integrals["class_exit"].sum()),
    "responsive_arrived": Twin(formula=lambda s: s.in_run[:-1].sum()),
    "unresponsive_arrived": Twin(formula=lambda s: s.in_run[-1]),
    "responsive_admission_ratio": Twin(formula=lambda s: admission_ratio(s.integrals)),
    "demand_share": Twin(formula=lambda s: demand_share(s.in_burst)),
    "fairness_gap": Twin(
        formula=lambda s: abs(admission_ratio(s.integrals) - demand_share(s.in_burst))
    ),
    "worst_class_share": Twin(formula=_worst_class_share),
}
