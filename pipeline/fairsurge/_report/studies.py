"""A finished study as the report tells it: the designs, their differences and the margins."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

from fairsurge._evaluate import evaluate_single
from fairsurge._json import standard
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.variables import Better
from fairsurge._notes import ends_in_the_burst
from fairsurge._report.changes import Cell, change
from fairsurge._report.labels import RECOVERY_TIMES, axis_label, outcome_value
from fairsurge._report.summaries import Design, baseline_label, check_of, mark_failures, read_result
from fairsurge._report.sweep_view import HEADLINE
from fairsurge._spec import Spec, load
from fairsurge._study import files
from fairsurge._study.families.verdict import BASELINE
from fairsurge._study.second_opinion import check_in_words

WINNER, KEPT = "optimised design", "baseline, kept"

# Shown after the headline outcomes.
_FURTHER = ("peak_waiting", "clearing_time")
_OF_EPISODES = ("worst_episode_ratio", "worst_episode_bounce_back_time")
_NEEDED = ("winner", "objectives", "scenarios", "compared")


@dataclass(frozen=True)
class FinishedStudy:
    name: str
    path: Path
    summary: Mapping[str, Any]

    @classmethod
    def read(cls, path: Path, name: str) -> "FinishedStudy":
        summary = read_result(path / files.SUMMARY, "study", files.FORMAT_VERSION, _NEEDED)
        summary = {
            "rivals": {},
            "beaten_by": [],
            "verdict": [],
        } | summary  # which earlier releases lack
        for design in named_designs(summary).values():
            _complete(design)
            mark_failures(design)
        return cls(name, path, summary)

    @property
    def winner(self) -> Design | None:
        return self.summary["winner"]

    @property
    def is_pareto(self) -> bool:
        return len(self.summary["objectives"]) > 1

    @property
    def is_robust(self) -> bool:
        return self.summary["scenarios"] is not None

    @property
    def has_episodes(self) -> bool:
        return any(design["episodes"] for design in self.designs.values())

    @cached_property
    def spec(self) -> Spec:
        """That of the winner, or else of another design: their scenario is the same."""
        return load(next(iter(self.designs.values()))["spec"])

    @cached_property
    def has_time_to_recover(self) -> bool:
        return not ends_in_the_burst(self.spec)

    @property
    def designs(self) -> dict[str, Design]:
        return named_designs(self.summary)

    @property
    def check(self) -> str:
        assert self.winner
        return " ".join(check_in_words(check_of(self.winner)))

    @property
    def baseline(self) -> str:
        return baseline_label(self.summary["compared"][BASELINE]["spec"]["model"])

    @property
    def is_beaten(self) -> bool:
        return bool(self.summary["beaten_by"])

    @property
    def own(self) -> dict[str, Design]:
        """The winner by its label, if there is one."""
        return dict(islice(self.designs.items(), bool(self.winner)))

    def comparison(self) -> dict[str, list[Cell]]:
        """For each outcome, its value in each of `designs`, and what the winner changes."""
        shown = (*HEADLINE, *_FURTHER, *(_OF_EPISODES if self.has_episodes else ()))
        more_is_better = {name: OUTCOMES[name].better is Better.HIGHER for name in shown}
        more_is_better |= {
            goal["outcome"]: goal["direction"] == "maximize" for goal in self.summary["objectives"]
        }
        # Whatever else the winner loses on is shown too.
        for loss in chain.from_iterable(self.summary["worse"].values()):
            if None not in (loss["winner"], loss["other"]):
                more_is_better.setdefault(loss["outcome"], loss["winner"] < loss["other"])
        if not self.has_time_to_recover:  # one row that says so is enough
            del more_is_better["clearing_time"]
        outcomes = [design["outcomes"] for design in self.designs.values()]
        return {
            axis_label(name): self._cells(name, [values[name] for values in outcomes], more)
            for name, more in more_is_better.items()
            if all(name in values for values in outcomes)
        }

    def fresh_comparison(self) -> dict[str, list[Cell]]:
        """The same for the objectives of a robust study, in scenarios that it was not tuned on."""
        fresh = [design["fresh"]["objectives"] for design in self.designs.values()]
        return {
            axis_label(goal["name"], goal["units"]): self._cells(
                goal["outcome"], [values[i] for values in fresh], goal["direction"] == "maximize"
            )
            for i, goal in enumerate(self.summary["objectives"])
        }

    def nearest_fold(self) -> Mapping[str, Any] | None:
        """The winner's condition on the number of fixed points that is closest to failing."""
        counts = [c for c in (self.winner or {}).get("constraints", ()) if c["kind"] == "count"]
        bounded = [c for c in counts if c["margin"] is not None]
        return min(bounded, key=lambda constraint: constraint["margin"], default=None)

    def _cells(self, name: str, values: list[float | None], more_is_better: bool) -> list[Cell]:
        shown = [outcome_value(name, value, self.has_time_to_recover) for value in values]
        if self.winner is None:
            return [Cell(text) for text in shown]
        own, *others = values
        changes = [Cell(), *(change(name, own, other, more_is_better) for other in others)]
        if name in RECOVERY_TIMES and not self.has_time_to_recover and None in values:
            changes = [Cell()] * len(values)
        return [replace(cell, value=text) for cell, text in zip(changes, shown, strict=True)]


def _complete(design: Any) -> None:
    """Add what a summary of an earlier release lacks. What it has stays as it was stored."""
    if "episodes" not in design:
        design |= {"episodes": None, "notes": []}
        results = evaluate_single(load(design["spec"]))
        added = {name: x for name, x in results.items() if name in OUTCOMES and not x.ndim}
        design["outcomes"] = standard(added) | design["outcomes"]


def named_designs(summary: Mapping[str, Any]) -> dict[str, Design]:
    """The winner, if any, then surge pricing and the other designs that it was compared with."""
    designs = {}
    if winner := summary["winner"]:
        designs[KEPT if winner.get("origin") == BASELINE else WINNER] = winner
    for name, design in sorted(summary["compared"].items(), key=lambda item: item[0] != "surge"):
        label = _label(name, design["spec"]["model"])
        while label in designs:
            label += f" ({name})"
        designs[label] = design
    return designs


def _label(name: str, model: Mapping[str, Any]) -> str:
    if name == "surge":
        return "untuned surge pricing"
    return baseline_label(model, name)
