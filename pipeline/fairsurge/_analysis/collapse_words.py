"""The chance of collapse in words, for the command and the report. They read an analysis's JSON."""

from collections.abc import Iterator
from itertools import takewhile

from fairsurge._analysis.verdict import Data
from fairsurge._statistics import Chance, runs_to_show

_SMALL = 0.05  # the chance up to which a burst is called safe
_MANY_LATE = 0.05  # as a share of the runs that collapsed
COLUMNS = ["burst length", "of the critical", "collapses", "does not clear"]


def meaning(section: Data) -> str:
    return (
        f"A run has collapsed if the fluid model would not return to calm from its state "
        f"{section['wait']:g} after the burst. Each length has {section['runs']:,} runs at scale "
        f"{section['scale']:g}, and the intervals have {section['confidence']:.0%} confidence."
    )


def headline(curve: Data) -> str:
    """Up to which length the chance is small, and what it is at the fluid's critical length."""
    bursts, critical = curve["bursts"], curve["critical_length"]
    safe = list(takewhile(lambda x: x["collapse"]["high"] <= _SMALL, bursts))
    start = f"With users who come one at a time, the chance of collapse at K_U = {curve['K_U']:g}"
    shown = safe[-1] if safe else bursts[0]
    words = f"{start} is {Chance.read(shown['collapse']).brief} {_after(shown)}"
    if critical:
        near = min(bursts, key=lambda x: abs(x["length"] - critical))
        if near is not shown:
            words += f", and {Chance.read(near['collapse']).brief} {_after(near)}"
    return f"{words}."


def rows(curve: Data) -> list[list[str]]:
    critical = curve["critical_length"]
    return [
        [
            f"{burst['length']:.6g}",
            f"{burst['length'] / critical:.0%}" if critical else "-",
            *(Chance.read(burst[key]).brief for key in ("collapse", "not_clearing")),
        ]
        for burst in curve["bursts"]
    ]


def caveats(section: Data) -> Iterator[str]:
    bursts = [burst for curve in section["curves"] for burst in curve["bursts"]]
    lost = sum(burst["collapse"]["count"] for burst in bursts)
    late, cleared, undecided = (
        sum(burst[key] for burst in bursts) for key in ("late", "cleared_first", "undecided")
    )
    if late > _MANY_LATE * lost:
        yield (
            f"Of the {lost:,} collapses, {late:,} came in the second half of the wait. The chance "
            "still depends on the wait, so set analysis.collapse.wait to the time that matters."
        )
    if cleared:
        yield f"In {cleared:,} of the {lost:,} collapses, the backlog had cleared once before."
    if undecided:
        yield f"The fate of {undecided:,} runs is undecided, and they count as collapsed."
    if section["runs"] < (needed := runs_to_show(_SMALL)):
        yield f"It takes {needed} runs to show that a chance is below {_SMALL:.0%}."


def _after(burst: Data) -> str:
    return f"after a burst of length {burst['length']:.6g}" if burst["length"] else "with no burst"
