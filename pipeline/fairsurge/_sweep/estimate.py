"""What a sweep would take, without running it."""

import time
from typing import Any

from fairsurge._evaluate import evaluate_columns
from fairsurge._execution.local import available_cores
from fairsurge._execution.settings import BATCH_SYSTEMS, Cluster
from fairsurge._sweep.plan import Plan

_PROBE = 8_192


def estimate(plan: Plan, cluster: Cluster) -> dict[str, Any]:
    """The sizes, and a time scaled up from that of points scattered over the whole sweep."""
    index = plan.points.spread(min(_PROBE, len(plan.blocks.span(0))))
    columns = plan.points.columns_at(index)
    evaluate_columns(plan.spec, columns)  # compiles
    start = time.perf_counter()
    evaluate_columns(plan.spec, columns)
    core_seconds = (time.perf_counter() - start) / len(index) * plan.points.size
    if cluster.kind in BATCH_SYSTEMS:
        cores = cluster.jobs * cluster.cores
    else:  # a running scheduler's size is not ours to know
        cores = 1 if cluster.kind == "scheduler" else cluster.workers or available_cores()
    cores = min(cores, len(plan.blocks))
    return {
        "points": plan.points.size,
        "dimensions": dict(zip(plan.points.dims, plan.points.shape, strict=True)),
        "blocks": len(plan.blocks),
        "uncompressed_bytes": plan.bytes,
        "cores": cores,
        "seconds": core_seconds / cores,
    }
