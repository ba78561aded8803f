"""The numbers that designs are judged by: outcomes, and the margins of fixed-point conditions.

The functions that make a task take data alone, so that any worker can run them.
"""

import json
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve, balance_curve
from fairsurge._equilibria.fixed_points import FixedPoints, fixed_points
from fairsurge._evaluate import backend, evaluate_columns
from fairsurge._model.arrays import Array
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Status
from fairsurge._spec import Spec, keys, with_model
from fairsurge._spec.build import build
from fairsurge._spec.points import Points
from fairsurge._spec.sections.design import Condition
from fairsurge._study.constraints import Constraint, on_fixed_points
from fairsurge._study.levers import Columns


class Engine(NamedTuple):
    """What computes outcomes and fixed points: the search's own methods, or the reference."""

    outcomes: Callable[[Spec, Columns, Collection[str]], Columns]
    fixed_points: Callable[[Parameters, Array, BalanceCurve], FixedPoints]


FAST = Engine(evaluate_columns, fixed_points)


class Pairs(NamedTuple):
    """A range of the pairs of these designs and all scenarios, with the design changing slowest."""

    designs: Columns
    span: range

    @classmethod
    def cut(cls, designs: Columns, scenarios: int, start: int, stop: int) -> "Pairs":
        """Only the designs that the range needs are kept."""
        first, offset = divmod(start, scenarios)
        needed = rows(designs, first, -(-stop // scenarios))
        return cls(needed, range(offset, offset + stop - start))


def outcomes_of(
    engine: Engine, spec: Spec, scenarios: Points | None, names: Collection[str], pairs: Pairs
) -> tuple[Columns, str | None]:
    """The outcomes, and the backend that solved for them, if any did."""
    index = np.arange(pairs.span.start, pairs.span.stop)
    design, scenario = np.divmod(index, scenarios.size if scenarios else 1)
    columns = {key: x[design] for key, x in pairs.designs.items()}
    columns |= scenarios.columns_at(scenario) if scenarios else {}
    results = engine.outcomes(spec, columns, names)
    has_solved = engine == FAST and (results["status"] != Status.INVALID_PARAMETERS).any()
    return single_outcomes(results), backend(spec) if has_solved else None


def conditions_of(
    engine: Engine, subject: Spec, conditions: Sequence[Condition], designs: Columns
) -> list[Constraint]:
    built = {}
    named: dict[str, Constraint] = {}  # a condition that is stated twice counts once
    for condition in conditions:
        if (setting := json.dumps(condition.model)) not in built:
            spec, count = with_model(subject, condition.model), row_count(designs)
            fixed = condition.model.keys() & designs.keys()
            own = designs | {key: bound_values(spec, {}, count, key) for key in fixed}
            m, valid = build(spec, own)
            own = {key: x[valid] for key, x in own.items()}
            built[setting] = m, valid, balance_curve(m), partial(bound_values, spec, own, m.size)
        m, valid, balance, lookup = built[setting]
        found = engine.fixed_points(m, np.full(m.size, condition.K_U), balance)
        met = on_fixed_points(condition, m, balance, found, lookup)
        named |= {constraint.name: constraint.with_invalid(valid) for constraint in met}
    return list(named.values())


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


def bound_values(spec: Spec, designs: Columns, count: int, bound: float | str) -> Array:
    """A bound, which is a number or a model key, for each of `count` designs."""
    if isinstance(bound, str):
        value = designs[bound] if bound in designs else keys.value(spec.model, bound)
        absent = np.inf if bound == "q_ad" else np.nan
        return np.broadcast_to(absent if value is None else value, count)
    return np.full(count, bound)


def row_count(columns: Columns) -> int:
    """No columns stand for one model, the spec's own."""
    return len(next(iter(columns.values()), [None]))


def rows(columns: Columns, start: int, stop: int) -> Columns:
    return {key: x[start:stop] for key, x in columns.items()}
