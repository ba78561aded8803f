"""From a batch of models to what the integrator starts with."""

from typing import Any

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve
from fairsurge._equilibria.fixed_points import FixedPoints
from fairsurge._model import arrivals
from fairsurge._model.arrays import Array
from fairsurge._model.baseline import typical_state
from fairsurge._model.curve import Curve
from fairsurge._model.equations import State
from fairsurge._model.outcomes import integrals
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Source
from fairsurge._simulators.fluid import segments, switching
from fairsurge._simulators.fluid.solver_state import Seen, SolverState, Task, Variables

TOLERANCE = 1e-9
MAX_STEPS = 50_000

# Curves are padded to one of these numbers of pieces, so that most models share compiled code.
_PIECES = {"price": (3, 17, 65), "service": (2, 17, 65), "alpha": (1, 17, 65)}
_PIECES["dropout"] = _PIECES["alpha"]
_ALPHA_DEGREE = 3


def prepare(
    m: Parameters,
    balance: BalanceCurve,
    calm: FixedPoints,
    tolerance: float | None,
    max_steps: int | None,
) -> Task:
    padded: dict[str, Any] = {name: _padded(name, curve) for name, curve in m.curves.items()}
    alpha = padded["alpha"]
    cutoffs = np.full((alpha.degree * (alpha.pieces == 1), m.size), np.inf)
    cutoffs[: len(balance.shape.cutoffs)] = balance.shape.cutoffs

    passing = arrivals.arrived(m, m.burst_start, m.burst_end)
    task = Task(
        m=m._replace(**padded),
        table=m.trace and segments.tabulate(m.trace),
        cutoffs=cutoffs,
        rest=calm.resting_state(m),
        typical=typical_state(m),
        passing=passing._replace(U=passing.U + m.U0),
        recovery_from=m.burst_end,
        quiet_from=arrivals.burst_span(m)[1],
        stop=m.horizon,
        count_always=np.zeros(m.size, bool),
        tolerance=np.full(m.size, TOLERANCE if tolerance is None else float(tolerance)),
        max_steps=np.full(m.size, float(MAX_STEPS if max_steps is None else max_steps)),
    )
    return watching_rest_from(task, m.burst_end)


def watching_rest_from(task: Task, t: Array) -> Task:
    """Watch for a return to the calm fixed point from t on, where that is the baseline."""
    watched = np.isfinite(task.rest.q) & arrivals.settles_by(task.m, t)
    return task._replace(recovery_from=np.where(watched, t, np.inf))


def start(m: Parameters) -> SolverState:
    """Time 0, for a run that gathers the flows, the peak queue and the bounce-back."""
    own = Variables(State(m.R0, m.U0, m.q0), totals=no_totals(m, Source.FLOWS))
    seen = Seen(peak_queue=m.q0, last_outside=m.burst_end)
    return SolverState(np.zeros(m.size), own, None, seen, switching.first_control(m))


def no_totals(m: Parameters, source: Source) -> dict[str, Array]:
    return {x.name: np.zeros(m.K_R.shape if x.dims else m.size) for x in integrals(source)}


def has_arrived(task: Task, now: SolverState) -> Array:
    """Whether the solver got to `task.stop`, with finite values."""
    parts = [*now.own.state, *(now.own.totals or {}).values(), *(now.burst_free or ())]
    return np.isfinite(np.vstack(parts)).all(axis=0) & (now.t >= task.stop)


def _padded(name: str, curve: Curve) -> Curve:
    pieces = next(count for count in _PIECES[name] if count >= curve.pieces)
    return curve.padded(pieces, _ALPHA_DEGREE if name == "alpha" else 1)
