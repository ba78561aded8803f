"""Judge designs: their objectives, and the margin of every constraint."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fairsurge._evaluate import REFERENCE_SLOWNESS
from fairsurge._execution.sizing import ModelSize
from fairsurge._model.arrays import Array
from fairsurge._model.outcomes import DETAILED
from fairsurge._model.variables import Status
from fairsurge._spec import Spec
from fairsurge._spec.points import Points
from fairsurge._spec.sections.design import Limit
from fairsurge._spec.study_models import StudyModels
from fairsurge._study import constraints, evaluation
from fairsurge._study.constraints import Constraint
from fairsurge._study.dispatch import Dispatcher
from fairsurge._study.effort import effort
from fairsurge._study.evaluation import FAST, Engine, Pairs, bound_values, row_count, rows
from fairsurge._study.levers import Columns
from fairsurge._study.variants import compared, with_alpha_settled

_CONDITION_COST = 0.25  # of one fixed-point condition, in short models


class Scores(NamedTuple):
    costs: list[Array]  # per objective, (design, part): the largest part is minimised
    constraints: list[Constraint]
    outcomes: Columns  # (design, scenario)

    @property
    def cost(self) -> Array:
        """(design, objective)"""
        return np.column_stack([parts.max(axis=1) for parts in self.costs])

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.constraints]

    @property
    def margins(self) -> Array:
        """(design, constraint), scaled"""
        return np.column_stack([each.scaled.min(axis=1) for each in self.constraints])


@dataclass(frozen=True)
class Problem:
    models: StudyModels
    subject: Spec  # the model that the levers change, or a design to compare
    scenarios: Points | None
    engine: Engine = FAST
    tight: bool = True  # solve accurately enough for central differences, and for final margins
    dispatcher: Dispatcher = field(default_factory=Dispatcher)
    held: tuple[tuple[str, Limit], ...] = ()  # limits after the study's own, each with its outcome
    backends: set[str] = field(default_factory=set)  # that have solved for it or for its copies
    _sizes: dict[tuple[str, ...], ModelSize] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, models: StudyModels) -> "Problem":
        return cls(models, models.searched, models.scenarios)

    @cached_property
    def objectives(self) -> list[tuple[str, float | str | None]]:
        """Each objective's outcome, and how it is summarised over the scenarios."""
        listed = self.models.design.objective
        return [(goal.outcome, self._over(goal.over, "mean")) for goal in listed]

    @property
    def named(self) -> list[str]:
        """The outcomes that designs are judged by."""
        return [name for name, _ in (*self.objectives, *self.limits)]

    @property
    def limits(self) -> list[tuple[str, Limit]]:
        return [*self.models.design.limits.items(), *self.held]

    @property
    def signs(self) -> Array:
        """Turns objectives into costs, and back."""
        directions = [goal.direction for goal in self.models.design.objective]
        return np.where(np.array(directions) == "maximize", -1.0, 1.0)

    @property
    def objective_names(self) -> list[str]:
        return [constraints.labelled(name, over) for name, over in self.objectives]

    def score(self, columns: Columns) -> Scores:
        """The designs in `columns`. With no columns, the subject itself."""
        scores = self.score_outcomes(columns)
        return scores._replace(constraints=self.conditions(columns) + scores.constraints)

    def conditions(self, columns: Columns) -> list[Constraint]:
        """The constraints on fixed points, which take no integration."""
        if not (conditions := self.models.design.conditions):
            return []
        subject, columns = with_alpha_settled(self.subject, columns)
        size = self._size(subject, columns)
        parts = self.dispatcher.evaluate(
            partial(evaluation.conditions_of, self.engine, subject, conditions),
            partial(rows, columns),
            count=row_count(columns),
            cost=_CONDITION_COST * len(conditions) * size.classes * size.knots,
            most_at_once=size.most_at_once,
        )
        return [Constraint.joined(each) for each in zip(*parts, strict=True)]

    def score_outcomes(self, columns: Columns) -> Scores:
        """The objectives and the limits, without the conditions."""
        return self.judge(columns, self.outcomes(columns))

    def judge(self, columns: Columns, outcomes: Columns) -> Scores:
        """The objectives and the limits, from outcomes given as (design, scenario)."""
        costs = [
            sign * constraints.over_scenarios(outcomes[name], over)
            for sign, (name, over) in zip(self.signs, self.objectives, strict=True)
        ]
        computed = (outcomes["status"] == Status.COMPUTED).all(axis=1)
        computed &= np.isfinite(np.hstack(costs)).all(axis=1)
        lookup = partial(bound_values, self.subject, columns, len(computed))
        limits: list[Constraint] = []
        for name, limit in self.limits:
            base = self.baseline_outcomes[name] if limit.relative else None
            over = self._over(limit.over, "worst")
            limits += constraints.on_outcome(name, limit, over, outcomes[name], lookup, base)
        name = "computed, with finite objectives"
        limits.append(constraints.yes_or_no(name, "computed", computed, computed))
        return Scores(costs, limits, outcomes)

    def outcomes(self, columns: Columns, names: Collection[str] = ()) -> Columns:
        """`status` and the outcomes, as (design, scenario). NaN is "not computed".

        Without `names` they are only those that designs are judged by, which takes far less work.
        """
        names = names or [constraints.variable(name).name for name in self.named]
        spec, columns = with_alpha_settled(self._solved, columns)
        designs, each = row_count(columns), self.scenarios.size if self.scenarios else 1
        one_scenario = self.scenarios.columns(0, 1) if self.scenarios else {}
        size = self._size(spec, columns | one_scenario)
        is_in_size = self.engine is FAST or spec.solver.simulator == "reference"
        slowness = 1 if is_in_size else REFERENCE_SLOWNESS
        solved = self.dispatcher.evaluate(
            partial(evaluation.outcomes_of, self.engine, spec, self.scenarios, names),
            partial(Pairs.cut, columns, each),
            count=designs * each,
            cost=size.classes * size.knots * size.demand * slowness,
            most_at_once=size.most_at_once,
        )
        parts, backends = zip(*solved, strict=True)
        self.backends.update(filter(None, backends))
        return {
            name: np.concatenate([part[name] for part in parts]).reshape(designs, each)
            for name in parts[0]
        }

    def describe(self, columns: Columns) -> tuple[Scores, Columns]:
        """The scores, and every single outcome in the spec's own scenario as (design,).

        Afterwards, `backends` has those that solved for just these.
        """
        self.backends.clear()
        own = self.detailed(columns)
        scores = self.score_outcomes(columns) if self.scenarios else self.judge(columns, own)
        scores = scores._replace(constraints=self.conditions(columns) + scores.constraints)
        return scores, {name: values[:, 0] for name, values in own.items() if name != "status"}

    def detailed(self, columns: Columns) -> Columns:
        """Every single outcome in the spec's own scenario, as (design, 1)."""
        names = [*DETAILED, *self.models.own.extra_outcomes]
        return replace(self, scenarios=None).outcomes(columns, names)

    def holding(self, objectives: Sequence[float] | Array) -> "Problem":
        """With each objective but the first held to its value here, as a limit."""
        held = [
            (name, Limit.model_validate({"max" if sign > 0 else "min": value, "over": over}))
            for (name, over), sign, value in zip(
                self.objectives, self.signs, objectives, strict=True
            )
        ]
        return replace(self, held=(*self.held, *held[1:]))

    def void_limits(self) -> list[str]:
        """The outcomes whose upper limit is a multiple of an infinite baseline."""
        limits = self.models.design.limits.items()
        relative = [name for name, limit in limits if limit.relative and limit.max is not None]
        return [name for name in relative if np.isinf(self.baseline_outcomes[name]).all()]

    def _size(self, spec: Spec, columns: Columns) -> ModelSize:
        """Kept, since a refinement asks for it in every round."""
        if (varied := tuple(columns)) not in self._sizes:
            self._sizes[varied] = ModelSize.of(spec, columns)
        return self._sizes[varied]

    def _over(self, given: float | str | None, default: str) -> float | str | None:
        return None if self.scenarios is None else default if given is None else given

    @cached_property
    def _solved(self) -> Spec:
        solver = self.subject.solver
        if self.tight:
            tolerance = min(effort(self.models.spec).tolerance, solver.tolerance or 1.0)
            solver = solver.model_copy(update={"tolerance": tolerance})
        return self.subject.model_copy(update={"solver": solver})

    @cached_property
    def baseline_outcomes(self) -> Columns:
        """What relative limits are multiples of, as (1, scenario)."""
        baseline = Problem(self.models, compared(self.models, {}), self.scenarios)
        outcomes = replace(baseline, dispatcher=self.dispatcher._replace(always=False)).outcomes({})
        if (outcomes["status"] != Status.COMPUTED).any():
            where = " in every scenario" * (self.scenarios is not None)
            message = f"relative limits need it, but it could not be computed{where}"
            raise self.models.spec.error(("design", "baseline"), message)
        return outcomes
