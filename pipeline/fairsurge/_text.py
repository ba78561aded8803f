"""Results as aligned text."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from textwrap import fill
from typing import Any

_MOST_EPISODES = 12
_EPISODE_COLUMNS = {
    "episode_start": "from",
    "episode_end": "to",
    "episode_ratio": "admission ratio",
    "episode_demand_share": "demand share",
    "episode_bounce_back_time": "bounce-back time",
}


def table(header: list[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    """Its lines, after an empty one."""
    cells = [[text(value) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    yield ""
    for row in cells:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(text, value)) or "none"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if not isinstance(value, float):
        return str(value)
    # Counts of users are read beside those of a file, so they keep their digits.
    return f"{value:.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:.6g}"


def distinct(texts: Iterable[str]) -> str:
    """Each of them once, in an order that does not depend on theirs."""
    return "; ".join(sorted(set(texts)))


def in_words(name: str) -> str:
    """An outcome's name as plain words. Parameters keep the spelling of the spec."""
    return name.replace("bounce_back", "bounce-back").replace("_", " ")


def listed(words: Sequence[str]) -> str:
    """As "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def paragraph(words: str) -> str:
    return "\n" + fill(words, 100, break_on_hyphens=False)


def episodes(columns: Mapping[str, list[float]]) -> Iterator[str]:
    """A row for each episode, or for those with the lowest ratios if there are many."""
    ratios = columns["episode_ratio"]
    shown = sorted(sorted(range(len(ratios)), key=ratios.__getitem__)[:_MOST_EPISODES])
    rows = [[k, *(columns[name][k] for name in _EPISODE_COLUMNS)] for k in shown]
    yield from table(["episode", *_EPISODE_COLUMNS.values()], rows)
    if len(shown) < len(ratios):
        yield f"These {len(shown)} have the lowest ratios of {len(ratios):,}; --json has all."
