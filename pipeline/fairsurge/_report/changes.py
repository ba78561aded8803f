"""How an outcome changes from one design to the recommended one."""

import math
from dataclasses import dataclass

from fairsurge._report.labels import RECOVERY_TIMES, number, percent
from fairsurge._study.second_opinion import LEAST_ACCURACY


@dataclass(frozen=True)
class Cell:
    value: str = ""
    change: str = ""  # from this design to the recommended one
    verdict: str = ""  # gain, cost or same


def change(name: str, own: float | None, other: float | None, more_is_better: bool) -> Cell:
    if name in RECOVERY_TIMES:
        own, other = (math.inf if time is None else time for time in (own, other))
    if own is None or other is None or math.isnan(own) or math.isnan(other):
        return Cell()
    if math.isclose(own, other, rel_tol=LEAST_ACCURACY):
        return Cell(verdict="same")
    verdict = "gain" if (own > other) == more_is_better else "cost"
    if math.isinf(own - other):
        return Cell(verdict=verdict)
    sign, size = "+" if own > other else "−", abs(own - other)
    amount = percent(size / abs(other)) if other else number(size)
    return Cell(change=sign + amount, verdict=verdict)
