"""Whether a run has collapsed: whether the fluid model, started from its state, stays congested.

That needs no threshold on a queue. A run that is slow but on its way back has not collapsed, and
one that cleared and tipped over later has.
"""

import numpy as np

from fairsurge._analysis.constant_load import starting_from
from fairsurge._analysis.fates import UNDECIDED, Attractors
from fairsurge._model.arrays import Array
from fairsurge._simulators.interface import Results


def collapsed(calm: Attractors, paths: Results) -> tuple[Array, Array]:
    """Which states have collapsed, and which of those are only not known to return.

    `paths` has one model's R, U and q, with the same leading axes, which the results keep.
    """
    shape = paths["q"].shape
    if calm.home is None:
        return np.ones(shape, bool), np.zeros(shape, bool)
    states = np.column_stack([paths[name].reshape(paths["q"].size, -1) for name in "RUq"])
    distinct, index = np.unique(states, axis=0, return_inverse=True)
    fates = calm.fates(starting_from(calm.m, distinct.T))[index].reshape(shape)
    return fates != calm.home, fates == UNDECIDED
