"""The explicit method: the solution's Taylor series.

Within one piece the vector field is a polynomial (a rational function on the cap), so the series
follows from a short recurrence. Its last terms set the step size, and no step is ever rejected.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp

from fairsurge._model.arrays import Array, larger, smaller
from fairsurge._model.equations import Admission, Regime, State
from fairsurge._model.parameters import Parameters
from fairsurge._model.polynomials import polynomial
from fairsurge._simulators.fluid.series import ORDER, Series, shared_out, where
from fairsurge._simulators.fluid.solver_state import Control, Variables
from fairsurge._simulators.fluid.system import Attempt, Path, System, root, rough_inverse

_Integrands = dict[str, Series] | None


class _Quantity(NamedTuple):
    """A series whose truncation error is held to a share of its size."""

    terms: list[Array]
    floor: Array = 0.0  # added to its size
    matters: Array = 1.0


def attempt(systems: list[System], longest: Array, tolerance: Array, control: Control) -> Attempt:
    h = longest = smaller(longest, control.limit)
    paths = []
    for system in systems:
        series, integrands = _expand(system)
        soon = smaller(longest, system.shortest_time)
        h = smaller(h, _step_size(_checked(system, series), soon, tolerance))
        h = smaller(h, _beyond_gaps(system, series, tolerance))
        paths.append(_path(series, integrands))
    return Attempt(h, paths)


def _expand(system: System) -> tuple[Variables, _Integrands]:
    """The variables and the totals' integrands as series. A queue is the integral of its rate."""
    starts, tree = jax.tree.flatten(system.start._replace(totals=None))

    def solution(which: int) -> Series:
        def rate(k: int) -> Array:
            # At rest the demand is constant, so all later terms vanish with the first.
            term = changes[which].term(k)
            return term if k else jnp.where(system.resting, 0.0, term)

        return Series(rate).integral(starts[which])

    queues = [solution(which) for which in range(len(starts))]
    system = system._replace(admit=_admission)
    rates = system.rates(system.arrivals.K_R, system.arrivals.K_U, jax.tree.unflatten(tree, queues))
    changes = jax.tree.leaves(rates._replace(totals=None))
    for k in range(ORDER):  # in order, which keeps the recursion shallow
        for each in queues:
            each.term(k)
    totals = jax.tree.map(Series.integral, rates.totals, system.start.totals)
    return jax.tree.unflatten(tree, queues)._replace(totals=totals), rates.totals


def _admission(m: Parameters, piece: Regime, K_U: Series, state: State) -> Admission:
    """`equations.admission` in series, without the cost of a division."""
    mu = piece.service(m.cap)
    direct = where(piece.flooded, mu, m.direct * K_U)
    rate = shared_out(piece.sliding, mu - direct, state.R, state.U, piece.alpha(state.q))
    return Admission(rate, direct)


def _path(series: Variables, integrands: _Integrands) -> Path:
    def at(x: Array) -> Variables:
        def total(integral: Series, integrand: Series) -> Array:
            """Horner's rule, with the divisions by k + 1 in factors that all totals share."""
            *terms, mean = integrand.terms(ORDER - 1)
            for k, term in reversed(list(enumerate(terms, start=1))):
                mean = mean * (x * (k / (k + 1))) + term
            return integral.term(0) + x * mean

        queues = series._replace(totals=None)
        queues = jax.tree.map(lambda each: polynomial(each.terms(ORDER), x), queues)
        return queues._replace(totals=jax.tree.map(total, series.totals, integrands))

    return Path(series.state, at)


def _checked(system: System, series: Variables) -> list[_Quantity]:
    """Every queue and every total is held to the tolerance, however small it is beside the rest."""
    queues = map(jax.tree.leaves, (series._replace(totals=None), system.floors))
    checked = [_Quantity(each.terms(ORDER), floor) for each, floor in zip(*queues, strict=True)]
    totals = zip(*map(jax.tree.leaves, (series.totals, system.gathered)), strict=True)
    return checked + [_Quantity(each.terms(ORDER), matters=matters) for each, matters in totals]


def _beyond_gaps(system: System, series: Variables, tolerance: Array) -> Array:
    """A bound on the step that holds even if the last two terms of q vanish.

    They can: from a zero of α of order n, only every n-th term is there.
    """
    terms, degree = series.state.q.terms(ORDER), len(system.piece.alpha.terms) - 1
    earlier = range(max(ORDER + 1 - degree, 1), ORDER - 1)
    radii = (root(system.m.cap * rough_inverse(abs(terms[k]) + 1e-290), k) for k in earlier)
    return root(tolerance, ORDER) * reduce(smaller, radii)


def _step_size(quantities: list[_Quantity], soon: Array, tolerance: Array) -> Array:
    """The longest step over which the last two terms of each quantity stay within the tolerance.

    A quantity's size is what it may reach by `soon`, so that one that starts at 0 has a size too.
    """

    def weight(each: _Quantity) -> Array:
        size = polynomial([abs(term) for term in each.terms[:3]], soon) + each.floor
        return each.matters * rough_inverse(size + 1e-290)

    def reach(k: int) -> Array:
        shares = (
            jnp.max(abs(each.terms[k]) * w) for each, w in zip(quantities, weights, strict=True)
        )
        return root(tolerance / reduce(larger, shares), k)

    weights = [weight(each) for each in quantities]
    return smaller(reach(ORDER - 1), reach(ORDER))
