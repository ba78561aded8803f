"""`fairsurge simulate`: one model's outcomes."""

import argparse

from fairsurge._cli.common import (
    Subparsers,
    add_spec_arguments,
    file_ending,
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
    parser.add_argument(
        "--log",
        metavar="X.csv",
        type=file_ending(".csv"),
        help="with a population, also write one row per user of run 0; {run} in the name: each run",
    )


def run(args: argparse.Namespace) -> int:
    spec = load_spec(args)

    from fairsurge._reliance import warn
    from fairsurge._runs import run_population
    from fairsurge._single_run import run_single
    from fairsurge._visits import population_to_log, write_logs

    population = population_to_log(spec) if args.log else spec.population
    result = (
        run_population(spec, population, args.out) if population else run_single(spec, args.out)
    )
    if args.log:
        write_logs(spec, args.log)
    if args.json and not args.out:  # the words have these notes, and a stored run has warned
        warn(spec)
    print_result(args, result.as_json(), result.summary)
    return 0
