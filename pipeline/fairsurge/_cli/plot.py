"""`fairsurge plot`."""

import argparse

from fairsurge._cli.common import Subparsers, add_json_argument, path_argument, print_json


def add_parser(subparsers: Subparsers) -> None:
    summary = "save the figures of a store, a study or a comparison as PNG and PDF"
    parser = subparsers.add_parser("plot", help=summary, description=summary)
    parser.add_argument(
        "source",
        metavar="SOURCE",
        type=path_argument,
        help="a store, or the folder of a study or a comparison",
    )
    parser.add_argument(
        "--figures",
        metavar="DIR",
        type=path_argument,
        default="results/figures",
        help="default: results/figures",
    )
    parser.add_argument(
        "--metrics",
        metavar="DIR",
        type=path_argument,
        help="also write the headline outcomes of each model, or of the winner, as JSON",
    )
    add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    from fairsurge._report.export import export

    written = [str(path) for path in export(args.source, args.figures, args.metrics)]
    if args.json:
        print_json({"files": written})
    else:
        print(*(f"Wrote {path}" for path in written), sep="\n")
    return 0
