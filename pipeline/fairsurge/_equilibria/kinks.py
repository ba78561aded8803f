"""The queue lengths at which the vector field passes from one smooth piece to the next."""

from collections.abc import Callable

import numpy as np

from fairsurge._equilibria.roots import bracketed_zero, tabulate
from fairsurge._model.arrays import Array
from fairsurge._model.curve import Piece
from fairsurge._model.parameters import Parameters


def kinks(m: Parameters) -> Array:
    """(kink, model), in no particular order. Some lie beyond the cap, or at +inf."""
    return np.vstack([m.service.breaks, m.price.breaks, m.alpha.breaks, dropout_kinks(m)])


def dropout_kinks(m: Parameters) -> Array:
    """Where below the cap the price passes a break of some class's drop-out."""
    levels = np.sort(m.dropout.breaks.reshape(-1, m.size or 1), axis=0)
    if not (m.size and len(levels)):
        return np.empty((0, m.size))
    levels[1:][levels[1:] == levels[:-1]] = np.inf
    q = np.minimum(np.vstack([m.price.starts, m.cap]), m.cap)
    p = m.price(q)
    least, most = np.minimum(p[:-1], p[1:])[:, None], np.maximum(p[:-1], p[1:])[:, None]
    piece, level, owner = np.nonzero((least < levels) & (levels < most))

    # Each piece of the price is monotone, so it passes a level once.
    left, right, level = (piece, owner), (piece + 1, owner), levels[level, owner]
    start, terms = q[left], m.price.terms[:, piece, owner]

    def family(index: Array) -> Callable[[Array], Array]:
        price, wanted = Piece(start, terms).take(index), level[index]
        return lambda x: price(x) - wanted

    found = bracketed_zero(family, start, q[right], p[left] - level, p[right] - level)
    return tabulate(found, owner, m.size)
