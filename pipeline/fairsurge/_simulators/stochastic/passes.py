"""The SIMD loop in which each of a group of lanes has its next few events, and how it is tuned."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._simulators.stochastic.levels import Levels
from fairsurge._simulators.stochastic.state import Lane, Mode, Task
from fairsurge._simulators.stochastic.step import Given, step
from fairsurge._simulators.xla import cache, fusion
from fairsurge._simulators.xla.lanes import Kernel, over_lanes
from fairsurge._simulators.xla.packing import Layout

# Rows of a length that is a power of 2 would compete for the same few sets of the cache.
_WIDE, _NARROW = 352, 32
LANES_A_CALL = 3 * _WIDE
_UNROLLED = 4

Rows = list[list[Array]]  # each of a Lane's arrays, as its rows


class Structure(NamedTuple):
    """All that is fixed when the chain is compiled."""

    mode: Mode
    task: Layout
    lane: Layout
    width: int  # lanes in one SIMD loop
    unrolled: int  # events in one pass of that loop
    looks_up: bool  # the curves are worked out in float64, outside that loop

    @classmethod
    def of(cls, mode: Mode, task: Task, lane: Lane) -> "Structure":
        m = task.m
        leaves = jax.tree.leaves((lane, task.typical, m.curves, [m.K_R] * 2))
        inputs = sum(leaf.size for leaf in leaves) // m.size + 18  # and the single numbers
        looks_up = mode.delicate or inputs > fusion.MOST_INPUTS
        if not looks_up:
            with np.errstate(over="ignore"):  # only the types count here
                curves: dict[str, Any] = {k: x.map(np.float32) for k, x in m.curves.items()}
                task = task._replace(m=m._replace(**curves), share=np.float32(task.share))
        width = _NARROW if m.size <= 4 * _NARROW else _WIDE
        unrolled = 1 if looks_up else _UNROLLED // len(lane.runs)
        return cls(mode, Layout.of(task), Layout.of(lane), width, unrolled, looks_up)

    @property
    def capacity(self) -> int:
        """The lanes in one call. It is fixed, so that one shape serves every number of runs."""
        return 4 * _NARROW if self.width == _NARROW else LANES_A_CALL

    @property
    def xla_flags(self) -> tuple[str, ...]:
        # An event is one long chain of dependent instructions, so two vectors go side by side.
        lanes = 32 if cache.has_feature("avx512f") else 8
        return (
            "--xla_cpu_prefer_vector_width=512",
            f"--xla_backend_extra_options=-force-vector-width={lanes}",
            # A pass takes microseconds. Shared among threads it is slower, and cuts vectors up.
            "--xla_disable_hlo_passes=cpu-parallel-task-assigner",
        )


def passes(
    kernel: Kernel, structure: Structure, task: Task, given: Given, lane: Lane, pairs: Array
) -> Lane:
    """Pass the loop over the lanes, twice that many times. In pairs, XLA need not copy results."""

    def several(task: Task, given: Given, lane: Lane) -> Lane:
        for _ in range(structure.unrolled):
            lane, _change = step(task, given, lane)
        return lane

    def twice(_: Array, rows: Rows) -> Rows:
        now = from_rows(rows, lane)
        for _ in range(2):
            now = over_lanes(kernel, several, *looked_up(structure, task, given, now), now)
        return to_rows(now)

    return from_rows(jax.lax.fori_loop(np.int32(0), pairs, twice, to_rows(lane)), lane)


def to_rows(lane: Lane) -> Rows:
    """A loop that carried whole arrays would split and join them on every turn."""
    return [list(leaf.reshape(-1, leaf.shape[-1])) for leaf in jax.tree.leaves(lane)]


def from_rows(rows: Rows, like: Lane) -> Lane:
    leaves, tree = jax.tree.flatten(like)
    stacked = (jnp.stack(x).reshape(leaf.shape) for x, leaf in zip(rows, leaves, strict=True))
    return jax.tree.unflatten(tree, stacked)


def looked_up(structure: Structure, task: Task, given: Given, lane: Lane) -> tuple[Task, Given]:
    """With long curves replaced by their values for the next event."""
    if not structure.looks_up:
        return task, given
    levels = [Levels.at(task, run.q, look_up=True) for run in lane.runs]
    without: dict[str, Any] = dict.fromkeys(task.m.curves)
    return task._replace(m=task.m._replace(**without)), given._replace(levels=levels)
