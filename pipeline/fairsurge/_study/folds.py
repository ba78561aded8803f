"""How far a load is from changing the number of fixed points.

A count gives an optimiser nothing to follow. But a load only lifts G, so the count changes only
at loads that bring one of G's nodes to 0, and the distance to those moves smoothly with a design.
"""

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve
from fairsurge._model import equations
from fairsurge._model.arrays import Array, total
from fairsurge._model.parameters import Parameters


def room_for_load(m: Parameters, balance: BalanceCurve, K_U: float, count: int) -> Array:
    """How far K_U may fall, and rise, with `count` fixed points remaining: (2, model).

    If the count is another one, one of the two is negative: the change of load that would give
    `count`. Both are −inf if no load gives it.
    """
    f = m.dropout(m.price(m.cap))
    cap_overflows = m.service(m.cap) - total(m.K_R * (f == 0))
    levels = np.vstack([-balance.G, cap_overflows])
    order = levels.argsort(axis=0)
    # A stretch of G crosses 0 while the load lies between the levels of its two nodes.
    opens = np.sign(np.diff(levels[:-1], axis=0)) * balance.admitting
    changes = np.take_along_axis(np.diff(np.pad(opens, ((1, 2), (0, 0))), axis=0), order, axis=0)
    crossings = np.pad(changes.cumsum(axis=0), ((1, 0), (0, 0)))  # (range of loads, model)
    levels = np.take_along_axis(levels, order, axis=0)
    beyond = np.full(m.size, np.inf)
    low, high = np.vstack([-beyond, levels]), np.vstack([levels, beyond])

    _, mu_star = equations.full_service(m)
    inside = np.clip(0.5 * (low + high), levels[0] - mu_star, levels[-1] + mu_star)
    is_pressed = balance.G[-1] + inside > 0
    on_cap = is_pressed & (equations.alpha(m, m.cap) > 0) & (inside < cap_overflows)

    # Most nodes are no folds, and many coincide, so join the neighbouring ranges that suit.
    empty = high - low <= 1e-12 * mu_star
    suits = (crossings + on_cap == count) & ~empty
    joins = suits | empty
    least = np.maximum.accumulate(np.where(joins, -np.inf, high))
    most = np.minimum.accumulate(np.where(joins, np.inf, low)[::-1])[::-1]

    room = np.where(suits, np.stack([K_U - least, most - K_U]), -np.inf)
    return room[:, room.min(axis=0).argmax(axis=0), np.arange(m.size)]
