"""`fairsurge init`."""

import argparse
import shlex

from fairsurge._cli.common import Subparsers, path_argument


def add_parser(subparsers: Subparsers) -> None:
    summary = "make a study folder with the shipped specs and dvc.yaml"
    parser = subparsers.add_parser("init", help=summary, description=summary)
    parser.add_argument(
        "folder", metavar="DIR", type=path_argument, help="files already there are kept"
    )


def run(args: argparse.Namespace) -> int:
    from fairsurge._init import init, is_outdated

    for path in init(args.folder):
        print(f"Kept your {path}, which differs from the shipped one.")
        if is_outdated(path):
            print(
                "  It has no `fingerprint` stage, so DVC overlooks changes to data files and to "
                "fairsurge.\n  Rename it, run this command again, and copy your own stages over."
            )
    print("Put your numbers in sweeps/published.yaml, or run the study as it is:")
    print(f"  cd {shlex.quote(str(args.folder))} && dvc repro")
    return 0
