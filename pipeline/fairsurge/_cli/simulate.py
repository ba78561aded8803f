"""`fairsurge simulate`: one model's outcomes."""

import argparse

from fairsurge._cli.common import (
    Subparsers,
    add_spec_arguments,
    load_spec,
    path_argument,
    print_result,
)


def add_parser(subparsers: Subparsers) -> None:
    summary = "run one model and print its outcomes"
    parser = subparsers.add_parser("simulate", help=summary, description=summary)
    add_spec_arguments(parser)
    parser.add_argument(
        "--out", metavar="X.zarr", type=path_argument, help="also store outcomes and trajectories"
    )


def run(args: argparse.Namespace) -> int:
    spec = load_spec(args)

    from fairsurge._single_run import run_single

    result = run_single(spec, args.out)
    print_result(args, result.as_json(), result.summary)
    return 0
