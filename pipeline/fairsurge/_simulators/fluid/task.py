"""From a batch of models to what the integrator starts with."""

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve, balance_curve
from fairsurge._equilibria.fixed_points import FixedPoints, fixed_points, steady_state
from fairsurge._model import arrivals, equations
from fairsurge._model.equations import Flows, State
from fairsurge._model.parameters import Array, Parameters
from fairsurge._simulators.fluid import segments, switching
from fairsurge._simulators.fluid.solver_state import Seen, SolverState, Task, Variables

TOLERANCE = 1e-9
MAX_STEPS = 50_000

# Every α up to a cubic runs on the same compiled code.
_USUAL_TERMS = 4


def prepare(
    m: Parameters,
    balance: BalanceCurve,
    calm: FixedPoints,
    tolerance: float | None,
    max_steps: int | None,
) -> Task:
    if len(m.alpha) < _USUAL_TERMS:
        m = m._replace(alpha=np.pad(m.alpha, ((0, _USUAL_TERMS - len(m.alpha)), (0, 0))))
    edges = np.full((len(equations.kinks(m)) + len(m.alpha) - 1, m.size), np.inf)
    for row, edge in enumerate([*equations.kinks(m), *balance.shape.cutoffs]):
        np.copyto(edges[row], edge, where=edge < m.cap)

    resting_queue = calm.resting_queue(m)
    exists = np.isfinite(resting_queue)
    with np.errstate(all="ignore"):  # the stand-in for a missing point need not be one
        R = steady_state(m, 0.0, np.where(exists, resting_queue, 0.0)).R

    passing = arrivals.arrived(m, m.burst_start, m.burst_end)
    task = Task(
        m=m,
        table=m.trace and segments.tabulate(m.trace),
        edges=edges,
        rest=State(R, np.zeros(m.size), resting_queue),
        typical=_typical(m),
        passing=passing._replace(U=passing.U + m.U0),
        recovery_from=m.burst_end,
        quiet_from=arrivals.burst_span(m)[1],
        stop=m.horizon,
        count_always=np.zeros(m.size, bool),
        tolerance=np.full(m.size, TOLERANCE if tolerance is None else float(tolerance)),
        max_steps=np.full(m.size, float(MAX_STEPS if max_steps is None else max_steps)),
    )
    return watching_rest_from(task, m.burst_end)


def prepare_alone(m: Parameters, tolerance: float | None, max_steps: int | None) -> Task:
    balance = balance_curve(m)
    return prepare(m, balance, fixed_points(m, 0.0, balance), tolerance, max_steps)


def watching_rest_from(task: Task, t: Array) -> Task:
    """Watch for a return to the calm fixed point from t on, where that is the baseline."""
    watched = np.isfinite(task.rest.q) & arrivals.settles_by(task.m, t)
    return task._replace(recovery_from=np.where(watched, t, np.inf))


def start(m: Parameters) -> SolverState:
    """Time 0, for a run that gathers the flows, the peak queue and the bounce-back."""
    none, none_each = np.zeros(m.size), np.zeros(m.R0.shape)
    own = Variables(State(m.R0, m.U0, m.q0), totals=Flows(none_each, none_each, none, none))
    seen = Seen(peak_queue=m.q0, last_outside=m.burst_end)
    return SolverState(none, own, None, seen, switching.first_control(m))


def has_arrived(task: Task, now: SolverState) -> Array:
    """Whether the solver got to `task.stop`, with finite values."""
    parts = [*now.own.state, *(now.own.totals or ()), *(now.burst_free or ())]
    return np.isfinite(np.vstack(parts)).all(axis=0) & (now.t >= task.stop)


def _typical(m: Parameters) -> State:
    K_R, empty = arrivals.mean_rates(m), np.zeros(m.size)
    leaving = equations.alpha(m, empty) + equations.dropout_rate(m, equations.price(m, empty))
    R = np.divide(K_R, leaving, out=np.zeros(leaving.shape), where=leaving > 0)
    return State(R, empty, np.minimum(m.cap, equations.total(K_R) * m.q_c / m.mu_star))
