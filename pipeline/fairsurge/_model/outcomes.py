"""Every result variable, declared once. Simulators, stores, studies and the report follow this."""

from functools import partial
from typing import TypeVar

import numpy as np

from fairsurge._model.arrays import Array, PerClass, PerModel, namespace, share, total
from fairsurge._model.equations import Cohort
from fairsurge._model.variables import Better, Outcome, Source, Totals, Variable, Window

# Raise this whenever a change alters computed values beyond their accuracy: results that differ
# by revision are never mixed in one store or study.
NUMERICS_REVISION = 2

LOADS = ("calm", "burst")
FIXED_POINT_SLOTS = 5

_V = TypeVar("_V", bound=Variable)


def _by_name(*variables: _V) -> dict[str, _V]:
    return {variable.name: variable for variable in variables}


def responsive_share(R: PerClass, U: PerModel, if_none: float) -> PerModel:
    return share(total(R), total(R) + U, if_none)


def admission_ratio(integrals: dict[str, Array]) -> PerModel:
    return responsive_share(integrals["class_admitted"], integrals["unresponsive_admitted"], 0.0)


def demand_share(arrived: Cohort) -> PerModel:
    return responsive_share(*arrived, 1.0)


def _worst_class_share(t: Totals) -> PerModel:
    worst = share(t.integrals["class_admitted"], t.in_burst.R, if_none=np.inf).min(axis=0)
    return namespace(worst).where(t.in_burst.R.any(axis=0), worst, 1.0)


_HIGHER, _LOWER = Better.HIGHER, Better.LOWER
_PER_LOAD, _PER_POINT, _PER_CLASS = ("load",), ("load", "fixed_point"), ("user_class",)
_PER_EPISODE = ("episode",)
_episode = partial(Outcome, source=Source.EPISODES)
_episode_recovery = partial(Outcome, source=Source.EPISODE_RECOVERY, better=_LOWER)
_fixed = partial(Outcome, source=Source.FIXED_POINTS)
_guarantee = partial(Outcome, source=Source.GUARANTEE)

OUTCOMES = _by_name(
    Outcome(
        "responsive_admission_ratio", "1", "responsive share of admissions in the burst",
        better=_HIGHER,
        formula=lambda t: admission_ratio(t.integrals),
    ),
    Outcome(
        "demand_share", "1", "responsive share of arrivals in the burst",
        formula=lambda t: demand_share(t.in_burst),
    ),
    Outcome(
        "fairness_gap", "1", "distance between the admission ratio and the demand share",
        better=_LOWER,
        formula=lambda t: abs(admission_ratio(t.integrals) - demand_share(t.in_burst)),
    ),
    Outcome(
        "worst_class_share", "1", "admissions per arrival in the burst, worst-served class",
        better=_HIGHER,
        formula=_worst_class_share,
    ),
    Outcome(
        "served_share", "1", "share of the burst's responsive arrivals who are admitted",
        better=_HIGHER,
        source=Source.WAITS,
        integrand=lambda now: now.admission * total(now.cohort.R),
        formula=lambda t: share(t.integrals["served_share"], total(t.in_burst.R), if_none=1.0),
    ),
    Outcome(
        "responsive_wait", "time", "mean wait of responsive users who arrive in the burst",
        better=_LOWER,
        source=Source.WAITS,
        integrand=lambda now: total(now.cohort.R),
        formula=lambda t: share(t.integrals["responsive_wait"], total(t.in_burst.R), if_none=0.0),
    ),
    Outcome(
        "unresponsive_wait", "time", "mean wait of unresponsive users who arrive in the burst",
        better=_LOWER,
        source=Source.WAITS,
        integrand=lambda now: now.cohort.U,
        formula=lambda t: share(t.integrals["unresponsive_wait"], t.in_burst.U, if_none=0.0),
    ),
    Outcome(
        "responsive_arrived", "users", "responsive users who arrive up to the horizon",
        formula=lambda t: total(t.in_run.R),
    ),
    Outcome(
        "unresponsive_arrived", "users", "unresponsive users who arrive up to the horizon",
        formula=lambda t: t.in_run.U,
    ),
    Outcome(
        "responsive_admitted", "users", "responsive users admitted in the burst",
        better=_HIGHER,
        formula=lambda t: total(t.integrals["class_admitted"]),
    ),
    Outcome(
        "unresponsive_admitted", "users", "unresponsive users admitted in the burst",
        better=_HIGHER,  # a fairer split costs them admissions, which a comparison must show
        integrand=lambda now: now.admitted_U,
        window=Window.BURST,
    ),
    Outcome(
        "accumulated_exit", "users", "responsive users priced out up to the horizon",
        better=_LOWER,
        formula=lambda t: total(t.integrals["class_exit"]),
    ),
    Outcome(
        "bounce_back_time", "time", "time from the burst's end until calm holds for good",
        better=_LOWER,
        source=Source.RECOVERY,
    ),
    Outcome(
        "clearing_time", "time", "time from the burst's end until its backlog has cleared",
        better=_LOWER,
        source=Source.CLEARING,
    ),
    Outcome("peak_queue", "users", "longest service queue", better=_LOWER),
    Outcome(
        "peak_waiting", "users", "most users waiting at once", better=_LOWER, source=Source.WAITS
    ),
    Outcome(
        "revenue", "price users", "price paid on admission, up to the horizon",
        better=_HIGHER,
        integrand=lambda now: now.price * now.admitted,
    ),
    _episode("worst_episode_ratio", "1", "lowest admission ratio of any episode", better=_HIGHER),
    _episode_recovery(
        "worst_episode_bounce_back_time", "time", "longest bounce-back time of any episode"
    ),
    Outcome(
        "class_admitted", "users", "users of each class admitted in the burst", _PER_CLASS,
        better=_HIGHER,
        integrand=lambda now: now.admitted_R,
        window=Window.BURST,
    ),
    Outcome(
        "class_exit", "users", "users of each class priced out up to the horizon", _PER_CLASS,
        better=_LOWER,
        integrand=lambda now: now.exited_R,
    ),
    _fixed("fixed_point_count", "1", "number of fixed points", _PER_LOAD, "int16"),
    _fixed("fixed_point_q", "users", "queue at the lowest fixed points; inf if none", _PER_POINT),
    _fixed("fixed_point_stable", "1", "whether the fixed point is stable", _PER_POINT, "int8"),
    Outcome("alpha_admissible", "1", "whether α is positive and falls below q_max", dtype="int8"),
    _guarantee(
        "recovery_guaranteed", "1",
        "whether a return to calm is proved (for several classes, to an invariant set)",
        dtype="int8",
    ),
    _guarantee("guarantee_margin", "1", "positive where the guarantee's conditions hold"),
    _guarantee("q_ad_safe_min", "users", "a safe cap lies above this; inf if none is"),
    _guarantee("q_ad_safe_max", "users", "a safe cap lies below this; −inf if none is"),
)  # fmt: skip
# What every point of a sweep has, and what a single model has.
USUAL = tuple(name for name, outcome in OUTCOMES.items() if not outcome.extra)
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


def integrals(source: Source) -> list[Outcome]:
    """The outcomes of that source that have an integrand."""
    return [each for each in OUTCOMES.values() if each.source is source and each.integrand]


def from_totals(source: Source, totals: Totals) -> dict[str, Array]:
    """The outcomes of that source that follow from its integrals, with the model's axis first."""
    return {
        name: (each.formula(totals) if each.formula else totals.integrals[name]).T
        for name, each in OUTCOMES.items()
        if each.source is source and (each.formula or each.integrand)
    }
