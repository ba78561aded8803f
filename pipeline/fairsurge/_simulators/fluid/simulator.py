"""The fluid simulator: from a batch of models to its outcomes, trajectories or end states."""

from collections.abc import Collection, Set
from dataclasses import dataclass

import numpy as np

from fairsurge import _progress
from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._equilibria.outcomes import fixed_point_outcomes
from fairsurge._model import arrivals
from fairsurge._model.arrays import Array, PerModel
from fairsurge._model.equations import State
from fairsurge._model.outcomes import EPISODES, OUTCOMES, TRAJECTORIES, USUAL
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Source, Status
from fairsurge._simulators.fluid import episodes, passes
from fairsurge._simulators.fluid.integrate import advance
from fairsurge._simulators.fluid.solver_state import Task, take
from fairsurge._simulators.fluid.task import has_arrived, prepare, start
from fairsurge._simulators.interface import Results, Simulator, joined
from fairsurge._simulators.xla import kernels

# Models handled at a time: enough to share out stragglers, few enough to stay in the cache.
_BATCH, _EPISODES_A_BATCH = 16_384, 2**20
# The most times of a trajectory that are reached side by side from one state.
_FAN, _TERMS_A_FAN = 64, 2**16
# The trajectories that are an outcome's integral so far, gathered at all times.
_SO_FAR = {
    "admitted_R": "class_admitted",
    "exited_R": "class_exit",
    "admitted_U": "unresponsive_admitted",
}
# The sources that need each pass.
_WAITS = {Source.WAITS, Source.CLEARING}
_RECOVERY = {Source.RECOVERY, Source.CLEARING, Source.EPISODE_RECOVERY}
_BY_EPISODE = {Source.EPISODES, Source.EPISODE_RECOVERY}


@dataclass(frozen=True)
class Fluid(Simulator):
    """The simulator of the fluid model. None leaves a setting at its default."""

    tolerance: float | None = None
    max_steps: int | None = None

    def outcomes(
        self, m: Parameters, names: Collection[str] = USUAL, points: PerModel | None = None
    ) -> Results:
        declared = {name: (OUTCOMES | EPISODES)[name] for name in names}
        sources = {outcome.source for outcome in declared.values()}

        def of_batch(m: Parameters) -> Results:
            balance = balance_curve(m)
            calm = fixed_points(m, 0.0, balance)
            results = integrated(prepare(m, balance, calm, self.tolerance, self.max_steps), sources)
            results["alpha_admissible"] = balance.shape.admissible
            if Source.FIXED_POINTS in sources:
                results |= fixed_point_outcomes(calm, fixed_points(m, m.K_U, balance))
            wanted = {
                name: results[name].astype(v.dtype, copy=False) for name, v in declared.items()
            }
            return wanted | {"status": results["status"].astype("int8")}

        size = _EPISODES_A_BATCH // episodes.most(m) if sources & _BY_EPISODE else _BATCH
        return joined([of_batch(some) for some in m.batches(min(size, _BATCH))])

    def trajectories(self, m: Parameters, times: Array, points: PerModel | None = None) -> Results:
        times = np.asarray(times, float)
        batches = m.batches(_BATCH // _FAN, _TERMS_A_FAN)
        return joined([_trajectories(self.task(some), times) for some in batches])

    def backend(self) -> str:
        return kernels.describe(may_loop=True)

    def final_state(self, m: Parameters) -> tuple[State, PerModel]:
        """The state at the horizon, and whether the solver got there."""
        _progress.begin("final states")
        parts = []
        for task in map(self.task, m.batches(_BATCH)):
            end = advance(task, start(task.m))
            parts.append((*end.own.state, has_arrived(task, end)))
        *state, arrived = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        return State(*state), arrived

    def task(self, m: Parameters) -> Task:
        balance = balance_curve(m)
        return prepare(m, balance, fixed_points(m, 0.0, balance), self.tolerance, self.max_steps)


def integrated(task: Task, sources: Set[Source] = frozenset()) -> Results:
    """The status, and the outcomes from integration. Only those of `sources` are to be used."""
    results, before = passes.flows(task)
    if sources & _WAITS:
        results |= passes.waits(task)
    failed = _failed(results)
    moving = np.flatnonzero(~arrivals.settles_by(task.m, task.m.burst_end) & ~failed)
    if len(moving) and sources & _RECOVERY:
        for name, times in passes.against_burst_free(
            task.take(moving), take(before, moving)
        ).items():
            if name in results:
                results[name][moving] = times
    if sources & _BY_EPISODE:
        results |= episodes.outcomes(task, results, Source.EPISODE_RECOVERY in sources)
    failed |= _failed(results)
    for name in results.keys() - {"episode_start", "episode_end"}:
        results[name][failed] = np.nan
    return results | {"status": np.where(failed, Status.SOLVER_FAILURE, Status.COMPUTED)}


def _trajectories(task: Task, times: Array) -> Results:
    m, parts = task.m, []
    task, now = task._replace(count_always=np.ones(m.size, bool)), start(m)
    # Copies that go side by side save calls, but each steps through the same rows of a trace.
    rows = 1 if m.trace is None else len(m.trace.times)
    fan_size = int(np.clip(16 * len(times) // rows, 1, _FAN))
    _progress.begin("trajectories")
    for first in range(0, len(times), fan_size):
        stops = times[first : first + fan_size]
        copies = np.repeat(np.arange(m.size), len(stops))
        wanted, fan = np.tile(stops, m.size), task.take(copies)
        fan = fan._replace(stop=np.minimum(wanted, fan.stop))
        reached = advance(fan, take(now, copies))
        now = take(reached, slice(len(stops) - 1, None, len(stops)))

        (state, _, totals), known = reached.own, has_arrived(fan, reached) & (wanted == fan.stop)
        assert totals is not None
        values = state._asdict() | {name: totals[total] for name, total in _SO_FAR.items()}
        values["p"] = fan.m.price(state.q)
        rows_of = {name: np.where(known, values[name], np.nan).T for name in TRAJECTORIES}
        parts.append({name: v.reshape(m.size, -1, *v.shape[1:]) for name, v in rows_of.items()})
    return joined(parts, axis=1)


def _failed(results: Results) -> Array:
    single = (values for values in results.values() if values.ndim == 1)
    return np.logical_or.reduce([np.isnan(values) for values in single])
