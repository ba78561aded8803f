"""One step of one model, by either method, with the outcomes gathered on the way.

A method gives the solution as a polynomial in time. That tells where the step meets a kink, the
cap or the band, and the step ends there.
"""

from functools import reduce

import jax
import jax.numpy as jnp

from fairsurge._model import equations
from fairsurge._model.arrays import Array, larger, smaller, total
from fairsurge._model.baseline import Baseline
from fairsurge._simulators.fluid import events, recovery, rosenbrock, switching, taylor
from fairsurge._simulators.fluid.narrowing import Narrowed
from fairsurge._simulators.fluid.segments import Reading, Segment, segment
from fairsurge._simulators.fluid.series import ORDER, Series, where
from fairsurge._simulators.fluid.solver_state import Seen, SolverState, Task, Variables, is_running
from fairsurge._simulators.fluid.system import Path, System, floors

# A class that is a smaller share of those who wait need only be right beside that share.
_SMALL_CLASS = 1e-5
# Putting a model at rest is the largest error of all, unless it is within this many tolerances.
# Rounding may keep it further off, so after these steps a negligible distance will do.
_AT_REST, _PATIENT_STEPS = 4.0, 64


def is_due(stiff: bool, task: Task, now: SolverState) -> Array:
    """Whether the model's next step is by this method."""
    return is_running(task, now) & (now.control.stiff if stiff else ~now.control.stiff)


def step(
    stiff: bool, task: Task, curves: list[Narrowed], reading: Reading | None, now: SolverState
) -> SolverState:
    """`curves` are those of the model's own state, and of its burst-free run if it has one."""
    t, control = now.t, now.control
    tasks = [task._replace(m=task.m._replace(**each)) for each in curves]
    arrivals = segment(tasks[0].m, reading, t)
    until = smaller(arrivals.until, task.stop)
    systems = _systems(stiff, tasks, arrivals, now)
    attempt = (rosenbrock if stiff else taylor).attempt(systems, until - t, task.tolerance, control)

    h, exits = attempt.h, []
    for system, path in zip(systems, attempt.paths, strict=True):
        exits.append(_leave_piece(system, path, h))
        h = exits[-1].time
    seen, h = _watch_peaks(now.seen, systems[0], attempt.paths[0], exits[0], h)
    missed = reduce(jnp.logical_or, (leave.missed for leave in exits))
    watched = recovery.watch(task, now._replace(seen=seen), attempt.paths, h)
    limit = jnp.where(missed, 0.6 * h, watched.limit)
    h, arrived = watched.h, watched.h >= until - t

    own, *free = (_end(*each, h) for each in zip(systems, attempt.paths, strict=True))
    moved = now._replace(
        t=jnp.where(arrived, until, t + h),
        own=own,
        burst_free=free[0].state if free else None,
        seen=_with_end(watched.seen, own),
    )
    if free:
        moved = _skip_if_merged(task, moved)

    taken = attempt.accepted & ~missed
    arrived &= taken
    if attempt.proposal is not None:
        limit = jnp.where(attempt.accepted, limit, attempt.proposal)
        # A step that was cut far short says little of longer ones, and may have met only noise.
        proposal = smaller(attempt.proposal, larger(30 * h, 0.5 * attempt.h))
        control = control._replace(proposal=jnp.where(arrived, jnp.inf, proposal))
    control = control._replace(limit=limit, steps=jnp.where(arrived, 0.0, control.steps + 1))
    control = switching.reviewed(control, stiff, taken * h, until - t, systems[0].shortest_time)

    due = is_due(stiff, task, now)
    moved = _choose(due & taken, moved, now)
    return moved._replace(control=_choose(due, control, now.control))


def _systems(stiff: bool, tasks: list[Task], arrivals: Segment, now: SolverState) -> list[System]:
    task = tasks[0]
    if now.burst_free is not None:
        without = arrivals._replace(K_U=Series.of(0.0))
        return [
            System.at(task, arrivals, now.own),
            System.at(tasks[1], without, Variables(now.burst_free)),
        ]
    if stiff:
        return [System.at(task, arrivals, now.own)]

    # Close enough to rest, the model is put there and stays, for one step of any length.
    own, patient = now.own, now.control.steps < _PATIENT_STEPS
    close = smaller(_negligible(task), jnp.where(patient, _AT_REST * task.tolerance, jnp.inf))
    resting = arrivals.calm & (Baseline.fixed(task.rest).distance(own.state) < close)
    if len(rest := task.rest.R) > 1:  # a small class has outcomes of its own
        resting &= ~jnp.any(abs(own.state.R - rest) > close * (rest + _SMALL_CLASS * total(rest)))
    if own.cohort is not None:
        least = floors(task, own).cohort
        left = jax.tree.map(lambda x, floor: x > task.tolerance * floor, own.cohort, least)
        resting &= ~(arrivals.in_burst | jnp.any(left.R) | left.U)
        own = own._replace(cohort=jax.tree.map(lambda x: x * ~resting, own.cohort))
    own = own._replace(state=_choose(resting, task.rest, own.state))
    return [System.at(task, arrivals, own)._replace(resting=resting)]


def _leave_piece(system: System, path: Path, h: Array) -> events.Exit:
    """Off the cap a piece ends when q or the price reaches a break; on it, when pressure falls."""
    m, piece, q = system.m, system.piece, system.start.state.q
    # Putting a model at rest may have carried it just across a break.
    low, high = smaller(system.low, q), larger(system.high, q)
    pressure = equations.pressure(m, system.arrivals.K_U, path.state)
    leave = events.first_exit(
        where(piece.sliding, pressure, path.state.q).terms(ORDER),
        low=jnp.where(piece.sliding, piece.service(m.cap), jnp.where(low > 0, low, -jnp.inf)),
        high=jnp.where(piece.sliding, jnp.inf, high),
        h=h,
    )
    if (bounds := system.price_bounds) is None:
        return leave
    by_price = events.first_exit(piece.price(path.state.q).terms(ORDER), *bounds, leave.time)
    return leave._replace(time=by_price.time, missed=leave.missed | by_price.missed)


def _watch_peaks(
    seen: Seen, system: System, path: Path, leave: events.Exit, h: Array
) -> tuple[Seen, Array]:
    """The peaks within the step, and the step cut short of a second turn."""
    if seen.peak_queue is not None:
        turned = ~system.piece.sliding & (leave.turn_time < h)
        seen = seen._replace(peak_queue=larger(seen.peak_queue, turned * leave.turn_value))
    if seen.peak_waiting is not None:
        waiting = (total(path.state.R) + path.state.U).terms(ORDER)
        turn, h = events.first_turn(waiting, h)
        peak = larger(seen.peak_waiting, events.value(waiting, turn))
        seen = seen._replace(peak_waiting=peak)
    return seen, h


def _with_end(seen: Seen, end: Variables) -> Seen:
    R, U, q = end.state
    if seen.peak_queue is not None:
        seen = seen._replace(peak_queue=larger(seen.peak_queue, q))
    if seen.peak_waiting is not None:
        seen = seen._replace(peak_waiting=larger(seen.peak_waiting, total(R) + U))
    return seen


def _end(system: System, path: Path, h: Array) -> Variables:
    end = path.at(h)
    totals = jax.tree.map(jnp.where, system.gathered, end.totals, system.start.totals)
    return Variables(end.state._replace(q=smaller(system.m.cap, end.state.q)), end.cohort, totals)


def _skip_if_merged(task: Task, now: SolverState) -> SolverState:
    """Once a model has joined its burst-free run for good, there is nothing left to watch for."""
    distance = recovery.baseline(task, now.burst_free).distance(now.own.state)
    merged = (now.t >= task.quiet_from) & (distance < _negligible(task))
    cleared = smaller(now.seen.cleared, larger(now.t, task.recovery_from))
    skipped = now._replace(t=task.stop, seen=now.seen._replace(cleared=cleared))
    return _choose(merged, skipped, now)


def _negligible(task: Task) -> Array:
    return smaller(100 * task.tolerance, 1e-3 * task.m.tolerance_band)


def _choose(condition: Array, chosen: Array, otherwise: Array) -> Array:
    def leaf(yes: Array, no: Array) -> Array:
        return no if yes is no else jnp.where(condition, yes, no)

    return jax.tree.map(leaf, chosen, otherwise)
