"""The border between two fates of one calm class: the stable manifold of a saddle."""

import numpy as np
from scipy.integrate import solve_ivp

from fairsurge._analysis.local_stability import Record
from fairsurge._equilibria.fixed_points import jacobian
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters

_POINTS = 200  # on each side of the saddle
_LONGEST = 20.0  # in units of the saddle's R and of the cap


def as_one_class(m: Parameters) -> Parameters:
    """The model that the sum of classes follows, if they all respond alike."""
    return m._replace(K_R=m.K_R.sum(axis=0, keepdims=True), r1=m.r1[:1], r2=m.r2[:1])


def separatrix(m: Parameters, saddle: Record) -> Record:
    """A curve through the saddle, in the plane of q and the sum R of classes that respond alike."""
    centre = np.array([saddle["R"].sum(), saddle["q"]])
    below, above = (_branch(as_one_class(m), centre, side) for side in (-1, 1))
    R, q = np.vstack([below[::-1], centre, above]).T
    return {"saddle_q": saddle["q"], "R": R, "q": q}


def _branch(m: Parameters, centre: Array, side: int) -> Array:
    """Back in time the manifold attracts its neighbours, so it is followed that way, by length."""
    scale, no_load = np.array([centre[0], m.cap[0]]), np.zeros(1)

    def state(R: float, q: float) -> State:
        return State(np.array([[R]]), no_load, np.array([q]))

    rates, directions = np.linalg.eig(jacobian(m, state(*centre), side)[0, ::2, ::2])
    # A saddle's are real, but newer NumPy returns them as complex all the same.
    direction = directions.real[:, rates.real.argmin()] / scale
    direction *= side * np.sign(direction[1]) / np.hypot(*direction)

    def backwards(_: float, x: Array) -> Array:
        R, q = x * scale
        change = equations.vector_field(m, no_load, state(R, min(q, np.nextafter(m.cap[0], 0))))
        velocity = np.array([change.R[0, 0], change.q[0]]) / scale
        # The last term lets the curve come to rest, should it start from an unstable point.
        return -velocity / (np.hypot(*velocity) + 1e-9 * abs(rates.min()))

    def inside(_: float, x: Array) -> float:
        return min(x[0], x[1], 1 - x[1])

    inside.terminal = True  # type: ignore[attr-defined]
    start = centre / scale + 1e-7 * direction
    if inside(0, start) <= 0:
        return np.empty((0, 2))
    path = solve_ivp(
        backwards,
        (0, _LONGEST),
        start,
        "LSODA",
        dense_output=True,
        events=inside,
        rtol=1e-10,
        atol=1e-12,
    )
    # Rounding puts the last point exactly on the border that ended the curve.
    return abs(path.sol(np.linspace(0, path.t[-1], _POINTS + 1)[1:]).T.round(11)) * scale
