"""Reading the JSON that a study or a comparison leaves."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fairsurge._errors import SpecError
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.variables import Source
from fairsurge._study import files
from fairsurge._study.records import Check

Design = Mapping[str, Any]

# A study's baseline is the user's own. It is called the published design only if it is that.
_PUBLISHED = {"beta": 1e-3, "q_m": 45, "mu_star": 5, "q_c": 35, "q_max": 100}
_PUBLISHED_ALPHA = {"through": [[0, 0.05], [40, 0.04], [75, 0.02], [100, 0]]}
_PUBLISHED_PRICES: dict[str, dict[str, Any]] = {
    "published design": {"price": "saturated", "q_n": 75},
    "published vanishing design": {"price": "vanishing"},
}


def read_result(file: Path, kind: str, version: int, needed: Iterable[str]) -> dict[str, Any]:
    """The JSON file that a study or a comparison writes last."""
    if not file.is_file():
        raise SpecError(f"{file.parent}: the {kind} is unfinished. Run its command again.")
    try:
        summary = json.loads(file.read_bytes())
    except ValueError as error:
        raise SpecError(f"{file}: the file is damaged ({error}).") from None
    if not isinstance(summary, dict) or "format_version" not in summary:
        raise SpecError(f"{file}: this is not a {kind}'s summary.")
    files.check_version(file.parent, summary["format_version"], kind, version)
    if absent := [key for key in needed if key not in summary]:
        raise SpecError(f"{file}: the file is damaged: it has no {absent[0]}.")
    return summary


def check_of(design: Design) -> Check:
    """Version 1 counted the guarantee as checked."""
    found, outcomes = design["check"], design["outcomes"]
    proved = [x for x in outcomes if x in OUTCOMES and OUTCOMES[x].source is Source.GUARANTEE]
    difference = math.nan if (x := found["largest_difference"]) is None else x
    return Check(difference, found.get("disputed", []), found.get("unchecked", proved))


def mark_failures(design: Any) -> None:
    """JSON has one null for both "infinite" and "not computed". Make the second a NaN again."""

    def marked(value: float | None) -> float:
        return math.nan if value is None else value

    if design["outcomes"]["accumulated_exit"] is None:  # which is never infinite
        design["outcomes"] = {name: marked(x) for name, x in design["outcomes"].items()}
    if design["fresh"] and design["fresh"]["failed_scenarios"]:
        design["fresh"]["objectives"] = list(map(marked, design["fresh"]["objectives"]))


def baseline_label(model: Mapping[str, Any], name: str = "baseline") -> str:
    alpha = {form: model["alpha"].get(form) for form in _PUBLISHED_ALPHA}
    for label, price in _PUBLISHED_PRICES.items():
        same = all(model.get(key) == value for key, value in (_PUBLISHED | price).items())
        if same and alpha == _PUBLISHED_ALPHA and model.get("q_ad") is None:
            return label
    return name
