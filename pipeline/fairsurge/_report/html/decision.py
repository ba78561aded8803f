"""The top of the page: what a design gains and costs beside the baseline, and how sure that is."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.variables import Better
from fairsurge._report.changes import Cell, change
from fairsurge._report.labels import number, percent
from fairsurge._report.summaries import Design, check_of
from fairsurge._study.noise import words as noise_words
from fairsurge._study.second_opinion import check_in_words
from fairsurge._text import listed

_TITLES = {
    "responsive_admission_ratio": "Responsive share of the burst's admissions",
    "served_share": "Responsive users served, of those who arrive in the burst",
    "responsive_wait": "Mean wait of those users",
    "revenue": "Revenue",
}


class Figure(NamedTuple):
    title: str
    value: str
    before: str  # the baseline's value
    change: Cell


def figures(design: Design, baseline: Design) -> Iterator[Figure]:
    for name, title in _TITLES.items():
        about, values = OUTCOMES[name], [each["outcomes"][name] for each in (design, baseline)]
        new, old = map(percent if about.units == "1" else number, values)
        yield Figure(
            title, new, old, change(name, values[0], values[1], about.better is Better.HIGHER)
        )


def certainty(summary: Mapping[str, Any], design: Design) -> Iterator[str]:
    """What the recommendation was checked against, and what it was not."""
    if noise := summary.get("noise"):
        yield from noise_words.verdict(noise)
    else:
        yield "It was not checked with users who come one at a time. A population does that."
    if fresh := design["fresh"]:
        missed = listed([f"“{each['name']}”" for each in fresh["constraints"] if not each["met"]])
        how = f"misses {missed}" if missed else "keeps every limit"
        yield f"On {summary['scenarios']['fresh']:,} scenarios that it was not tuned on, it {how}."
    else:
        yield "It was tuned for one scenario of demand."
    if "fitted" in design["spec"]:
        yield "The model was fitted to records, and the figures above take its estimates as exact."
    else:
        yield "The model's numbers are the spec's own, and were not fitted to records."
    if "check" in design:
        yield " ".join([*check_in_words(check_of(design)), "The search proves no optimum."])
