"""The border between two fates of one calm class: the stable manifold of a saddle."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import LSODA, solve_ivp

from fairsurge._analysis.local_stability import FixedPoint
from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import jacobian
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters

_POINTS = 200  # on each side of the saddle
_LONGEST = 20.0  # in units of the saddle's R and of the cap
_HALF_TURNS = 5
_MOST_EVALUATIONS = 10_000


@dataclass(frozen=True, eq=False)
class Separatrix:
    """A curve through a saddle, in the plane of q and the sum R of classes that respond alike."""

    saddle_q: float
    R: np.ndarray
    q: np.ndarray


class _BoundedLSODA(LSODA):
    """Ends the curve where it stalls, as it can beside a zero of α."""

    def step(self) -> str | None:
        message = super().step()
        if self.nfev > _MOST_EVALUATIONS:
            self.status = "finished"
        return message


def as_one_class(m: Parameters) -> Parameters:
    """The model that the sum of classes follows, if they all respond alike."""
    first = m.dropout.map(lambda part: part[..., :1, :])
    return m._replace(K_R=m.K_R.sum(axis=0, keepdims=True), dropout=first)


def separatrices(m: Parameters, points: list[FixedPoint]) -> list[Separatrix]:
    """One through each saddle among the calm fixed points."""
    # Back in time, a curve can wind for ever around an unstable point or cycle.
    turning = [x.q for x in points if x.kind.endswith("focus")]
    turning *= bool(balance_curve(m).may_oscillate[0])
    curves = []
    for saddle in (point for point in points if point.kind == "saddle"):
        centre = np.array([saddle.R.sum(), saddle.q])
        below, above = (_branch(as_one_class(m), centre, side, turning) for side in (-1, 1))
        curves.append(Separatrix(saddle.q, *np.vstack([below[::-1], centre, above]).T))
    return curves


def _branch(m: Parameters, centre: Array, side: int, turning: list[float]) -> Array:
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
        _BoundedLSODA,
        dense_output=True,
        events=[inside, *(_passes(q / scale[1]) for q in turning)],
        rtol=1e-10,
        atol=1e-12,
    )
    # Rounding puts the last point exactly on the border that ended the curve.
    return abs(path.sol(np.linspace(0, path.t[-1], _POINTS + 1)[1:]).T.round(11)) * scale


def _passes(level: float) -> Callable[[float, Array], float]:
    """An event that ends a curve once it has wound around a point at that level a few times."""

    def height(_: float, x: Array) -> float:
        return x[1] - level

    height.terminal = _HALF_TURNS  # type: ignore[attr-defined]
    return height
