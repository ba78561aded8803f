"""What a fit returns."""

from dataclasses import dataclass
from typing import Any

from fairsurge._fit import words
from fairsurge._fit.checks.check import Check
from fairsurge._fit.findings import FittedCurve
from fairsurge._fit.mixture import Mixture
from fairsurge._fit.records.source import Source
from fairsurge._fit.replay import Replay
from fairsurge._fit.verdicts import Estimate
from fairsurge._result import Result

FORMAT_VERSION = 1
SUFFIX = ".fit.json"  # of the file that holds a result, in place of the fitted spec's .yaml


@dataclass(repr=False, eq=False)
class FitResult(Result):
    """What `fit` returns: the `estimates`, the `checks` of the model, and the fitted `spec`."""

    format_version: int
    source: Source
    estimates: dict[str, Estimate]
    curves: dict[str, FittedCurve]
    checks: list[Check]
    mixtures: list[Mixture]
    remarks: list[str]
    replay: Replay
    spec: dict[str, Any]  # the fitted spec

    def summary(self) -> str:
        return "\n".join(words.lines(self))
