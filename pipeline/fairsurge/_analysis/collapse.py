"""The chance that a burst tips a finite population over, against the burst's length."""

from collections.abc import Sequence
from contextvars import Context
from dataclasses import dataclass
from itertools import count

import numpy as np

from fairsurge import _progress
from fairsurge._analysis.constant_load import under_load
from fairsurge._analysis.critical_burst import CriticalBurst
from fairsurge._analysis.fates import Attractors, settling_time
from fairsurge._analysis.tipping import collapsed
from fairsurge._errors import FairsurgeError
from fairsurge._evaluate import simulator_of
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Status
from fairsurge._population import announce_time, warn_of_rounding
from fairsurge._spec import Spec
from fairsurge._spec.sections.analysis import Collapse
from fairsurge._statistics import CONFIDENCE, Chance

# As multiples of the critical length or, if no length is critical, of the spec's own burst.
_AROUND_CRITICAL = 0, 0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.5
_AROUND_OWN = 0, 0.5, 1, 2, 4
# A large population's chance rises steeply, so lengths are added where it jumps by this much.
_JUMP, _MOST_ADDED = 0.3, 6
_TIME_CONSTANTS = 10  # the shortest default wait
_RUNS_AT_ONCE = 2**16
_WAYS_OUT = (
    "Take fewer population.runs, fewer loads under analysis.critical_burst, or a shorter "
    "analysis.collapse.wait."
)


@dataclass(frozen=True)
class AfterBurst:
    """How the runs stand when the wait after a burst of one length is over."""

    length: float
    collapse: Chance
    not_clearing: Chance
    # These three count runs among the collapsed.
    cleared_first: int
    late: int  # they had not collapsed halfway through the wait
    undecided: int  # the fluid model neither returned from there, nor was seen not to


@dataclass(frozen=True)
class CollapseCurve:
    K_U: float
    critical_length: float  # the fluid model's
    bursts: list[AfterBurst]


@dataclass(frozen=True)
class CollapseChances:
    runs: int
    scale: float
    seed: int
    confidence: float
    wait: float  # from the end of each burst until its runs are judged
    curves: list[CollapseCurve]


def collapse_chances(
    spec: Spec, calm: Attractors, critical: Sequence[CriticalBurst]
) -> CollapseChances | None:
    """For the loads of those critical bursts. None if the spec or the model allows no runs."""
    population, m = spec.population, calm.m
    wanted = spec.analysis and spec.analysis.collapse
    if population is None or not critical:
        if wanted:
            needed = "loads under analysis.critical_burst" if population else "`population`"
            spec.warn(("analysis", "collapse"), f"has no effect without {needed}")
        return None
    if calm.home is None or population.approximate_from:
        reason = "the model has no stable calm fixed point to return to"
        if population.approximate_from:
            reason = "it needs exact runs; remove approximate_from"
        spec.warn(("population",), f"the chance of collapse is not computed, since {reason}")
        return None
    wanted = wanted or Collapse()
    relaxing = settling_time(m, [calm.points[calm.home]])
    wait = wanted.wait or max((m.horizon - m.burst_end)[0], _rounded(_TIME_CONSTANTS * relaxing))
    own = (m.burst_end - m.burst_start)[0] or relaxing
    planned = [wanted.lengths or _lengths(burst.length, own) for burst in critical]
    loads = np.repeat([burst.K_U for burst in critical], list(map(len, planned)))
    models = _with_bursts(m, loads, np.concatenate(planned), wait)
    announce_time(spec, models, population.runs, "the runs for the chance of collapse", _WAYS_OUT)
    warn_of_rounding(spec, m)
    _progress.begin("chance of collapse")
    done = count(1)

    def curve(burst: CriticalBurst, lengths: Sequence[float]) -> CollapseCurve:
        def after(length: float) -> AfterBurst:
            model = _with_bursts(m, np.array([burst.K_U]), np.array([length]), wait)
            # In a context of its own, or the progress would start again with each length.
            found = Context().run(_after, spec, calm, model, length, population.runs)
            share = min(next(done) / len(loads), 1)
            _progress.report(lambda: share)
            return found

        found = [after(length) for length in lengths]
        for _ in range(0 if wanted.lengths else _MOST_ADDED):
            jumps = np.diff([x.collapse.count / population.runs for x in found])
            if jumps[k := int(jumps.argmax())] <= _JUMP:
                break
            found.insert(k + 1, after((found[k].length + found[k + 1].length) / 2))
        return CollapseCurve(burst.K_U, burst.length, found)

    curves = list(map(curve, critical, planned))
    settings = population.runs, population.scale, population.seed, CONFIDENCE
    return CollapseChances(*settings, float(wait), curves)


def _lengths(critical: float, own: float) -> tuple[float, ...]:
    unit, multiples = (critical, _AROUND_CRITICAL) if 0 < critical < np.inf else (own, _AROUND_OWN)
    return tuple(_rounded(unit * x) for x in multiples)


def _rounded(time: float) -> float:
    return float(f"{time:.3g}")


def _with_bursts(m: Parameters, K_U: Array, lengths: Array, wait: float) -> Parameters:
    """The bursts of `critical_burst`, each followed by calm."""
    copies = m.take(np.zeros(len(lengths), int))
    bursts = under_load(copies, K_U, copies.burst_start, copies.burst_start + lengths)
    return bursts._replace(horizon=bursts.burst_end + wait)


def _after(spec: Spec, calm: Attractors, m: Parameters, length: float, runs: int) -> AfterBurst:
    times, counts = np.r_[(m.burst_end + m.horizon) / 2, m.horizon], np.zeros(5, int)
    for first in range(0, runs, _RUNS_AT_ONCE):
        chain = simulator_of(spec, range(first, min(first + _RUNS_AT_ONCE, runs)))
        results = {k: x[0] for k, x in chain.results(m, ["clearing_time"], times, None).items()}
        if results["status"] != Status.COMPUTED:
            raise FairsurgeError(f"the runs for a burst of length {length:g} overflow")
        (halfway, lost), (_, undecided) = (x.T for x in collapsed(calm, results))
        never = np.isinf(results["clearing_time"])
        counts += np.sum([lost, never, lost & ~never, lost & ~halfway, undecided], axis=1)
    lost_runs, uncleared, *others = counts.tolist()
    return AfterBurst(length, Chance(lost_runs, runs), Chance(uncleared, runs), *others)
