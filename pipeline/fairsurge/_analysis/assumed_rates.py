"""The constant rates that stand in for a trace, and the guarantee's conditions over its range."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.optimize import brentq

from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._equilibria.guarantees import at_peak_demand, guarantee_outcomes
from fairsurge._model.arrays import Array
from fairsurge._model.arrivals import responsive_span
from fairsurge._model.parameters import Parameters
from fairsurge._spec import Spec
from fairsurge._spec.build import build
from fairsurge._spec.values import Columns, Values

_BATCH = 16_384
# A sloping row is halved until this share of the trace's time is left undecided, or so many parts.
_UNDECIDED, _PARTS = 1e-6, 200_000

ClassRates = Annotated[np.ndarray, "class"]


@dataclass(frozen=True, eq=False)
class AssumedRates:
    K_R: ClassRates
    K_U: float
    K_R_is_trace_peak: bool
    K_U_is_trace_peak: bool
    burst_never_ends: bool
    alpha_fitted_at: ClassRates | None  # for an α given by its fixed points


@dataclass(frozen=True, eq=False)
class DemandLevel:
    K_R: ClassRates
    conditions_hold: bool
    guarantee_margin: float
    stable_q: np.ndarray


@dataclass(frozen=True, eq=False)
class DemandRange:
    lowest: DemandLevel
    mean: DemandLevel
    peak: DemandLevel
    peaks_coincide: bool
    lost_at: ClassRates | None  # None if the conditions fail at the lowest rates, or never
    share_of_time_lost: float
    lost_from_last_row_on: bool


def peak_models(spec: Spec, columns: Columns) -> tuple[Parameters, Array]:
    """As `build`, with K_R and K_U at the whole trace's peaks, wherever the horizon falls.

    α is built first, so one given by its fixed points stays the curve that is simulated.
    """
    m, valid = build(spec, columns)
    if (demand := spec.model.demand) and "K_U" in demand.trace:
        scale = np.broadcast_to(Values(spec.model, columns)["demand.scale"], valid.shape)
        m = m._replace(K_U=scale[valid] * demand.rate("K_U").value.max())
    return at_peak_demand(m), valid


def assumed_rates(spec: Spec, simulated: Parameters, m: Parameters) -> AssumedRates:
    """What `m`, the peak model, takes for the demand of the single model `simulated`."""
    burst = m.trace and m.trace.K_U
    fitted = spec.model.alpha.fixed_points is not None
    return AssumedRates(
        K_R=m.K_R[:, 0],
        K_U=m.K_U.item(),
        K_R_is_trace_peak=m.K_R_scale is not None,
        K_U_is_trace_peak=burst is not None,
        burst_never_ends=burst is not None and bool(m.K_U[0] * burst.value[-1] > 0),
        alpha_fitted_at=simulated.K_R[:, 0] if fitted else None,
    )


def demand_range(m: Parameters) -> DemandRange:
    """At which constant rates the conditions hold, for one model whose trace varies K_R."""
    assert m.trace is not None and m.trace.K_R is not None
    lengths = np.diff(m.trace.times)
    rows, slopes = (m.K_R_scale * part for part in m.trace.K_R)
    starts, shares = rows[:, :-1], lengths / lengths.sum()
    ends = np.maximum(starts + slopes[:, :-1] * lengths, 0.0)
    # The zeros before and after a log are no rates that it has.
    first, last = responsive_span(m)
    within = (m.trace.times >= first) & (m.trace.times < last)
    lowest, peak = rows.min(axis=1, where=within, initial=np.inf), rows.max(axis=1)
    lowest = np.minimum(lowest, peak)
    at_lowest = _level(m, lowest)
    return DemandRange(
        lowest=at_lowest,
        mean=_level(m, (starts + ends) / 2 @ shares),
        peak=_level(m, peak),
        peaks_coincide=bool((rows == peak[:, None]).all(axis=0).any()),
        lost_at=_lost_at(m, lowest, peak) if at_lowest.conditions_hold else None,
        share_of_time_lost=float(_share_lost(m, starts, ends, shares)),
        lost_from_last_row_on=bool(_margins(m, rows[:, -1:])[0] <= 0),
    )


def _at_rates(m: Parameters, K_R: Array) -> Parameters:
    """A copy of the single model for each column of constant rates."""
    copies = m.map(lambda field: np.broadcast_to(field, (*field.shape[:-1], K_R.shape[1])))
    return copies._replace(K_R=K_R, K_R_scale=None, trace=None)


def _margins(m: Parameters, K_R: Array) -> Array:
    distinct, index = np.unique(K_R, axis=1, return_inverse=True)
    batches = _at_rates(m, distinct).batches(_BATCH)
    margins = [guarantee_outcomes(some)["guarantee_margin"] for some in batches]
    return np.concatenate(margins)[index]


def _level(m: Parameters, K_R: Array) -> DemandLevel:
    margin = _margins(m, K_R[:, None]).item()
    calm = fixed_points(_at_rates(m, K_R[:, None]), np.zeros(1))
    return DemandLevel(K_R, margin > 0, margin, calm.q[calm.stable])


def _lost_at(m: Parameters, lowest: Array, peak: Array) -> Array | None:
    """Where the margin reaches 0 on the line from the lowest rates through the peaks, if ever."""

    def margins(shares: Array) -> Array:
        return _margins(m, lowest[:, None] + np.outer(peak - lowest, shares))

    ladder = np.append(0.0, 2.0 ** np.arange(60))
    lost = np.flatnonzero(margins(ladder) <= 0)
    if not len(lost):
        return None
    share = brentq(lambda x: margins(x)[0], *ladder[lost[0] - 1 : lost[0] + 1], xtol=1e-14)
    return lowest + share * (peak - lowest)


def _share_lost(m: Parameters, starts: Array, ends: Array, shares: Array) -> float:
    """The share of the time at which the rates of the moment, held constant, fail the conditions.

    The margin falls with each rate, so the higher and the lower ends of a row bound it in between.
    """
    lost = 0.0
    while shares.sum() > _UNDECIDED and len(shares) <= _PARTS:
        bounds = np.hstack([np.maximum(starts, ends), np.minimum(starts, ends)])
        at_worst, at_best = _margins(m, bounds).reshape(2, -1) > 0
        lost += shares[~at_best].sum()
        starts, ends, shares = (x[..., at_best & ~at_worst] for x in (starts, ends, shares))
        middles = (starts + ends) / 2
        starts, ends = np.hstack([starts, middles]), np.hstack([middles, ends])
        shares = np.tile(shares / 2, 2)
    return min(lost + shares.sum() / 2, 1.0)
