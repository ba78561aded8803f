"""The balance curve G, cut into stretches on which it is monotone.

A load only adds a constant to G, so one such curve gives the fixed points under every load from
the signs at its nodes, however close two of them are.
"""

from typing import NamedTuple

import numpy as np

from fairsurge._equilibria import alpha_shape
from fairsurge._equilibria.kinks import kinks
from fairsurge._equilibria.roots import tabulate
from fairsurge._equilibria.stretch import Stretch, turning_points
from fairsurge._model import equations
from fairsurge._model.arrays import Array, PerModel
from fairsurge._model.curve import Curve
from fairsurge._model.parameters import Parameters

# How far beside a jump of G its limit is taken, as a share of the cap.
_BESIDE = 1e-8
_VALUES_AT_ONCE, _FEW_ROWS = 2**14, 12


class BalanceCurve(NamedTuple):
    q: Array  # (node, model), from 0 to the cap; nodes may repeat
    G: Array  # (node, model), when calm
    service: Array  # (node, model)
    admitting: Array  # (node − 1, model): α is positive between this node and the next
    may_oscillate: PerModel  # somewhere α rises or μ falls
    shape: alpha_shape.Shape


def balance_curve(m: Parameters) -> BalanceCurve:
    shape = alpha_shape.shape(m)
    nodes = _with_nodes(np.empty((0, m.size)), np.vstack([kinks(m), shape.cutoffs]), m.cap)
    nodes = np.vstack([np.zeros(m.size), nodes, m.cap])
    low, high = nodes[:-1], nodes[1:]

    # G can only rise where the price or the service falls, or α rises.
    price_falls, service_falls = (_falls(each, low) for each in (m.price, m.service))
    service_falls &= low < high
    doubtful = (low < high) & (price_falls | service_falls | ~shape.never_rises)
    doubtful &= _admitting(m, nodes, shape)
    piece, owners = np.nonzero(doubtful)
    low, high = low[piece, owners], high[piece, owners]
    turns, found_in = turning_points(stretches(m, owners, 0.5 * (low + high)), low, high)
    nodes = _with_nodes(nodes, tabulate(turns, owners[found_in], m.size), m.cap)

    nodes, G, jumps = _across_jumps(m, nodes, shape)
    admitting = _admitting(m, nodes, shape) & ~jumps
    may_oscillate = service_falls.any(axis=0) | ~shape.never_rises
    return BalanceCurve(nodes, G, m.service(nodes), admitting, may_oscillate, shape)


def stretches(m: Parameters, owners: Array, q: Array) -> Stretch:
    """The stretch around each q, of the model that owns it. No owner's whole curves are copied."""
    price, alpha, service = (each.piece(q, owners) for each in (m.price, m.alpha, m.service))
    dropout = m.dropout.piece(price(q), owners)
    return Stretch(price, dropout, alpha, service, m.K_R.take(owners, axis=1))


def _falls(curve: Curve, q: Array) -> Array:
    """Whether it falls just above q. Each piece is monotone, and the last cannot fall for good."""
    falls, starts, heights = np.zeros(q.shape, bool), curve.starts, curve.terms[0]
    for k in np.flatnonzero((falling := heights[1:] < heights[:-1]).any(axis=1)):
        falls |= falling[k] & (starts[k] <= q) & (q < starts[k + 1])
    return falls


def _admitting(m: Parameters, nodes: Array, shape: alpha_shape.Shape) -> Array:
    admitting, others = np.ones(nodes[1:].shape, bool), np.flatnonzero(~shape.admissible)
    if not len(others):
        return admitting
    # Off centre, since a round α may touch 0 in the very middle.
    inside = nodes[:-1, others] + 0.38 * np.diff(nodes[:, others], axis=0)
    admitting[:, others] = equations.alpha(m.take(others), inside) > 0
    return admitting


def _G(m: Parameters, nodes: Array) -> Array:
    """At (node, model), in parts that fit the processor's cache."""
    rows, wide = max(1, _VALUES_AT_ONCE // max(m.K_R.size, 1)), m.map(lambda x: x[..., None, :])
    parts = range(0, len(nodes), rows)
    return np.vstack([equations.balance(wide, 0.0, nodes[at : at + rows]) for at in parts])


def _across_jumps(m: Parameters, nodes: Array, shape: alpha_shape.Shape) -> tuple[Array, ...]:
    """The nodes, G at each, and the stretches over which G jumps.

    It jumps where α and a drop-out rate reach 0 together. Such a node gets the limit from the
    left, and if users are admitted again above it, the limit from the right gets a node too.
    """
    G, jumps = _G(m, nodes), np.zeros(nodes[1:].shape, bool)
    # An admissible α is 0 at the cap at most.
    suspect = ~shape.admissible | _stops_dropping_out(m, m.cap, -1)
    if not len(which := np.flatnonzero(suspect)):
        return nodes, G, jumps
    some, q = m.take(which), nodes[:, which]
    wide, beside = some.map(lambda x: x[..., None, :]), _BESIDE * some.cap
    resumes = (equations.alpha(some, q) == 0) & (equations.alpha(some, q + beside) > 0)
    resumes &= _stops_dropping_out(wide, q, 1) | _stops_dropping_out(wide, q, -1)
    row, owner = np.nonzero(resumes)
    if len(row):
        after = tabulate(q[row, owner] + beside[owner], which[owner], m.size)
        nodes = _with_nodes(nodes, after, m.cap)
        G, jumps, q = _G(m, nodes), np.zeros(nodes[1:].shape, bool), nodes[:, which]
        jumps[:, which] = (q[:-1] + beside == after[:, None, which]).any(axis=0)
    ends = (equations.alpha(some, q) == 0) & _stops_dropping_out(wide, q, -1)
    if ends.any():
        G[:, which] = np.where(ends, _G(some, np.maximum(q - beside, 0)), G[:, which])
    return nodes, G, jumps


def _stops_dropping_out(m: Parameters, q: Array, side: int) -> Array:
    """Whether some class drops out just to that side of q, but not at q."""
    beside = np.maximum(q + side * _BESIDE * m.cap, 0)
    return (m.dropout(m.price(q)) < 1e-3 * m.dropout(m.price(beside))).any(axis=0)


def _with_nodes(nodes: Array, more: Array, cap: PerModel) -> Array:
    """Ascending nodes, with more of them put in."""
    more = np.minimum(more, cap)
    if len(nodes) + len(more) > _FEW_ROWS:
        return np.sort(np.vstack([nodes, more]), axis=0)
    # With few rows and many columns, insertion is far quicker than np.sort.
    rows = list(nodes)
    for new in more:
        for k, old in enumerate(rows):
            rows[k], new = np.minimum(old, new), np.maximum(old, new)
        rows.append(new)
    return np.stack(rows) if rows else nodes
