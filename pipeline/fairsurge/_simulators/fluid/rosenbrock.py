"""The stiff method: a linearly implicit step of Rodas5P, with its error control."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple

import jax
import jax.numpy as jnp

from fairsurge._model.arrays import Array, total
from fairsurge._model.polynomials import polynomial
from fairsurge._simulators.fluid import rodas5p
from fairsurge._simulators.fluid.jacobian import Jacobian
from fairsurge._simulators.fluid.series import ORDER, Series
from fairsurge._simulators.fluid.solver_state import Control, Variables
from fairsurge._simulators.fluid.system import Attempt, Path, System, root

# As multiples of the tolerance. The estimate is the error of the embedded method of order 4, and
# the interpolant's highest coefficient is far above the interpolant's own error.
_ESTIMATE_ALLOWED, _BEND_ALLOWED = 10.0, 3000.0
# A step that jumps over a transient has up to 35 times its height as that coefficient.
_TRANSIENT_ALLOWED = _BEND_ALLOWED / 50
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.1, 20.0


class _Stages(NamedTuple):
    h: Array
    steps: list[Variables]  # each stage's u, for the queues
    flows: list[Array]  # the rates of the totals, where each stage looked
    change: Variables  # of the queues, over the whole step


def attempt(systems: list[System], longest: Array, tolerance: Array, control: Control) -> Attempt:
    longest = jnp.minimum(jnp.minimum(longest, control.limit), systems[0].arrivals.reach)
    for system in systems:
        # A long step would damp an oscillation that is about to grow, and never notice it.
        bound = jnp.where(Jacobian.of(system).oscillation_grows, system.shortest_time, jnp.inf)
        longest = jnp.minimum(longest, bound)
        # No tolerance can be met that is below the usual rounding error in α.
        rounding = system.piece.alpha.rounding(system.start.state.q)
        tolerance = jnp.maximum(tolerance, _share_of_flow(system, 0.05 * rounding))
    free = control.limit == jnp.inf
    settled = [free & _has_settled(system, longest, tolerance) for system in systems]
    h = longest
    for system, is_settled in zip(systems, settled, strict=True):
        # After a change of demand, the last step says nothing about the next.
        own = jnp.where(control.proposal < jnp.inf, control.proposal, _first(system, tolerance))
        h = jnp.where(~is_settled & (1.1 * own < h), own, h)

    paths, errors = [], []
    for system, is_settled in zip(systems, settled, strict=True):
        stages, hides_growth = _stages(system, h)
        paths.append(_path(system, stages, is_settled))
        errors.append(jnp.where(hides_growth, jnp.inf, _error(system, stages, tolerance)))
    error = reduce(jnp.maximum, errors)
    factor = jnp.minimum(_SAFETY * root(1 / (error + 1e-290), 5), _MOST_FACTOR)
    factor = jnp.where(error < 1e5, factor, _LEAST_FACTOR)  # also if it is NaN
    proposal = jnp.where(error <= 1, factor * h, jnp.minimum(factor * h, control.proposal))
    return Attempt(h, paths, error <= 1, proposal)


def _first(system: System, tolerance: Array) -> Array:
    """A step that resolves the transient which begins now."""
    quickest, rates = system.shortest_time, _queues(_linearised(system)[0])
    disturbance = _largest(rates, _sizes(system)) * quickest
    return 3 * quickest * root(_ESTIMATE_ALLOWED * tolerance / (disturbance + 1e-290), 5)


def _has_settled(system: System, span: Array, tolerance: Array) -> Array:
    """Whether one step can take the whole span: an implicit Euler step over it hardly moves."""
    solve, _ = Jacobian.of(system).solver(1 / span)
    remaining = solve(_combined((1.0, span), [_queues(each) for each in _linearised(system)]))
    return _largest(remaining, _sizes(system)) < _TRANSIENT_ALLOWED * tolerance


def _stages(system: System, h: Array) -> tuple[_Stages, Array]:
    """The stages, and whether the step is too long to show a mode that grows."""
    start, demand, per_h = _queues(system.start), system.arrivals[:2], 1 / h
    solve, hides_growth = Jacobian.of(system).solver(per_h * (1 / rodas5p.GAMMA))
    drift = _queues(_linearised(system)[1])
    steps: list[Variables] = []
    flows, offset = [], None
    for i, node in enumerate(rodas5p.NODES):
        if i:
            is_listed = i < len(rodas5p.A)
            offset = _combined(rodas5p.A[i], steps) if is_listed else _sum(offset, steps[-1])
        K_R, K_U = (polynomial(K.terms(ORDER), node * h) for K in demand)
        rates = system.rates(K_R, K_U, _sum(start, offset) if i else start)
        parts = [_queues(rates)]
        if i:
            parts.append(_combined((per_h,), [_combined(rodas5p.C[i], steps)]))
        if rodas5p.DRIFT[i] and any(K.degree for K in demand):
            parts.append(_combined((rodas5p.DRIFT[i] * h,), [drift]))
        steps.append(solve(reduce(_sum, parts)))
        flows.append(rates.totals)
    return _Stages(h, steps, flows, _sum(offset, steps[-1])), hides_growth


def _path(system: System, stages: _Stages, settled: Array) -> Path:
    per_h = 1 / stages.h

    def interpolant(start: Array, change: Array, *bends: Array) -> Series:
        # Once the queues have settled these are noise, at whose turns the step would be cut short.
        first, second, third = (jnp.where(settled, 0.0, each) for each in bends)
        terms = change + first, second - first, third - second, -third
        return Series.from_terms([start, *(x * per_h ** (k + 1) for k, x in enumerate(terms))])

    bends = (_combined(weights, stages.steps) for weights in rodas5p.BENDS)
    series = jax.tree.map(interpolant, _queues(system.start), stages.change, *bends)

    def at(x: Array) -> Variables:
        queues = jax.tree.map(lambda each: jnp.maximum(polynomial(each.terms(4), x), 0.0), series)
        weights = [polynomial(terms, x * per_h) for terms in rodas5p.QUADRATURE]
        gained = _combined((x,), [_quadrature(system, stages, weights)])
        return queues._replace(totals=_sum(system.start.totals, gained))

    return Path(series.state, at)


def _quadrature(system: System, stages: _Stages, weights: Sequence[Array]) -> Array:
    """The rates of the totals, averaged over the stages."""
    lag = reduce(add, (w * d for w, d in zip(weights, rodas5p.DRIFT, strict=True) if d))
    _, correction = _linearised(system, _combined(weights, stages.steps), lag * stages.h)
    return _sum(_combined(weights, stages.flows), correction.totals)


def _error(system: System, stages: _Stages, tolerance: Array) -> Array:
    """The error of the step, as a multiple of what is allowed."""
    sizes = _sum(_sizes(system), jax.tree.map(abs, stages.change))
    estimate = _largest(stages.steps[-1], sizes)
    # A total that starts like t⁵ has the same relative error in a first step of any length.
    long_enough = jnp.minimum(30 * stages.h / system.shortest_time, 1.0) ** 4

    def share(error: Array, before: Array, rate: Array, gathered: Array) -> Array:
        size = abs(before) + stages.h * abs(rate) + 1e-290
        return jnp.max(abs(error) / size) * (stages.h * long_enough * gathered)

    errors = _quadrature(system, stages, rodas5p.QUADRATURE_ERROR)
    shares = jax.tree.map(share, errors, system.start.totals, stages.flows[-1], system.gathered)
    estimate = reduce(jnp.maximum, jax.tree.leaves(shares), estimate)
    bend = _largest(_combined(rodas5p.BENDS[-1], stages.steps), sizes)
    return jnp.maximum(estimate * (1 / _ESTIMATE_ALLOWED), bend * (1 / _BEND_ALLOWED)) / tolerance


def _linearised(
    system: System, direction: Variables | None = None, time: Array = 1.0
) -> list[Variables]:
    """The rates at the start, and their derivative as the queues and the time move this way."""
    start = _queues(system.start)
    direction = direction or jax.tree.map(jnp.zeros_like, start)
    moved = jax.tree.map(lambda *terms: Series.from_terms(terms), start, direction)
    K_R, K_U = (
        Series.from_terms([K.term(0), time * K.term(1)] if K.degree else [K.term(0)])
        for K in system.arrivals[:2]
    )
    rates = system.rates(K_R, K_U, moved)
    return [jax.tree.map(lambda each, k=k: each.term(k), rates) for k in (0, 1)]


def _sizes(system: System) -> Variables:
    """What the error of each queue is measured against."""
    sizes, q = _sum(_queues(system.start), system.floors), system.start.state.q
    # A long backlog holds q just below a zero of α, where the admissions hang on its last digits.
    magnified = _share_of_flow(system, abs(system.piece.alpha.slope(q)) * q)
    return sizes._replace(state=sizes.state._replace(q=sizes.state.q / jnp.maximum(magnified, 1)))


def _share_of_flow(system: System, change: Array) -> Array:
    """What that change of α would do to the admissions, as a share of what passes through q."""
    (R, U, q), piece = system.start.state, system.piece
    exposed = (total(R) + U) * ~piece.sliding
    flow = piece.service(q) + abs(piece.alpha(q)) * exposed
    return change * exposed / (flow + 1e-290)


def _queues(variables: Variables) -> Variables:
    return variables._replace(totals=None)


def _largest(values: Variables, sizes: Variables) -> Array:
    shares = jax.tree.map(lambda x, size: jnp.max(abs(x) * (1 / size)), values, sizes)
    return reduce(jnp.maximum, jax.tree.leaves(shares))


def _sum(first: Array, second: Array) -> Array:
    return jax.tree.map(add, first, second)


def _combined(weights: Sequence[Array], trees: Sequence[Array]) -> Array:
    """Σ weight·tree, leaf by leaf."""

    def leaf(*values: Array) -> Array:
        return reduce(add, (w * x for w, x in zip(weights, values, strict=True)))

    return jax.tree.map(leaf, *trees)
