"""A fit in words. These functions read its JSON, so that the report can use them too."""

from collections.abc import Iterator, Mapping
from typing import Any

from fairsurge import _text
from fairsurge._fit.checks.check import FALSE_ALARMS
from fairsurge._fit.records.impossible import ImpossibleRows
from fairsurge._spec.sections.curves import CURVES

Json = Mapping[str, Any]

_OUTCOMES = {True: "passed", False: "FAILED", None: "too few records"}
ESTIMATE_HEADER = ["key", "estimate", "95% interval", "verdict"]
COVERAGE_HEADER = ["curve", "covered", "not covered"]
CHECK_HEADER = ["check", "of", "outcome", "p"]


def lines(fit: Json) -> Iterator[str]:
    yield _text.paragraph(source(fit)).lstrip()
    yield from map(_text.paragraph, impossible(fit))
    yield from _text.table(ESTIMATE_HEADER, estimate_rows(fit))
    yield from map(_text.paragraph, unidentified(fit))
    yield from _text.table(COVERAGE_HEADER, coverage_rows(fit))
    yield from _text.table(CHECK_HEADER, check_rows(fit))
    yield from map(_text.paragraph, [*misfits(fit), *mixtures(fit), *fit["remarks"]])


def source(fit: Json) -> str:
    read = fit["source"]
    label = f" ({read['label']})" if read["label"] else ""
    unit = "users" if read["kind"] == "log" else "intervals"
    return (
        f"Fitted to {read['name']}{label}: {read['rows']:,} {unit}, from time {read['start']:.6g} "
        f"to {read['end']:.6g}. Users present at the start: {read['present_at_start']:,}. Still "
        f"waiting at the end, and counted as censored: {read['censored']:,}."
    )


def impossible(fit: Json) -> list[str]:
    read = fit["source"]
    found = [ImpossibleRows(**each).describe(read["line_word"]) for each in read["impossible"]]
    return [f"Left out as impossible: {'; '.join(found)}."] * bool(found)


def estimate_rows(fit: Json) -> list[list[str]]:
    return [[key, *_estimate(each)] for key, each in fit["estimates"].items()]


def _estimate(each: Json) -> list[str]:
    if each["value"] is None:
        return ["-", "-", f"{each['verdict']}; study {_span(*each['study'])}"]
    verdict = each["verdict"] + ", by extrapolation" * each["is_extrapolated"]
    if each["failed_checks"]:
        verdict += f", but the model does not fit ({', '.join(each['failed_checks'])})"
    digits = _digits(each["value"], each["error"])
    return [f"{each['value']:.{digits}g}", _span(each["low"], each["high"], digits), verdict]


def _digits(value: float, error: float) -> int:
    return next((n for n in range(4, 8) if error > abs(value) * 10.0 ** (2 - n)), 8) if value else 4


def unidentified(fit: Json) -> list[str]:
    by_reason: dict[str, dict[str, float]] = {}
    for key, each in fit["estimates"].items():
        if each["value"] is None:
            by_reason.setdefault(each["reason"], {})[key] = each["placeholder"]
    return [
        f"{', '.join(found)} cannot be identified: {reason}. So that it runs, the fitted spec has "
        f"{', '.join(f'{key} = {x:.4g}' for key, x in found.items())}, marked as "
        f"{'placeholders' if len(found) > 1 else 'a placeholder'} and not as "
        f"{'estimates' if len(found) > 1 else 'an estimate'}."
        for reason, found in by_reason.items()
    ]


def uncovered(curve: Json) -> list[tuple[float, float]]:
    """The stretches of a curve's range that the records did not visit, but for slivers."""
    edges = [curve["x"][0], *(x for stretch in curve["covered"] for x in stretch), curve["x"][-1]]
    gaps = zip(edges[::2], edges[1::2], strict=True)
    return [(low, high) for low, high in gaps if high - low > 0.01 * edges[-1]]


def coverage_rows(fit: Json) -> list[list[str]]:
    def listed(name: str, stretches: list[Any]) -> str:
        spans = " and ".join(_span(low, high, 3) for low, high in stretches)
        return f"{CURVES[name.partition('[')[0]].x} = {spans}" if spans else "-"

    curves = fit["curves"].items()
    return [[name, listed(name, x["covered"]), listed(name, uncovered(x))] for name, x in curves]


def check_rows(fit: Json) -> list[list[str]]:
    def chance(p: float | None) -> str:
        return "-" if p is None else "< 1e-9" if p < 1e-9 else f"{p:.2g}"

    return [
        [x["name"], x["subject"], _OUTCOMES[x["passed"]], chance(x["p_value"])]
        for x in fit["checks"]
    ]


def misfits(fit: Json) -> list[str]:
    failed = [each for each in fit["checks"] if each["passed"] is False]
    return [f"The model does not fit: {misfit(each)}. {each['finding']}" for each in failed] or [
        f"No check found a misfit. Each fails a right model at most {FALSE_ALARMS:.1%} of the time."
    ]


def misfit(check: Json) -> str:
    is_of_one_class = check["name"] == "patience" and "[" in check["subject"]
    return check["misfit"] + f" in {check['subject']}" * is_of_one_class


def mixtures(fit: Json) -> Iterator[str]:
    for each in fit["mixtures"]:
        count, tried = each["chosen"], len(each["candidates"])
        opening = f"Class {each['user_class']} was tried as a mixture of up to {tried} classes"
        if count == 1:
            yield f"{opening}, but none predicts held-out users clearly better than one class."
            continue
        gain = each["candidates"][count - 1]
        pairs = zip(each["shares"], each["rates"], strict=True)
        parts = " and ".join(f"{share:.0%} at {rate:.3g}" for share, rate in pairs)
        action = "The fitted spec has these classes."
        if not each["is_adopted"]:
            action = f"To put them in the fitted spec, set `fit.mixture: {count}`."
        yield (
            f"{opening}. {count} predict held-out users best, by {gain['gain']:.0f} ± "
            f"{gain['error']:.0f} in log-likelihood over one. At the mean price, they drop out as "
            f"follows: {parts}. {action}"
        )


def _span(low: float, high: float, digits: int = 4) -> str:
    return f"{low:.{digits}g}" if low == high else f"{low:.{digits}g} to {high:.{digits}g}"
