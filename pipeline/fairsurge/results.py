"""The classes of results, for annotations and `isinstance`. Only fairsurge makes them."""

from fairsurge._analysis.analyze import AnalysisResult
from fairsurge._fit.result import FitResult
from fairsurge._result import Result
from fairsurge._study.families.comparison import Comparison
from fairsurge._study.result import StudyResult
from fairsurge._study.summary import Summary
from fairsurge._sweep.estimate import Estimate
from fairsurge._sweep.store_report import StoreReport

__all__ = [
    "AnalysisResult",
    "Comparison",
    "Estimate",
    "FitResult",
    "Result",
    "StoreReport",
    "StudyResult",
    "Summary",
]
