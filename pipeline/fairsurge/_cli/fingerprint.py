"""`fairsurge fingerprint`."""

import argparse

from fairsurge._cli.common import Subparsers, path_argument


def add_parser(subparsers: Subparsers) -> None:
    summary = "hash the specs, their data and the code, so that DVC knows which stages to rerun"
    parser = subparsers.add_parser("fingerprint", help=summary, description=summary)
    parser.add_argument(
        "folder", metavar="SPECS", type=path_argument, help="the folder of the specs"
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=path_argument,
        required=True,
        help="gets specs/*.txt and code/*.txt",
    )


def run(args: argparse.Namespace) -> int:
    from fairsurge._dvc.fingerprints import write_fingerprints

    write_fingerprints(args.folder, args.out)
    return 0
