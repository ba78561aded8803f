"""heyoka as a peer: a Taylor integrator on SIMD batches, with an event at each end of a piece.

The field has as few products of series as we could find. Only the admissions are integrated, since
the three integrals follow from them and from the queues. Nor does a kink cost an event function of
its own: the ends and the coefficients of the current piece are parameters, which a callback swaps.
"""

from typing import Any

import heyoka as hy
import numpy as np

from fairsurge._model.parameters import Parameters

BATCHES = (16, 8, 32, 64)
# heyoka's tolerance only sets its order. These give 8 to 13; below that it fails on some models.
TOLERANCES = np.exp(3 - 2 * np.arange(8, 14)).tolist()

# The parameters of a piece. Two for each class's f + α follow, then each K_R, and last K_U.
_LOW, _HIGH, _RELEASE, _ROOM, _MU, _ALPHA, _DROPOUT = 0, 1, 2, 3, 4, 6, 10
# The ends of a piece lie this far out, so that the search for events need not look at the last one.
_MARGIN = 1e-12
# heyoka holds every error to a share of the largest variable, which the admissions must not be.
_SHRUNK = 0.01
# At too loose a tolerance some runs never end.
_MOST_STEPS = 1000


class _Lanes:
    """One compiled integrator, and the piece that each of its lanes is in."""

    def __init__(self, classes: int, has_cap: bool, tolerance: float, batch: int) -> None:
        *R, U, q, admitted = hy.make_vars(*(f"R{i}" for i in range(classes)), "U", "q", "admitted")
        par, waiting, square = hy.par, hy.sum([*R, U]), q * q
        powers = [q, square, square * q]
        parts = [par[_ALPHA], *(par[_ALPHA + 1 + k] * x for k, x in enumerate(powers))]
        a = hy.sum([*parts, par[_ROOM] / waiting] if has_cap else parts)
        flow, K = a * waiting, _DROPOUT + 2 * classes
        leaving = [hy.sum([a, par[k], par[k + 1] * q]) for k in range(_DROPOUT, K, 2)]
        field = [(x, par[K + i] - leaving[i] * x) for i, x in enumerate(R)]
        field += [(U, par[K + classes] - a * U), (q, flow - (par[_MU] + par[_MU + 1] * q))]

        self.pieces, self.at = np.empty(0), [0] * batch
        at, columns = self.at, []

        def event(level: Any, direction: Any, move: int) -> Any:
            def swap(_integrator: Any, _sign: int, lane: int) -> bool:
                at[lane] = row = at[lane] + move
                columns[lane][:] = self.pieces[row]
                return True

            return hy.t_event_batch(level, callback=swap, direction=direction)

        up, down = hy.event_direction.positive, hy.event_direction.negative
        events = [event(q - par[_HIGH], up, 1), event(q - par[_LOW], down, -1)]
        events += [event(waiting - par[_RELEASE], down, -1)] if has_cap else []
        self.integrator = hy.taylor_adaptive_batch(
            [*field, (admitted, flow * _SHRUNK)],
            np.zeros((classes + 3, batch)),
            tol=tolerance,
            t_events=events,
            fast_math=True,
        )
        columns += list(self.integrator.pars[:K].T)


_compiled: dict[tuple[int, bool, float, int], _Lanes] = {}


def with_heyoka(m: Parameters, tolerance: float, batch: int = BATCHES[0]) -> np.ndarray:
    """The number of models must be a multiple of `batch`."""
    classes, has_cap = len(m.K_R), bool((m.cap < m.q_max).any())
    if (key := (classes, has_cap, tolerance, batch)) not in _compiled:
        _compiled[key] = _Lanes(*key)
    lanes, (table, first) = _compiled[key], _pieces(m)
    lanes.pieces, integrator = table, lanes.integrator
    state, pars, none = integrator.state, integrator.pars, np.zeros(m.size)

    def batches(rows: Any) -> np.ndarray:
        return np.vstack(rows).reshape(-1, m.size // batch, batch).swapaxes(0, 1).copy()

    starts, loads = batches([m.R0, m.U0, m.q0, none]), batches([none, m.K_U, none])
    edges = batches([m.burst_start, m.burst_end, m.horizon]).tolist()
    given, rows = batches([table[first].T, m.K_R, none]), first.reshape(-1, batch).tolist()
    ends = np.empty((len(starts), 3, *state.shape))
    for k, start in enumerate(starts):
        state[:], pars[:], lanes.at[:] = start, given[k], rows[k]
        integrator.set_time(0.0)
        integrator.reset_cooldowns()
        for phase, edge in enumerate(edges[k]):
            pars[-1] = loads[k, phase]
            integrator.propagate_until(edge, _MOST_STEPS)
            ends[k, phase] = state

    ends = ends.transpose(2, 1, 0, 3).reshape(-1, 3, m.size)
    R, U, admitted = ends[:classes].sum(axis=0), ends[classes], ends[-1] / _SHRUNK
    arrived_U = m.K_U * (m.burst_end - m.burst_start)
    burst_U = arrived_U - (U[1] - U[0])
    all_R = admitted[2] - (arrived_U + m.U0 - U[2])
    exits = m.K_R.sum(axis=0) * m.horizon + m.R0.sum(axis=0) - R[2] - all_R
    return np.stack([exits, admitted[1] - admitted[0] - burst_U, burst_U], axis=1)


def _pieces(m: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """A row for each piece of each model, ascending to the slide along the cap; and the first ones.

    Kinks beyond the cap leave rows that are never reached.
    """
    kinks = np.minimum(np.sort(np.vstack([m.price.breaks, m.service.breaks]), axis=0), m.cap)
    low, high = np.vstack([np.zeros(m.size), kinks, m.cap]), np.vstack([kinks, m.cap, m.cap])
    middle, sliding = (low + high) / 2, low >= m.cap
    table = np.empty((_DROPOUT + 2 * len(m.K_R), *low.shape))
    table[_LOW] = np.where(sliding, -1.0, low * (1 - _MARGIN))
    table[_HIGH] = np.where(sliding, 2 * m.cap, high * (1 + _MARGIN))
    price, service = m.price.piece(middle), m.service.piece(middle)
    with np.errstate(divide="ignore"):
        release = np.minimum(m.service(m.cap) / abs(m.alpha(m.cap)), 1e9) * (1 - _MARGIN)
    table[_RELEASE], table[_ROOM] = np.where(sliding, release, -1.0), sliding * m.service(m.cap)
    table[_MU], table[_MU + 1] = service(0.0), service.terms[1]
    table[_ALPHA:_DROPOUT] = m.alpha.terms * ~sliding
    r2, r1 = m.dropout.terms[:, 0, :, None]
    table[_DROPOUT::2], table[_DROPOUT + 1 :: 2] = r2 + r1 * price(0.0), r1 * price.terms[1]
    first = len(low) * np.arange(m.size) + (low[1:] <= m.q0).sum(axis=0)
    return table.T.reshape(-1, len(table)), first
