"""G on stretches that hold no kink, and its turning points there.

They are isolated by bisection, with enclosures of G' and G'' built class by class: the cost is
linear in the classes. With one class, a rule of signs mostly spares the bisection.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from fairsurge._equilibria import bernstein
from fairsurge._equilibria.roots import bracketed_zero
from fairsurge._model.arrays import Array, PerClass, PerModel, models_at, total
from fairsurge._model.curve import Piece
from fairsurge._model.parameters import Parameters

# G varies by less than its rounding error between turning points this close (a share of q).
_FINEST = 1e-7
_DEEPEST = 48

Range = tuple[Array, Array]


class Stretch(NamedTuple):
    """The pieces of the four curves that hold on it. α is not cut off."""

    price: Piece
    dropout: Piece
    alpha: Piece
    service: Piece
    K_R: PerClass

    @classmethod
    def around(cls, m: Parameters, q: PerModel) -> "Stretch":
        price = m.price.piece(q)
        return cls(price, m.dropout.piece(price(q)), m.alpha.piece(q), m.service.piece(q), m.K_R)

    @classmethod
    def beside(cls, m: Parameters, q: PerModel, side: PerModel) -> "Stretch":
        """Just above q (side +1) or just below it (side −1), but between 0 and the cap."""
        return cls.around(m, np.clip(q * (1 + side * 1e-12), 1e-14 * m.cap, (1 - 1e-12) * m.cap))

    def take(self, index: Array) -> "Stretch":
        pieces = (piece.take(index) for piece in self[:4])
        return Stretch._make([*pieces, models_at(self.K_R, index)])

    def f(self, q: PerModel) -> PerClass:
        return self.dropout(self.price(q))

    def f_slope(self, q: PerModel) -> PerClass:
        return self.dropout.slope(self.price(q)) * self.price.slope(q)

    def G(self, q: PerModel) -> PerModel:
        a = self.alpha(q)
        return total(self.K_R * a / (self.f(q) + a)) - self.service(q)

    def slope(self, q: PerModel) -> PerModel:
        """G' = Σ K_i·N_i/θ_i² − μ', with N_i = α'·f_i − α·f_i' and θ_i = f_i + α."""
        return self._slope(q)[0]

    def weighted_slope(self, q: PerModel) -> PerModel:
        """G'·Σθ_i², which has the same zeros and is nearer to a straight line."""
        slope, squares = self._slope(q)
        return slope * total(squares)

    def _slope(self, q: PerModel) -> tuple[PerModel, PerClass]:
        a, p = self.alpha(q), self.price(q)
        f, f_slope = self.dropout(p), self.dropout.slope(p) * self.price.slope(q)
        N, squares = self.alpha.slope(q) * f - a * f_slope, (f + a) ** 2
        return total(self.K_R * N / squares) - self.service.slope(q), squares


def turning_points(whole: Stretch, low: Array, high: Array) -> tuple[Array, Array]:
    """Where G' changes sign, and in which of the stretches. α must be positive within them."""
    origin, stretch = np.arange(len(low)), whole
    if not len(origin):
        return low, origin
    brackets = []
    for depth in range(_DEEPEST):
        hulls = _Hulls.of(stretch, low, high)
        monotone = hulls.keeps_sign()
        if depth == 0:  # deeper down, G may turn exactly between two monotone halves
            rest = np.flatnonzero(~monotone)
            if not len(rest):
                return low[rest], rest
            origin, low, high, monotone = origin[rest], low[rest], high[rest], monotone[rest]
            hulls = _Hulls._make(each.take(rest, axis=-1) for each in hulls)
        settled = monotone | hulls.turns_once_at_most()
        settled |= (high - low <= _FINEST * high) | (depth == _DEEPEST - 1)
        brackets.append((origin[settled], low[settled], high[settled]))
        origin, low, high = origin[~settled], low[~settled], high[~settled]
        if not len(origin):
            break
        middle = 0.5 * (low + high)
        origin, low, high = map(np.concatenate, ((origin, origin), (low, middle), (middle, high)))
        stretch = whole.take(origin)

    origin, low, high = map(np.concatenate, zip(*brackets, strict=True))
    stretch = whole.take(origin)
    with np.errstate(all="ignore"):  # θ can be 0 at the very end of a stretch
        at_low, at_high = stretch.weighted_slope(low), stretch.weighted_slope(high)
    turning = np.flatnonzero((at_low > 0) != (at_high > 0))

    def family(index: Array) -> Callable[[Array], Array]:
        return stretch.take(turning[index]).weighted_slope

    ends = (each[turning] for each in (low, high, at_low, at_high))
    return bracketed_zero(family, *ends), origin[turning]


class _Hulls(NamedTuple):
    """Bernstein coefficients, each (coefficient, class, stretch); μ' has no class."""

    N: Array
    theta: Array
    service_slope: Array
    K_R: PerClass
    width: Array

    @classmethod
    def of(cls, s: Stretch, low: Array, high: Array) -> "_Hulls":
        a, a_slope, p, p_slope = (
            bernstein.of_piece(piece, low, high)[:, None]
            for piece in (s.alpha, s.alpha.derivative(), s.price, s.price.derivative())
        )
        f = bernstein.composed(s.dropout, p)
        f_slope = bernstein.product(bernstein.composed(s.dropout.derivative(), p), p_slope)
        N = bernstein.product(a_slope, f) - bernstein.product(a, f_slope)
        # Where α is proportional to f, N is rounding noise and G is level.
        f_size = abs(f).max(axis=0) + abs(f_slope).max(axis=0) * high
        N *= abs(N) > 0.5 * s.alpha.rounding(high) * f_size / high
        service_slope = bernstein.of_piece(s.service.derivative(), low, high)
        return cls(N, bernstein.added(a, f), service_slope, s.K_R, high - low)

    def keeps_sign(self) -> Array:
        """Whether G' provably does not change sign, beyond rounding."""
        light, heavy = (self.K_R * inverse**2 * self.N for inverse in _inverse_range(self.theta))
        least, most = (
            bernstein.added(total(pick(light, heavy).swapaxes(0, 1)), -self.service_slope)
            for pick in (np.minimum, np.maximum)
        )
        rounding = 1e-14 * abs(self.service_slope).max(axis=0)
        return (least.min(axis=0) >= -rounding) | (most.max(axis=0) <= rounding)

    def turns_once_at_most(self) -> Array:
        return self._crosses_once() if len(self.K_R) == 1 else self._keeps_bending()

    def _crosses_once(self) -> Array:
        """Descartes' rule of signs for K·N − μ'·θ², which is θ²·G' if there is one class."""
        braking = bernstein.product(self.service_slope[:, None], self.theta)
        hull = bernstein.added(self.K_R * self.N, -bernstein.product(braking, self.theta))[:, 0]
        # The turn is found from the signs at the ends, so rounding must not decide those.
        clear = np.minimum(abs(hull[0]), abs(hull[-1])) > 1e-9 * abs(hull).max(axis=0)
        return clear & (np.diff(hull > 0, axis=0).sum(axis=0) <= 1)

    def _keeps_bending(self) -> Array:
        """Whether G'' = Σ K_i·(N_i' − 2·N_i·θ_i'/θ_i)/θ_i² − μ'' provably is not 0."""
        N_slope, theta_slope, bend = (
            _range(bernstein.differentiated(each, self.width)) for each in self[:3]
        )
        inverse = _inverse_range(self.theta)
        least, most = _product(_product(_range(self.N), theta_slope), inverse)
        weight = self.K_R * inverse[0] ** 2, self.K_R * inverse[1] ** 2
        least, most = _product((N_slope[0] - 2 * most, N_slope[1] - 2 * least), weight)
        return (total(least) > bend[1]) | (total(most) < bend[0])


def _range(hull: Array) -> Range:
    return hull.min(axis=0), hull.max(axis=0)


def _inverse_range(theta: Array) -> Range:
    """Bounds on 1/θ, kept finite where θ's enclosure reaches 0."""
    least, most = _range(theta)
    most = np.maximum(most, 1e-100)
    return 1 / most, 1 / np.maximum(least, 1e-30 * most)


def _product(x: Range, y: Range) -> Range:
    products = [a * b for a in x for b in y]
    return reduce(np.minimum, products), reduce(np.maximum, products)
