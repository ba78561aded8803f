"""The SIMD loop in which each of a group of lanes has its next few events, and how it is tuned."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from fairsurge._model.arrays import Array
from fairsurge._simulators.stochastic.events import Levels
from fairsurge._simulators.stochastic.state import Lane, Mode, Task
from fairsurge._simulators.stochastic.step import Given, runs_of, step
from fairsurge._simulators.xla import fusion
from fairsurge._simulators.xla.lanes import Kernel, over_lanes
from fairsurge._simulators.xla.packing import Layout

# Rows of a length that is a power of 2 would compete for the same few sets of the cache.
_WIDE, _NARROW = 144, 16
LANES_A_CALL, _FEW_LANES = 7 * _WIDE, 2 * _NARROW
_OTHER_INPUTS = 16  # a generous count of the task's single numbers


class Structure(NamedTuple):
    """All that is fixed when the chain is compiled."""

    mode: Mode
    task: Layout
    lane: Layout
    width: int  # lanes in one SIMD loop
    unrolled: int  # events in one pass of that loop
    looks_up: bool  # the curves are too long to be inputs of that loop

    @classmethod
    def of(cls, mode: Mode, task: Task, lane: Lane) -> "Structure":
        leaves = jax.tree.leaves((lane, task.stream, task.base, task.m.K_R, task.m.curves))
        inputs = sum(leaf.size for leaf in leaves) // task.m.size + _OTHER_INPUTS
        looks_up = inputs > fusion.MOST_INPUTS
        width = _NARROW if task.m.size <= _FEW_LANES else _WIDE
        return cls(mode, Layout.of(task), Layout.of(lane), width, 1 if looks_up else 2, looks_up)

    @property
    def capacity(self) -> int:
        """The lanes in one call. It is fixed, so that one shape serves every number of runs."""
        return _FEW_LANES if self.width == _NARROW else LANES_A_CALL

    @property
    def xla_flags(self) -> tuple[str, ...]:
        """An event is one long chain of dependent instructions, so two vectors go side by side."""
        interleaved = "--xla_backend_extra_options=-force-vector-interleave=2"
        return "--xla_cpu_prefer_vector_width=512", interleaved


def passes(
    kernel: Kernel, structure: Structure, task: Task, given: Given, lane: Lane, pairs: Array
) -> Lane:
    """Pass the loop over the lanes, twice that many times.

    XLA copies nothing between passes if each row is an array of its own, and they come in pairs.
    """
    leaves, tree = jax.tree.flatten(lane)

    def to_rows(lane: Lane) -> list[list[Array]]:
        return [list(leaf.reshape(-1, structure.width)) for leaf in jax.tree.leaves(lane)]

    def from_rows(rows: list[list[Array]]) -> Lane:
        stacked = (jnp.stack(x).reshape(like.shape) for x, like in zip(rows, leaves, strict=True))
        return jax.tree.unflatten(tree, stacked)

    def several(task: Task, given: Given, lane: Lane) -> Lane:
        for _ in range(structure.unrolled):
            lane, _change = step(structure.mode, task, given, lane)
        return lane

    def twice(_: Array, rows: list[list[Array]]) -> list[list[Array]]:
        lane = from_rows(rows)
        for _ in range(2):
            lane = over_lanes(kernel, several, *looked_up(structure, task, given, lane), lane)
        return to_rows(lane)

    return from_rows(jax.lax.fori_loop(0, pairs, twice, to_rows(lane)))


def looked_up(structure: Structure, task: Task, given: Given, lane: Lane) -> tuple[Task, Given]:
    """With long curves replaced by their values for the next event."""
    if not structure.looks_up:
        return task, given
    levels = [Levels.at(task.m, run.q, look_up=True) for run in runs_of(lane)]
    without: dict[str, Any] = dict.fromkeys(task.m.curves)
    return task._replace(m=task.m._replace(**without)), given._replace(levels=levels)
