"""Settle a search's finalists with runs: take the best design that keeps the noisy limits."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._spec import with_model
from fairsurge._spec.sections.families import Changes
from fairsurge._spec.sections.population import Population
from fairsurge._spec.study_models import StudyModels
from fairsurge._study import finishing, ties
from fairsurge._study.descent import Descent
from fairsurge._study.judging import judged
from fairsurge._study.levers import Columns, Setting, as_columns
from fairsurge._study.noise.risks import Risk, risks_of
from fairsurge._study.noise.room import Direction, directions
from fairsurge._study.noise.runs import run_outcomes
from fairsurge._study.problem import Problem
from fairsurge._study.records import JudgedDesign, TunedDesign
from fairsurge._study.variants import compared
from fairsurge._text import in_words, listed

BY_RUNS = "runs"  # the origin of a winner that has taken the place of the fluid's
_LADDER, _FINER = np.r_[0, 2 ** np.arange(-2, 4.5, 0.5)], 8  # steps along a direction
_PILOT = 352  # runs, after which a design that plainly fails gets no more

Judged = TypeVar("Judged", bound=JudgedDesign)


def judged_in_full(
    problem: Problem, changes: Changes, models: StudyModels | None = None
) -> JudgedDesign:
    """The baseline with those changes, under the noisy limits too. `models` may be another's."""
    own = replace(problem, subject=compared(models or problem.models, changes))
    if not (jury := _Jury.of(problem)):
        return judged(own)
    return jury.holding(judged(own), jury.runs(own, range(jury.population.runs)))


def settled(descent: Descent, best: TunedDesign, others: Iterable[Setting]) -> TunedDesign:
    """`best` if it keeps the noisy limits with room to spare, and else the best design that does.

    If none has that room, it is the one that comes nearest, which may be infeasible. `others` are
    the search's other feasible designs, best first.
    """
    problem = descent.problem
    if not (jury := _Jury.of(problem)):
        return best
    first = jury.hear(best.levers, problem, in_full=True)
    if best.levers and not first.is_safe:
        for levers in others:
            if jury.hear(levers, problem).is_safe:
                break
        if len(problem.objectives) == 1 or not jury.safe:
            jury.look_for_room(first)
    for finalist in jury.ranked():
        if finalist is first:
            break
        finalist = jury.plainest(descent, finalist)
        if (design := finishing.checked(descent, finalist.levers)).feasible:
            design = replace(design, idle_levers=best.idle_levers)
            design = jury.holding(design, finalist.runs)
            return replace(design, notes=[*design.notes, jury.price_of_room(best, first, design)])
    return jury.holding(best, first.runs)


class _Finalist(NamedTuple):
    levers: Setting
    found_in: Problem  # whose limits it meets
    cost: float
    runs: Columns
    is_safe: bool
    excess: float  # the highest upper bound of a chance, as a multiple of its limit


@dataclass
class _Jury:
    problem: Problem
    population: Population
    risks: list[Risk]
    heard: dict[tuple[float, ...], _Finalist] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem) -> "_Jury | None":
        population, risks = problem.models.spec.population, risks_of(problem.models.design)
        return cls(problem, population, risks) if population and risks else None

    @property
    def safe(self) -> list[_Finalist]:
        return sorted((x for x in self.heard.values() if x.is_safe), key=lambda x: x.cost)

    def ranked(self) -> list[_Finalist]:
        """The safe ones by their objective, and then the others by how near they come."""
        others = (x for x in self.heard.values() if not x.is_safe)
        return [*self.safe, *sorted(others, key=lambda x: x.excess)]

    def runs(self, own: Problem, numbers: range) -> Columns:
        names = {risk.event.outcome for risk in self.risks}
        return run_outcomes(own, self.population, names, numbers)

    def hear(self, levers: Setting, found_in: Problem, in_full: bool = False) -> _Finalist:
        if (key := tuple(levers.values())) in self.heard:
            return self.heard[key]
        own = replace(self.problem, subject=with_model(self.problem.subject, levers))
        numbers = range(self.population.runs)
        runs = self.runs(own, numbers[:_PILOT])
        is_open = in_full or all(x.event.chance(runs).low <= x.most for x in self.risks)
        if is_open and (rest := numbers[_PILOT:]):
            runs = {name: np.hstack([runs[name], x]) for name, x in self.runs(own, rest).items()}
        is_safe = is_open and not self.lacking_room(runs)
        excess = max(risk.event.chance(runs).high / risk.most for risk in self.risks)
        self.heard[key] = _Finalist(levers, found_in, self.cost(levers), runs, is_safe, excess)
        return self.heard[key]

    def lacking_room(self, runs: Columns) -> list[Risk]:
        chances = ((risk, risk.event.chance(runs)) for risk in self.risks)
        return [risk for risk, x in chances if x.count > risk.safe_count(x.runs)]

    def cost(self, levers: Setting) -> float:
        return float(self.problem.score_outcomes(as_columns(levers)).cost[0, 0])

    def look_for_room(self, first: _Finalist) -> None:
        """Climb a ladder in each direction, and then a finer one where that did best."""
        is_about_tipping = not all(risk.is_quantile for risk in self.lacking_room(first.runs))
        best: tuple[Direction, Array] | None = None
        for direction in directions(self.problem, first.levers, self.risks, first.runs):
            leader = self.ranked()[0]
            finer = self._climb(direction, _LADDER, passes=1)
            if self.ranked()[0] is not leader or best is None:
                best = direction, finer
            if self.safe and not is_about_tipping:
                break
        if best and len(best[1]):
            self._climb(*best, passes=2)

    def _climb(self, direction: Direction, steps: Array, passes: int) -> Array:
        """Up to the first step that is safe or hopeless. Returns finer steps just below that."""
        optima = direction.optima(steps[1:], [x.levers for x in self.heard.values()], passes)
        for k, levers in enumerate(optima, start=1):
            if (
                levers is None
                or any(self.cost(levers) >= x.cost for x in self.safe[:1])
                or self.hear(levers, direction.at(steps[k])).is_safe
            ):
                return np.linspace(steps[k - 1], steps[k], _FINER, endpoint=False)
        return steps[:0]

    def plainest(self, descent: Descent, finalist: _Finalist) -> _Finalist:
        """With its ties broken as any winner's are, if the runs allow that."""
        if not finalist.is_safe:
            return finalist
        levers = ties.settled(replace(descent, problem=finalist.found_in), finalist.levers)
        plainer = self.hear(levers, finalist.found_in)
        return plainer if plainer.is_safe else finalist

    def holding(self, design: Judged, runs: Columns) -> Judged:
        added = [risk.judged(runs) for risk in self.risks]
        feasible = design.feasible and all(each.met for each in added)
        return replace(design, feasible=feasible, constraints=[*design.constraints, *added])

    def price_of_room(self, best: TunedDesign, first: _Finalist, design: TunedDesign) -> str:
        chances = {x.name: x.event.chance(first.runs) for x in self.lacking_room(first.runs)}
        missed = [f"{name} ({x.count:,} of {x.runs:,} runs fail)" for name, x in chances.items()]
        cost = self.problem.signs[0] * design.objectives[0]
        is_cautious = any(
            x.cost < cost and all(risk.is_likely_kept(x.runs) for risk in self.risks)
            for x in self.heard.values()
            if not x.is_safe
        )
        rank = "is the best that has" if design.feasible else "comes nearest to having"
        return (
            f"The fluid model's best design has too little room for {listed(missed)}. Of "
            f"{len(self.heard)} finalists, this one {rank} enough. Its "
            f"{in_words(self.problem.objective_names[0])} is "
            f"{design.objectives[0]:.4g}, against {best.objectives[0]:.4g}."
            + " More population.runs may allow a better one."
            * is_cautious
        )
