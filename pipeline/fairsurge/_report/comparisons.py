"""A finished comparison of price families, and a study's tuned rivals, as the report tells them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from fairsurge._notes import ends_in_the_burst
from fairsurge._report.labels import axis_label, outcome_value
from fairsurge._report.summaries import Design, baseline_label, check_of, mark_failures, read_result
from fairsurge._spec import Spec, load
from fairsurge._study.families import folder
from fairsurge._study.families.records import BESIDE
from fairsurge._study.families.verdict import BASELINE
from fairsurge._study.records import Check
from fairsurge._study.second_opinion import check_in_words
from fairsurge._text import listed

Families = Mapping[str, Mapping[str, Any]]

_NEEDED = ("objective", "recommended", "verdict", "baseline", "families", "fronts", "notes")


class Row(NamedTuple):
    name: str
    cells: list[str]
    remark: str = ""  # in place of the cells, or else after them


@dataclass(frozen=True)
class FinishedComparison:
    name: str
    summary: Mapping[str, Any]

    @classmethod
    def read(cls, path: Path, name: str) -> "FinishedComparison":
        summary = read_result(
            path / folder.COMPARISON, "comparison", folder.FORMAT_VERSION, _NEEDED
        )
        for design in (summary["baseline"], *feasible(summary["families"]).values()):
            mark_failures(design)
        return cls(name, summary)

    @property
    def winner(self) -> Design | None:
        if (name := self.summary["recommended"]) is None:
            return None
        return feasible(self.summary["families"]).get(name, self.summary["baseline"])

    @property
    def is_robust(self) -> bool:
        return self.summary["scenarios"] is not None

    @property
    def has_fronts(self) -> bool:
        return any(any(front.values()) for front in self.summary["fronts"].values())

    @cached_property
    def spec(self) -> Spec:
        return load(self.summary["baseline"]["spec"])

    @property
    def baseline(self) -> str:
        return baseline_label(self.summary["baseline"]["spec"]["model"])

    @property
    def designs(self) -> dict[str, Design]:
        """Those worth following over time: the recommended one, two simple rivals, the baseline."""
        tuned = feasible(self.summary["families"])
        names = dict.fromkeys([self.summary["recommended"], "flat", "surge"])
        designs = {f"tuned {name}": tuned[name] for name in names if name in tuned}
        return designs | {self.baseline: self.summary["baseline"]}

    @property
    def check(self) -> str:
        checks = [check_of(design) for design in feasible(self.summary["families"]).values()]
        return " ".join(check_in_words(Check.joined(checks), "the")) if checks else ""

    def table(self) -> tuple[list[str], list[Row]]:
        summary = self.summary
        designs = {self.baseline: summary[BASELINE]}
        return side_by_side(summary["objective"], designs, summary["families"], self.spec)


def feasible(families: Families) -> dict[str, Design]:
    designs = {name: family["design"] for name, family in families.items()}
    return {name: design for name, design in designs.items() if design and design["feasible"]}


def side_by_side(
    goal: Mapping[str, Any], designs: Mapping[str, Design], families: Families, spec: Spec
) -> tuple[list[str], list[Row]]:
    """The heads of the columns, and a row for each design and each family."""
    had_time, shown = not ends_in_the_burst(spec), [x for x in BESIDE if x != goal["name"]]
    tuned = {**designs, **feasible(families)}
    has_fresh = any(design["fresh"] for design in tuned.values())

    def row(name: str, design: Design) -> Row:
        judged = [design, *[design["fresh"]] * has_fresh]
        cells = [outcome_value(goal["outcome"], x["objectives"][0], had_time) for x in judged]
        cells += [outcome_value(x, design["outcomes"][x], had_time) for x in shown]
        missed = _missed(design)
        return Row(name, cells, f"misses {missed}" if missed else "")

    rows = [row(name, design) for name, design in designs.items()]
    for name, family in families.items():
        if (design := family["design"]) is None:
            rows.append(Row(name, [], family["reason"]))
        elif design["feasible"]:
            rows.append(row(name, design))
        else:
            rows.append(
                Row(name, [], f"cannot meet the limits; the closest misses {_missed(design)}")
            )
    heads = [axis_label(goal["name"], goal["units"]), *["on fresh scenarios"] * has_fresh]
    return [*heads, *map(axis_label, shown)], rows


def _missed(design: Design) -> str:
    return listed([x["name"] for x in design["constraints"] if not (x["met"] or x["at"])])
