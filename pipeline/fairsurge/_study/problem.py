"""Judge designs: their objectives, and the margin of every constraint."""

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve, balance_curve
from fairsurge._equilibria.fixed_points import FixedPoints, fixed_points
from fairsurge._evaluate import evaluate_columns
from fairsurge._model.arrays import Array
from fairsurge._model.outcomes import DETAILED, OUTCOMES
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Status
from fairsurge._spec import Spec, keys, with_model
from fairsurge._spec.build import build
from fairsurge._spec.points import Points
from fairsurge._spec.study_models import StudyModels
from fairsurge._study import constraints
from fairsurge._study.constraints import Constraint
from fairsurge._study.effort import effort
from fairsurge._study.levers import Columns
from fairsurge._study.variants import compared, with_alpha_settled

_MODELS_AT_ONCE = 2**16


class Engine(NamedTuple):
    outcomes: Callable[[Spec, Columns, Collection[str]], Columns]
    fixed_points: Callable[[Parameters, Array, BalanceCurve], FixedPoints]


_CORE = Engine(evaluate_columns, fixed_points)


class Scores(NamedTuple):
    costs: list[Array]  # per objective, (design, part): its largest part is to be least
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
    study: StudyModels
    subject: Spec  # the model that the levers change, or a design to compare
    scenarios: Points | None
    engine: Engine = _CORE
    tight: bool = True  # enough for central differences, and for margins to mean what they say

    @classmethod
    def of(cls, study: StudyModels) -> "Problem":
        return cls(study, study.searched, study.scenarios)

    @cached_property
    def objectives(self) -> list[tuple[str, float | str | None]]:
        """Each objective's outcome, and how it is summarised over the scenarios."""
        listed = self.study.design.objective
        return [(goal.outcome, self._over(goal.over, "mean")) for goal in listed]

    @property
    def named(self) -> list[str]:
        """The outcomes that designs are judged by."""
        return [*(name for name, _ in self.objectives), *self.study.design.limits]

    @property
    def signs(self) -> Array:
        """Turns objectives into costs, and back."""
        directions = [goal.direction for goal in self.study.design.objective]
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
        subject, columns = with_alpha_settled(self.subject, columns)
        built = {}
        named: dict[str, Constraint] = {}  # a condition that is stated twice counts once
        for condition in self.study.design.conditions:
            if (setting := json.dumps(condition.model)) not in built:
                spec = with_model(subject, condition.model)
                fixed = condition.model.keys() & columns.keys()
                own = columns | {key: _bound(spec, {}, _length(columns), key) for key in fixed}
                m, valid = build(spec, own)
                own = {key: x[valid] for key, x in own.items()}
                built[setting] = m, valid, balance_curve(m), partial(_bound, spec, own, m.size)
            m, valid, balance, lookup = built[setting]
            found = self.engine.fixed_points(m, np.full(m.size, condition.K_U), balance)
            met = constraints.on_fixed_points(condition, m, balance, found, lookup)
            named |= {constraint.name: constraint.spread(valid) for constraint in met}
        return list(named.values())

    def score_outcomes(self, columns: Columns) -> Scores:
        """The objectives and the limits, without the conditions."""
        return self.judge(columns, self.outcomes(columns))

    def judge(self, columns: Columns, outcomes: Columns) -> Scores:
        """The objectives and the limits, from outcomes given as (design, scenario)."""
        costs = [
            sign * constraints.summarised(outcomes[name], over)
            for sign, (name, over) in zip(self.signs, self.objectives, strict=True)
        ]
        computed = (outcomes["status"] == Status.COMPUTED).all(axis=1)
        computed &= np.isfinite(np.hstack(costs)).all(axis=1)
        lookup = partial(_bound, self.subject, columns, len(computed))
        limits: list[Constraint] = []
        for name, limit in self.study.design.limits.items():
            base = self._baseline[name] if limit.relative else None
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
        scenarios = self.scenarios.columns(0, self.scenarios.size) if self.scenarios else {}
        spec, columns = with_alpha_settled(self._solved, columns)
        designs, each = _length(columns), _length(scenarios)
        blocks = []
        for start in range(0, designs * each, _MODELS_AT_ONCE):
            index = np.arange(start, min(start + _MODELS_AT_ONCE, designs * each))
            design, scenario = np.divmod(index, each)
            block = {key: x[design] for key, x in columns.items()}
            block |= {key: x[scenario] for key, x in scenarios.items()}
            blocks.append(single_outcomes(self.engine.outcomes(spec, block, names)))
        return {
            name: np.concatenate([block[name] for block in blocks]).reshape(designs, each)
            for name in blocks[0]
        }

    def describe(self, columns: Columns) -> tuple[Scores, Columns]:
        """The scores, and every single outcome in the spec's own scenario as (design,)."""
        names = [*DETAILED, *self.study.own.extra_outcomes]
        own = replace(self, scenarios=None).outcomes(columns, names)
        scores = self.score_outcomes(columns) if self.scenarios else self.judge(columns, own)
        scores = scores._replace(constraints=self.conditions(columns) + scores.constraints)
        return scores, {name: values[:, 0] for name, values in own.items() if name != "status"}

    def void_limits(self) -> list[str]:
        """The outcomes whose upper limit is a multiple of an infinite baseline."""
        limits = self.study.design.limits.items()
        relative = [name for name, limit in limits if limit.relative and limit.max is not None]
        return [name for name in relative if np.isinf(self._baseline[name]).all()]

    def _over(self, given: float | str | None, default: str) -> float | str | None:
        return None if self.scenarios is None else default if given is None else given

    @cached_property
    def _solved(self) -> Spec:
        solver = self.subject.solver
        if self.tight:
            tolerance = min(effort(self.study.spec).tolerance, solver.tolerance or 1.0)
            solver = solver.model_copy(update={"tolerance": tolerance})
        return self.subject.model_copy(update={"solver": solver})

    @cached_property
    def _baseline(self) -> Columns:
        outcomes = Problem(self.study, compared(self.study, {}), self.scenarios).outcomes({})
        if (outcomes["status"] != Status.COMPUTED).any():
            where = " in every scenario" * (self.scenarios is not None)
            message = f"relative limits need it, but it could not be computed{where}"
            raise self.study.spec.error(("design", "baseline"), message)
        return outcomes


def single_outcomes(results: Columns) -> Columns:
    """`status`, the outcomes that are one number, and each class's entry of those per class."""
    single, computed = {}, results["status"] == Status.COMPUTED
    for name, variable in OUTCOMES.items():
        if name in results and not variable.dims:
            single[name] = results[name]
        elif name in results and variable.dims == ("user_class",):
            single |= {f"{name}[{i}]": values for i, values in enumerate(results[name].T)}
    known = {name: np.where(computed, values, np.nan) for name, values in single.items()}
    return known | {"status": results["status"]}


def _length(columns: Columns) -> int:
    return len(next(iter(columns.values()), [None]))


def _bound(spec: Spec, columns: Columns, size: int, bound: float | str) -> Array:
    if isinstance(bound, str):
        value = columns[bound] if bound in columns else keys.value(spec.model, bound)
        absent = np.inf if bound == "q_ad" else np.nan
        return np.broadcast_to(absent if value is None else value, size)
    return np.full(size, bound)
