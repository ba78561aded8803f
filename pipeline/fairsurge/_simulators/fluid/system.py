"""The smooth differential equations that hold for one step, and what a method makes of them."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax

from fairsurge._model import equations
from fairsurge._model.arrays import Array, larger, smaller, total
from fairsurge._model.equations import Admission, Cohort, Motion, Regime, State
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Window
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
    counting: Array  # the integrals over the burst are gathered in this step
    resting: Array = False  # the state is a fixed point, and is kept there
    admit: Callable[..., Admission] = equations.admission

    @classmethod
    def at(cls, task: Task, arrivals: Segment, start: Variables) -> "System":
        m, q = task.m, start.state.q
        curves = m.price, m.alpha, m.service
        starts = [x for curve in curves if (x := curve.piece(q).start) is not None]
        starts += [jnp.where(x <= q, x, 0.0) for x in task.cutoffs]
        ends = [curve.piece_end(q) for curve in curves]
        ends += [jnp.where(x > q, x, jnp.inf) for x in task.cutoffs]
        low, high = reduce(larger, starts), reduce(smaller, ends, m.cap)
        # Off centre, since a round α may touch 0 in the very middle.
        piece = equations.regime(m, arrivals.K_U.term(0), start.state, low + 0.38 * (high - low))
        counting = arrivals.in_burst | task.count_always
        return cls(m, arrivals, start, piece, low, high, floors(task, start), counting)

    def motion(self, K_R: Array, K_U: Array, state: State) -> Motion:
        return equations.motion(self.m, self.piece, K_R, K_U, state, self.admit)

    def rates(self, K_R: Array, K_U: Array, at: Variables) -> Variables:
        """The rate of change of each variable in `start`. Takes numbers or series."""
        now, change = self.motion(K_R, K_U, at.state), None
        if at.cohort is not None:
            now, in_burst = now._replace(cohort=at.cohort), self.arrivals.in_burst
            joining = Cohort(K_R * in_burst, K_U * (in_burst & ~self.m.direct))
            change = equations.cohort_change(now, joining)
        return Variables(now.change, change, self._per_total(lambda x: x.integrand(now)))

    @property
    def gathered(self) -> dict[str, Array] | None:
        """For each total, whether this step adds to it."""
        return self._per_total(lambda x: self.counting if x.window is Window.BURST else True)

    @property
    def shortest_time(self) -> Array:
        return equations.shortest_time(self.piece, self.start.state)

    @property
    def price_bounds(self) -> tuple[Array, Array] | None:
        """Every class's piece of drop-out holds between these prices. None if it always does."""
        if (starts := self.piece.dropout.start) is None:
            return None
        q = self.start.state.q
        p, slope = self.piece.price(q), self.piece.price.slope(q)
        low, high = jnp.max(starts), jnp.min(self.m.dropout.piece_end(p))
        # Under a steep price, a step just past a bound must still be long enough to change q.
        margin = 1e-12 * abs(slope) * q
        return jnp.where(low > 0, smaller(low, p) - margin, -jnp.inf), larger(high, p) + margin

    def _per_total(self, value: Callable[[Any], Array]) -> dict[str, Array] | None:
        return self.start.totals and {name: value(OUTCOMES[name]) for name in self.start.totals}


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
        U=smaller(task.passing.U, total(R) + U) + empty,
        q=_DRAINED * task.typical.q + empty,
    )
    return Variables(state, at.cohort and Cohort(smaller(task.passing.R, R) + state.R, state.U))


def root(x: Array, k: int) -> Array:
    """x^(1/k) to within 2% for k ≥ 5, from x's bits: a true power would not be vectorised."""
    one, unit = 1023 << 20, 1 << 20
    high = (lax.bitcast_convert_type(x, jnp.int64) >> 32).astype(jnp.int32)
    log = (high - one).astype(float) * (1 / (k * unit))
    # The mantissa joins two powers of 2 by a straight line, and a parabola bends that into place.
    fraction = log - jnp.floor(log)
    scaled = ((log - 0.34 * fraction * (1 - fraction)) * unit).astype(jnp.int32) + one
    return lax.bitcast_convert_type(scaled.astype(jnp.int64) << 32, jnp.float64)


def rough_inverse(x: Array) -> Array:
    """1/x for x > 0, up to an eighth too large, for a subtraction in place of a division."""
    bits = (2046 << 52) - lax.bitcast_convert_type(x, jnp.int64)
    return lax.bitcast_convert_type(bits, jnp.float64)
