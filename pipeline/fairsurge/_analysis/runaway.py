"""A proof that a backlog can never clear."""

import numpy as np

from fairsurge._equilibria.kinks import kinks
from fairsurge._model import equations
from fairsurge._model.arrays import Array, total
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters


def runs_away(m: Parameters, K_U: float, state: State) -> Array:
    """Which states of the single model `m` provably never clear their backlog.

    Take a floor for q, and the users who drop out at no price between it and the cap. If they
    arrive faster than μ is anywhere in that range, their number plus q grows while q stays there.
    It does stay there if the floor is 0, or if they alone fill the queue at the floor.
    """
    floors = np.union1d(np.linspace(0, m.cap[0], 65), np.minimum(kinks(m), m.cap))
    # The price and μ are monotone between kinks, so these are their maxima from each floor up.
    price, service = (np.maximum.accumulate(x(floors)[::-1])[::-1] for x in (m.price, m.service))
    staying = m.dropout(price) == 0
    overloaded = total(m.K_R * staying) + K_U > service
    lost = np.full(len(state.q), overloaded[0])
    for k in np.flatnonzero(overloaded & ~overloaded[0]):
        floor = floors[k : k + 1]
        backlog = total(state.R * staying[:, k, None]) + state.U + state.q - m.cap
        lost |= (state.q >= floor) & (equations.alpha(m, floor) * backlog > m.service(floor))
    return lost
