"""Spend a study's budget, alone or beside other processes.

Batches are computed side by side but recorded in order, and each is shown only the trials that are
sure to be there before it can begin. So the study comes out the same however many processes work
on it, and however often they are killed: whoever finds a batch unclaimed computes it again.
"""

import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import optuna
from optuna.trial import FrozenTrial

from fairsurge._errors import FairsurgeError
from fairsurge._model.arrays import Array
from fairsurge._storage.lease import Lease
from fairsurge._storage.locks import NamedLock
from fairsurge._study import trials
from fairsurge._study.search import BATCH, Search

_SIDE_BY_SIDE = 4
_PATIENCE = 0.1  # seconds


def spend(
    study: optuna.Study, search: Search, lease: Lease, on_progress: Callable[[int], None]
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
                count = min((due + 1) * BATCH, budget) - done
                new = _new_trials(search, made, *found[due], count)
                _record(study, new, done, lease, search.problem.models.design.storage is not None)
            elif waiting := sorted(claims.keys() - found.keys()):
                shown = made[: max(0, waiting[0] + 1 - _SIDE_BY_SIDE) * BATCH]
                history = trials.as_candidates(search.problem, trials.table(search.problem, shown))
                found[waiting[0]] = search.propose(waiting[0], history)
            elif not _claim(lease, claims, range(due, -(-budget // BATCH))[:_SIDE_BY_SIDE]):
                time.sleep(_PATIENCE)
    finally:
        for claim in claims.values():
            claim.release()


def _claim(lease: Lease, claims: dict[int, NamedLock], batches: range) -> bool:
    for batch in batches:
        claim = lease.lock(f"batch-{batch % _SIDE_BY_SIDE}")
        if batch not in claims and claim.acquire(blocking=False):
            claims[batch] = claim
            return True
    return False


def _record(
    study: optuna.Study, new: Iterable[FrozenTrial], done: int, lease: Lease, is_shared: bool
) -> None:
    """Add trials to the `done` that the study has. Our locks keep no other folder's run away."""
    for expected, trial in enumerate(new, done):
        lease.confirm()
        if is_shared and len(trials.recorded(study)) != expected:
            raise FairsurgeError(
                f"a run with another folder is adding trials to the study {study.study_name!r} in "
                "the same storage. Give all its runs one folder, or give design.name another value."
            )
        study.add_trial(trial)


def _new_trials(
    search: Search, made: list[FrozenTrial], x: Array, origins: Array, count: int
) -> Iterator[FrozenTrial]:
    """The first `count` of the designs that the study does not have."""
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
    return trials.finished(
        search.problem, {k: v[index] for k, v in columns.items()}, origins[index]
    )
