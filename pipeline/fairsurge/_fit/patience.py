"""Each class's drop-out, the check of its patience, and a mixture in its place where that helps."""

import numpy as np

from fairsurge._fit import rates
from fairsurge._fit.checks import waiting_time
from fairsurge._fit.draft import Draft
from fairsurge._fit.findings import Findings
from fairsurge._fit.mixture import KEYS, Mixture, Splitter
from fairsurge._fit.records.history import Event, History
from fairsurge._fit.records.visits import VisitHistory
from fairsurge._fit.wanted import of_class
from fairsurge._model.arrays import Array
from fairsurge._spec import keys
from fairsurge._spec.sections.fit import MOST_PARTS, Fit

_OFFERED = 3  # classes, if the spec sets no number
_FEWEST_EXITS = 40


def fit_classes(
    draft: Draft, history: History, price: Array | None, settings: Fit, findings: Findings
) -> tuple[Draft, list[Mixture]]:
    """Return the draft with any new classes, and each mixture that was tried."""
    classes = range(history.classes)
    curves = [of_class("dropout", i, draft.spec.model) for i in classes]
    allowed = settings.mixture
    if allowed is None and draft.listed_classes > history.classes:
        allowed = min(draft.listed_classes, MOST_PARTS)
    mixtures = []
    for i in classes:
        draft, rate = rates.dropout(draft, history, price, i, findings)
        if rate is None or not isinstance(history, VisitHistory):
            continue
        check = waiting_time.patience(history, i, curves[i], [(1.0, rate)])
        most = allowed or (_OFFERED if check.passed is False else 1)
        if most > 1 and history.count(Event.EXIT, i).sum() >= _FEWEST_EXITS:
            prices = rates.prices_of(draft, history) if price is None else price
            splitter = Splitter(draft, history, prices, i)
            if allowed and not splitter.can_adopt:
                message = "a mixture needs K_R and at least one of r1 and r2 among the estimates"
                raise draft.spec.error(
                    ("fit", "mixture" if settings.mixture else "estimate"), message
                )
            candidates, chosen = splitter.choose(most, np.random.default_rng(settings.seed))
            K, r1, r2 = (parts := splitter.optimum(chosen)).T
            shares, is_adopted = K / K.sum(), bool(allowed) and chosen > 1
            at_mean = (r1 * splitter.price + r2).tolist()
            mixtures.append(Mixture(i, candidates, chosen, is_adopted, shares.tolist(), at_mean))
            if is_adopted:
                mixed = [(x, a * prices + b) for x, a, b in zip(shares, r1, r2, strict=True)]
                check = waiting_time.patience(history, i, curves[i], mixed)
                draft = _adopted(splitter, parts, curves[i], findings)
        findings.checks.append(check)
    if draft.listed_classes > draft.spec.classes:
        findings.remarks.append(
            f"The spec lists {draft.listed_classes} classes, but the records label none and "
            f"support only {draft.spec.classes}. The fitted spec has that many."
        )
    return draft, mixtures


def _adopted(splitter: Splitter, parts: Array, curve: str, findings: Findings) -> Draft:
    draft, i = splitter.draft, splitter.user_class
    model, numbers = draft.spec.model, splitter.numbers(len(parts))
    own = [of_class(name, i, model) for name in KEYS]
    reason = next(findings.reasons[key] for key in own[1:] if key in findings.reasons)
    findings.remove(set(own))
    findings.add(splitter.inference(parts), reason)
    # One curve through the whole mixture's exits says nothing on the form of its classes' curves.
    findings.checks = [x for x in findings.checks if (x.name, x.subject) != ("shape", curve)]
    findings.parts[curve] = [f"dropout[{number}]" for number in numbers]

    lists = {}
    for name in (*KEYS, "R0"):
        values = [keys.value(model, f"{name}[{k}]") for k in range(model.classes)]
        lists[name] = values + [values[i]] * (len(parts) - 1)
    for number, share in zip(numbers, parts[:, 0] / parts[:, 0].sum(), strict=True):
        lists["R0"][number] *= float(share)
    return draft.with_values(lists)
