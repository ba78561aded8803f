"""Does the time that a user has waited change the rate of exit, or of admission?"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import chdtrc

from fairsurge._fit.checks.check import Check, Ratio, tested, untested
from fairsurge._fit.records.history import Event
from fairsurge._fit.records.visits import VisitHistory
from fairsurge._model.arrays import Array

# From users' arrivals, to the function that gives each one's cumulative hazard at a later time.
Hazard = Callable[[Array], Callable[[Array], Array]]

_MOST_BINS, _LEAST_EVENTS = 8, 20


def patience(
    history: VisitHistory, i: int, curve: str, parts: Sequence[tuple[float, Array]]
) -> Check:
    """`parts` are the class's shares, each with its fitted rate in each span. Most have one."""

    def hazard(arrived: Array) -> Callable[[Array], Array]:
        integrals = [history.integral(rate) for _, rate in parts]
        before = [integral(arrived) for integral in integrals]

        def until(times: Array) -> Array:
            logs = [
                np.log(x[0]) + b - f(times)
                for x, b, f in zip(parts, before, integrals, strict=True)
            ]
            return -np.logaddexp.reduce(logs)

        return until

    about = "patience", curve, "patience is not exponential"
    advice = (
        "The fitted rate is an average, which will be off wherever waits are longer or shorter."
    )
    return _by_waiting_time(history, [i], Event.EXIT, hazard, about, advice)


def order(history: VisitHistory, classes: Sequence[int]) -> Check:
    """With the Nelson–Aalen estimate of the hazard over time, which assumes nothing of α's form."""
    admitted = history.count(Event.ADMISSION) & np.isin(history.event_classes, classes)
    moments = history.edges[1:][admitted]
    steps = np.r_[0, np.cumsum(1 / np.asarray(sum(map(history.waiting, classes)))[admitted])]

    def hazard(arrived: Array) -> Callable[[Array], Array]:
        before = steps[np.searchsorted(moments, arrived, "left")]
        return lambda times: steps[np.searchsorted(moments, times, "right")] - before

    about = "order", "alpha", "admission depends on the time waited"
    advice = "The model admits in random order, so trust its queues more than its waits."
    return _by_waiting_time(history, classes, Event.ADMISSION, hazard, about, advice)


def _by_waiting_time(
    history: VisitHistory,
    classes: Sequence[int],
    event: Event,
    hazard: Hazard,
    about: tuple[str, str, str],
    advice: str,
) -> Check:
    """Pearson's test of the events in bins of the time waited, against the summed hazard there."""
    arrived, left, happened = history.waits(classes, event)
    waits = (left - arrived)[happened]
    if (bins := min(_MOST_BINS, len(waits) // _LEAST_EVENTS)) < 2:
        return untested(*about)
    edges = np.unique(np.quantile(waits, np.arange(1, bins) / bins))
    observed = np.bincount(np.searchsorted(edges, waits), minlength=len(edges) + 1)
    until = hazard(arrived)
    expected = np.diff([0, *(until(np.minimum(arrived + x, left)).sum() for x in (*edges, np.inf))])
    if not expected.sum() > 0:
        return untested(*about)
    expected = (expected * observed.sum() / expected.sum()).clip(min=1)

    p_value, relative = (
        chdtrc(len(edges), ((observed - expected) ** 2 / expected).sum()),
        observed / expected,
    )
    verb = "exit" if event == Event.EXIT else "are admitted"
    finding = (
        f"Users who have waited over {edges[-1]:.3g} {verb} "
        f"at {relative[-1] / relative[0]:.3g} times the rate of those under {edges[0]:.3g}."
    )
    check = tested(*about, p_value, abs(relative - 1).max(), finding, advice)
    groups = [*(f"to {edge:.3g}" for edge in edges), "longer"]
    check.ratios = [*map(Ratio, groups, observed.tolist(), expected.tolist())]
    return check
