"""The smooth differential equations that hold for one step, and what a method makes of them."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from fairsurge._model import equations
from fairsurge._model.equations import Cohort, Flows, Motion, Regime, State, Waits
from fairsurge._model.parameters import Array, Parameters
from fairsurge._simulators.fluid.segments import Segment
from fairsurge._simulators.fluid.solver_state import Task, Variables

# A queue this far below its typical size, or failing that the cap, has all but drained.
_DRAINED, _EMPTY = 1e-5, 1e-12


class System(NamedTuple):
    m: Parameters
    arrivals: Segment
    start: Variables
    piece: Regime
    low: Array  # the piece holds while q stays between these
    high: Array
    floors: Variables  # a queue's error is held to a share of its size plus its floor
    counting: Array  # admissions are gathered in this step
    resting: Array = False  # the state is a fixed point, and is kept there

    @classmethod
    def at(cls, task: Task, arrivals: Segment, start: Variables) -> "System":
        m, q = task.m, start.state.q
        low = jnp.max(jnp.where(task.edges <= q, task.edges, 0.0))
        high = jnp.minimum(jnp.min(jnp.where(task.edges > q, task.edges, jnp.inf)), m.cap)
        # Off centre, since a round α may touch 0 in the very middle.
        piece = equations.regime(m, arrivals.K_U.term(0), start.state, low + 0.38 * (high - low))
        counting = arrivals.in_burst | task.count_always
        return cls(m, arrivals, start, piece, low, high, floors(task, start), counting)

    def motion(self, K_R: Array, K_U: Array, state: State) -> Motion:
        return equations.motion(self.m, self.piece, K_R, K_U, state)

    def rates(self, K_R: Array, K_U: Array, at: Variables) -> Variables:
        """The rate of change of each variable in `start`. Takes numbers or series."""
        motion = self.motion(K_R, K_U, at.state)
        if at.cohort is None:
            return Variables(motion.change, None, self.start.totals and motion.flows)
        in_burst = self.arrivals.in_burst
        joining = Cohort(K_R * in_burst, K_U * (in_burst & ~self.m.direct))
        return Variables(motion.change, *equations.cohort_motion(motion, joining, at.cohort))

    @property
    def gathered(self) -> Flows | Waits | None:
        """For each total, whether this step adds to it."""
        if isinstance(self.start.totals, Flows):
            return Flows(self.counting, True, self.counting, True)
        return self.start.totals and Waits(True, True, True)

    @property
    def shortest_time(self) -> Array:
        return equations.shortest_time(self.m, self.piece, self.start.state)


class Path(NamedTuple):
    """A system's solution over one step, as a function of the time into it."""

    state: State  # of power series
    at: Callable[[Array], Variables]


class Attempt(NamedTuple):
    h: Array  # the paths are accurate this far
    paths: list[Path]  # one for each system
    accepted: Array = True
    proposal: Array | None = None  # for the next attempt


def floors(task: Task, at: Variables) -> Variables:
    R, U, _ = at.state
    empty = _EMPTY * task.m.cap
    # Once the burst drains away, its users need only be right beside those who passed through.
    state = State(
        R=_DRAINED * task.typical.R + empty,
        U=jnp.minimum(task.passing.U, equations.total(R) + U) + empty,
        q=_DRAINED * task.typical.q + empty,
    )
    return Variables(state, at.cohort and Cohort(jnp.minimum(task.passing.R, R) + state.R, state.U))


def root(x: Array, k: int) -> Array:
    """x^(1/k) to within 7%, from the exponent's bits: a true power would not be vectorised."""
    one = 1023 << 20
    high = (lax.bitcast_convert_type(x, jnp.int64) >> 32).astype(jnp.int32)
    scaled = ((high - one).astype(float) * (1 / k)).astype(jnp.int32) + one
    return lax.bitcast_convert_type(scaled.astype(jnp.int64) << 32, jnp.float64)
