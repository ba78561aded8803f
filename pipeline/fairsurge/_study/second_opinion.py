"""The check of a winner: SciPy for its outcomes, and exact arithmetic for its fixed points."""

from collections.abc import Collection

import numpy as np

from fairsurge import _progress
from fairsurge._equilibria.balance import BalanceCurve
from fairsurge._equilibria.fixed_points import FixedPoints
from fairsurge._errors import FairsurgeError
from fairsurge._evaluate import evaluate_columns
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Status
from fairsurge._simulators import reference
from fairsurge._spec import Spec
from fairsurge._spec.build import build
from fairsurge._study.evaluation import Engine
from fairsurge._study.levers import Columns


def _outcomes(spec: Spec, columns: Columns, names: Collection[str]) -> Columns:
    """What takes no integration, such as the guarantee, stays as the core gives it."""
    results = {name: np.array(x) for name, x in evaluate_columns(spec, columns, names).items()}
    m, valid = build(spec, columns)
    _progress.begin("checking with SciPy")
    for i, point in enumerate(np.flatnonzero(valid)):

        def report(share: float, done: int = i) -> None:
            _progress.report(lambda: (done + share) / m.size)

        try:
            solved = reference.solve(m.take([i]), on_progress=report)
        except FairsurgeError:
            solved = {"status": Status.SOLVER_FAILURE}
        for name in solved.keys() & results.keys():
            results[name][point] = solved[name]
    return results


def _fixed_points(m: Parameters, K_U: Array, _: BalanceCurve) -> FixedPoints:
    """Of one model."""
    found = reference.fixed_points(m, K_U[0])
    rows = found or [reference.FixedPoint(np.inf, stable=False)]
    fields = (np.array(field)[:, None] for field in zip(*rows, strict=True))
    return FixedPoints(np.array([len(found)]), *fields)


SCIPY = Engine(_outcomes, _fixed_points)
