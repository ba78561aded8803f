"""Figures fit for a paper. Each function returns a Matplotlib figure, which `save` writes.

From a Dataset: `time_series`, `fairness`, `outcome_map`, `sobol_indices`, `pareto_front`.
From a study's summary: `design_curves`, `fresh_scenarios`.
From a comparison: `family_curves`, `family_fronts`.
From an analysis: `fixed_points`, `domain`, `orbits`, `basins`, `bifurcation`, `regimes`,
`collapse`.
From a fit: `fitted_rates`, `fitted_queues`, `fit_checks`.
"""

from fairsurge._report.figures.analysis import (
    basins,
    bifurcation,
    domain,
    fixed_points,
    orbits,
    regimes,
)
from fairsurge._report.figures.collapse import collapse
from fairsurge._report.figures.designs import design_curves, fresh_scenarios, pareto_front
from fairsurge._report.figures.families import family_curves, family_fronts
from fairsurge._report.figures.fits import fit_checks, fitted_queues, fitted_rates
from fairsurge._report.figures.maps import outcome_map
from fairsurge._report.figures.sobol import sobol_indices
from fairsurge._report.figures.style import save
from fairsurge._report.figures.trajectories import fairness, time_series

__all__ = [
    "basins",
    "bifurcation",
    "collapse",
    "design_curves",
    "domain",
    "fairness",
    "family_curves",
    "family_fronts",
    "fit_checks",
    "fitted_queues",
    "fitted_rates",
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
