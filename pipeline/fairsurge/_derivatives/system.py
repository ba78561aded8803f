"""The differential equations of one run, on one smooth piece, with all variables in one array."""

from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import NamedTuple

import jax
import jax.numpy as jnp

from fairsurge._derivatives import demand
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.equations import Cohort, Regime, State
from fairsurge._model.outcomes import integrals
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Source, Totals, Window

SOURCES = Source.FLOWS, Source.WAITS
# A state must be this far past a kink, as a share of it. One that rests there would never advance.
_PAST = 1e-12


class Variables(NamedTuple):
    state: State
    cohort: Cohort
    totals: Totals  # these feed nothing back, and come last in the array


class Run(NamedTuple):
    """A model between two edges of its demand."""

    m: Parameters
    passed: demand.Passed
    has_burst: Array  # not so in the burst-free run

    def arrivals(self, t: Array) -> tuple[Array, Array]:
        K_R, K_U = demand.rates(self.m, self.passed, t)
        return K_R, K_U * self.has_burst

    def piece_at(self, t: Array, y: Array) -> Regime:
        return self.piece(self.arrivals(t)[1], queues_of(self.m, y[:, None])[0])

    def piece(self, K_U: Array, state: State) -> Regime:
        piece = equations.regime(self.m, K_U, state, state.q)
        if self.m.alpha.pieces == 1:
            return piece
        # Knots are never below 0, and cutting off a piece at 0 would hide what raising them does.
        return piece._replace(alpha=self.m.alpha.piece(state.q))

    def rates(self, piece: Regime, t: Array, y: Array) -> Array:
        """dy/dt at the times t, which are y's last axis. y need not have the totals."""
        m, in_burst, (K_R, K_U) = self.m, self.passed.in_burst, self.arrivals(t)
        state, cohort = queues_of(m, y)
        now = equations.motion(m, piece, K_R, K_U, state)._replace(cohort=cohort)
        arriving = Cohort(K_R * in_burst, K_U * in_burst)
        joining = arriving._replace(U=arriving.U * ~m.direct)
        flows = {
            each.name: each.integrand(now) * (in_burst | (each.window is Window.RUN))
            for source in SOURCES
            for each in integrals(source)
            if each.integrand
        }
        totals = Totals(flows, arriving, Cohort(K_R, K_U))
        change = Variables(now.change, equations.cohort_change(now, joining), totals)
        return jnp.vstack([x + jnp.zeros_like(t) for x in jax.tree.leaves(change)])

    def has_left(self, piece: Regime, t: Array, y: Array) -> Array:
        """At which of the times another piece holds."""
        K_U, (R, U, q) = self.arrivals(t)[1], queues_of(self.m, y)[0]

        def scaled(by: float) -> Regime:
            near = self.piece(by * K_U, State(by * R, by * U, jnp.where(piece.sliding, q, by * q)))
            # Where the price is level, moving q would not move it.
            return near._replace(dropout=self.m.dropout.piece(by * piece.price(q)))

        def differs(held: Array, below: Array, above: Array) -> Array:
            return jnp.atleast_2d((below != held) & (above != held)).any(axis=0)

        changed = jax.tree.map(differs, piece, scaled(1 - _PAST), scaled(1 + _PAST))
        return reduce(jnp.logical_or, jax.tree.leaves(changed))


def start(m: Parameters) -> Array:
    queues = jnp.vstack([m.R0, m.U0, m.q0])[:, 0]
    return jnp.pad(queues, (0, _row_count(_rows(m)) - len(queues)))


def queue_count(m: Parameters) -> int:
    return _row_count(_rows(m)[:2])


def q_row(m: Parameters) -> int:
    return _row_count(_rows(m).state) - 1


def queues_of(m: Parameters, y: Array) -> tuple[State, Cohort]:
    return jax.tree.map(y.__getitem__, _rows(m)[:2])


def totals_of(m: Parameters, y: Array) -> Totals:
    return jax.tree.map(y.__getitem__, _rows(m).totals)


def with_tangent(
    function: Callable[..., Array], values: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[Array, Array]:
    """The function's value, and its derivative by each key."""
    return jax.vmap(lambda *x: jax.jvp(function, values, x), out_axes=(None, 0))(*tangents)


def _rows(m: Parameters) -> Variables:
    """Where each variable is in the array: a row, or a slice with a row for each class."""
    pair = Cohort(R=True, U=False)
    flows = {each.name: bool(each.dims) for source in SOURCES for each in integrals(source)}
    per_class, tree = jax.tree.flatten(
        Variables(State(*pair, q=False), pair, Totals(flows, pair, pair))
    )
    classes = len(m.K_R)
    ends = accumulate(classes if each else 1 for each in per_class)
    rows = [
        slice(end - classes, end) if x else end - 1 for x, end in zip(per_class, ends, strict=True)
    ]
    return jax.tree.unflatten(tree, rows)


def _row_count(rows: Array) -> int:
    """Of variables that begin the array, and end with a single row."""
    return int(jax.tree.leaves(rows)[-1]) + 1
