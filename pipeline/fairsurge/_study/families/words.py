"""Tuned designs as text."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from fairsurge._study.families.records import BESIDE, FrontPoint, TunedFamily, feasible_designs
from fairsurge._study.records import Check, Goal, JudgedDesign, TunedDesign, Verdict
from fairsurge._study.second_opinion import check_in_words
from fairsurge._text import listed, paragraph, table, text


def side_by_side(
    goal: Goal, designs: Mapping[str, JudgedDesign], families: Mapping[str, TunedFamily]
) -> Iterator[str]:
    """One table, and why a family has no figures."""
    # The design that comes closest to limits that it misses can have any outcomes at all.
    shown = {**designs, **dict.fromkeys(families), **feasible_designs(families)}

    def line(label: str, value: Callable[[JudgedDesign], object], absent: str = "-") -> list[str]:
        cells = (absent if design is None else value(design) for design in shown.values())
        return [label, *(text(float(f"{x:.5g}") if isinstance(x, float) else x) for x in cells)]

    rows = [line(goal.name, lambda x: x.objectives[0])]
    rows += [line(name, partial(_outcome, name)) for name in BESIDE if name != goal.name]
    rows.append(line("meets the limits", _keeps_limits, "no"))
    if has_fresh := any(design and design.fresh for design in shown.values()):
        rows.insert(1, line("  on fresh scenarios", lambda x: x.fresh and x.fresh.objectives[0]))
        rows.append(line("  on fresh scenarios", lambda x: x.fresh and _keeps_limits(x.fresh)))
    yield from table(["", *shown], rows)
    if has_fresh:
        yield "The outcomes below the objective are those of the spec's own scenario."
    for name, family in families.items():
        if family.design is None:
            yield f"{name}: {family.reason}."
        elif missed := [x.name for x in family.design.constraints if not x.met]:
            yield f"{name}: no design meets the limits; the closest misses {listed(missed)}."


def _outcome(name: str, design: JudgedDesign) -> float:
    return design.outcomes[name]


def _keeps_limits(design: JudgedDesign | Verdict) -> str:
    return "yes" if all(each.met for each in design.constraints if each.at is None) else "no"


def checks(designs: Mapping[str, TunedDesign]) -> Iterator[str]:
    """The checks of several designs, as one."""
    if found := [design.check for design in designs.values()]:
        yield paragraph(" ".join(check_in_words(Check.joined(found), whose="their")))


def levers(name: str, design: TunedDesign) -> Iterator[str]:
    rows = [
        [key, f"{value:.10g}", "at its bound" * (key in design.levers_at_bound)]
        for key, value in design.levers.items()
    ]
    return table(["lever", name, ""], rows) if rows else iter(())


def advice(goal: Goal, design: TunedDesign) -> Iterator[str]:
    if design.idle_levers:
        yield paragraph(f"No effect on the objective: {listed(design.idle_levers)}.")
    if design.relaxations:
        rows = [[each.limit, f"{each.gain:.2g}"] for each in design.relaxations]
        yield from table(["binding limit", f"gain in {goal.name} if it is 1% looser"], rows)


def front(goal: Goal, outcome: str, points: Mapping[str, Sequence[FrontPoint]]) -> Iterator[str]:
    """A row for each level that some family reaches."""
    reached = {name: {x.limit: x.objective for x in each} for name, each in points.items() if each}
    levels = sorted({level for each in reached.values() for level in each})
    rows = [
        [text(level), *(f"{x[level]:.5g}" if level in x else None for x in reached.values())]
        for level in levels
    ]
    yield paragraph(f"The best {goal.name} under each limit on {outcome}:")
    yield from list(table([outcome, *reached], rows))[1:]
