"""SciPy's solvers, run for as long as a smooth vector field holds."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853, LSODA, OdeSolver, Radau

from fairsurge._model.arrays import Array
from fairsurge._simulators.reference.arcs import Arc

# An arc ends after so many steps, which bounds the memory.
ARC_STEPS = 1000
# DOP853's steps are long, so each is also sampled at these shares of its length.
_SHARES = np.linspace(0, 1, 7)[1:-1]
# LSODA is the quicker beyond so many of the fastest time constants for each equation (measured).
_STIFF = 2


class Problem(NamedTuple):
    change: Callable[[float, Array], list[float]]
    margins: Callable[[Array, Array], tuple[Array, ...]]  # positive while `change` holds
    start: Array
    duration: float
    fastest_rate: float
    rtol: float
    atol: Array

    @property
    def overshoot(self) -> float:
        """A border counts as crossed only when passed by this, so that noise cannot chatter."""
        return 4 * self.rtol


def follow(problem: Problem, damped: bool = False) -> Arc | None:
    """The solution up to its first border, its end or the step limit; None if SciPy fails.

    An explicit method needs steps in proportion to the fastest rate, and an implicit one needs
    Jacobians, whose cost grows with the number of equations. `damped` asks for Radau, which is slow
    but lets a fast oscillation die out where LSODA's higher orders would keep it alive.
    """
    stiff = problem.fastest_rate * problem.duration > _STIFF * len(problem.start)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "lsoda")  # its status says the same
        arc = None if damped else _steps(LSODA if stiff else DOP853, problem)
        arc = arc or _steps(Radau, problem)
    return arc and _within_borders(arc, problem)


def _steps(method: type[OdeSolver], problem: Problem) -> Arc | None:
    change, margins, start, duration, _, rtol, atol = problem
    solver = method(change, 0.0, start, duration, rtol=rtol, atol=atol)
    times, samples, ends, interpolants = [0.0], [start], [], []
    beyond = -problem.overshoot
    for _ in range(ARC_STEPS):
        try:
            solver.step()
        except ValueError:  # Radau's answer to an overflow
            return None
        if solver.status == "failed":
            return None
        ends.append(solver.t)
        interpolants.append(solver.dense_output())
        if method is DOP853:
            inner = solver.t_old + solver.step_size * _SHARES
            times += inner.tolist()
            samples += list(interpolants[-1](inner).T)
        times.append(solver.t)
        samples.append(solver.y)
        if solver.status == "finished" or not min(margins(solver.t, solver.y.tolist())) > beyond:
            break
    # This sample shows a turn within the first interval.
    times.insert(1, 1e-3 * times[1])
    samples.insert(1, interpolants[0](times[1]))
    arc = Arc(np.array(times), np.array(samples).T, ends, interpolants)
    return arc if np.isfinite(arc.samples).all() and solver.t > 0 else None


def _within_borders(arc: Arc, problem: Problem) -> Arc:
    arc = arc.until(arc.step_ends[-1])
    for k in range(len(problem.margins(0.0, problem.start))):

        def beyond(t: Array, y: Array, k: int = k) -> Array:
            return np.broadcast_to(-problem.margins(t, y)[k] - problem.overshoot, np.shape(t))

        if (crossing := arc.first_positive(beyond)) is not None:
            arc = arc.until(crossing)
    return arc
