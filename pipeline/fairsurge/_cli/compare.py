"""`fairsurge compare`: families of prices, each tuned under the same rules."""

import argparse

from fairsurge._cli import common
from fairsurge._cli.common import Subparsers, path_argument


def add_parser(subparsers: Subparsers) -> None:
    summary = "tune each family of prices under a spec's limits, and say which is best"
    parser = subparsers.add_parser("compare", help=summary, description=summary)
    common.add_spec_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=path_argument,
        help="the folder for the tuned designs; the same command resumes",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace a comparison of another problem in DIR"
    )
    common.add_cluster_arguments(parser, by_default="one for each core")


def run(args: argparse.Namespace) -> int:
    from fairsurge._execution.settings import load_cluster
    from fairsurge._spec.study_models import StudyModels

    models = StudyModels(common.load_spec(args))
    cluster = load_cluster(args.cluster, args.workers, args.scheduler)

    from fairsurge._study.families.compare import run_comparison

    with common.owning_workers():
        comparison = run_comparison(models, args.out, cluster, overwrite=args.overwrite)
    common.print_result(args, comparison, comparison.summary)
    comparison.require_winner()
    return 0
