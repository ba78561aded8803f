"""What a sweep consists of, and what a worker does with one block of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod

import numpy as np

from fairsurge import _evaluate, _fingerprint
from fairsurge._errors import SpecError
from fairsurge._execution.sizing import ModelSize
from fairsurge._model.variables import STATUS_ATTRIBUTES, Status
from fairsurge._population import approximation
from fairsurge._spec import Spec
from fairsurge._spec.build import review
from fairsurge._spec.points import Points
from fairsurge._storage.blocks import Blocks
from fairsurge._storage.chunks import BlockStore
from fairsurge._storage.schema import MOST_NUMBERED_SAMPLES, Coordinates, Schema, StoredVariable
from fairsurge._sweep.run_cost import RunCost
from fairsurge._sweep.run_statistics import RunStatistics
from fairsurge._sweep.tally import Tally

# Small blocks spread well over workers and lose little to a kill; large ones suit the solver.
_FEWEST_POINTS, _MOST_POINTS, _BLOCKS_WANTED = 8_192, 32_768, 32
_FEWEST_WITH_CURVES, _FEWEST_IF_LONG = 1_024, 32
_MOST_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Work:
    """What is sent to the workers."""

    spec: Spec
    points: Points
    blocks: Blocks
    store: BlockStore | None
    statistics: RunStatistics | None

    def compute(self, block: int) -> dict[str, np.ndarray]:
        span = self.blocks.span(block)
        columns = self.points.columns(span.start, span.stop)
        if self.statistics:
            return self.statistics.at(columns, len(span))
        return _evaluate.evaluate_columns(self.spec, columns, first_point=span.start)

    def compute_with_backend(self, block: int) -> tuple[dict[str, np.ndarray], str]:
        return self.compute(block), _evaluate.backend(self.spec, _evaluate.runs_of(self.spec))

    def compute_and_write(self, block: int) -> Tally:
        assert self.store
        values, backend = self.compute_with_backend(block)
        self.store.write(block, values, backend)
        return Tally.of(values)


class Plan:
    def __init__(self, spec: Spec, block_size: int | None = None) -> None:
        if spec.sweep is None:
            raise spec.error(("sweep",), "nothing to sweep; add a grid, cases or a sample")
        if block_size is not None and block_size < 1:
            raise SpecError(f"the block size must be at least 1, not {block_size}")
        review(spec)
        self.spec = spec
        self.points = Points(spec)
        self.statistics = RunStatistics(spec, spec.population) if spec.population else None
        self.run_cost = RunCost.of(spec, spec.population) if spec.population else None
        if self.statistics:
            self.statistics.require_room()
        self.schema = _schema(spec, self.points, self.statistics)
        each = sum(np.dtype(a.dtype).itemsize * prod(a.shape) for a in self.schema.variables)
        self.bytes = each * self.points.size
        size = ModelSize.of(spec, self.points.columns(0, 1))
        usual = _block_size(size, self.points.size, each)
        if self.run_cost:
            usual = min(usual, self.run_cost.block_size(self.points.size))
        self.blocks = Blocks.cut(
            self.points.shape, min(int(block_size or usual), size.most_at_once)
        )

    def work(self, store: BlockStore | None = None) -> Work:
        blocks = store.blocks if store else self.blocks
        return Work(self.spec, self.points, blocks, store, self.statistics)


def _block_size(size: ModelSize, point_count: int, bytes_a_point: int) -> int:
    """It follows from the spec alone, so that a store's bytes don't depend on the cluster."""
    usual = min(max(point_count // _BLOCKS_WANTED, _FEWEST_POINTS), _MOST_POINTS)
    for_curves = max(int(usual / (size.classes * size.knots)), _FEWEST_WITH_CURVES)
    for_demand = max(int(for_curves / size.demand), _FEWEST_IF_LONG)
    return max(min(for_demand, _MOST_BYTES // bytes_a_point), 1)


def _schema(spec: Spec, points: Points, statistics: RunStatistics | None) -> Schema:
    inner = statistics.inner_coords() if statistics else _evaluate.inner_coords(spec)
    variables = [
        StoredVariable(
            v.name, v.dims, tuple(len(inner[d]) for d in v.dims), v.dtype, v.missing, v.attributes
        )
        for v in (statistics.variables() if statistics else _evaluate.variables(spec))
    ]
    variables.append(
        StoredVariable("status", (), (), "int8", int(Status.NOT_YET_RUN), STATUS_ATTRIBUTES)
    )

    listed = {dim: {dim: x} for dim, x in inner.items()}
    for name, (dim, values) in points.coords.items():
        listed.setdefault(dim, {})[name] = values
    coordinates = {dim: _listed(columns) for dim, columns in listed.items()}
    if points.sample_keys:
        coordinates["sample"] = _sampled(points)
    attrs = _evaluate.attributes(spec) | {"code_hash": _fingerprint.of_results(_fingerprint.SWEEP)}
    if label := approximation(spec):
        attrs["approximation"] = label
    return Schema(points.dims, points.shape, tuple(variables), coordinates, attrs)


def _sampled(points: Points) -> Coordinates:
    def numbered(start: int, stop: int) -> dict[str, np.ndarray]:
        return {"sample": np.arange(start, stop)} | points.sample_coords(start, stop)

    size = points.shape[-1]
    return Coordinates(size, numbered if size <= MOST_NUMBERED_SAMPLES else points.sample_coords)


def _listed(columns: Mapping[str, np.ndarray]) -> Coordinates:
    length = len(next(iter(columns.values())))
    return Coordinates(
        length, lambda start, stop: {name: x[start:stop] for name, x in columns.items()}
    )
