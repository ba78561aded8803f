"""`fairsurge fit`: a model from an operator's records."""

import argparse

from fairsurge._cli.common import Subparsers, add_spec_arguments, path_argument, print_result


def add_parser(subparsers: Subparsers) -> None:
    summary = "estimate a model from records of users or intervals, and check that it fits them"
    parser = subparsers.add_parser("fit", help=summary, description=summary)
    add_spec_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="FILE.yaml",
        type=path_argument,
        help="write the fitted spec, and the whole result as FILE.fit.json",
    )
    parser.add_argument(
        "--figures", metavar="DIR", type=path_argument, help="draw DIR/<spec>-<figure>.png and .pdf"
    )


def run(args: argparse.Namespace) -> int:
    from fairsurge._fit.fitting import fit_with

    result = fit_with(args.spec, args.overrides, args.out)
    print_result(args, result, result.summary)
    if args.figures:
        from fairsurge._report.figures.fits import save_all

        save_all(result, args.figures / args.spec.stem)
    return 0
