"""`fairsurge sbatch`: a SLURM script for a sweep or a study."""

import argparse
from importlib import import_module

from fairsurge._cli.common import Subparsers, load_spec
from fairsurge._cli.sweep import count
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
    # A mistake should show now, and not after a night in the queue.
    parser = argparse.ArgumentParser(prog="fairsurge sbatch")
    import_module(f"fairsurge._cli.{args.name}").add_parser(parser.add_subparsers())
    job = parser.parse_args([args.name, *args.arguments])
    spec = load_spec(job)
    section = "sweep" if args.name == "sweep" else "design"
    if getattr(spec, section) is None:
        raise spec.error((section,), f"missing; `fairsurge {args.name}` needs it")
    if not job.out:
        raise SpecError("give --out, or the job would keep no results")
    for name in _PLACEMENT:
        if getattr(job, name, None):
            hint = f"put it before `{args.name}`" if name == "cluster" else "leave it out"
            raise SpecError(f"--{name.replace('_', '-')} is not for the job's command; {hint}")

    from fairsurge._execution.sbatch import sbatch_script
    from fairsurge._execution.settings import load_cluster

    print(
        sbatch_script([args.name, *args.arguments], load_cluster(args.cluster), args.array), end=""
    )
    return 0
