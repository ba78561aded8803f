"""Are arrivals Poisson, at the stated rate, and the unresponsive ones as the model has them?"""

import numpy as np
from scipy.special import chdtrc

from fairsurge._fit.checks.check import Check, tested, untested
from fairsurge._fit.inference.likelihood import Poisson
from fairsurge._fit.records.history import Event, History, U
from fairsurge._model.arrays import Array

_SMALLEST_BIN, _WIDENING, _FEWEST_BINS = 16, 8, 4
_ENOUGH_BINS = 10  # to measure the dispersion that widens an interval


def burstiness(key: str, counts: Array, exposure: Array) -> tuple[Check, float]:
    """Fisher's index of dispersion over several time scales, with Bonferroni's correction.

    Also the factor by which the variance of the total count exceeds a Poisson one's.
    """
    about = "burstiness", key, f"the arrivals of {key} are burstier than Poisson"
    total, whole = counts.sum(), exposure.sum()
    share = (exposure.cumsum() - exposure / 2) / (whole or 1.0)
    scales, bins = [], int(total // _SMALLEST_BIN)
    while bins >= _FEWEST_BINS:
        which = (share * bins).astype(np.intp).clip(0, bins - 1)
        expected = np.bincount(which, exposure) * total / whole
        observed = np.bincount(which, counts)[some := expected > 0]
        if (freedom := some.sum() - 1) > 0:
            statistic = ((observed - expected[some]) ** 2 / expected[some].clip(min=1)).sum()
            scales.append((chdtrc(freedom, statistic), statistic / freedom, freedom + 1))
        bins //= _WIDENING
    if not scales:
        return untested(*about), 1.0
    p_value, index, bins = min(scales, key=lambda scale: (scale[0], -scale[1]))
    finding = (
        f"Counts over about {whole / bins:.3g} of time vary {index:.3g} times as much as "
        "Poisson ones."
    )
    advice = (
        "The rate's interval is widened to match. A constant rate will understate the peaks; "
        "give the arrivals as `demand.logs`."
    )
    check = tested(*about, min(1, p_value * len(scales)), index - 1, finding, advice)
    widest = max(index, *(x for _, x, bins in scales if bins >= _ENOUGH_BINS), 1.0)
    return check, 1.0 if check.passed else float(widest)


def level(key: str, count: float, exposure: float, likelihood: Poisson) -> Check:
    """A rate that the spec states, and that is not estimated."""
    stated, seen = likelihood.unknowns[0].start, count / exposure
    return tested(
        *("level", key, f"{key} is not the observed rate"),
        p_value=chdtrc(1, max(likelihood.deviance(np.array([stated]))[0], 0)),
        effect=abs(seen - stated) / max(seen, stated, 1e-300),
        finding=f"The spec has {stated:.4g}, and the records {seen:.4g}.",
        advice="Add it to `fit.estimate`, unless the spec is meant to differ.",
    )


def of_unresponsive(history: History, is_outside: Array, is_direct: bool) -> list[Check]:
    counts = history.count(Event.ARRIVAL, U)
    total, outside, exits = (
        counts.sum(),
        counts[is_outside].sum(),
        history.count(Event.EXIT, U).sum(),
    )
    window = f"{outside:,.0f} of {total:,.0f} unresponsive users arrived outside the burst."
    window += " They do not count for K_U; estimate burst_start and burst_end too." * bool(outside)
    checks = [
        Check(
            "window",
            "K_U",
            "unresponsive users arrive outside the burst",
            not outside,
            None,
            window,
        )
    ]
    if not is_direct:  # direct arrivals are turned away at the cap
        finding = f"{exits:,.0f} of {total:,.0f} unresponsive users exited."
        finding += " In the model none does; label them as a responsive class." * bool(exits)
        checks.append(Check("exits", "K_U", "unresponsive users exit", not exits, None, finding))
    return checks
