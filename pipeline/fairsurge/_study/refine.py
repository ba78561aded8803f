"""Local refinement of many designs at once, with SciPy's SLSQP.

SLSQP asks for one point at a time, and a call of the solver costs as much for one point as for
a hundred. So each start runs in a thread, which only waits: the caller's thread gathers a point
from every start, and evaluates all of them, with their finite differences, in one call.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from queue import SimpleQueue

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from fairsurge._model.arrays import Array
from fairsurge._study.differences import SAFETY, Linearise, Measured

STRICT = 1e4  # a penalty under which any feasible point is better than any other


class _Stop(Exception):
    pass


class _Run:
    """One run of SLSQP, which asks for the values and slopes at one point after another."""

    def __init__(self) -> None:
        self.questions: SimpleQueue[Array | None] = SimpleQueue()  # None: the run has ended
        self.answers: SimpleQueue[tuple[Measured, Measured] | None] = SimpleQueue()  # None: end it
        self._linear = lru_cache(maxsize=2)(self._ask)

    def _ask(self, *x: float) -> tuple[Measured, Measured]:
        self.questions.put(np.clip(x, 0, 1))
        if (answer := self.answers.get()) is None:
            raise _Stop
        return answer

    def run(self, start: Array, rounds: int) -> None:
        """In epigraph form: the last unknown is an upper bound on all costs, and is minimised."""

        def room(y: Array) -> Array:
            here, _ = self._linear(*y[:-1])
            return np.r_[y[-1] - here.costs, here.margins - SAFETY]

        def room_slopes(y: Array) -> Array:
            _, slopes = self._linear(*y[:-1])
            along = np.vstack([-slopes.costs, slopes.margins])
            return np.c_[along, np.arange(len(along)) < len(slopes.costs)]

        try:
            with suppress(_Stop):
                minimize(
                    lambda y: (y[-1], np.eye(len(y))[-1]),
                    np.r_[start, self._linear(*start)[0].costs.max()],
                    jac=True,
                    method="SLSQP",
                    bounds=[(0, 1)] * len(start) + [(None, None)],
                    constraints={"type": "ineq", "fun": room, "jac": room_slopes},
                    options={"maxiter": rounds, "ftol": 1e-7},
                )
        finally:
            self.questions.put(None)


def refine(
    linearise: Linearise,
    starts: Array,
    rounds: int,
    penalties: Sequence[float] = (STRICT,),
) -> Array:
    """The best point seen on the way from each start, under each penalty on missed constraints.

    The result is (penalty·start, lever), in the unit box.
    """
    best = np.tile(starts, (len(penalties), 1, 1))
    least = np.full(best.shape[:2], np.inf)
    runs = dict(enumerate(_Run() for _ in starts))
    # BLAS rounds differently with more threads, which would make the winner depend on the cores.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(len(starts)) as threads:
        try:
            futures = [threads.submit(runs[k].run, start, rounds) for k, start in enumerate(starts)]
            for _ in range(rounds):
                asked = {k: x for k in runs if (x := runs[k].questions.get()) is not None}
                runs = {k: runs[k] for k in asked}
                if not asked:
                    break
                owner, x = np.array(list(asked)), np.array(list(asked.values()))
                here, slopes = linearise(x, owner)
                for k, merit in enumerate(map(here.merit, penalties)):
                    better = merit < least[k, owner]
                    best[k, owner[better]], least[k, owner[better]] = x[better], merit[better]
                for i, run in enumerate(runs.values()):
                    row = (Measured(each.costs[i], each.margins[i]) for each in (here, slopes))
                    run.answers.put((next(row), next(row)))
        finally:
            for run in runs.values():
                run.answers.put(None)
    for future in futures:
        future.result()
    return best.reshape(-1, starts.shape[1])
