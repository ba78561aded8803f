"""Cut [0, cap] into stretches on which G is monotone.

A load only adds a constant to G, so one landscape gives the fixed points under every load from
the signs at its nodes, however close two of them are. The turning points of G are isolated by
bisection, with enclosures of G' and G'' built class by class: the cost is linear in the classes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fairsurge._equilibria import alpha_shape
from fairsurge._equilibria.roots import bernstein, bracketed_zero, tabulate
from fairsurge._model import equations
from fairsurge._model.equations import Line, derivative, polynomial
from fairsurge._model.parameters import Array, Parameters

# G varies by less than its rounding error between turning points this close (a share of q).
_FINEST = 1e-7
_DEEPEST = 48


class BalanceCurve(NamedTuple):
    q: Array  # (node, model), from 0 to the cap; nodes may repeat
    G: Array  # (node, model), when calm
    shape: alpha_shape.Shape


class Stretch(NamedTuple):
    """G on stretches that hold no kink, and on which α is positive."""

    alpha: Array
    K_R: Array
    f: Line  # f_i(p(q)), per class
    mu: Line

    @classmethod
    def around(cls, m: Parameters, q: Array) -> "Stretch":
        p = equations.price_line(m, q)
        f = Line(equations.dropout_rate(m, p.offset), m.r1 * p.slope)
        return cls(m.alpha, m.K_R, f, equations.service_line(m, q))

    def take(self, index: Array) -> "Stretch":
        f, mu = (Line(*(part[..., index] for part in line)) for line in (self.f, self.mu))
        return Stretch(self.alpha[:, index], self.K_R[:, index], f, mu)

    def G(self, q: Array) -> Array:
        a = polynomial(self.alpha, q)
        return equations.total(self.K_R * a / (self.f(q) + a)) - self.mu(q)

    def slope(self, q: Array) -> Array:
        """G' = Σ K_i·N_i/θ_i² − μ', with N_i = α'·f_i − α·f_i' and θ_i = f_i + α."""
        a, f = polynomial(self.alpha, q), self.f(q)
        N = polynomial(derivative(self.alpha), q) * f - a * self.f.slope
        return equations.total(self.K_R * N / (f + a) ** 2) - self.mu.slope


def balance_curve(m: Parameters) -> BalanceCurve:
    shape = alpha_shape.shape(m)
    inner = np.minimum(np.vstack([*equations.kinks(m), *shape.cutoffs]), m.cap)
    nodes = np.vstack([np.zeros(m.size), _ascending(inner), m.cap])
    low, high = nodes[:-1], nodes[1:]

    # G can only rise where the price falls or α rises.
    doubtful = (low < high) & ((equations.price_line(m, low).slope < 0) | ~shape.never_rises)
    piece, owners = np.nonzero(doubtful)
    some, low, high = m.take(owners), low[piece, owners], high[piece, owners]
    live = np.flatnonzero(equations.alpha(some, 0.5 * (low + high)) > 0)
    turns, found_in = _turning_points(Stretch.around(some, low).take(live), low[live], high[live])
    turns = np.minimum(tabulate(turns, owners[live][found_in], m.size), m.cap)
    if len(turns):
        nodes = _ascending(np.vstack([nodes, turns]))

    # Where α and the price reach 0 together G jumps, and its limit from the left is what counts.
    G = np.stack([equations.balance(m, 0.0, row) for row in nodes])
    jumps = np.flatnonzero((equations.alpha(m, m.q_n) == 0) & (m.q_n <= m.cap))
    if len(jumps):
        some = m.take(jumps)
        at_jump = (nodes[:, jumps] == some.q_n) & (equations.price(some, some.q_n) == 0)
        G[:, jumps] = np.where(
            at_jump, equations.balance(some, 0.0, some.q_n * (1 - 1e-8)), G[:, jumps]
        )
    return BalanceCurve(nodes, G, shape)


def _ascending(rows: Array) -> Array:
    """Sort each column. With few rows and many columns this is far quicker than np.sort."""
    rows = list(rows)
    for last in range(1, len(rows)):
        for k in range(last, 0, -1):
            rows[k - 1], rows[k] = (
                np.minimum(rows[k - 1], rows[k]),
                np.maximum(rows[k - 1], rows[k]),
            )
    return np.stack(rows)


def _turning_points(whole: Stretch, low: Array, high: Array) -> tuple[Array, Array]:
    """Where G' changes sign, and in which of the stretches."""
    origin, stretch = np.arange(len(low)), whole
    brackets = []
    for depth in range(_DEEPEST):
        monotone = _keeps_sign(stretch, low, high)
        if depth == 0:  # deeper down, G may turn exactly between two monotone halves
            rest = np.flatnonzero(~monotone)
            origin, low, high, monotone = origin[rest], low[rest], high[rest], monotone[rest]
            stretch = whole.take(origin)
        settled = monotone | _turns_once_at_most(stretch, low, high)
        settled |= (high - low <= _FINEST * high) | (depth == _DEEPEST - 1)
        brackets.append((origin[settled], low[settled], high[settled]))
        origin, low, high = origin[~settled], low[~settled], high[~settled]
        if not len(origin):
            break
        middle = 0.5 * (low + high)
        origin, low, high = np.r_[origin, origin], np.r_[low, middle], np.r_[middle, high]
        stretch = whole.take(origin)

    origin, low, high = map(np.concatenate, zip(*brackets, strict=True))
    stretch = whole.take(origin)
    with np.errstate(all="ignore"):  # θ can be 0 at the very end of a stretch
        at_low, at_high = stretch.slope(low), stretch.slope(high)
    turning = np.flatnonzero((at_low > 0) != (at_high > 0))

    def family(index: Array) -> Callable[[Array], Array]:
        return stretch.take(turning[index]).slope

    ends = (each[turning] for each in (low, high, at_low, at_high))
    return bracketed_zero(family, *ends), origin[turning]


def _hulls(s: Stretch, low: Array, high: Array) -> tuple[Array, Array]:
    """Bernstein coefficients of N_i and θ_i, each (coefficient, class, stretch)."""
    # θ is at least linear, even where α is constant.
    a = bernstein(s.alpha if len(s.alpha) > 1 else [*s.alpha, 0 * low], low, high)[:, None]
    degree, width = len(a) - 1, high - low
    share = np.linspace(0, 1, degree + 1)[:, None, None]
    f_low, f_high = s.f(low), s.f(high)
    rise = np.diff(a, axis=0) * (degree / width)  # α'
    N = -a * s.f.slope
    N[:-1] += (1 - share[:-1]) * rise * f_low
    N[1:] += share[1:] * rise * f_high
    # Where α is proportional to f, N is rounding noise and G is level.
    noise = 1e-14 * polynomial(abs(s.alpha), high) * (abs(s.f.offset) + abs(s.f.slope) * high)
    N *= abs(N) > noise / high
    return N, a + f_low + share * (f_high - f_low)


def _range(hull: Array) -> tuple[Array, Array]:
    return hull.min(axis=0), hull.max(axis=0)


def _inverse_range(theta: Array) -> tuple[Array, Array]:
    """Bounds on 1/θ, kept finite where θ's enclosure reaches 0."""
    least, most = _range(theta)
    most = np.maximum(most, 1e-100)
    return 1 / most, 1 / np.maximum(least, 1e-30 * most)


def _product(x: tuple[Array, Array], y: tuple[Array, Array]) -> tuple[Array, Array]:
    return _range(np.stack([a * b for a in x for b in y]))


def _keeps_sign(s: Stretch, low: Array, high: Array) -> Array:
    """Whether G' provably does not change sign."""
    N, theta = _hulls(s, low, high)
    light, heavy = (s.K_R * inverse**2 * N for inverse in _inverse_range(theta))
    least = equations.total(np.minimum(light, heavy).swapaxes(0, 1)).min(axis=0)
    most = equations.total(np.maximum(light, heavy).swapaxes(0, 1)).max(axis=0)
    return (least >= s.mu.slope) | (most <= s.mu.slope)


def _turns_once_at_most(s: Stretch, low: Array, high: Array) -> Array:
    """Whether G'' = Σ K_i·(N_i' − 2·N_i·θ_i'/θ_i)/θ_i² provably is not 0."""
    N, theta = _hulls(s, low, high)
    inverse = _inverse_range(theta)
    # Both derivatives lack the same positive factor, degree/width.
    N_slope, theta_slope = _range(np.diff(N, axis=0)), _range(np.diff(theta, axis=0))
    least, most = _product(_product(_range(N), theta_slope), inverse)
    weight = s.K_R * inverse[0] ** 2, s.K_R * inverse[1] ** 2
    least, most = _product((N_slope[0] - 2 * most, N_slope[1] - 2 * least), weight)
    return (equations.total(least) > 0) | (equations.total(most) < 0)
