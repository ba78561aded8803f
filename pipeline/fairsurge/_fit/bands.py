"""Where runs of the fitted model put the queues that were observed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fairsurge._errors import FairsurgeError
from fairsurge._evaluate import simulator_of
from fairsurge._model.arrays import Array
from fairsurge._readers.places import Places
from fairsurge._simulators.stochastic import effort
from fairsurge._spec.build import build
from fairsurge._spec.inputs.merging import plain
from fairsurge._spec.validation import validated

RUNS = 400
LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
_MOST_SECONDS = 60


def bands(replay: Mapping[str, Any]) -> dict[str, Array]:
    """The quantiles (level, time) of `waiting` and `queue`, from a result's `replay` as JSON."""
    data = {"model": replay["model"], "population": {"scale": replay["scale"]}}
    spec = validated(plain(data), Places())
    m, _ = build(spec, {})
    if effort.seconds(m, replay["scale"], RUNS) > _MOST_SECONDS:
        raise FairsurgeError("The records hold too many users for exact runs of the fitted model.")
    runs = simulator_of(spec, range(RUNS)).trajectories(m, np.array(replay["times"]))
    queues = {"waiting": runs["R"][0].sum(axis=-1) + runs["U"][0], "queue": runs["q"][0]}
    return {name: np.quantile(each, LEVELS, axis=0) for name, each in queues.items()}
