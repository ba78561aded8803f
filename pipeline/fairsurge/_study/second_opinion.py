"""The check of a winner: SciPy for its outcomes, and exact arithmetic for its fixed points."""

import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve
from fairsurge._equilibria.fixed_points import FixedPoints
from fairsurge._evaluate import evaluate_columns
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Source
from fairsurge._simulators import reference
from fairsurge._spec import Spec
from fairsurge._study.constraints import variable
from fairsurge._study.evaluation import Engine
from fairsurge._study.levers import Columns
from fairsurge._study.records import Check, JudgedDesign

LEAST_ACCURACY = 1e-4  # relative, of any outcome


def _outcomes(spec: Spec, columns: Columns, names: Collection[str]) -> Columns:
    """At the reference's own tolerance, whichever the search used."""
    solver = spec.solver.model_copy(update={"simulator": "reference", "tolerance": None})
    return evaluate_columns(spec.model_copy(update={"solver": solver}), columns, names)


def _fixed_points(m: Parameters, K_U: Array, _: BalanceCurve) -> FixedPoints:
    """Of one model."""
    found = reference.fixed_points(m, K_U[0])
    rows = found or [reference.FixedPoint(np.inf, stable=False)]
    fields = (np.array(field)[:, None] for field in zip(*rows, strict=True))
    return FixedPoints(np.array([len(found)]), *fields)


SCIPY = Engine(_outcomes, _fixed_points)


def check(design: JudgedDesign, searched: Mapping[str, float], spec: Spec) -> Check:
    """How the design's outcomes, which are the reference's, compare with those of the search.

    The guarantee has one implementation only, and a search by the reference has no second opinion.
    """
    differences = {
        name: _difference(value, searched[name])
        for name, value in design.outcomes.items()
        if spec.solver.simulator != "reference" and variable(name).source is not Source.GUARANTEE
    }
    checked = {name: x for name, x in differences.items() if not math.isnan(x)}
    return Check(
        largest_difference=float(f"{max(checked.values(), default=math.nan):.2g}"),
        disputed=[name for name, x in checked.items() if x > LEAST_ACCURACY],
        unchecked=[name for name in design.outcomes if name not in checked],
    )


def _difference(x: float, y: float) -> float:
    """Relative to the larger, so it is 1 if only one is infinite. NaN if one is not computed."""
    if x == y or math.isnan(x) or math.isnan(y):
        return 0.0 if x == y else math.nan
    return 1.0 if math.isinf(x - y) else abs(x - y) / max(abs(x), abs(y))


def check_in_words(check: Check, whose: str = "its") -> Iterator[str]:
    if math.isnan(difference := check.largest_difference):
        yield f"No independent solver has checked {whose} outcomes."
        return
    yield f"Solved again with SciPy, {whose} outcomes agree to a relative {difference:g}."
    if check.disputed:
        yield f"The two solvers disagree on {', '.join(check.disputed)}; SciPy's values are shown."
    if check.unchecked:
        yield f"That check does not cover {', '.join(check.unchecked)}."
