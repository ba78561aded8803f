"""One attempt at a step of one run, with the tangents of its variables.

Between edges a tangent is the derivative at a fixed time. The vector field is continuous across
kinks and on leaving the cap, so it jumps only at an edge that moves, and on reaching the cap.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from fairsurge._derivatives import collocation, search, system
from fairsurge._derivatives.collocation import NODES, Path
from fairsurge._derivatives.system import Run, with_tangent
from fairsurge._model import equations
from fairsurge._model.arrays import Array, total
from fairsurge._model.equations import Regime
from fairsurge._model.parameters import Parameters

# A queue, or a tangent, that dies away is held to the error of this share of its largest size.
_DRAINED = 1e-4
_EMPTY, _SHORT = 1e-12, 1e-3  # queues, as shares of the cap
# Where α only touches 0, rounding can change the piece again and again.
_LEAST_REACH = 1e-9
_LOST = 1e-6  # the share of the users who pass through q that rounding may lose
_TANGENTS_ALLOWED = 3.0  # their error, as a multiple of the queues'


class Position(NamedTuple):
    y: Array  # (variable,)
    dy: Array  # (key, variable). Just after an edge, it is taken at the moving time of that edge
    largest: Array  # (queue,): their sizes so far
    largest_tangent: Array  # (key,): so far, relative to the queues


class Attempt(NamedTuple):
    path: Path
    tangent: Path
    final_rates: Array  # (variable,)
    error: Array  # as a multiple of what is allowed
    reach: Array  # the share of the step for which its piece holds
    largest: Array
    largest_tangent: Array


def attempt(
    run: Run, dm: Parameters, now: Position, t: Array, dt: Array, h: Array, tolerance: Array
) -> Attempt:
    """`dm` is the tangent of the model, and `dt` that of the edge just passed, or else 0."""
    m, count = run.m, system.queue_count(run.m)
    start, floor = now.y[:count], _DRAINED * now.largest + _EMPTY * m.cap
    piece, times = run.piece_at(t, now.y), t + h * NODES
    solution = collocation.solve(
        lambda y: run.rates(piece, times, y)[:count], start, h, floor, tolerance
    )
    queues, dy = Path(start, solution.changes), _after_jumps(run, piece, dm.cap, now, t, dt, h)

    def rates(moved: Parameters, y: Array) -> Array:
        each = run._replace(m=moved._replace(direct=m.direct, trace=m.trace))
        return each.rates(each.piece_at(t, now.y), times, y)

    def correct(changes: Array, _: None) -> Array:
        """The system is linear, so one round solves it. A second gives the rates there."""
        values = m._replace(direct=None, trace=None), queues.stages
        found = with_tangent(rates, values, (dm, Path(dy[:, :count], changes).stages))
        residual = collocation.integral(found[1][:, :count], h) - changes
        return changes + jax.vmap(solution.correction)(residual), found

    changes, rounds = jax.lax.scan(correct, jnp.zeros((len(dy), *queues.changes.shape)), length=2)
    tangents, (at_nodes, d_at_nodes) = Path(dy[:, :count], changes), (x[-1] for x in rounds)

    # A tangent can have a transient of its own, as where the state itself is at rest.
    weights = 1 / (queues.size + _SHORT * m.cap)
    size = (tangents.size * weights).max(axis=1)
    errors = (tangents.error * weights).max(axis=1) / (size + _DRAINED * now.largest_tangent)
    own = (queues.error / (queues.size + floor)).max()
    error = jnp.nanmax(errors / _TANGENTS_ALLOWED, initial=own)  # 0/0 for a key with no effect yet
    is_sound = solution.converged & _is_balanced(m, piece, queues, at_nodes, h)
    return Attempt(
        path=_with_totals(now.y, queues, at_nodes, h),
        tangent=_with_totals(dy, tangents, d_at_nodes, h),
        final_rates=at_nodes[:, -1],
        error=jnp.where(is_sound, error / tolerance, jnp.inf),
        reach=_reach(run, piece, queues, t, h),
        largest=jnp.maximum(now.largest, queues.size),
        largest_tangent=jnp.maximum(now.largest_tangent, size),
    )


def first_length(run: Run, y: Array, t: Array) -> Array:
    """A step that resolves the transient after an edge."""
    state = system.queues_of(run.m, y[:, None])[0]
    return equations.shortest_time(run.piece_at(t, y), state)[0]


def watched(m: Parameters, y: Array) -> Array:
    """q and the number waiting, from variables on the first axis."""
    R, U, q = system.queues_of(m, y)[0]
    return jnp.stack([q, total(R) + U])


def _is_balanced(m: Parameters, piece: Regime, queues: Path, rates: Array, h: Array) -> Array:
    """Under a vast backlog the admissions are α's rounding error, which q itself does not show."""
    q = system.q_row(m)
    lost = collocation.integral(rates[q], h)[-1] - queues.changes[q, -1]
    passing = m.cap + h * abs(piece.service(queues.start[q]))
    return jnp.isfinite(rates).all() & (abs(lost) <= _LOST * passing[0])


def _with_totals(start: Array, queues: Path, rates: Array, h: Array) -> Path:
    totals = collocation.integral(rates[..., queues.start.shape[-1] :, :], h)
    return Path(start, jnp.concatenate([queues.changes, totals], axis=-2))


def _after_jumps(
    run: Run, piece: Regime, d_cap: Array, now: Position, t: Array, dt: Array, h: Array
) -> Array:
    """The tangent at the fixed time t.

    An event that comes dτ later adds dτ times the rates before it, less those after it. The step
    that ended on an edge has added the first part.
    """
    q, held = system.q_row(run.m), jnp.array([True, False])
    both = piece._replace(sliding=piece.sliding & held, flooded=piece.flooded & held)
    after, below_cap = run.rates(both, jnp.stack([t, t]), now.y[:, None]).T
    dy = now.dy - dt[:, None] * after
    # This is 0 in all but the first step on the cap that takes any time.
    delay = (d_cap - dy[:, q, None]) / below_cap[q]
    is_held = piece.sliding & (below_cap[q] > 0) & (h > 0)
    return dy + jnp.where(is_held, delay * (below_cap - after), 0.0)


def _reach(run: Run, piece: Regime, queues: Path, t: Array, h: Array) -> Array:
    """The samples include the turning points, where a kink may be passed only briefly."""

    def signal(y: Array) -> Array:
        q, waiting = watched(run.m, y)
        return jnp.where(piece.sliding[0], waiting, q)

    samples = jnp.append(search.turns(jax.tree.map(signal, queues))[0], 1.0)
    found = search.first(lambda x: run.has_left(piece, t + h * x, queues.at(x)), 0.0, samples)
    return jnp.maximum(found, _LEAST_REACH)
