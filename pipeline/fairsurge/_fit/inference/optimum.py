"""The maximum of a likelihood under its bounds, by SciPy's SLSQP."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from fairsurge._fit.inference.likelihood import Likelihood
from fairsurge._model.arrays import Array

_RESTARTS = 12
_SETTLED = 1e-3  # a change of the deviance


class Optimum(NamedTuple):
    values: Array
    deviance: float  # infinite if the keys that are held leave no possible model


def best(likelihood: Likelihood) -> Optimum:
    """The best of the optima from all starts."""
    free = likelihood.each("is_free")
    found = (nearest(likelihood, start, free) for start in likelihood.starts())
    return min(found, key=lambda optimum: optimum.deviance)


def nearest(likelihood: Likelihood, start: Array, free: Array) -> Optimum:
    """The local optimum over the `free` keys."""
    values = feasible(likelihood, start, free)
    rows, floors = _constraints(likelihood)
    if (rows @ values - floors < -1e-12 * abs(rows) @ likelihood.each("size")).any():
        return Optimum(values, np.inf)
    found = Optimum(values, likelihood.deviance(values)[0])
    # Far from the optimum the scaling is poor, so a long way is made in several runs.
    for _ in range(_RESTARTS * free.any()):
        moved = _descend(likelihood, found.values, free)
        if not (gain := found.deviance - moved.deviance) > 0:
            break
        found = moved
        if gain < _SETTLED:
            break
    return found


def holding(likelihood: Likelihood, start: Array, free: Array, i: int, value: float) -> Optimum:
    """The local optimum with key i held at that value."""
    is_held = np.arange(len(free)) == i
    return nearest(likelihood, np.where(is_held, value, start), free & ~is_held)


def feasible(likelihood: Likelihood, values: Array, free: Array) -> Array:
    """The values, with the free ones moved within their bounds and into their order."""
    low, high = likelihood.each("low"), likelihood.each("high")
    values = np.where(free, np.clip(values, low, high), values)
    for lower, upper, factor, gap in likelihood.orders:
        if free[upper]:
            values[upper] = max(values[upper], (values[lower] + gap) / factor)
    for lower, upper, factor, gap in reversed(likelihood.orders):
        if free[lower]:
            values[lower] = min(values[lower], factor * values[upper] - gap)
    return values


def whitening(likelihood: Likelihood, values: Array, free: Array) -> Array:
    """Steps (key, direction) of about one standard error, and of a key's size where it has none."""
    sizes = np.maximum(likelihood.each("size"), abs(values))[free]
    scaled = likelihood.information(values)[np.ix_(free, free)] * np.outer(sizes, sizes)
    curvatures, directions = np.linalg.eigh(scaled)
    steps = np.zeros((len(values), free.sum()))
    steps[free] = sizes[:, None] * directions / np.sqrt(1 + curvatures.clip(min=0))
    return steps


def free_directions(likelihood: Likelihood, values: Array) -> Array:
    """The directions (key, direction) in which neither a held key nor a bound stops the values."""
    sizes, (rows, floors) = likelihood.each("size"), _constraints(likelihood)
    binds = rows @ values - floors < 1e-6 * abs(rows) @ sizes
    stops = np.vstack([rows[binds] * sizes, np.diag(sizes)[~likelihood.each("is_free")]])
    stops /= np.linalg.norm(stops, axis=1, keepdims=True)
    return sizes[:, None] * null_space(stops)


def _descend(likelihood: Likelihood, start: Array, free: Array) -> Optimum:
    """In whitened coordinates, where SLSQP's first guess at the Hessian is nearly right."""
    steps = whitening(likelihood, start, free)
    rows, floors = _constraints(likelihood)
    lengths = np.linalg.norm(rows @ steps, axis=1)
    acts = lengths > 0
    normals = (rows @ steps)[acts] / lengths[acts, None]
    room = (rows @ start - floors)[acts] / lengths[acts]

    def at(z: Array) -> Array:
        return feasible(likelihood, start + steps @ z, free)

    def objective(z: Array) -> tuple[float, Array]:
        deviance, gradient = likelihood.deviance(at(z))
        return deviance / 2, gradient @ steps / 2

    limits = {"type": "ineq", "fun": lambda z: normals @ z + room, "jac": lambda _: normals}
    found = minimize(
        objective,
        np.zeros(free.sum()),
        jac=True,
        method="SLSQP",
        constraints=[limits] * bool(acts.any()),
        options={"ftol": 1e-6, "maxiter": 50},
    )
    return Optimum(at(found.x), 2 * found.fun)


def _constraints(likelihood: Likelihood) -> tuple[Array, Array]:
    """Bounds and orders, as rows @ values ≥ floors."""
    unit = np.eye(len(likelihood.unknowns))
    orders = [x.factor * unit[x.upper] - unit[x.lower] for x in likelihood.orders]
    gaps = [x.gap for x in likelihood.orders]
    floors = np.concatenate([likelihood.each("low"), -likelihood.each("high"), gaps])
    return np.vstack([unit, -unit, *orders])[floors > -np.inf], floors[floors > -np.inf]
