"""Is every waiting user as likely to be admitted next?"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from fairsurge._fit.checks.check import Check, Ratio, tested, untested
from fairsurge._fit.records.history import Event, History, class_name


def favouring(history: History, classes: Sequence[int]) -> list[Check]:
    """The log-rank test of each class against the rest. It assumes nothing of α's form."""
    about = "favouring", "alpha", "admission favours a class"
    if not all(history.records(Event.ADMISSION, each) for each in classes):
        return []
    admitted = sum(1 * history.count(Event.ADMISSION, each) for each in classes)
    waiting = sum(map(history.waiting, classes))
    spans = np.flatnonzero((admitted > 0) & (waiting > 0))
    admitted, waiting = np.take(admitted, spans), np.take(waiting, spans)
    ratios, statistics, factors = [], [], []
    for each in classes:
        share = history.waiting(each)[spans] / waiting
        competes = (share > 0) & (share < 1)
        if (variance := admitted @ (share * (1 - share))) < 10:
            continue
        own = history.count(Event.ADMISSION, each)[spans] * competes
        observed, expected = float(own.sum()), float(admitted @ (share * competes))
        ratios.append(Ratio(f"class {class_name(each)}", observed, expected))
        statistics.append((observed - expected) ** 2 / variance)
        # Mantel and Haenszel's estimate of the ratio of the rates.
        factors.append(own @ (1 - share) / max((admitted * competes - own) @ share, 0.5))
    if not ratios:
        return [untested(*about)] if sum(history.waiting(x).any() for x in classes) > 1 else []
    # Two classes make one comparison.
    p_value = min(1, chdtrc(1, max(statistics)) * (1 if len(ratios) == 2 else len(ratios)))
    worst = int(np.argmax(factors if len(ratios) == 2 else statistics))
    finding = (
        f"A waiting user of {ratios[worst].group} is admitted at about {factors[worst]:.3g} times "
        "the others' rate."
    )
    advice = "The model has one α for all, so its shares of admissions will be off."
    check = tested(*about, p_value, abs(factors[worst] - 1), finding, advice)
    check.ratios = ratios
    return [check]
