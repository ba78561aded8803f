"""Models that run under one constant load, from a given state."""

from typing import Any

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters


def under_load(m: Parameters, K_U: Array, start: Array, end: Array) -> Parameters:
    """`m` with constant K_R, and one rectangular burst that ends at the horizon."""
    K_U, start, end = (np.full(m.size, value, float) for value in (K_U, start, end))
    plain: dict[str, Any] = dict.fromkeys(Parameters._field_defaults)
    return m._replace(K_U=K_U, burst_start=start, burst_end=end, horizon=end, **plain)


def starting_at(m: Parameters, state: State) -> Parameters:
    return m._replace(R0=state.R, U0=state.U, q0=state.q)


def starting_from(m: Parameters, states: Array) -> Parameters:
    """A copy of the single model `m` for each column (R_1 … R_n, U, q) of `states`."""
    copies = m.take(np.zeros(states.shape[1], int))
    return starting_at(copies, State(states[:-2], states[-2], states[-1]))
