"""Fixed points under a constant load: how many, where, and which are stable."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve, balance_curve, stretches
from fairsurge._equilibria.roots import bracketed_zero
from fairsurge._equilibria.stretch import Stretch
from fairsurge._model import equations
from fairsurge._model.arrays import Array, total
from fairsurge._model.curve import Piece
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters

# G counts as 0 within this share of μ(q), so that a zero on a kink is found exactly once.
_ROUNDING = 4e-14


class FixedPoints(NamedTuple):
    count: Array  # (model,)
    q: Array  # (fixed point, model), ascending and +inf padded
    stable: Array  # (fixed point, model)
    on_cap: Array  # (fixed point, model): held there by the cap, rather than a zero of G

    def resting_queue(self, m: Parameters) -> Array:
        """The lowest stable fixed point below the cap; +inf if there is none."""
        return np.where(self.stable & (self.q < m.cap), self.q, np.inf).min(axis=0)

    def resting_state(self, m: Parameters) -> State:
        """The queues at that point, under the calm load. Where there is none, q is +inf."""
        q = self.resting_queue(m)
        with np.errstate(all="ignore"):  # the stand-in for a missing point need not be one
            R = steady_state(m, 0.0, np.where(np.isfinite(q), q, 0.0)).R
        return State(R, np.zeros(m.size), q)


class _Found(NamedTuple):
    """A ragged list of fixed points."""

    rank: Array  # orders those of one model: 2·node on a node, 2·node + 1 just above it
    owner: Array
    q: Array
    stable: Array


_NONE = _Found(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0, bool))


def fixed_points(m: Parameters, K_U: Array, balance: BalanceCurve | None = None) -> FixedPoints:
    """All fixed points. A whole interval of them counts as one, at its lower end, not stable."""
    balance = balance_curve(m) if balance is None else balance
    K_U = np.broadcast_to(K_U, (m.size,))
    G, rounding = balance.G + K_U, _ROUNDING * balance.service
    sign = (rounding < G).astype(np.int8) - (-rounding > G)
    parts = _crossings(m, K_U, balance, G, sign), _on_nodes(m, balance, sign), _on_cap(m, K_U, sign)
    rank, owner, q, stable = map(np.concatenate, zip(*parts, strict=True))
    on_cap = rank == 2 * len(sign) - 1

    # Where α does not rise and μ does not fall, the Jacobian is stable exactly when G falls
    # through 0 (docs/method.md has the argument). Elsewhere the point can oscillate away.
    check = np.flatnonzero(stable & ~on_cap & balance.may_oscillate[owner])
    if len(check):
        some = m.take(owner[check])
        state = steady_state(some, K_U[owner[check]], q[check])
        # A point between two nodes is on no kink, however near one it is.
        node, between = divmod(rank[check], 2)
        middle = (balance.q[node, owner[check]] + balance.q[node + between, owner[check]]) / 2
        for side in (-1, 1):
            s = Stretch.beside(some, middle, side * (1 - between))
            at_risk = (s.alpha.slope(state.q) > 0) | (s.service.slope(state.q) < 0)
            # Where G falls, eigenvalues cross the axis in pairs. A single one may be exactly 0.
            growth = np.sort(np.linalg.eigvals(_jacobian(some, state, s)).real)[:, -2:].sum(1)
            stable[check[at_risk & (growth >= 0)]] = False

    slots = np.zeros((2 * len(sign), m.size), np.int16)
    slots[rank, owner] = 1
    for row in range(1, len(slots)):
        slots[row] += slots[row - 1]
    count, place = slots[-1], (slots[rank, owner] - 1, owner)
    size = (max(1, count.max(initial=0)), m.size)
    table = FixedPoints(count, np.full(size, np.inf), np.zeros(size, bool), np.zeros(size, bool))
    table.q[place], table.stable[place], table.on_cap[place] = q, stable, on_cap
    return table


def _crossings(m: Parameters, K_U: Array, balance: BalanceCurve, G: Array, sign: Array) -> _Found:
    """Zeros of G between two nodes."""
    # Places in the flattened tables, which NumPy finds and reads several times as fast.
    left = np.flatnonzero((sign[:-1] * sign[1:] < 0) & balance.admitting)
    node, right = left // m.size, left + m.size
    owner, low, high = left - node * m.size, balance.q.take(left), balance.q.take(right)
    stretch, load = stretches(m, owner, 0.5 * (low + high)), K_U[owner]

    def family(index: Array) -> Callable[[Array], Array]:
        some, some_load = stretch.take(index), load[index]
        return lambda q: some.G(q) + some_load

    at_low = G.take(left)
    q = bracketed_zero(family, low, high, at_low, G.take(right))
    live = _admits(stretch.alpha, q)
    return _Found(2 * node[live] + 1, owner[live], q[live], at_low[live] > 0)


def _on_nodes(m: Parameters, balance: BalanceCurve, sign: Array) -> _Found:
    """Zeros of G on a kink, a turning point or an end, and intervals of zeros: one for each run."""
    touching = np.flatnonzero((sign == 0).any(axis=0))
    if not len(touching):
        return _NONE
    nodes, sign = balance.q[:, touching], sign[:, touching]
    # Nodes alternate with the stretches between them, so that a row's number is its rank.
    q, zero = nodes.repeat(2, axis=0)[:-1], (sign == 0).repeat(2, axis=0)[:-1]
    q[1::2] += 0.38 * np.diff(nodes, axis=0)
    zero[1::2] &= (sign[1:] == 0) & balance.admitting[:, touching]
    zero = np.pad(zero & _admits(m.take(touching).alpha.piece(q), q), ((1, 1), (0, 0)))
    which, first = np.nonzero((zero[1:] & ~zero[:-1]).T)
    _, after = np.nonzero((zero[:-1] & ~zero[1:]).T)
    lowest, highest = first // 2, after // 2
    low, high = nodes[lowest, which], nodes[highest, which]
    # Nothing lies below 0 or above the cap, so no state can escape that way.
    sign = np.pad(sign, ((1, 1), (0, 0)), constant_values=((1, -1), (0, 0)))
    falls = (sign[lowest, which] > 0) & (sign[highest + 2, which] < 0)
    return _Found(first, touching[which], low, falls & (high - low <= 1e-9 * high))


def _admits(alpha: Piece, q: Array) -> Array:
    """Whether α is positive beyond rounding. Where it is 0, the waiting queues have no bound."""
    just_begun = (alpha.terms[0] <= 0) & (alpha.offset(q) <= 1e-12 * q)
    return (alpha(q) > alpha.rounding(q)) & ~just_begun


def _on_cap(m: Parameters, K_U: Array, sign: Array) -> _Found:
    """The point at which the cap holds back a surplus, and dropouts carry it away.

    It is always stable: the waiting queues form a compartmental system that leaks.
    """
    if not (pressing := (sign[-1] > 0) & (equations.alpha(m, m.cap) > 0)).any():
        return _NONE
    staying = total(m.K_R * (m.dropout(m.price(m.cap)) == 0)) + K_U
    owner = np.flatnonzero(pressing & (staying < (1 - _ROUNDING) * m.service(m.cap)))
    rank = np.full(len(owner), 2 * len(sign) - 1)
    return _Found(rank, owner, m.cap[owner], np.ones(len(owner), bool))


def steady_state(m: Parameters, K_U: Array, q: Array) -> State:
    """The whole state at the fixed point whose queue is q."""
    K_U = np.broadcast_to(K_U, q.shape)
    a, f = equations.alpha(m, q), m.dropout(m.price(q))
    held = np.flatnonzero(q >= m.cap)
    if len(held):
        held = held[equations.balance(m.take(held), K_U[held], q[held]) > 0]
        room = m.service(q) - K_U

        def surplus(index: Array) -> Callable[[Array], Array]:
            K, rate, left = m.K_R[:, held[index]], f[:, held[index]], room[held[index]]
            return lambda a: total(K * equations.admitted_share(a, rate)) - left

        none, most, every = np.zeros(len(held)), a[held], surplus(slice(None))
        a[held] = bracketed_zero(surplus, none, most, every(none), every(most))
    return State(m.K_R / (f + a), ~m.direct * K_U / a, q)


def jacobian(m: Parameters, state: State, side: int = 1) -> Array:
    """The Jacobian off the cap, (model, n + 2, n + 2), in the order R_1 … R_n, U, q.

    On a kink it is that of the piece above (side +1) or below (side −1).
    """
    return _jacobian(m, state, Stretch.beside(m, state.q, side))


def _jacobian(m: Parameters, state: State, s: Stretch) -> Array:
    R, U, q = state
    a = equations.alpha(m, q)
    a_slope = s.alpha.slope(q) * (a > 0)
    # U behaves as one more class that never drops out.
    waiting, none = np.vstack([R, U]), np.zeros_like(U)
    theta, theta_slope = np.vstack([s.f(q), none]) + a, np.vstack([s.f_slope(q), none]) + a_slope
    queues = np.arange(len(waiting))
    matrix = np.zeros((len(q), len(waiting) + 1, len(waiting) + 1))
    matrix[:, queues, queues] = -theta.T
    matrix[:, queues, -1] = -(theta_slope * waiting).T
    matrix[:, -1, queues] = a[:, None]
    matrix[:, -1, -1] = a_slope * total(waiting) - s.service.slope(q)
    return matrix
