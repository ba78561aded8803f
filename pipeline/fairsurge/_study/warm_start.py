"""The best points of a stored sweep, as places to begin."""

from dataclasses import replace

import numpy as np

from fairsurge import _storage
from fairsurge._errors import SpecError
from fairsurge._model.arrays import Array
from fairsurge._model.variables import Status
from fairsurge._paths import PathArgument
from fairsurge._study.candidates import ranking, violation
from fairsurge._study.constraints import variable
from fairsurge._study.effort import effort
from fairsurge._study.evaluation import single_outcomes
from fairsurge._study.levers import Levers
from fairsurge._study.problem import Problem
from fairsurge._sweep.run_statistics import NOT_CLEARING


def best_points(problem: Problem, path: PathArgument) -> Array:
    """The starts, in the unit box. The stored outcomes only select them: they are judged anew."""
    store, levers = _storage.open(path), Levers(problem.models)
    # The means of a sweep of runs are no fluid outcomes, so the screen judges all its points.
    named = [] if NOT_CLEARING in store else problem.named
    needed = ["status", *dict.fromkeys(variable(name).name for name in named)]
    if missing := [name for name in (*levers.keys, *needed) if name not in store.variables]:
        raise SpecError(
            f"{path}: a warm start needs a sweep over every lever, with every outcome that the "
            f"study names, but this store lacks {', '.join(missing)}. A sweep computes the costly "
            "outcomes if its spec lists them under extra_outcomes."
        )

    def flat(name: str) -> Array:
        values = store[name].broadcast_like(store.status).transpose(*store.status.dims, ...).values
        return values.reshape(store.status.size, *values.shape[store.status.ndim :])

    columns = {key: flat(key) for key in levers.keys}
    outcomes = single_outcomes({name: flat(name) for name in needed})
    if missing := [name for name in named if name not in outcomes]:
        raise SpecError(f"{path}: the sweep has too few classes for {', '.join(missing)}.")
    x = levers.shares(columns)
    # A grid's ends may lie just outside the box, by rounding or by the inset of q_n.
    usable = (abs(x - 0.5) <= 0.501).all(axis=1) & (outcomes["status"] == Status.COMPUTED)
    if not usable.any():
        raise SpecError(f"{path}: no computed point of this sweep lies within the levers' bounds.")

    if not named:
        return np.unique(x[usable].clip(0, 1), axis=0)
    scores = replace(problem, scenarios=None).judge(
        {key: values[usable] for key, values in columns.items()},
        {name: values[usable, None] for name, values in outcomes.items()},
    )
    best = ranking(scores.cost, violation(scores.margins))[: effort(problem.models.spec).screen]
    return np.unique(x[usable][best].clip(0, 1), axis=0)
