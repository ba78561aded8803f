"""Figures fit for a paper. Each function returns a Matplotlib figure, which `save` writes.

From a Dataset: `time_series`, `fairness`, `outcome_map`, `sobol_indices`, `pareto_front`.
From a study's summary: `design_curves`, `fresh_scenarios`.
From an analysis: `fixed_points`, `domain`, `orbits`, `basins`, `bifurcation`, `regimes`.
"""

from fairsurge._report.analysis_figures import (
    basins,
    bifurcation,
    domain,
    fixed_points,
    orbits,
    regimes,
)
from fairsurge._report.curves import fairness, time_series
from fairsurge._report.maps import outcome_map
from fairsurge._report.sensitivity_figure import sobol_indices
from fairsurge._report.study_figures import design_curves, fresh_scenarios, pareto_front
from fairsurge._report.style import save

__all__ = [
    "basins",
    "bifurcation",
    "design_curves",
    "domain",
    "fairness",
    "fixed_points",
    "fresh_scenarios",
    "orbits",
    "outcome_map",
    "pareto_front",
    "regimes",
    "save",
    "sobol_indices",
    "time_series",
]
