"""`fairsurge report`."""

import argparse
import sys

from fairsurge import _progress
from fairsurge._cli.common import (
    Subparsers,
    add_json_argument,
    file_ending,
    path_argument,
    print_json,
)


def add_parser(subparsers: Subparsers) -> None:
    summary = "write one HTML page from the stores, studies and analyses in a folder"
    parser = subparsers.add_parser("report", help=summary, description=summary)
    parser.add_argument(
        "results",
        metavar="DIR",
        type=path_argument,
        nargs="?",
        default="results",
        help="default: results",
    )
    parser.add_argument(
        "--out", metavar="FILE.html", type=file_ending(".html"), help="default: DIR/report.html"
    )
    add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    from fairsurge._report.html.page import write_report

    out = args.out or args.results / "report.html"
    with _progress.display():
        problems = write_report(args.results, out)
    for what, why in problems:
        print(f"warning: {what} is left out. {why}", file=sys.stderr)
    if args.json:
        print_json({"report": str(out), "left_out": [what for what, _ in problems]})
    else:
        print(f"Wrote {out}")
    return 0
