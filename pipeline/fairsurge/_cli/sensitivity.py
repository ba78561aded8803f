"""`fairsurge sensitivity`."""

import argparse

from fairsurge._cli.common import (
    Subparsers,
    add_json_argument,
    file_ending,
    path_argument,
    print_json,
)


def add_parser(subparsers: Subparsers) -> None:
    summary = "which parameters matter: Sobol indices from a sweep with a saltelli sample"
    parser = subparsers.add_parser("sensitivity", help=summary, description=summary)
    parser.add_argument("store", metavar="STORE", type=path_argument, help="the sweep's store")
    parser.add_argument(
        "--out", metavar="FILE.csv", type=file_ending(".csv"), help="write all the indices as CSV"
    )
    parser.add_argument(
        "--figures", metavar="DIR", type=path_argument, help="save them as a figure too"
    )
    add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    from fairsurge._analysis.sensitivity import sensitivity
    from fairsurge._analysis.sensitivity_table import as_table, in_words

    indices = sensitivity(args.store, args.out)
    if args.figures:
        from fairsurge._report.export import export_indices, name_of

        export_indices(indices, name_of(args.store), args.figures)
    if args.json:
        print_json(as_table(indices).reset_index().to_dict("records"))
    else:
        print(in_words(indices))
    return 0
