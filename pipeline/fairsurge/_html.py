"""A summary as HTML for notebooks. It is made from the printed words, so the two always agree."""

import re
from collections.abc import Iterator
from html import escape
from itertools import pairwise
from textwrap import dedent

_CELL = '<{0} style="text-align: left; padding: 0.15em 0.6em">{1}</{0}>'
_WIDTH = 100  # at which the summaries wrap their paragraphs


def page(summary: str) -> str:
    """Aligned columns become tables, and titled sections fold away, all but the first."""
    blocks = [block.splitlines() for block in summary.strip("\n").split("\n\n") if block.strip()]
    parts = (part for i, block in enumerate(blocks) for part in _parts(block, is_first=i == 0))
    return '<div class="fairsurge" style="max-width: 60em">' + "\n".join(parts) + "</div>"


def _parts(lines: list[str], is_first: bool) -> Iterator[str]:
    title, *body = lines
    if rows := _rows(lines):
        yield _table(rows)
        yield from _paragraphs(lines[len(rows) :])
    elif body and all(line.startswith("  ") for line in body):
        text = dedent("\n".join(body))
        sentences = re.sub(r"\n +", " ", text).splitlines()
        inner = "".join(f"<p>{escape(x)}</p>" for x in sentences) if is_first else _verbatim(text)
        heading = f"<summary><b>{escape(title)}</b></summary>"
        yield f"<details{' open' * is_first}>{heading}{inner}</details>"
    else:
        yield from _paragraphs(lines)


def _paragraphs(lines: list[str]) -> Iterator[str]:
    text = "\n".join(lines)
    if "  " in text:
        yield _verbatim(text)
    elif text:
        yield "<p>" + "".join(map(_with_ending, lines, [*lines[1:], ""])) + "</p>"


def _with_ending(line: str, following: str) -> str:
    """A line that was only wrapped runs on."""
    is_wrapped = len(line) <= _WIDTH <= len(line) + len(following.partition(" ")[0])
    return escape(line) + ("" if not following else " " if is_wrapped else "<br>")


def _verbatim(text: str) -> str:
    return f'<pre style="overflow-x: auto">{escape(text)}</pre>'


def _rows(lines: list[str]) -> list[list[str]]:
    """The cells of the first lines that keep to the columns of the very first, if it has any."""
    starts = [gap.end() for gap in re.finditer(" {2,}", lines[0])]
    rows = []
    for line in lines if starts else ():
        if len(line) <= starts[0] or any(line[start - 2 : start].strip() for start in starts):
            break
        cells = [line[a:b].strip() for a, b in pairwise([0, *starts])]
        rows.append(cells + re.split(" {2,}", line[starts[-1] :]))  # a last column has no header
    return rows if len(rows) > 1 else []


def _table(rows: list[list[str]]) -> str:
    head, *body = (
        "<tr>" + "".join(_CELL.format("td" if i else "th", escape(x)) for x in row) + "</tr>"
        for i, row in enumerate(rows)
    )
    parts = f"<thead>{head}</thead><tbody>{''.join(body)}</tbody>"
    return f'<table style="margin-bottom: 1em">{parts}</table>'
