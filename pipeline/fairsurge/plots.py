"""Figures fit for a paper. Each function returns one Matplotlib figure, which `save` writes.

From a Dataset: `time_series`, `fairness`, `outcome_map`, `sobol_indices`.
From a study: `design_curves`, `pareto_front`, `fresh_scenarios`.
From a comparison: `family_curves`, `family_fronts`.
From an analysis: `fixed_points`, `domain`, `orbits`, `basins`, `bifurcation`, `regimes`,
`collapse`.
From a fit: `fitted_rates`, `fitted_queues`, `fit_checks`.

Each takes one result, a list of up to eight, or a mapping of labels to results.

Examples:
    The functions' own examples draw these results, which are small so as to be quick.

    >>> from fairsurge import plots, specs
    >>> spec = fairsurge.Spec.from_yaml("sweeps/published.yaml")
    >>> surge = spec.override("price=surge")
    >>> run = fairsurge.simulate(spec)
    >>> sample = specs.Sample(method="saltelli", count=16, ranges={"K_U": [2, 5], "q_m": [40, 60]})
    >>> sampled = fairsurge.sweep(spec.replace(sweep=specs.Sweep(sample=sample)))
    >>> indices = fairsurge.sensitivity(sampled)
    >>> wanted = specs.Analysis(
    ...     orbits=[[50, 15], [200, 60]],
    ...     basins={"grid": {"R0": [0, 100, 200], "q0": [0, 50, 100]}},
    ...     bifurcation={"parameter": "K_U", "from": 0, "to": 2},
    ...     regimes={"grid": {"K_U": [0, 1, 2], "K_R": [4, 5, 6]}},
    ...     collapse={"lengths": [100, 200]},
    ... )
    >>> noisy = spec.replace(population=specs.Population(runs=20))
    >>> analysis = fairsurge.analyze(noisy.replace(analysis=wanted))
    >>> runs = fairsurge.simulate(noisy, log="visits.csv")
    >>> fitted = fairsurge.fit(spec.replace(fit=specs.Fit(log="visits.csv", estimate="r1")))
    >>> goals = [{"maximize": "responsive_admission_ratio"}, {"maximize": "revenue"}]
    >>> design = specs.Design(levers={"q_m": [40, 60]}, objective=goals, trials=8, screen=64)
    >>> loads = specs.Sweep(grid={"K_U": [3, 4]})
    >>> robust = design.replace(families=[], fresh=specs.Sweep(grid={"K_U": [2.5, 3.5, 4.5]}))
    >>> study = fairsurge.optimize(spec.replace(design=robust, sweep=loads))
    >>> rivals = specs.Design(objective=goals[0], families=["surge"], fronts={"revenue": [40, 60]})
    >>> comparison = fairsurge.compare(spec.replace(design=rivals))
"""

from fairsurge._report.figures.style import save
from fairsurge._report.plotting.analyses import (
    basins,
    bifurcation,
    collapse,
    domain,
    fixed_points,
    orbits,
    regimes,
)
from fairsurge._report.plotting.fits import fit_checks, fitted_queues, fitted_rates
from fairsurge._report.plotting.runs import fairness, outcome_map, sobol_indices, time_series
from fairsurge._report.plotting.studies import (
    design_curves,
    family_curves,
    family_fronts,
    fresh_scenarios,
    pareto_front,
)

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
