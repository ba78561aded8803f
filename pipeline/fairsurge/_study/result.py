"""What `optimize` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import xarray as xr

from fairsurge._study.records import Json
from fairsurge._study.summary import Summary

if TYPE_CHECKING:
    import optuna


@dataclass(frozen=True, repr=False)
class StudyResult:
    """What `optimize` returns. It prints as its summary, and a notebook shows that as HTML.

    Attributes:
        best: The winner's spec, as in best.yaml, or None if nothing is feasible.
        summary: The findings, as typed fields and as a dict. `summary()` gives them in words.
        trials: Every trial's levers, objectives, margins and outcomes.
        study: Optuna's own study.
    """

    best: Json | None
    summary: Summary
    trials: xr.Dataset
    study: "optuna.Study"

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.summary._repr_html_()
