"""`fairsurge optimize`: a design study."""

import argparse

from fairsurge._cli import common
from fairsurge._cli.common import Subparsers, path_argument


def add_parser(subparsers: Subparsers) -> None:
    summary = "search for the best design that meets a spec's conditions"
    parser = subparsers.add_parser("optimize", help=summary, description=summary)
    common.add_spec_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=path_argument,
        required=True,
        help="the study's folder; the same command resumes",
    )
    parser.add_argument(
        "--warm-start",
        metavar="X.zarr",
        type=path_argument,
        help="begin from the best points of this stored sweep",
    )
    parser.add_argument(
        "--overwrite",
        action="store_true",
        help="start afresh if DIR holds a study of another problem, search or code",
    )
    common.add_cluster_arguments(parser, by_default="none; the study runs in this process")


def run(args: argparse.Namespace) -> int:
    from fairsurge._execution.settings import named_cluster
    from fairsurge._spec.study_models import StudyModels

    models = StudyModels(common.load_spec(args))
    cluster = named_cluster(args.cluster, args.workers, args.scheduler)

    from fairsurge._study.optimize import run_study

    with common.owning_workers():
        summary = run_study(
            models, args.out, cluster, warm_start=args.warm_start, overwrite=args.overwrite
        ).summary
    common.print_result(args, summary, summary.summary)
    summary.require_winner()
    return 0
