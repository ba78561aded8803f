"""Arrival rates. A burst that repeats or decays keeps the shape that the spec gives it."""

import numpy as np

from fairsurge._fit.checks import arrivals as checks
from fairsurge._fit.draft import Draft
from fairsurge._fit.findings import Findings
from fairsurge._fit.inference.estimates import infer
from fairsurge._fit.inference.likelihood import Poisson
from fairsurge._fit.records.history import Event, History, U
from fairsurge._fit.wanted import of_class
from fairsurge._model.arrays import Array
from fairsurge._model.arrivals import arrived
from fairsurge._spec.values import Values

_SLACK = 10  # mean gaps between arrivals, by which a clock that starts at the first may be off


def responsive(draft: Draft, history: History, i: int, findings: Findings) -> None:
    if not Values(draft.spec.model, {}).class_is_traced(i):
        key, counts = of_class("K_R", i, draft.spec.model), history.count(Event.ARRIVAL, i)
        _rate(draft, history, key, counts, history.lengths, True, findings)


def unresponsive(draft: Draft, history: History, findings: Findings) -> None:
    if Values(draft.spec.model, {}).burst_is_traced:
        return
    m, starts, ends = draft.m, history.starts, history.starts + history.lengths
    counts = history.count(Event.ARRIVAL, U)
    slack = history.step + _SLACK * history.lengths.sum() / max(
        history.count(Event.ARRIVAL).sum(), 1
    )
    is_outside = (ends < m.burst_start - slack) | (starts > m.burst_end + slack)
    exposure = arrived(m._replace(K_U=np.ones(1), K_R=np.zeros((0, 1)), trace=None), starts, ends).U
    if counts.any():
        findings.checks += checks.of_unresponsive(history, is_outside, bool(m.direct[0]))
    elif "K_U" in draft.unstated or "K_U" in draft.wanted:
        exposure = 0 * exposure  # records without a burst say nothing on how large one would be
    is_inside = (starts > m.burst_start + slack) & (ends < m.burst_end - slack)
    _rate(draft, history, "K_U", counts * ~is_outside, exposure, is_inside, findings)


def _rate(
    draft: Draft,
    history: History,
    key: str,
    counts: Array,
    lengths: Array,
    is_steady: Array,
    findings: Findings,
) -> None:
    """Only the spans that are `is_steady` are tested: the burst's edges are not exact."""
    count, exposure = float(counts.sum()), float(draft.scale * lengths.sum())
    everyone = history.count(Event.ARRIVAL).sum() / (draft.scale * history.lengths.sum())
    cells = slice(int(exposure > 0))
    rate = count / exposure if exposure else 0.0
    likelihood = Poisson(
        unknowns=[draft.unknown(key, rate, rate or everyone or 1.0)],
        curve=lambda values: values[cells],
        weights=np.array([exposure])[cells],
        sums=np.array([count])[cells],
    )
    if exposure:
        check, likelihood.dispersion = checks.burstiness(
            key, counts * is_steady, lengths * is_steady
        )
        findings.checks.append(check)
        if key not in draft.wanted:
            findings.checks.append(checks.level(key, count, exposure, likelihood))
    findings.add(infer(likelihood), "the records hold no burst")
