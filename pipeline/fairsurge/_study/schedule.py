"""Spend a study's budget, alone or beside other processes.

Batches are computed side by side but recorded in order, and each is shown only the trials that are
sure to be there before it can begin. So the study comes out the same however many processes work
on it, and however often they are killed: whoever finds a batch unclaimed computes it again.
"""

import time
from collections.abc import Callable

import numpy as np
import optuna

from fairsurge._errors import FairsurgeError
from fairsurge._model.arrays import Array
from fairsurge._storage.folder import Folder
from fairsurge._storage.locks import NamedLock
from fairsurge._study import trials
from fairsurge._study.search import BATCH, Search

_SIDE_BY_SIDE = 4
_PATIENCE = 0.1  # seconds


def spend(
    study: optuna.Study, search: Search, folder: Folder, on_progress: Callable[[int], None]
) -> None:
    """Return once the study has all its trials. Calls `on_progress(finished_trials)`."""
    budget = search.problem.models.design.trials
    claims: dict[int, NamedLock] = {}
    found: dict[int, tuple[Array, Array]] = {}
    try:
        while (done := len(made := trials.recorded(study))) < budget:
            on_progress(done)
            due = done // BATCH
            for batch in [batch for batch in claims if batch < due]:
                claims.pop(batch).release()
                found.pop(batch, None)
            if due in found:
                _record(study, search, made, *found[due], min((due + 1) * BATCH, budget) - done)
            elif waiting := sorted(claims.keys() - found.keys()):
                shown = made[: max(0, waiting[0] + 1 - _SIDE_BY_SIDE) * BATCH]
                history = trials.as_candidates(search.problem, trials.table(search.problem, shown))
                found[waiting[0]] = search.propose(waiting[0], history)
            elif not _claim(folder, claims, range(due, -(-budget // BATCH))[:_SIDE_BY_SIDE]):
                time.sleep(_PATIENCE)
    finally:
        for claim in claims.values():
            claim.release()


def _claim(folder: Folder, claims: dict[int, NamedLock], batches: range) -> bool:
    for batch in batches:
        claim = folder.lock(f"batch-{batch % _SIDE_BY_SIDE}")
        if batch not in claims and claim.acquire(blocking=False):
            claims[batch] = claim
            return True
    return False


def _record(
    study: optuna.Study,
    search: Search,
    made: list[optuna.trial.FrozenTrial],
    x: Array,
    origins: Array,
    count: int,
) -> None:
    """Add the first `count` of the designs that the study does not have."""
    columns = search.levers.rounded(x)
    seen = {tuple(trial.params[key] for key in columns) for trial in made}
    new: list[int] = []
    for i, design in enumerate(zip(*columns.values(), strict=True)):
        if design not in seen and len(new) < count:
            seen.add(design)
            new.append(i)
    if not new:
        raise FairsurgeError(
            "the search finds no design that the study lacks; ask for fewer trials"
        )
    index = np.array(new)
    trials.record(study, search.problem, {k: v[index] for k, v in columns.items()}, origins[index])
