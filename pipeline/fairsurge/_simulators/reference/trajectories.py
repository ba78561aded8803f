"""One model's state, and its flows so far, at given times."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from fairsurge._errors import FairsurgeError
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.reference.demand import Demand
from fairsurge._simulators.reference.field import Field
from fairsurge._simulators.reference.motion import Motion


@np.errstate(over="ignore", invalid="ignore")  # an overflow ends as a failure
def trajectories(
    m: Parameters, times: Array, rtol: float, on_progress: Callable[[float], None]
) -> dict[str, Array]:
    """At ascending `times`, along the first axis. NaN past the horizon or a failure."""
    field = Field(m)
    motion = Motion(field, Demand(field.m), rtol, burst_free=False)
    vectors = np.full((len(motion.y), len(times)), np.nan)
    with suppress(FairsurgeError):
        for column, vector in enumerate(_vectors(motion, times[times <= field.m.horizon])):
            vectors[:, column] = vector
            on_progress((column + 1) / len(times))
    # The solver's noise must not show as a negative queue, or as one beyond the cap.
    state = np.maximum(motion.state(vectors), 0.0)
    q, so_far = np.minimum(state[-1], field.m.cap), motion.totals.by_name(motion.gathered(vectors))
    return {
        "R": state[:-2].T,
        "U": state[-2],
        "q": q,
        "p": np.array([x if np.isnan(x) else field.curves.price.at(x) for x in q.tolist()]),
        "admitted_R": so_far["class_admitted"].T,
        "exited_R": so_far["class_exit"].T,
        "admitted_U": so_far["unresponsive_admitted"],
    }


def _vectors(motion: Motion, times: Array) -> Iterator[Array]:
    """The solver's vector at each time. Its steps do not depend on which times are asked for."""
    pending, horizon = times[::-1].tolist(), motion.field.m.horizon
    edges = motion.demand.edges()
    for first, last in pairwise([*edges[edges < horizon].tolist(), horizon]):
        while pending and pending[-1] <= first:
            pending.pop()
            yield motion.y
        if not pending:
            return
        for start, arc in motion.arcs(first, last, motion.demand.arrivals(first)):
            while pending and pending[-1] - start < arc.times[-1]:
                yield arc.at(pending.pop() - start)
    yield from (motion.y for _ in pending)
