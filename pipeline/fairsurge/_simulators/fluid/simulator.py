"""From a batch of models to its outcomes, end states or trajectories."""

from collections.abc import Callable, Collection, Set

import numpy as np

from fairsurge import _progress
from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import FixedPoints, fixed_points
from fairsurge._equilibria.guarantees import guarantee_outcomes
from fairsurge._model import arrivals, equations
from fairsurge._model.equations import State
from fairsurge._model.outcomes import (
    EPISODES,
    FIXED_POINT_SLOTS,
    OUTCOMES,
    TRAJECTORIES,
    USUAL,
    Source,
    Status,
)
from fairsurge._model.parameters import Array, Parameters
from fairsurge._simulators.fluid import episodes, passes
from fairsurge._simulators.fluid.integrate import advance
from fairsurge._simulators.fluid.passes import Results
from fairsurge._simulators.fluid.solver_state import Task, take
from fairsurge._simulators.fluid.task import has_arrived, prepare, prepare_alone, start

# Models handled at a time: enough to share out stragglers, few enough to stay in the cache.
_BATCH, _EPISODES_A_BATCH = 16_384, 2**20
# The most times of a trajectory that are reached side by side from one state.
_FAN = 64
# The sources that need each pass.
_WAITS = {Source.WAITS, Source.CLEARING}
_RECOVERY = {Source.RECOVERY, Source.CLEARING, Source.EPISODE_RECOVERY}
_BY_EPISODE = {Source.EPISODES, Source.EPISODE_RECOVERY}


def outcomes(
    m: Parameters,
    tolerance: float | None = None,
    max_steps: int | None = None,
    names: Collection[str] = USUAL,
) -> Results:
    """Those outcomes and the status, point axis first. Only one model can have EPISODES too."""
    declared = {name: (OUTCOMES | EPISODES)[name] for name in names}
    sources = {variable.source for variable in declared.values()}

    def of_batch(m: Parameters) -> Results:
        balance = balance_curve(m)
        calm = fixed_points(m, 0.0, balance)
        results = integrated(prepare(m, balance, calm, tolerance, max_steps), sources)
        results["alpha_admissible"] = balance.shape.admissible
        if Source.FIXED_POINTS in sources:
            results |= _fixed_point_outcomes(calm, fixed_points(m, m.K_U, balance))
        if Source.GUARANTEE in sources:
            results |= guarantee_outcomes(m)
        wanted = {name: results[name].astype(v.dtype, copy=False) for name, v in declared.items()}
        return wanted | {"status": results["status"].astype("int8")}

    size = _EPISODES_A_BATCH // episodes.most(m) if sources & _BY_EPISODE else _BATCH
    return _in_batches(of_batch, m, min(size, _BATCH))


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


def final_state(
    m: Parameters, tolerance: float | None = None, max_steps: int | None = None
) -> tuple[State, Array]:
    """The state at the horizon, and whether the solver got there."""
    task = prepare_alone(m, tolerance, max_steps)
    _progress.begin("final states")
    end = advance(task, start(m))
    return end.own.state, has_arrived(task, end)


def trajectories(
    m: Parameters, times: Array, tolerance: float | None = None, max_steps: int | None = None
) -> Results:
    """The variables in TRAJECTORIES at ascending `times`; NaN past a horizon or a failure."""
    times = np.asarray(times, float)
    # Copies that go side by side save calls, but each steps through the same rows of a trace.
    rows = 1 if m.trace is None else len(m.trace.times)
    fan_size = int(np.clip(16 * len(times) // rows, 1, _FAN))

    def of_batch(m: Parameters) -> Results:
        task = prepare_alone(m, tolerance, max_steps)._replace(count_always=np.ones(m.size, bool))
        now, parts = start(m), []
        _progress.begin("trajectories")
        for first in range(0, len(times), fan_size):
            stops = times[first : first + fan_size]
            copies = np.repeat(np.arange(m.size), len(stops))
            wanted, fan = np.tile(stops, m.size), task.take(copies)
            fan = fan._replace(stop=np.minimum(wanted, fan.stop))
            reached = advance(fan, take(now, copies))
            now = take(reached, slice(len(stops) - 1, None, len(stops)))

            known = has_arrived(fan, reached) & (wanted == fan.stop)
            assert reached.own.totals is not None
            values = reached.own.state._asdict() | reached.own.totals._asdict()
            values["p"] = equations.price(fan.m, reached.own.state.q)
            rows = {name: np.where(known, values[name], np.nan).T for name in TRAJECTORIES}
            parts.append({name: v.reshape(m.size, -1, *v.shape[1:]) for name, v in rows.items()})
        return _joined(parts, axis=1)

    return _in_batches(of_batch, m, _BATCH // _FAN)


def _failed(results: Results) -> Array:
    single = (values for values in results.values() if values.ndim == 1)
    return np.logical_or.reduce([np.isnan(values) for values in single])


def _fixed_point_outcomes(*loads: FixedPoints) -> Results:
    q = np.full((len(loads[0].count), len(loads), FIXED_POINT_SLOTS), np.inf)
    stable = np.zeros(q.shape, np.int8)
    for load, points in enumerate(loads):
        for slot in range(min(len(points.q), FIXED_POINT_SLOTS)):
            q[:, load, slot], stable[:, load, slot] = points.q[slot], points.stable[slot]
    count = np.stack([points.count for points in loads], axis=1)
    return {"fixed_point_count": count, "fixed_point_q": q, "fixed_point_stable": stable}


def _in_batches(of_batch: Callable[[Parameters], Results], m: Parameters, size: int) -> Results:
    starts = range(0, max(m.size, 1), size)
    return _joined([of_batch(m.take(slice(first, first + size))) for first in starts], axis=0)


def _joined(parts: list[Results], axis: int) -> Results:
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}
