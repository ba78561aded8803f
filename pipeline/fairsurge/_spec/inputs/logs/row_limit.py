"""Logs in few enough steps for a trace, or else the bin that would make them so."""

from collections.abc import Sequence

import numpy as np

from fairsurge._spec import limits
from fairsurge._spec.inputs.logs import steps
from fairsurge._spec.inputs.logs.steps import Steps

FINEST = 1e-9  # a smaller share of the logs' length is lost in the rounding of their times

Series = np.ndarray | Steps  # the sorted times of single arrivals, or counts as rates


def _end(each: Series) -> float:
    return float(each.edges[-1] if isinstance(each, Steps) else each[-1])


def within_limit(
    series: Sequence[Series], width: float | None, may_merge: bool
) -> list[Steps] | None:
    """The logs as rates, or None if no trace can hold them.

    Beside single arrivals, which the bin is for, counts are merged only if they are too many.
    """
    if width is not None and width < FINEST * max(map(_end, series)):
        return None
    found = [x if isinstance(x, Steps) else steps.from_arrivals(x, width or 1) for x in series]
    are_counts = [isinstance(each, Steps) for each in series]
    if width and may_merge and (all(are_counts) or not _fits(found)):
        pairs = zip(found, are_counts, strict=True)
        found = [steps.merged(each, width) if is_counts else each for each, is_counts in pairs]
    return found if _fits(found) else None


def _fits(found: Sequence[Steps]) -> bool:
    if any(len(each.edges) > limits.TRACE_ROWS for each in found):
        return False
    return len(steps.common_edges(found)) <= limits.TRACE_ROWS


def too_many(series: Sequence[Series], width: float | None, seconds_per_unit: float | None) -> str:
    longest = max(_end(x) - (x.edges[0] if isinstance(x, Steps) else x[0]) for x in series)
    widths = steps.round_widths(max(longest / limits.TRACE_ROWS, width or 0), seconds_per_unit)
    enough = next(each for each in widths if within_limit(series, each, may_merge=True))
    return (
        f"the logs make more than the limit of {limits.TRACE_ROWS:,} rows of a trace; "
        f"under `demand`, write:\n    bin: {enough:.9g}"
    )
