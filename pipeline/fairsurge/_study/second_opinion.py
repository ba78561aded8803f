"""The check of a winner: SciPy for its outcomes, and exact arithmetic for its fixed points."""

from collections.abc import Collection

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve
from fairsurge._equilibria.fixed_points import FixedPoints
from fairsurge._evaluate import evaluate_columns
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._simulators import reference
from fairsurge._spec import Spec
from fairsurge._study.evaluation import Engine
from fairsurge._study.levers import Columns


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
