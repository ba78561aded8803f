"""The order of a comparison's searches.

A free-form price begins from the best designs of the plainer families, so those go first. Then
more freedom never looks worse merely because it is harder to search.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np

from fairsurge._spec.sections.families import BUILT_IN, Family
from fairsurge._spec.study_models import StudyModels
from fairsurge._study.constraints import variable
from fairsurge._study.families.jobs import Found, Job, as_seed
from fairsurge._study.families.records import FrontPoint, TunedFamily
from fairsurge._study.families.running import Runner
from fairsurge._study.levers import Levers, Setting
from fairsurge._study.problem import Problem
from fairsurge._study.variants import compared

_FRONTS = ("revenue", "responsive_wait")
_WIDEST = 100  # all levels of a front are met to the same share of the highest
_LEVELS = np.arange(1, 8) / 4  # as multiples of the baseline's value

Levels = dict[str, tuple[float, ...]]
Key = tuple[str, str | None]  # a family, and the outcome of a front or None for its best design


class Plan:
    """Building one refuses what cannot be compared."""

    def __init__(self, models: StudyModels) -> None:
        self._models, design = models, models.design
        if len(design.objective) > 1:
            message = "a comparison takes one; state the others under `limits` or `fronts`"
            raise models.spec.error(("design", "objective"), message)
        if design.families == ():
            raise models.spec.error(("design", "families"), "is empty; list some, or leave it out")
        listed = design.families or [Family(name=name) for name in BUILT_IN]
        self.families = {str(family.name): models.of_family(family) for family in listed}
        for each in self.families.values():
            Levers(each)  # refuses ranges that no design fits
        for name, levels in (design.fronts or {}).items():
            if variable(name).better is None or name == design.objective[0].outcome:
                message = "a front needs an outcome that is traded against the objective"
                raise models.spec.error(("design", "fronts", name), message)
            if levels and not 0 < max(levels) <= _WIDEST * min(levels):
                message = f"its levels must be above 0, and within a factor of {_WIDEST}"
                raise models.spec.error(("design", "fronts", name), message)

    def levels(self, problem: Problem) -> Levels:
        """The limits at which each front is sought."""
        design = self._models.design
        default = {name: None for name in _FRONTS if name != design.objective[0].outcome}
        fronts = default if design.fronts is None else design.fronts
        found = {name: levels for name, levels in fronts.items() if levels}
        for name in (name for name in fronts if name not in found):
            baseline = replace(problem, subject=compared(self._models, {}))
            value = baseline.outcomes({}, [variable(name).name])[name].mean()
            if 0 < value < np.inf:
                found[name] = tuple(float(f"{x:.3g}") for x in value * _LEVELS)
            elif design.fronts is not None:
                message = (
                    f"the baseline's value is {value:g}, which gives no scale; list the levels"
                )
                raise self._models.spec.error(("design", "fronts", name), message)
        return {name: found[name] for name in fronts if name in found}

    def run(
        self, runner: Runner, levels: Levels
    ) -> tuple[dict[str, TunedFamily], dict[str, dict[str, list[FrontPoint]]]]:
        """Each wave has one tier's best designs, and the fronts of the tier before."""
        by_tier = groupby(sorted(self.families, key=self._tier), key=self._tier)
        tiers = [list(names) for _, names in by_tier]
        found: dict[Key, Found] = {}
        for bests, fronts in zip([*tiers, []], [[], *tiers], strict=True):
            keys: list[Key] = [(name, None) for name in bests[::-1]]  # the longest first
            keys += [(name, outcome) for name in fronts[::-1] for outcome in levels]
            found |= runner.run({key: self._job(*key, levels, found) for key in keys})
        ordered = [(key, found[key]) for name in self.families for key in found if key[0] == name]
        return (
            {name: x for (name, _), x in ordered if isinstance(x, TunedFamily)},
            {
                outcome: {
                    name: x for (name, of), x in ordered if of == outcome and isinstance(x, list)
                }
                for outcome in levels
            },
        )

    def _tier(self, name: str) -> int:
        """The knots of a free-form price, and 0 for any other."""
        curves = self.families[name].free_curves
        return sum(len(curve.q) for curve in curves if curve.name == "price")

    def _job(self, name: str, outcome: str | None, levels: Levels, found: dict[Key, Found]) -> Job:
        target, seeds = self.families[name], []
        for (other, of), result in found.items():
            if other == name and of is None:
                seeds += _designs(result)
            elif self._tier(other) < self._tier(name) and of in (None, outcome):
                seeds += [as_seed(target, self.families[other], x) for x in _designs(result)]
        return Job(target.spec, tuple(seeds), outcome=outcome, levels=levels.get(outcome or "", ()))


def _designs(found: Found) -> list[Setting]:
    if isinstance(found, TunedFamily):
        return [found.design.levers] if found.design else []
    return [point.levers for point in found]
