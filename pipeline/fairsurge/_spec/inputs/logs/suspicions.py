"""Signs that a log does not hold what its spec says."""

from collections.abc import Iterator, Sequence

import numpy as np

from fairsurge._spec.inputs.logs import advice, steps
from fairsurge._spec.inputs.logs.entry import Rows


def of_arrivals(rows: Rows, times: np.ndarray, width: float) -> Iterator[str]:
    """`times` are sorted."""
    if len(pauses := np.diff(times)) < 9:
        return
    usual = np.median(pauses[:: 1 + len(pauses) // 1000])
    count = advice.count_column(rows.table, tuple(map(str, map(rows.table.find, rows.log.time))))
    if count and usual > 0 and (abs(pauses - usual) < 1e-6 * usual).mean() > 0.9:
        yield (
            "each row is read as one arrival, but the rows are evenly spaced, as counts are; "
            f"if they are counts, add `count: {count}`"
        )
    if width < (tick := steps.resolution(times)) * (1 - 1e-6):
        yield (
            f"its times are multiples of {tick:.9g}, so a bin of {width:.9g} makes spikes "
            f"with nothing between them; write `bin: {tick:.9g}` or a multiple of it"
        )
    longest = int(pauses.argmax())
    few = min(longest + 1, len(pauses) - longest)
    if pauses[longest] > 0.9 * (times[-1] - times[0]) and few < len(times) / 100:
        side = "earliest" if few == longest + 1 else "latest"
        yield (
            f"a pause of {pauses[longest]:.6g} parts the {side} {few:,} of its {len(times):,} rows "
            "from the rest, and stretches the log; check their times"
        )


def of_counts(rows: Rows, times: np.ndarray) -> Iterator[str]:
    """`times` are sorted and distinct."""
    if rows.log.interval is not None or len(widths := np.diff(times)) < 3:
        return
    usual = np.median(sample := widths[:: 1 + len(widths) // 1000])
    is_regular = (abs(sample - usual) < 0.1 * usual).mean() >= 2 / 3
    if gaps := int((widths >= (1.5 if is_regular else 10) * usual).sum()):
        longest = int(widths.argmax())
        yield (
            f"rows are usually {usual:.9g} apart, but there {'are' if gaps > 1 else 'is'} {gaps:,} "
            f"longer gap{'s' * (gaps > 1)}, up to {widths[longest]:.9g} at time "
            f"{times[longest]:.9g}. A count is spread over the gap after it; "
            f"if nobody arrived in the gaps, add `interval: {usual:.9g}`"
        )


def of_spans(found: Sequence[steps.Steps], names: Sequence[str]) -> Iterator[str]:
    """Logs that do not overlap."""
    starts = {name: each.edges[0] for name, each in zip(names, found, strict=True)}
    for name, each in zip(names, found, strict=True):
        for other, start in starts.items():
            if start >= each.edges[-1]:
                yield (
                    f"the log {name} ends at time {each.edges[-1]:.9g}, and {other} only begins at "
                    f"{start:.9g}; all logs share one clock, so check their dates and zones"
                )
                return
