"""`fairsurge sbatch`: a SLURM script for a sweep or a study."""

import argparse
from importlib import import_module

from fairsurge._cli.common import Subparsers, count, load_spec
from fairsurge._errors import SpecError

_PLACEMENT = ("workers", "scheduler", "cluster", "dry_run", "prepare", "shard", "status", "finish")


def add_parser(subparsers: Subparsers) -> None:
    summary = "print a SLURM script that runs a sweep or a study"
    parser = subparsers.add_parser("sbatch", help=summary, description=summary)
    add = parser.add_argument
    add("--array", type=count, metavar="N", help="make it an array of N one-core jobs")
    add("--cluster", metavar="FILE", help="a cluster file (default: $FAIRSURGE_CLUSTER)")
    add("name", choices=("sweep", "optimize"), help="the command that the job runs")
    add("arguments", nargs=argparse.REMAINDER, metavar="...", help="that command's arguments")


def run(args: argparse.Namespace) -> int:
    parser = argparse.ArgumentParser(prog="fairsurge sbatch")
    import_module(f"fairsurge._cli.{args.name}").add_parser(parser.add_subparsers())
    job = parser.parse_args(command := [args.name, *args.arguments])
    spec = load_spec(job)

    from fairsurge._execution.sbatch import check_job, sbatch_script
    from fairsurge._execution.settings import load_cluster

    check_job(args.name, spec, job.out)
    for name in _PLACEMENT:
        if getattr(job, name, None):
            hint = f"put it before `{args.name}`" if name == "cluster" else "leave it out"
            raise SpecError(f"--{name.replace('_', '-')} is not for the job's command; {hint}")
    print(sbatch_script(command, load_cluster(args.cluster), args.array), end="")
    return 0
