"""The check on fresh runs in words and rows, for the command and the report. They read its JSON."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fairsurge._statistics import CONFIDENCE, Chance
from fairsurge._text import in_words, listed, paragraph, table

Data = Mapping[str, Any]

_NEARLY_ALL = 0.95  # of single runs
_OFTEN = 0.05  # the share of runs beyond a fluid limit that is worth a mention
_YES, _NO, _BEHIND, _UNKNOWN = "yes", "no", "it is behind", "unknown"
_GAIN_COLUMNS = "fluid model", "mean of the runs", "stands out", "runs ahead", "with other arrivals"
_CHANCES = {"collapse": "collapse", "not_clearing": "not clearing by the horizon"}
_CHANCE_COLUMNS = {"collapse": "collapses", "not_clearing": "does not clear"}

ON_GAINS = (
    f"A gain stands out on average if the {CONFIDENCE:.0%} interval of its mean lies above 0, and "
    f"in nearly every run if the design is shown to be ahead in {_NEARLY_ALL:.0%} of them. Those "
    "runs have the same arrivals under both designs. The last column compares runs with different "
    "arrivals, as a trial of one burst under each design would."
)
ON_COLLAPSE = (
    "A run has collapsed if the fluid model would not return to calm from its state at the horizon."
)


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def lines(check: Data) -> Iterator[str]:
    yield paragraph(" ".join([setting(check), *verdict(check)]))
    for each in gain_tables(check):
        yield from table(*each)
        yield paragraph(ON_GAINS)
    yield from table(*chance_table(check))
    yield from table(*outcome_table(check))


def setting(check: Data) -> str:
    words = (
        f"With users who come one at a time, each design had {check['runs']:,} fresh "
        f"run{'s' * (check['runs'] > 1)} at scale {check['scale']:g}, with seed {check['seed']}."
    )
    if (count := check["scenarios"]) > 1:
        words += (
            f" A run goes through all {count} tuned scenarios, and each chance is that of the "
            "worst of them."
        )
    return " ".join(filter(None, [words, check["approximation"]]))


def verdict(check: Data) -> Iterator[str]:
    own = check["designs"][check["recommended"]]
    chances = {words: own[key] for key, words in _CHANCES.items() if own[key]}
    told = (f"of {words} is {Chance.read(x).brief}" for words, x in chances.items())
    confidence = f"At {check['confidence']:.0%} confidence"
    yield f"{confidence}, the recommended design's chance {', and that '.join(told)}."
    for limit in own["noisy_limits"]:
        if (state := _state(limit)) != "shown":
            yield (
                f"On these runs, the limit {limit['name']} is {state}: the chance of failing is "
                f"{Chance.read(limit['chance'])}. Run it again with more population.runs."
            )
    if own["noisy_limits"] and _keeps_noisy_limits(own):
        yield "These runs show that it keeps the noisy limits."
    yield from _on_gains(check)
    beyond = {name: x["count"] / x["runs"] for name, x in own["beyond_fluid_limits"].items()}
    if often := [f"{name} in {x:.0%} of runs" for name, x in beyond.items() if x > _OFTEN]:
        yield f"The ordinary limits bind the fluid model alone: this design breaks {listed(often)}."


def _on_gains(check: Data) -> Iterator[str]:
    first = {name: gains[0] for name, gains in check["gains"].items() if gains}
    if not first:
        return
    objective = in_words(next(iter(first.values()))["outcome"])
    sentences = {
        _BEHIND: f"Under noise it loses: its mean {objective} is worse than that of {{}}.",
        _YES: f"On average, its gain in {objective} over {{}} stands out from the noise.",
        _NO: f"Its mean {objective} cannot be told from that of {{}}.",
        _UNKNOWN: f"Beside {{}}, nothing bounds the mean gain in {objective}.",
    }
    for answer, sentence in sentences.items():
        names = [_marked(check, name) for name, x in first.items() if _on_average(x) == answer]
        if names:
            yield sentence.format(listed(names))
    ahead = {name: x for name, x in first.items() if _on_average(x) == _YES}
    if unsure := {name: x["ahead"]["count"] for name, x in ahead.items() if not _in_single_runs(x)}:
        shares = listed([f"of {name} in {x / check['runs']:.0%}" for name, x in unsure.items()])
        caution = "A single run need not show the gain. " * (min(unsure.values()) < check["runs"])
        yield f"{caution}Given the same arrivals, the design is ahead {shares} of the runs."
    elif ahead:
        yield "Given the same arrivals, nearly every single run shows that gain."


def gain_tables(check: Data) -> Iterator[Table]:
    """One for each objective."""

    def row(name: str, gain: Data) -> list[str]:
        fluid, mean, low, high = _signed(gain, "fluid", "mean", "low", "high")
        answer, unpaired = _on_average(gain), gain["ahead_unpaired"]
        if answer == _YES:
            answer = "in nearly every run" if _in_single_runs(gain) else "on average"
        means = [fluid, mean + f" ({low} to {high})" * _is_bounded(gain), answer]
        singles = [Chance.read(gain["ahead"]).brief, f"{math.floor(100 * unpaired)}%"]
        return [_marked(check, name), *means, *singles]

    for gains in zip(*check["gains"].values(), strict=True):
        header = [f"gain in {in_words(gains[0]['outcome'])} over", *_GAIN_COLUMNS]
        yield Table(header, list(map(row, check["gains"], gains)))


def chance_table(check: Data) -> Table:
    own = check["designs"][check["recommended"]]
    kinds = {key: title for key, title in _CHANCE_COLUMNS.items() if own[key]}

    def row(name: str, design: Data) -> list[str]:
        limits = (f"{Chance.read(x['chance']).brief}: {_state(x)}" for x in design["noisy_limits"])
        return [name, *(Chance.read(design[key]).brief for key in kinds), *limits]

    limits = (f"breaks the limit {x['name']}" for x in own["noisy_limits"])
    rows = [row(*item) for item in check["designs"].items()]
    return Table(["chance that a run", *kinds.values(), *limits], rows)


def outcome_table(check: Data) -> Table:
    """Each mean, and the outermost quantiles."""

    def cell(spread: Data) -> str:
        values = spread["mean"], spread["quantiles"][0], spread["quantiles"][-1]
        return "{} ({} to {})".format(*("∞" if x is None else f"{x:.4g}" for x in values))

    ends = f"mean ({check['quantiles'][0]:.4g} to {check['quantiles'][-1]:.4g} quantile)"
    names = map(in_words, check["designs"][check["recommended"]]["outcomes"])
    rows = [[name, *map(cell, x["outcomes"].values())] for name, x in check["designs"].items()]
    return Table([ends, *names], rows)


def _marked(check: Data, name: str) -> str:
    """A rival that breaks the rules must not pass for a better choice."""
    design = check["designs"][name]
    if not design["meets_fluid_limits"]:
        return f"{name} (misses the limits)"
    return name if _keeps_noisy_limits(design) else f"{name} (noisy limits not shown)"


def is_alarming(check: Data) -> bool:
    """Whether the fresh runs fail to bear the recommendation out."""
    answers = [_on_average(gains[0]) for gains in check["gains"].values() if gains]
    return _BEHIND in answers or not _keeps_noisy_limits(check["designs"][check["recommended"]])


def _keeps_noisy_limits(design: Data) -> bool:
    return all(_state(limit) == "shown" for limit in design["noisy_limits"])


def _state(limit: Data) -> str:
    if limit["chance"]["high"] <= limit["allowed"]:
        return "shown"
    return "BROKEN" if limit["chance"]["low"] > limit["allowed"] else "NOT SHOWN"


def _is_bounded(gain: Data) -> bool:
    return gain["low"] is not None


def _on_average(gain: Data) -> str:
    if not _is_bounded(gain):
        return _UNKNOWN
    return _YES if gain["low"] > 0 else _BEHIND if gain["high"] < 0 else _NO


def _in_single_runs(gain: Data) -> bool:
    return gain["ahead"]["low"] >= _NEARLY_ALL


def _signed(gain: Data, *keys: str) -> list[str]:
    """To the last digit that the interval resolves, or else to three."""
    width = gain["high"] - gain["low"] if _is_bounded(gain) else 0
    form = f"+.{max(-math.floor(math.log10(width / 4)), 0)}f" if width else "+.3g"
    return ["-" if gain[key] is None else format(gain[key], form) for key in keys]
