"""Step a batch of models, each at its own pace, until all have arrived or given up.

Models advance side by side in groups of lanes. A group stops once most of its lanes are done, and
the stragglers of all groups are packed into new ones, so that no slow model holds up the rest.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from fairsurge._core import compiled, demand
from fairsurge._core.lanes import over_lanes
from fairsurge._core.parameters import Array, Trace
from fairsurge._core.step import Lane, Task, is_running, step

# One call takes this many models, so that a single shape is compiled for every batch size.
_CAPACITY = 4096
# A group stops when no more than this share of its lanes is still running.
_STRAGGLERS = 0.4


class _Layout(NamedTuple):
    """How a tree of arrays with the batch axis last is laid out as the rows of one matrix."""

    tree: Any
    leaves: tuple[tuple[tuple[int, ...], str], ...]  # shape without the batch axis, and dtype

    @classmethod
    def of(cls, value: Any) -> "_Layout":
        leaves, tree = jax.tree.flatten(value)
        return cls(tree, tuple((leaf.shape[:-1], leaf.dtype.name) for leaf in leaves))

    def unpack(self, matrix: Array) -> Any:
        leaves, row = [], 0
        for shape, dtype in self.leaves:
            size = int(np.prod(shape))
            leaves.append(matrix[row : row + size].reshape(*shape, -1).astype(dtype))
            row += size
        return jax.tree.unflatten(self.tree, leaves)


def _pack(library: Any, value: Any) -> Array:
    rows = [leaf.reshape(-1, leaf.shape[-1]) for leaf in jax.tree.leaves(value)]
    return library.concatenate(rows, dtype=float)


def advance(task: Task, lane: Lane) -> Lane:
    """Integrate each model from `lane` to `task.stop`, or until its steps are used up."""
    trace, task = task.m.trace, task._replace(m=task.m._replace(trace=None))
    width = _group_width(len(task.m.K_R))
    structure = _Layout.of(task), _Layout.of(lane), width
    tasks, lanes = _pack(np, task), _pack(np, lane)

    pending = np.flatnonzero(is_running(task, lane))
    while len(pending):
        stragglers = np.array(int(_STRAGGLERS * width) if len(pending) > width else 0)
        unfinished = []
        for first in range(0, len(pending), _CAPACITY):
            index = pending[first : first + _CAPACITY]
            some = _padded(tasks, index), _padded(lanes, index)
            groups = np.array(-(-len(index) // width))
            moved, running = compiled.call(_run, structure, *some, trace, groups, stragglers)
            lanes[:, index] = moved[:, : len(index)]
            unfinished.append(index[running[: len(index)]])
        pending = np.concatenate(unfinished)
    return structure[1].unpack(lanes)


def _group_width(classes: int) -> int:
    """A GPU takes all lanes at once. On a CPU, a step's arrays should fit the cache."""
    if jax.default_backend() != "cpu":
        return _CAPACITY
    return 128 if classes <= 8 else 64 if classes <= 24 else 32


def _padded(matrix: Array, index: Array) -> Array:
    """Those columns, then zeros: a lane that stops at t = 0 is done from the start."""
    columns = np.zeros((len(matrix), _CAPACITY))
    for row, source in zip(columns, matrix, strict=True):
        source.take(index, out=row[: len(index)], mode="clip")
    return columns


def _run(
    structure: tuple[_Layout, _Layout, int],
    tasks: Array,
    lanes: Array,
    trace: Trace | None,
    groups: Array,
    stragglers: Array,
) -> tuple[Array, Array]:
    task_layout, lane_layout, width = structure

    def run_group(group: Array, lanes: Array) -> Array:
        task = task_layout.unpack(jax.lax.dynamic_slice_in_dim(tasks, group * width, width, 1))
        lane = lane_layout.unpack(jax.lax.dynamic_slice_in_dim(lanes, group * width, width, 1))

        def busy(lane: Lane) -> Array:
            return jnp.sum(is_running(task, lane)) > stragglers

        def step_all(lane: Lane) -> Lane:
            reading = None if trace is None else demand.read_trace(trace, lane.t)
            return over_lanes(step, task, reading, lane)

        lane = jax.lax.while_loop(busy, step_all, lane)
        return jax.lax.dynamic_update_slice_in_dim(lanes, _pack(jnp, lane), group * width, 1)

    lanes = jax.lax.fori_loop(0, groups, run_group, lanes)
    return lanes, is_running(task_layout.unpack(tasks), lane_layout.unpack(lanes))
