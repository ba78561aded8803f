"""What a run of `fairsurge sweep` did, and what its store holds now."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fairsurge._model.variables import Status
from fairsurge._statistics import CONFIDENCE
from fairsurge._storage.store import FINISHED, UNFINISHED
from fairsurge._sweep.run_statistics import HIGH
from fairsurge._sweep.tally import Tally
from fairsurge._text import paragraph


@dataclass(frozen=True)
class StoreReport:
    """What `sweep_step` returns: what the step computed, and what the store holds now."""

    store: str
    is_finished: bool
    computed_now: int  # points
    seconds: float
    tally: Tally | None  # None after a shard that left the store unfinished
    approximation: str | None = None  # the label of runs that are not exact

    @property
    def state(self) -> str:
        return FINISHED if self.is_finished else UNFINISHED

    def save_metrics(self, file: Path) -> None:
        """Nothing is written for an unfinished store."""
        if self.is_finished and self.tally:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(self.tally.as_json(), indent=2) + "\n")

    def as_json(self) -> dict[str, object]:
        return {
            "store": self.store,
            "state": self.state,
            "computed_now": self.computed_now,
            "seconds": round(self.seconds, 2),
            **(self.tally.as_json() if self.tally else {}),
            **({"approximation": self.approximation} if self.approximation else {}),
        }

    def summary(self) -> str:
        """The result in words, as its command prints it."""
        line = f"{self.store} is {self.state}."
        if self.computed_now:
            line += f" Computed {self.computed_now:,} points in {self.seconds:.1f} s."
        label = [paragraph(self.approximation)] if self.approximation else []
        return "\n".join([line, *(_lines(self.tally) if self.tally else ()), *label])


def _lines(tally: Tally) -> Iterator[str]:
    for status in Status:
        if count := tally.status[status]:
            name = status.name.lower().replace("_", " ")
            yield f"  {name:<28}{count:>13,}{count / tally.status.total():>13.1%}"
    if tally.status[Status.SOLVER_FAILURE]:
        yield "  Queues that oscillate for long may need more steps: raise solver.max_steps."
    if tally.ranges:
        yield f"\n  {'':<28}{'least':>13}{'greatest':>13}"
    for name, found in tally.ranges.items():
        ends = "".join(f"{'-' if x is None else f'{x:.6g}':>13}" for x in found.ends)
        infinite = f"  and infinite at {found.infinite:,} points" if found.infinite else ""
        yield f"  {name:<28}{ends}{infinite}"
    if HIGH in tally.ranges:
        yield (
            "\n  The outcomes are means over the runs. A mean clearing_time is infinite if any run "
            f"did not clear.\n  The last two rows are the ends of the {CONFIDENCE:.0%} interval "
            "for that chance."
        )
