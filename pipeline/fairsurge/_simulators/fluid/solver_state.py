"""What the integrator holds for each model: its task, and the state of its solution."""

from typing import NamedTuple

import jax

from fairsurge._model.arrays import Array, models_at
from fairsurge._model.equations import Cohort, State
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.fluid.segments import Table


class Task(NamedTuple):
    """What stays the same while a model is integrated."""

    m: Parameters
    table: Table | None  # the trace, which the whole batch shares
    cutoffs: Array  # (cutoff,): where α's polynomial changes sign below the cap; else +inf
    rest: State  # the calm fixed point; q is +inf if there is none
    typical: State  # the queues of an uncongested system at the mean demand
    passing: Cohort  # roughly how many pass through each waiting queue in the burst
    recovery_from: Array  # when to begin watching for a return to the baseline
    quiet_from: Array  # no unresponsive user arrives after this
    stop: Array
    count_always: Array  # gather admissions at all times, not only in the burst
    tolerance: Array
    max_steps: Array

    def take(self, index: Array) -> "Task":
        return Task(self.m.take(index), self.table, *take(self[2:], index))


class Variables(NamedTuple):
    """The unknowns of the differential equations, or their rates of change."""

    state: State
    cohort: Cohort | None = None
    totals: dict[str, Array] | None = None  # integrals, by their outcome's name


class Seen(NamedTuple):
    """What has been seen on the way. A field that is None is not watched for."""

    peak_queue: Array = None
    peak_waiting: Array = None
    last_outside: Array = None  # the latest time in the recovery with d outside the band
    cleared: Array = None  # when the queues first fell to the band; +inf until then


class Control(NamedTuple):
    limit: Array  # a bound on the next step, to repeat one or to look closer at something
    proposal: Array  # the stiff method's next step; +inf if the demand has just changed
    steps: Array  # since the demand last changed
    stiff: Array  # bool: which method takes the next step
    regret: Array  # roughly the steps that the other method would have saved
    patience: Array  # the regret at which the method is changed


class SolverState(NamedTuple):
    t: Array
    own: Variables
    burst_free: State | None  # the same model without unresponsive arrivals, if it is the baseline
    seen: Seen
    control: Control


def is_running(task: Task, now: SolverState) -> Array:
    return (now.t < task.stop) & (now.control.steps < task.max_steps)


def take(tree: Array, index: Array) -> Array:
    """The models at `index`, of any tree of arrays with the batch axis last."""
    return jax.tree.map(lambda leaf: models_at(leaf, index), tree)
