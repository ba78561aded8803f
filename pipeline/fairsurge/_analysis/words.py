"""An analysis in words."""

from collections.abc import Iterator
from itertools import chain
from textwrap import fill

from fairsurge._analysis import collapse_words
from fairsurge._analysis.verdict import (
    Data,
    assumed,
    held_rates,
    levels,
    number,
    numbers,
    swing,
    unmet,
    verdict,
)
from fairsurge._text import table

_WIDTH, _MOST_HEADLINES = 100, 8
_EVENTS = {
    "fold": "two fixed points merge",
    "escape": "a fixed point is lost to an endless backlog",
    "cap": "a fixed point meets the cap",
    "stability": "a fixed point changes stability",
}


def describe(analysis: Data) -> str:
    sections = [
        ("Chance of collapse", _collapse(analysis.get("collapse"))),
        *(
            (f"Fixed points, {load} (K_U = {K_U:g})", _points(analysis, load))
            for load, K_U in analysis["loads"].items()
        ),
        ("Folds in the load", map(_fold, analysis["load_folds"])),
        ("Assumptions, and their margins", _assumptions(analysis)),
        ("Theorems", _theorems(analysis)),
        ("Invariant sets, when calm", _regions(analysis)),
    ]
    for key, title, lines in (
        ("inverse", "Inverse problem", _inverse),
        ("bifurcation", "Bifurcations", _bifurcation),
        ("regimes", "Regimes", _shares),
        ("basins", "Basins", _shares),
    ):
        if key in analysis:
            sections.append((title, lines(analysis[key])))
    if held := held_rates(analysis):
        sections = [
            ("Across the trace's range, when calm", levels(analysis["demand_range"])),
            # What a theorem promises is about the trace itself.
            *((title + f"; {held}" * (title != "Theorems"), lines) for title, lines in sections),
        ]
    curves = analysis.get("collapse", {}).get("curves", ())
    found = chain(verdict(analysis), map(collapse_words.headline, curves[:_MOST_HEADLINES]))
    sections = [("Verdict", found), ("Rates assumed", assumed(analysis)), *sections]
    blocks = ([title, *map(_indented, lines)] for title, lines in sections)
    return "\n\n".join("\n".join(block) for block in blocks if len(block) > 1)


def _indented(line: str) -> str:
    return fill(
        line, _WIDTH, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False
    )


def _collapse(section: Data | None) -> Iterator[str]:
    if section is None:
        return
    yield collapse_words.meaning(section)
    for curve in section["curves"]:
        yield f"At K_U = {curve['K_U']:g}:"
        _, *lines = table(collapse_words.COLUMNS, collapse_words.rows(curve))
        yield from (f"    {line}" for line in lines)
    yield from collapse_words.caveats(section)


def _points(analysis: Data, load: str) -> Iterator[str]:
    points = analysis["fixed_points"][load]
    if not points:
        yield "None: the backlog never settles."
    for point in points:
        kink = f" on {point['kink']}" if point["kink"] and not point["on_cap"] else ""
        state = f"R = {numbers(point['R'])}" + f", U = {number(point['U'])}" * (point["U"] > 0)
        state += f", price {number(point['price'])}"
        yield f"q = {number(point['q'])}{kink}: {point['kind']}; {state}"
        sides = {"": point["eigenvalues"], " below the kink": point["eigenvalues_below"]}
        for side, pairs in sides.items():
            if pairs:
                shown = (f"{re:.6g}{im:+.6g}i" if im else number(re) for re, im in pairs)
                yield f"    eigenvalues{side} {', '.join(shown)}"
    for cycle in analysis.get("cycles", {}).get(load, ()):
        yield f"Besides, a limit cycle {swing(cycle)}"


def _place(event: Data) -> str:
    return f"at q = {number(event['q'])}" + (f" ({event['kink']})" if event["kink"] else "")


def _fold(fold: Data) -> str:
    away = (
        f"{abs(fold['distance']):.6g} {'above' if fold['distance'] > 0 else 'below'} the burst load"
    )
    return f"K_U = {fold['K_U']:.8g}, {away}: {_EVENTS['fold']} {_place(fold)}"


def _assumptions(analysis: Data) -> Iterator[str]:
    """Only what stands in the way of the guarantee is stressed."""
    rows, is_safe = analysis["assumptions"], analysis["guarantee"]["recovery_guaranteed"]
    recovery = [x for x in analysis["theorems"] if x["name"].startswith("recovery") and not is_safe]
    needed = {name for theorem in recovery for name in theorem["unmet_and_needed"]}
    marks = [
        "met" if row["met"] else "NOT MET" if row["name"] in needed else "not needed"
        for row in rows
    ]
    width, mark_width = max(len(row["statement"]) for row in rows), max(7, *map(len, marks))
    for row, mark in zip(rows, marks, strict=True):
        units = "" if row["units"] == "1" else row["units"]
        margin = "" if row["margin"] is None else f"{row['margin']:+.4g} {units}"
        yield f"{mark:{mark_width}}  {row['statement']:{width}}  {margin}"
    if "not needed" in marks:
        yield '"not needed": the model does not meet it, but the proof of recovery does without it.'


def _theorems(analysis: Data) -> Iterator[str]:
    for theorem in analysis["theorems"]:
        if theorem["applies"]:
            mark = "*" * bool(theorem["unmet_but_not_needed"])
            yield f"{theorem['number']}{mark}: {theorem['promise']}."
        else:
            needs = unmet(analysis, theorem["unmet_and_needed"])
            yield f"{theorem['number']}: no promise. Not met: {needs}."
    if any(t["applies"] and t["unmet_but_not_needed"] for t in analysis["theorems"]):
        yield "* The paper states it under an assumption that is not met, but its proof needs less."


def _regions(analysis: Data) -> Iterator[str]:
    promised = analysis["guarantee"]
    if promised["one_class"]:
        yield f"R† = {number(promised['R_dagger'])}"
        yield f"q† (one-class definition) = {number(promised['q_dagger_one_class'])}"
    yield f"q† (n-class definition) = {number(promised['q_dagger_n_class'])}"
    if corners := promised["polygon"]:
        yield "Polygon, corners (R, q): " + " ".join(f"({numbers(corner)})" for corner in corners)
    for key, name in (
        ("box", "Box"),
        ("saturated_box", "Saturated price's box, under any load too"),
    ):
        if box := promised[key]:
            yield f"{name}: q ≤ {number(box['q'])} and R ≤ {numbers(box['R'])}"
    for curve in analysis["separatrices"]:
        ends = (f"({numbers([curve['R'][k], curve['q'][k]])})" for k in (0, -1))
        saddle = number(curve["saddle_q"])
        yield f"Separatrix through the saddle at q = {saddle}: (R, q) from {' to '.join(ends)}"


def _inverse(found: Data) -> Iterator[str]:
    queues, prices = numbers(found["queues"]), numbers(found["prices"])
    yield f"For calm fixed points at q = {queues} (prices {prices}):"
    yield f"alpha: {{coefficients: {found['alpha']['coefficients']}}}"
    yield from (f"{problem}." for problem in found["problems"])
    if not found["problems"]:
        yield "This α is admissible, and brings no further calm fixed point."


def _bifurcation(diagram: Data) -> Iterator[str]:
    name = diagram["parameter"]
    span = f"{name} from {diagram['from']:g} to {diagram['to']:g}, {diagram['load']}"
    yield f"{span}:" if diagram["events"] else f"{span}: none."
    for event in diagram["events"]:
        line = f"{name} = {event['value']:.8g}: {_EVENTS[event['kind']]} {_place(event)}"
        if "period" in event:
            line += f", in a Hopf bifurcation of period {event['period']:.4g}"
        yield line


def _shares(plane: Data) -> Iterator[str]:
    x, y = plane["x"]["parameter"], plane["y"]["parameter"]
    yield f"Share of the cells over {x} and {y}, {plane['load']}:"
    for label, share in zip(plane["labels"], plane["shares"], strict=True):
        if share:
            yield f"{share:7.2%}  {label}"
