"""From a batch of models to its outcomes, end states or trajectories."""

from collections.abc import Callable, Sequence

import jax
import numpy as np

from fairsurge._core import model
from fairsurge._core.equilibria import FixedPoints, fixed_points, steady_state
from fairsurge._core.guarantees import guarantee_outcomes
from fairsurge._core.integrate import advance
from fairsurge._core.landscape import Landscape, landscape
from fairsurge._core.model import Flows, State
from fairsurge._core.outcomes import FIXED_POINT_SLOTS, OUTCOMES, TRAJECTORIES, Status
from fairsurge._core.parameters import Array, Parameters
from fairsurge._core.step import Lane, Task

TOLERANCE = 1e-9
MAX_STEPS = 50_000

# Models handled at a time: enough to share out stragglers, few enough to stay in the cache.
_BATCH = 16_384
# Times of a trajectory that are reached side by side from one state.
_FAN = 64
# Every α up to a cubic runs on the same compiled code.
_USUAL_TERMS = 4

Results = dict[str, np.ndarray]


def outcomes(
    m: Parameters,
    tolerance: float | None = None,
    max_steps: int | None = None,
    extra: Sequence[str] = (),
) -> Results:
    """Every outcome and the status, point axis first."""

    def of_batch(m: Parameters) -> Results:
        land = landscape(m)
        calm, burst = fixed_points(m, 0.0, land), fixed_points(m, m.K_U, land)
        task = prepare(m, land, calm, tolerance, max_steps)
        results = integrated(task) | _fixed_point_outcomes(calm, burst)
        results["alpha_admissible"] = land.shape.admissible
        if extra:
            results |= {name: v for name, v in guarantee_outcomes(m).items() if name in extra}
        dtypes = {name: OUTCOMES[name].dtype for name in results if name != "status"}
        return {name: v.astype(dtypes.get(name, "int8"), copy=False) for name, v in results.items()}

    return _in_batches(of_batch, m, _BATCH)


def final_state(
    m: Parameters, tolerance: float | None = None, max_steps: int | None = None
) -> tuple[State, Array]:
    """The state at the horizon, and whether the solver got there."""
    task = prepare_alone(m, tolerance, max_steps)
    lane = advance(task, start(m))
    return lane.state, _arrived(task, lane)


def trajectories(
    m: Parameters, times: Array, tolerance: float | None = None, max_steps: int | None = None
) -> Results:
    """The variables in TRAJECTORIES at ascending `times`; NaN past a horizon or a failure."""
    times = np.asarray(times, float)

    def of_batch(m: Parameters) -> Results:
        task = prepare_alone(m, tolerance, max_steps)
        task = task._replace(
            count_always=np.ones(m.size, bool), max_steps=task.max_steps + len(times)
        )
        lane, parts = start(m), []
        for first in range(0, len(times), _FAN):
            stops = times[first : first + _FAN]
            copies = np.repeat(np.arange(m.size), len(stops))
            wanted = np.tile(stops, m.size)
            fan = Task(task.m.take(copies), *_take(task[1:], copies))
            fan = fan._replace(stop=np.minimum(wanted, fan.stop))
            reached = advance(fan, _take(lane, copies))
            lane = _take(reached, slice(len(stops) - 1, None, len(stops)))

            known = _arrived(fan, reached) & (wanted == fan.stop)
            values = reached.state._asdict() | reached.totals._asdict()
            values["p"] = model.price(fan.m, reached.state.q)
            rows = {name: np.where(known, values[name], np.nan).T for name in TRAJECTORIES}
            parts.append({name: v.reshape(m.size, -1, *v.shape[1:]) for name, v in rows.items()})
        return _joined(parts, axis=1)

    return _in_batches(of_batch, m, _BATCH // _FAN)


def prepare(
    m: Parameters,
    land: Landscape,
    calm: FixedPoints,
    tolerance: float | None,
    max_steps: int | None,
) -> Task:
    if len(m.alpha) < _USUAL_TERMS:
        m = m._replace(alpha=np.pad(m.alpha, ((0, _USUAL_TERMS - len(m.alpha)), (0, 0))))
    edges = np.full((len(model.kinks(m)) + len(m.alpha) - 1, m.size), np.inf)
    for row, edge in enumerate([*model.kinks(m), *land.shape.cutoffs]):
        np.copyto(edges[row], edge, where=edge < m.cap)

    resting_queue = calm.resting_queue(m)
    exists = np.isfinite(resting_queue)
    with np.errstate(all="ignore"):  # the stand-in for a missing point need not be one
        R = steady_state(m, 0.0, np.where(exists, resting_queue, 0.0)).R
    rest = State(R, np.zeros(m.size), resting_queue)

    # Every edge of the demand ends a step, which must not count against a model.
    budget = np.full(m.size, float(MAX_STEPS if max_steps is None else max_steps))
    if m.trace is not None:
        budget += 2 * len(m.trace.times)
    if m.pulse_period is not None:
        budget += 4 * np.ceil((m.burst_end - m.burst_start) / m.pulse_period)
    tolerances = np.full(m.size, TOLERANCE if tolerance is None else float(tolerance))
    return Task(m, edges, rest, m.horizon, np.zeros(m.size, bool), tolerances, budget)


def integrated(task: Task) -> Results:
    """The outcomes that come from integration, and the status."""
    m = task.m
    lane = advance(task, start(m))
    admitted, exited, unresponsive, revenue = lane.totals
    responsive, demand = model.total(admitted), model.total(lane.arrived_R)
    ratio = _share(responsive, responsive + unresponsive, if_none=0.0)
    demand_share = _share(demand, demand + lane.arrived_U, if_none=1.0)
    worst = _share(admitted, lane.arrived_R, if_none=np.inf).min(axis=0)
    with np.errstate(all="ignore"):
        recovered = model.distance(task.rest, lane.state) <= m.tolerance_band
    results = {
        "responsive_admission_ratio": ratio,
        "demand_share": demand_share,
        "fairness_gap": abs(ratio - demand_share),
        "worst_class_share": np.where(demand > 0, worst, 1.0),
        "responsive_admitted": responsive,
        "unresponsive_admitted": unresponsive,
        "accumulated_exit": model.total(exited),
        "bounce_back_time": np.where(recovered, lane.last_outside - m.burst_end, np.inf),
        "peak_queue": lane.peak,
        "revenue": revenue,
        "class_admitted": admitted.T,
        "class_exit": exited.T,
    }
    arrived = _arrived(task, lane)
    for values in results.values():
        values[~arrived] = np.nan
    return results | {"status": np.where(arrived, Status.COMPUTED, Status.SOLVER_FAILURE)}


def _fixed_point_outcomes(*loads: FixedPoints) -> Results:
    q = np.full((len(loads[0].count), len(loads), FIXED_POINT_SLOTS), np.inf)
    stable = np.zeros(q.shape, np.int8)
    for load, points in enumerate(loads):
        for slot in range(min(len(points.q), FIXED_POINT_SLOTS)):
            q[:, load, slot], stable[:, load, slot] = points.q[slot], points.stable[slot]
    count = np.stack([points.count for points in loads], axis=1)
    return {"fixed_point_count": count, "fixed_point_q": q, "fixed_point_stable": stable}


def prepare_alone(m: Parameters, tolerance: float | None, max_steps: int | None) -> Task:
    land = landscape(m)
    return prepare(m, land, fixed_points(m, 0.0, land), tolerance, max_steps)


def start(m: Parameters) -> Lane:
    none, none_each = np.zeros(m.size), np.zeros(m.R0.shape)
    return Lane(
        t=none,
        state=State(m.R0, m.U0, m.q0),
        totals=Flows(none_each, none_each, none, none),
        arrived_R=none_each,
        arrived_U=none,
        peak=m.q0,
        last_outside=m.burst_end,
        limit=np.full(m.size, np.inf),
        steps=none,
    )


def _arrived(task: Task, lane: Lane) -> Array:
    finite = np.isfinite(np.vstack([*lane.state, *lane.totals])).all(axis=0)
    return finite & (lane.t >= task.stop)


def _share(part: Array, whole: Array, if_none: float) -> Array:
    with np.errstate(all="ignore"):
        return np.where(whole > 0, part / whole, if_none)


def _take(tree: Array, index: Array) -> Array:
    return jax.tree.map(lambda leaf: leaf[..., index], tree)


def _in_batches(of_batch: Callable[[Parameters], Results], m: Parameters, size: int) -> Results:
    starts = range(0, max(m.size, 1), size)
    return _joined([of_batch(m.take(slice(first, first + size))) for first in starts], axis=0)


def _joined(parts: list[Results], axis: int) -> Results:
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}
