"""The state that a model should return to after a burst, and how far it is from there."""

from typing import NamedTuple

import numpy as np

from fairsurge._model import arrivals, equations
from fairsurge._model.arrays import Array, larger, share, total
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters

# Without arrivals a run tends to 0, and nothing is within a band around 0.
_LEAST_SHARE = 0.01


class Baseline(NamedTuple):
    state: State
    per_q: Array  # one over what differences in q are measured against
    per_waiting: Array

    @classmethod
    def fixed(cls, rest: State) -> "Baseline":
        """A calm fixed point. If there is none, no state is near it."""
        # With no arrivals the resting point is 0, and only 0 is close to it.
        return cls(rest, 1 / (rest.q + 1e-290), 1 / (total(rest.R) + 1e-290))

    @classmethod
    def moving(cls, burst_free: State, typical: State) -> "Baseline":
        """The same model at the same time, had there been no unresponsive arrivals."""
        q = larger(_LEAST_SHARE * typical.q, burst_free.q)
        waiting = larger(_LEAST_SHARE * total(typical.R), total(burst_free.R))
        return cls(burst_free, 1 / (q + 1e-290), 1 / (waiting + 1e-290))

    def distance(self, state: State) -> Array:
        """d, which the band bounds."""
        R, U, q = (own - base for own, base in zip(state, self.state, strict=True))
        waiting = (total(abs(R)) + abs(U)) * self.per_waiting
        return larger(waiting, abs(q) * self.per_q)

    def backlog(self, state: State) -> Array:
        """Like d, but a queue that is too short does not count."""
        R, U, q = (own - base for own, base in zip(state, self.state, strict=True))
        return larger((total(R) + U) * self.per_waiting, q * self.per_q)


def typical_state(m: Parameters) -> State:
    """The queues of an uncongested system at the mean rates of responsive demand."""
    K_R, empty = arrivals.mean_rates(m), np.zeros(m.size)
    leaving = equations.alpha(m, empty) + m.dropout(m.price(empty))
    R = share(K_R, leaving, if_none=0.0)
    q_c, mu_star = equations.full_service(m)
    return State(R, empty, np.minimum(m.cap, total(K_R) * q_c / mu_star))
