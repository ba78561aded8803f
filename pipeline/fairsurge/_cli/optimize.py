"""`fairsurge optimize`: a design study."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fairsurge._cli.common import Subparsers, add_spec_arguments, load_spec, print_json
from fairsurge._errors import FairsurgeError
from fairsurge._text import episodes, paragraph, table, text

Json = dict[str, Any]


def add_parser(subparsers: Subparsers) -> None:
    summary = "search for the best design that meets a spec's conditions"
    parser = subparsers.add_parser("optimize", help=summary, description=summary)
    add_spec_arguments(parser)
    parser.add_argument(
        "--out", metavar="DIR", required=True, help="the study's folder; the same command resumes"
    )
    parser.add_argument(
        "--warm-start", metavar="X.zarr", help="begin from the best points of this stored sweep"
    )
    parser.add_argument(
        "--overwrite",
        action="store_true",
        help="start afresh if DIR holds a study of another problem, search or code",
    )


def run(args: argparse.Namespace) -> int:
    from fairsurge._spec.study_models import StudyModels

    spec = StudyModels(load_spec(args)).spec

    from fairsurge._study.optimize import optimize

    summary = optimize(spec, args.out, warm_start=args.warm_start, overwrite=args.overwrite).summary
    if args.json:
        print_json(summary)
    else:
        print("\n".join(_success(summary, args.out) if summary["winner"] else _failure(summary)))
    if not summary["winner"]:
        closest = summary["failure"]["closest"]["constraints"]
        failed = "; ".join(each["name"] for each in closest if not each["met"])
        reason = f"the closest trial fails {failed}" if failed else "SciPy confirmed no trial"
        raise FairsurgeError(f"no feasible design was found: {reason}")
    return 0


def _success(summary: Json, out: str) -> Iterator[str]:
    winner, designs = summary["winner"], {"winner": summary["winner"], **summary["compared"]}
    yield f"{summary['feasible_trials']} of {summary['trials']} trials are feasible."
    if summary["front"]:
        yield f"{len(summary['front'])} form the Pareto front; the winner is its compromise."
    yield f"Trial {winner['trial']} wins, and is in {Path(out) / 'best.yaml'}."
    yield f"SciPy confirms it; the outcomes differ by {winner['check']['largest_difference']:g}."
    yield from table(
        ["lever", "winner", ""],
        [
            [key, f"{value:.10g}", "at its bound" * (key in winner["levers_at_bound"])]
            for key, value in winner["levers"].items()
        ],
    )
    rows = [[name, *(x["outcomes"][name] for x in designs.values())] for name in winner["outcomes"]]
    rows = [row for row in rows if "[" not in row[0] or "class_exit[1]" in winner["outcomes"]]
    rows = [row for row in rows if winner["episodes"] or "episode" not in row[0]]
    yield from table(["outcome", *designs], rows + _feasibility(list(designs.values())))
    if winner["episodes"]:
        yield from episodes(winner["episodes"])
    yield from _constraints("constraint", winner["constraints"])
    if scenarios := summary["scenarios"]:
        fresh = [design["fresh"] for design in designs.values()]
        for kind, judged in {"tuned": list(designs.values()), "fresh": fresh}.items():
            rows = [
                [goal["name"], *(each["objectives"][k] for each in judged)]
                for k, goal in enumerate(summary["objectives"])
            ]
            title = f"{scenarios[kind]} {kind} scenarios"
            yield from table([title, *designs], rows + _feasibility(judged))
        yield from _constraints("on the fresh scenarios", winner["fresh"]["constraints"])
    yield ""
    for name, changes in summary["worse"].items():
        listed = (f"{x['outcome']} {text(x['other'])} -> {text(x['winner'])}" for x in changes)
        yield f"Worse than {name}: {', '.join(listed) or 'nothing'}."
    yield from map(paragraph, winner["notes"])


def _feasibility(designs: list[Json]) -> list[list[Any]]:
    return [["meets the constraints", *("yes" if x["feasible"] else "no" for x in designs)]]


def _failure(summary: Json) -> Iterator[str]:
    failure = summary["failure"]
    yield f"{summary['feasible_trials']} of {summary['trials']} trials are feasible: no winner."
    if failure["rejected"]:
        yield f"The check with SciPy rejected trials {', '.join(map(str, failure['rejected']))}."
    yield from table(["constraint", "trials that meet it"], list(failure["met_by"].items()))
    title = f"closest: trial {failure['closest']['trial']}"
    yield from _constraints(title, failure["closest"]["constraints"])


def _constraints(title: str, constraints: list[Json]) -> Iterator[str]:
    def verdict(each: Json) -> str:
        if each["met"]:
            return "binds" if each["binds"] else "met"
        share = each["share_of_scenarios_met"]
        return "NOT MET" + ("" if share is None else f" in {1 - share:.1%} of scenarios")

    rows = [[x["name"], x["value"], x["margin"], verdict(x)] for x in constraints]
    return table([title, "value", "margin", ""], rows)
