"""The outcomes that take integration, pass by pass.

Each pass takes steps of its own, so that no outcome depends on which others are asked for. A pass
gives NaN for a model that the solver could not finish.
"""

import numpy as np

from fairsurge import _progress
from fairsurge._model import arrivals
from fairsurge._model.arrays import Array, total
from fairsurge._model.equations import Cohort
from fairsurge._model.outcomes import from_totals
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Source, Totals
from fairsurge._simulators.fluid import recovery
from fairsurge._simulators.fluid.integrate import advance
from fairsurge._simulators.fluid.solver_state import Seen, SolverState, Task, Variables
from fairsurge._simulators.fluid.task import has_arrived, no_totals, start
from fairsurge._simulators.interface import Results


def flows(task: Task) -> tuple[Results, SolverState]:
    """Admissions, exits, revenue, the peak queue, and the bounce-back to the calm fixed point.

    Also the state before the first burst, for the models that have no such point to return to.
    """
    m, before = task.m, start(task.m)
    _progress.begin("admissions and exits")
    if not (settled := arrivals.settles_by(m, m.burst_end)).all():
        before = before_bursts(task, ~settled)
    end = advance(task, before)
    results = from_totals(Source.FLOWS, _totals(m, end)) | {
        "bounce_back_time": back_in_band(task, end) - m.burst_end,
        "peak_queue": end.seen.peak_queue,
    }
    return _where_finished(results, task, end), before


def waits(task: Task) -> Results:
    """What becomes of those who arrive in the burst, and the clearing to the calm fixed point."""
    m, none = task.m, np.zeros(task.m.size)
    _progress.begin("waits")
    now = start(m)
    own = Variables(now.own.state, Cohort(0 * m.R0, none), no_totals(m, Source.WAITS))
    seen = Seen(peak_waiting=total(m.R0) + m.U0, cleared=none + np.inf)
    end = advance(task, now._replace(own=own, seen=seen))
    results = from_totals(Source.WAITS, _totals(m, end)) | {
        "peak_waiting": end.seen.peak_waiting,
        "clearing_time": _cleared(task, end) - m.burst_end,
    }
    return _where_finished(results, task, end)


def against_burst_free(task: Task, before: SolverState) -> Results:
    """The times of recovery, measured against the same model without unresponsive arrivals."""
    end_of_burst = task.m.burst_end
    task = task._replace(recovery_from=end_of_burst)
    _progress.begin("recovery")
    end = advance(task, with_burst_free(before))
    results = {
        "bounce_back_time": back_in_band(task, end) - end_of_burst,
        "clearing_time": _cleared(task, end) - end_of_burst,
    }
    return _where_finished(results, task, end)


def before_bursts(task: Task, wanted: Array = True) -> SolverState:
    """The last state that the wanted models share with their burst-free runs."""
    stop = np.where(wanted, arrivals.burst_span(task.m)[0], 0.0)
    return advance(task._replace(stop=stop), start(task.m))


def with_burst_free(before: SolverState) -> SolverState:
    seen = Seen(last_outside=before.seen.last_outside, cleared=np.full(len(before.t), np.inf))
    return before._replace(own=Variables(before.own.state), burst_free=before.own.state, seen=seen)


def back_in_band(task: Task, now: SolverState) -> Array:
    """Since when d has been within the band; +inf if it is not now."""
    with np.errstate(all="ignore"):
        distance = recovery.baseline(task, now.burst_free).distance(now.own.state)
    return np.where(distance <= task.m.tolerance_band, now.seen.last_outside, np.inf)


def _cleared(task: Task, end: SolverState) -> Array:
    """A burst that ends on the horizon leaves no step in which to look."""
    with np.errstate(all="ignore"):
        backlog = recovery.baseline(task, end.burst_free).backlog(end.own.state)
    at_last = np.where(backlog <= task.m.tolerance_band, end.t, np.inf)
    return np.minimum(end.seen.cleared, at_last)


def _totals(m: Parameters, end: SolverState) -> Totals:
    assert end.own.totals is not None
    in_burst = arrivals.arrived(m, m.burst_start, m.burst_end)
    return Totals(end.own.totals, in_burst, arrivals.arrived(m, 0 * m.horizon, m.horizon))


def _where_finished(results: Results, task: Task, end: SolverState) -> Results:
    failed = ~has_arrived(task, end)
    for values in results.values():
        values[failed] = np.nan
    return results
