"""Where states end up under a constant load: basins, orbits and the critical burst."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fairsurge._analysis.assumed_rates import peak_models
from fairsurge._analysis.local_stability import Record, describe_points, load_of
from fairsurge._analysis.planes import plane_models, plane_record
from fairsurge._equilibria.guarantees import demand_varies
from fairsurge._errors import FairsurgeError
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._spec import Spec
from fairsurge._spec.sections.analysis import Basins

# A fate is the index of a fixed point, or one of these.
RUNAWAY, UNDECIDED = -2, -1
_ROUNDS = 12  # each twice as long as the last


def fluid_of(spec: Spec) -> Fluid:
    return Fluid(spec.solver.tolerance, spec.solver.max_steps)


def under_load(m: Parameters, K_U: Array, start: Array, end: Array) -> Parameters:
    """`m` with constant K_R, and one rectangular burst that ends at the horizon."""
    K_U, start, end = (np.full(m.size, value, float) for value in (K_U, start, end))
    plain = dict.fromkeys(Parameters._field_defaults)
    return m._replace(K_U=K_U, burst_start=start, burst_end=end, horizon=end, **plain)


def starting_at(m: Parameters, state: State) -> Parameters:
    return m._replace(R0=state.R, U0=state.U, q0=state.q)


def settling_time(m: Parameters, points: list[Record]) -> float:
    """The time constant of the slowest stable fixed point, else that of admission or service."""
    rates = [abs(point["eigenvalues"][0, 0]) for point in points if point["stable"]]
    return 1 / (min(rates, default=m.alpha[0, 0]) or m.mu_star[0] / m.q_c[0])


def fates(m: Parameters, K_U: float, points: list[Record], fluid: Fluid) -> Array:
    """Where each of a batch of starts of one model ends. `points` are its fixed points at K_U."""
    fate, pending = np.full(m.size, UNDECIDED), np.arange(m.size)
    for duration in 4 * abs(settling_time(m, points)) * 2.0 ** np.arange(_ROUNDS):
        state, ok = fluid.final_state(under_load(m, K_U, 0, duration))
        found = np.where(_runs_away(m, K_U, state), RUNAWAY, UNDECIDED)
        for index, point in enumerate(points):
            if point["stable"]:
                found[_has_reached(m, state, point, points)] = index
        fate[pending[ok]] = found[ok]
        going = ok & (found == UNDECIDED)
        if not going.any():
            break
        m, pending = starting_at(m, state).take(going), pending[going]
    return fate


def _has_reached(m: Parameters, state: State, point: Record, points: list[Record]) -> Array:
    """Whether the state is near `point`, and far nearer than any other fixed point is."""
    size = max(point["q"], 1e-3 * m.cap[0])
    gaps = [abs(other["q"] - point["q"]) / size for other in points if other is not point]
    near = min([1e-3, *(0.1 * gap for gap in gaps)])
    waiting = abs(state.R - point["R"][:, None]).sum(axis=0) + abs(state.U - point["U"])
    crowd = point["R"].sum() + point["U"] or size
    return (abs(state.q - point["q"]) <= near * size) & (waiting <= near * crowd)


def _runs_away(m: Parameters, K_U: float, state: State) -> Array:
    """Whether the backlog can provably never clear.

    If users who never drop out arrive faster than any can be served, their number plus q only
    grows. Where that rests on a price of 0, they must be enough to keep q from falling to q_n.
    """
    service = m.service(m.cap)
    always = (m.K_R * ((m.r1 == 0) & (m.r2 == 0))).sum(axis=0) + K_U > service
    staying = m.dropout(m.price(m.q_n)) == 0
    backlog = (state.R * staying).sum(axis=0) + state.U + state.q - m.cap
    trapped = (state.q >= m.q_n) & (equations.alpha(m, m.q_n) * backlog > service)
    return always | (trapped & ((m.K_R * staying).sum(axis=0) + K_U > service))


def basins(spec: Spec, m: Parameters, request: Basins) -> Record:
    """The fate of each cell of a plane of initial states."""
    K_U = load_of(m, request.load)
    points = describe_points(m, K_U)
    crowd = 2 * max((point["R"].max() for point in points), default=0) or m.cap[0]
    grid: Any = request.grid or {
        "R0": np.linspace(0, crowd, 101),
        "q0": np.linspace(0, m.cap[0], 101),
    }
    starts, valid = plane_models(spec, grid, "basins")
    fate = fates(starts, K_U[0], points, fluid_of(spec))
    labels = [*(f"settles at q = {point['q']:.6g}" for point in points), "runs away", "undecided"]
    return plane_record(spec, grid, request.load, labels, fate % len(labels), valid)


def orbits(spec: Spec, starts: tuple[tuple[float, float], ...]) -> list[Record]:
    """Calm trajectories from each (R0, q0) up to the horizon. R is the sum over the classes."""
    R0, q0 = np.array(starts).T
    m, valid = peak_models(spec, {"R0": R0, "q0": q0})
    if not valid.all():
        raise spec.error(("analysis", "orbits", int(valid.argmin())), "q0 lies above the cap")
    times = m.horizon[0] * np.linspace(0, 1, 301) ** 3  # most of the motion comes early
    paths = fluid_of(spec).trajectories(under_load(m, 0, 0, m.horizon), times)
    if np.isnan(paths["q"]).any():
        raise FairsurgeError("the solver could not finish an orbit; raise solver.max_steps")
    return [
        {"time": times, "R": R.sum(axis=1), "q": q}
        for R, q in zip(paths["R"], paths["q"], strict=True)
    ]


def critical_burst(m: Parameters, K_U: float, conditions_hold: bool, fluid: Fluid) -> Record:
    """The length at which a rectangular burst first keeps the single model from returning.

    The model starts from its own initial state, and the burst at its own `burst_start`. If the
    guarantee's conditions hold at m.K_R, no length is critical at that rate.
    """
    guaranteed = conditions_hold and not demand_varies(m)[0]
    record: Record = {"K_U": K_U, "length": None, "guaranteed": guaranteed, "tested_up_to": None}
    points = describe_points(m, np.zeros(1))
    home = next((k for k, p in enumerate(points) if p["stable"] and p["q"] < m.cap[0]), None)
    if conditions_hold or home is None:
        return record if conditions_hold else {**record, "length": 0.0}

    def fate_after(lengths: Array) -> Array:
        copies = m.take(np.zeros(len(lengths), int))
        burst = under_load(copies, K_U, copies.burst_start, copies.burst_start + lengths)
        state, ok = fluid.final_state(burst)
        fate = np.full(len(lengths), UNDECIDED)
        if ok.any():
            fate[ok] = fates(starting_at(copies, state).take(ok), 0.0, points, fluid)
        return fate

    # Short bursts first: long ones leave a backlog that is slow to integrate.
    survived = 0.0
    ladder = settling_time(m, [points[home]]) * np.r_[1e-9, 2 ** np.arange(-10, 10.1, 0.25)]
    for lengths in np.split(ladder, [61, 69, 77]):
        fate = fate_after(lengths)
        lost = np.flatnonzero(fate != home)
        survived = np.r_[survived, lengths][lost[0] if len(lost) else -1]
        if len(lost):
            if fate[lost[0]] == UNDECIDED:
                break
            length = survived and _edge(lambda x: fate_after(x) == home, survived, lengths[lost[0]])
            return {**record, "length": length}
    return {**record, "tested_up_to": survived}


def _edge(survives: Callable[[Array], Array], low: float, high: float) -> float:
    while high - low > 1e-7 * high:
        lengths = np.linspace(low, high, 41)
        first_lost = 1 + np.append(survives(lengths[1:-1]), False).argmin()
        low, high = lengths[first_lost - 1], lengths[first_lost]
    return low
