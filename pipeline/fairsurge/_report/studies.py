"""A finished study as the report tells it: the designs, their differences and the margins."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

from fairsurge._errors import SpecError
from fairsurge._evaluate import evaluate_single
from fairsurge._json import standard
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.variables import Better, Source
from fairsurge._notes import ends_in_the_burst
from fairsurge._report.labels import RECOVERY_TIMES, axis_label, number, outcome_value, percent
from fairsurge._report.sweep_view import HEADLINE
from fairsurge._spec import Spec, load
from fairsurge._study import files
from fairsurge._study.records import Check
from fairsurge._study.second_opinion import LEAST_ACCURACY, check_in_words

Design = Mapping[str, Any]
WINNER = "optimised design"

# A study's baseline is the user's own. It is called the published design only if it is that.
_PUBLISHED = {"beta": 1e-3, "q_m": 45, "mu_star": 5, "q_c": 35, "q_max": 100}
_PUBLISHED_ALPHA = {"through": [[0, 0.05], [40, 0.04], [75, 0.02], [100, 0]]}
_PUBLISHED_PRICES: dict[str, dict[str, Any]] = {
    "published design": {"price": "saturated", "q_n": 75},
    "published vanishing design": {"price": "vanishing"},
}
# Shown after the headline outcomes.
_FURTHER = ("peak_waiting", "clearing_time")
_OF_EPISODES = ("worst_episode_ratio", "worst_episode_bounce_back_time")
_NEEDED = ("winner", "objectives", "scenarios", "compared")


@dataclass(frozen=True)
class Cell:
    value: str = ""
    change: str = ""  # from this design to the recommended one
    verdict: str = ""  # gain, cost or same


@dataclass(frozen=True)
class FinishedStudy:
    name: str
    path: Path
    summary: Mapping[str, Any]

    @classmethod
    def read(cls, path: Path, name: str) -> "FinishedStudy":
        if not (path / files.SUMMARY).is_file():
            raise SpecError(f"{path}: the study is unfinished. Run its command again.")
        try:
            summary = json.loads((path / files.SUMMARY).read_bytes())
        except ValueError as error:
            raise SpecError(f"{path / files.SUMMARY}: the file is damaged ({error}).") from None
        if not isinstance(summary, dict) or "format_version" not in summary:
            raise SpecError(f"{path / files.SUMMARY}: this is not a study's summary.")
        files.check_version(path, summary["format_version"])
        if absent := [key for key in _NEEDED if key not in summary]:
            raise SpecError(f"{path / files.SUMMARY}: the file is damaged: it has no {absent[0]}.")
        for design in named_designs(summary).values():
            _complete(design)
            _mark_failures(design)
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
        """What the check of the winner showed. Version 1 counted the guarantee as checked."""
        assert self.winner
        found, outcomes = self.winner["check"], self.winner["outcomes"]
        proved = [x for x in outcomes if x in OUTCOMES and OUTCOMES[x].source is Source.GUARANTEE]
        difference = math.nan if (x := found["largest_difference"]) is None else x
        check = Check(difference, found.get("disputed", []), found.get("unchecked", proved))
        return " ".join(check_in_words(check))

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
        changes = [Cell(), *(_change(name, own, other, more_is_better) for other in others)]
        if name in RECOVERY_TIMES and not self.has_time_to_recover and None in values:
            changes = [Cell()] * len(values)
        return [replace(change, value=text) for change, text in zip(changes, shown, strict=True)]


def _complete(design: Any) -> None:
    """Add what a summary of an earlier release lacks. What it has stays as it was stored."""
    if "episodes" not in design:
        design |= {"episodes": None, "notes": []}
        results = evaluate_single(load(design["spec"]))
        added = {name: x for name, x in results.items() if name in OUTCOMES and not x.ndim}
        design["outcomes"] = standard(added) | design["outcomes"]


def _mark_failures(design: Any) -> None:
    """JSON has one null for both "infinite" and "not computed". Make the second a NaN again."""

    def marked(value: float | None) -> float:
        return math.nan if value is None else value

    if design["outcomes"]["accumulated_exit"] is None:  # which is never infinite
        design["outcomes"] = {name: marked(x) for name, x in design["outcomes"].items()}
    if design["fresh"] and design["fresh"]["failed_scenarios"]:
        design["fresh"]["objectives"] = list(map(marked, design["fresh"]["objectives"]))


def named_designs(summary: Mapping[str, Any]) -> dict[str, Design]:
    """The winner, if any, then surge pricing and the other designs that it was compared with."""
    designs = {WINNER: summary["winner"]} if summary["winner"] else {}
    for name, design in sorted(summary["compared"].items(), key=lambda item: item[0] != "surge"):
        label = _label(name, design["spec"]["model"])
        while label in designs:
            label += f" ({name})"
        designs[label] = design
    return designs


def _label(name: str, model: Mapping[str, Any]) -> str:
    if name == "surge":
        return "surge pricing"
    alpha = {form: model["alpha"].get(form) for form in _PUBLISHED_ALPHA}
    for label, price in _PUBLISHED_PRICES.items():
        same = all(model.get(key) == value for key, value in (_PUBLISHED | price).items())
        if same and alpha == _PUBLISHED_ALPHA and model.get("q_ad") is None:
            return label
    return name


def _change(name: str, own: float | None, other: float | None, more_is_better: bool) -> Cell:
    if name in RECOVERY_TIMES:
        own, other = (math.inf if time is None else time for time in (own, other))
    if own is None or other is None or math.isnan(own) or math.isnan(other):
        return Cell()
    if math.isclose(own, other, rel_tol=LEAST_ACCURACY):
        return Cell(verdict="same")
    verdict = "gain" if (own > other) == more_is_better else "cost"
    if math.isinf(own - other):
        return Cell(verdict=verdict)
    sign, size = "+" if own > other else "−", abs(own - other)
    amount = percent(size / abs(other)) if other else number(size)
    return Cell(change=sign + amount, verdict=verdict)
