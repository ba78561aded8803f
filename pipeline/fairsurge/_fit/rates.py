"""Admission, service and drop-out: each a Poisson regression on the queue or the price."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaincinv

from fairsurge._fit import tally
from fairsurge._fit.checks import cap, shape
from fairsurge._fit.curve_likelihood import curve_at, regression
from fairsurge._fit.draft import Draft
from fairsurge._fit.findings import Findings, FittedCurve, Observed
from fairsurge._fit.inference.estimates import Inference, infer
from fairsurge._fit.inference.likelihood import Poisson
from fairsurge._fit.records.history import Event, History, U
from fairsurge._fit.tally import NO_CELLS, Stretch, Tally
from fairsurge._fit.wanted import of_class
from fairsurge._model.arrays import Array
from fairsurge._spec.build_curves import turning_points
from fairsurge._spec.values import Values

_POINTS = 101
NO_QUEUE = "the records do not show the service queue; they need `finished`, or `queue`"


def admission(draft: Draft, history: History, findings: Findings) -> None:
    admitted, classes = history.count(Event.ADMISSION), history.user_classes
    if draft.m.direct[0]:  # the burst does not wait
        direct = Event.ADMISSION if history.records(Event.ADMISSION, U) else Event.ARRIVAL
        admitted, classes = (1 * admitted - history.count(direct, U)).clip(min=0), classes[:-1]
    exposure = sum(map(history.waiting, classes)) * history.lengths
    cells, typical = NO_CELLS, _typical(admitted, exposure, history)
    if history.queue is not None:
        cells = tally.by_queue(history.queue, exposure, admitted, history.shift(Event.ADMISSION))
        findings.checks.append(cap.check(history, cells, _cap(draft), draft.scale))
        cells = cells.where(cells.x < _cap(draft) - _smear(history))  # none is admitted on it
    _of_queue(draft, history, "alpha", cells, typical, findings)


def service(draft: Draft, history: History, findings: Findings) -> None:
    exposure = draft.scale * history.lengths
    cells, typical = NO_CELLS, _typical(history.count(Event.ADMISSION), exposure, history)
    if history.queue is not None and history.records(Event.COMPLETION):
        shift = history.shift(Event.COMPLETION)
        cells = tally.by_queue(history.queue, exposure, history.count(Event.COMPLETION), shift)
    _of_queue(draft, history, "service", cells, typical, findings)


def _cap(draft: Draft) -> float:
    """In the records' users."""
    return float(np.floor(draft.scale * draft.m.cap[0] + 1e-9))


def _smear(history: History) -> float:
    """Over how many users coarse times spread the queue's standstill on the cap."""
    return float(np.round(2 * history.blur + 0.3))


def _pooled_on_cap(cells: Tally, draft: Draft, history: History) -> Tally:
    above, smear = cells.x - _cap(draft), _smear(history)
    if not history.step or not (near := (-smear <= above) & (above <= 3 + 3 * smear)).any():
        return cells
    middle = np.average(cells.x[near], weights=cells.exposure[near])
    return cells.at(np.where(near, middle, cells.x))


def _of_queue(
    draft: Draft, history: History, curve: str, cells: Tally, typical: float, findings: Findings
) -> None:
    covered = queues_covered(cells, history, draft.scale)
    reason = NO_QUEUE if history.queue is None else "the records have no `completions`"
    if covered:
        reason = f"the queue stayed between {covered[0][0]:.4g} and {covered[-1][1]:.4g}"
    if curve == "service":  # an empty queue serves nobody, whatever the keys
        cells = _pooled_on_cap(cells.where(cells.x > 0), draft, history)
    cells = cells.scaled(draft.scale)
    _fit(draft, curve, cells, typical, covered, float(draft.m.q_max[0]), reason, findings)


def queues_covered(cells: Tally, history: History, scale: float) -> list[Stretch]:
    """A cell stands for the fluid's queues up to the next whole user."""
    stretches = cells.covered(history.events, 1.5 + history.blur)
    return [(low / scale, (high + 1) / scale) for low, high in stretches]


def dropout(
    draft: Draft, history: History, price: Array | None, i: int, findings: Findings
) -> tuple[Draft, Array | None]:
    """With no `price`, the spec's rule gives it.

    Return the draft with any key that had to be freed, and class i's fitted rate in each span.
    """
    exits, exposure = history.count(Event.EXIT, i), history.waiting(i) * history.lengths
    cells, least_gap, reason = NO_CELLS, np.inf, f"the price is not recorded, and {NO_QUEUE}"
    if price is not None:
        cells, least_gap = tally.by_price(price, exposure, exits), 0.0
    elif history.queue is not None:
        cells = tally.by_queue(history.queue, exposure, exits)
        cells = cells.at(draft.m.price(cells.x / draft.scale))
    covered = cells.covered(history.events, least_gap)
    if not exposure.any():
        reason = "nobody of the class was seen waiting"
    elif len(cells.x) == 1:
        reason = (
            f"the price never varied from {cells.x[0]:.4g}, so the records show only the rate of "
            f"drop-out at that price, {cells.mean_rate:.4g}"
        )
        draft = _without_assumed_intercept(draft, i, findings)
    elif covered:
        reason = f"the price stayed between {covered[0][0]:.4g} and {covered[-1][1]:.4g}"
    curve = of_class("dropout", i, draft.spec.model)
    highest = max(turning_points(Values(draft.spec.model, {}))[1].max(), cells.x.max(initial=0))
    typical = _typical(exits, exposure, history)
    values = _fit(draft, curve, cells, typical, covered, highest, reason, findings)
    if not len(cells.x):
        return draft, None
    prices = prices_of(draft, history) if price is None else price
    fitted = curve_at(draft, curve, cells.x)(values[:, None])[:, 0]
    return draft, np.interp(prices, cells.x, fitted)


def prices_of(draft: Draft, history: History) -> Array:
    """By the spec's rule, in each span."""
    assert history.queue is not None
    if history.queue.dtype.kind == "i":
        return draft.m.price(np.arange(history.queue.max() + 1) / draft.scale)[history.queue]
    return draft.m.price(history.queue / draft.scale)


def _without_assumed_intercept(draft: Draft, i: int, findings: Findings) -> Draft:
    """At one price, r1 would follow from r2 alone. A mere default must not decide it."""
    r1, r2 = (of_class(name, i, draft.spec.model) for name in ("r1", "r2"))
    if r1 not in draft.wanted or r2 in draft.wanted:
        return draft
    if "r2" in draft.unstated:
        return replace(draft, wanted=[*draft.wanted, r2])
    findings.remarks.append(
        f"The price never varied, so {r1} rests wholly on the {r2} that the spec states. "
        "The records cannot show that anybody reacts to the price."
    )
    return draft


def _typical(counts: Array, exposure: Array, history: History) -> float:
    return float(max(counts.sum(), 1) / (exposure.sum() or history.lengths.sum()))


def _fit(
    draft: Draft,
    curve: str,
    cells: Tally,
    typical: float,
    covered: list[Stretch],
    reach: float,
    reason: str,
    findings: Findings,
) -> Array:
    """Return the values of the curve's keys. It is drawn from 0 to `reach`."""
    likelihood = regression(Poisson, draft, curve, cells, typical)
    findings.add(inference := infer(likelihood), reason)
    observed = []
    if len(cells.x):
        expected = cells.exposure * likelihood.linearised(inference.values)[0].clip(min=0)
        group = cells.groups(expected)
        findings.checks.append(shape.check(curve, likelihood, inference.values, cells, group))
        sums = (cells.x * cells.exposure, cells.counts, expected, cells.exposure)
        for x, count, fitted, exposure in zip(*(np.bincount(group, y) for y in sums), strict=True):
            low = gammaincinv(count, 0.025) if count else 0.0  # Garwood's exact interval
            rates = np.array([x, count, low, gammaincinv(count + 1, 0.975), fitted]) / exposure
            observed.append(Observed(*rates.tolist()))
    findings.curves[curve] = drawn(draft, curve, inference, reach, observed, covered)
    return inference.values


def drawn(
    draft: Draft,
    curve: str,
    inference: Inference,
    reach: float,
    observed: list[Observed],
    covered: list[Stretch],
) -> FittedCurve:
    x = np.linspace(0, reach, _POINTS)
    y = curve_at(draft, curve, x)(inference.values[:, None])[:, 0].clip(min=0)
    is_open = any(each.study for each in inference.keys.values())
    return FittedCurve(x.tolist(), y.tolist(), bool(inference.keys), is_open, observed, covered)
