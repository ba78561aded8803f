"""The price that users met: by the spec's rule, by a fitted one, or as it was recorded."""

import numpy as np

from fairsurge._fit import tally
from fairsurge._fit.checks.check import Check
from fairsurge._fit.curve_likelihood import regression
from fairsurge._fit.draft import Draft
from fairsurge._fit.findings import Findings, Observed
from fairsurge._fit.inference.estimates import infer
from fairsurge._fit.inference.likelihood import Gaussian
from fairsurge._fit.inference.optimum import best
from fairsurge._fit.inference.profile import Z
from fairsurge._fit.rates import drawn, queues_covered
from fairsurge._fit.records.history import History, Quotes
from fairsurge._model.arrays import Array
from fairsurge._spec.build_curves import turning_points
from fairsurge._spec.fitted_keys import curve_of
from fairsurge._spec.values import Values

_AGREES = 0.02  # of the prices' root mean square
_LEAST_NOISE = 1e-4  # likewise; a rule that matches exactly still needs a finite likelihood


def settle(draft: Draft, history: History, findings: Findings) -> tuple[Draft, Array | None]:
    """The draft with its price fitted, and the price in each span unless the rule gives it."""
    if history.quotes is None:
        if any(curve_of(key) == "price" for key in draft.wanted):
            message = "the price's rule can be fitted only to records of the price and the queue"
            raise draft.spec.error(("fit", "estimate"), message)
        prices = turning_points(Values(draft.spec.model, {}))[1]
        if history.price is None and not np.ptp(prices):
            return draft, np.full(len(history.lengths), prices[0, 0])
        return draft, history.price

    queue, price = history.quotes
    users = tally.by_queue(queue, np.ones(len(price)), price)
    cells, level = users.scaled(draft.scale), float(np.sqrt(np.mean(price**2))) or 1.0
    likelihood = regression(Gaussian, draft, "price", cells, level)
    likelihood.dispersion = level**2
    optimum = best(likelihood)
    errors = price - np.interp(queue, users.x, likelihood.linearised(optimum.values)[0])
    likelihood.dispersion = max(np.mean(errors**2), (_LEAST_NOISE * level) ** 2)
    covered = queues_covered(users, history, draft.scale)
    reason = f"prices were recorded at queues from {cells.x[0]:.4g} to {cells.x[-1]:.4g}"
    findings.add(inference := infer(likelihood), reason)

    group = cells.groups(cells.exposure)
    fitted = likelihood.linearised(inference.values)[0]
    quotes = np.bincount(group, cells.exposure)
    x, mean, rule = (
        np.bincount(group, y) / quotes
        for y in (cells.x * cells.exposure, cells.counts, fitted * cells.exposure)
    )
    margin = Z * np.sqrt(likelihood.dispersion / quotes)
    observed = [
        Observed(*row) for row in np.c_[x, mean, mean - margin, mean + margin, rule].tolist()
    ]
    reach = float(draft.m.q_max[0])
    findings.curves["price"] = drawn(draft, "price", inference, reach, observed, covered)

    draft = draft.with_values({key: float(each.value) for key, each in inference.keys.items()})
    offset = np.sqrt(np.average((mean - rule) ** 2, weights=quotes))
    findings.checks.append(check := _agreement(draft, history, history.quotes, offset, level))
    # The rule also gives the price between two records of it, so it is the better source.
    return draft, None if check.passed and np.ptp(price) else history.price


def _agreement(
    draft: Draft, history: History, quotes: Quotes, offset: float, level: float
) -> Check:
    """`offset` is the systematic part of the difference. Coarse times add to the rest."""

    def rule(shift: float) -> Array:
        return draft.m.price((quotes.queue + shift) / draft.scale)

    scatter, blurred = (
        np.sqrt(np.mean((rule(0) - x) ** 2)) for x in (quotes.price, rule(history.blur))
    )
    passed = offset <= _AGREES * level and scatter <= _AGREES * level + blurred
    finding = f"The recorded price differs from the rule by {scatter / level:.1%} of its level."
    if not passed:
        finding += (
            " Drop-out is fitted against the recorded price, while the fitted spec keeps the rule."
            " Correct the rule, or fit one by adding price to `fit.estimate`."
        )
    return Check(
        "price", "price", "the recorded price does not follow the rule", bool(passed), None, finding
    )
