"""`fairsurge sweep`: many models, into a store."""

import argparse
import re
import time

from fairsurge._cli import common
from fairsurge._cli.common import Subparsers, count, path_argument
from fairsurge._errors import SpecError


def add_parser(subparsers: Subparsers) -> None:
    summary = "run many models into a zarr store; the same command resumes"
    parser = subparsers.add_parser("sweep", help=summary, description=summary)
    common.add_spec_arguments(parser)
    add = parser.add_argument
    add("--out", metavar="X.zarr", type=path_argument, help="the store to write")
    add("--overwrite", action="store_true", help="replace a store of another spec or other code")
    add(
        "--metrics",
        metavar="FILE.json",
        type=path_argument,
        help="also write the counts and ranges, once finished",
    )
    add("--block-size", type=count, metavar="POINTS", help="the most points in one task")
    common.add_cluster_arguments(parser, by_default="one for each core")

    add = parser.add_argument_group("one step only").add_mutually_exclusive_group().add_argument
    add("--dry-run", action="store_true", help="print the points, the size and a time estimate")
    add("--prepare", action="store_true", help="create the store, and compute nothing")
    add("--shard", type=_shard, metavar="I/N", help="compute shard I of N (from 1) on one core")
    add("--status", action="store_true", help="show how far the store is")
    add("--finish", action="store_true", help="check that no block is missing; fail if one is")


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"expected I/N with I from 1 to N, got {text!r}")
    return int(match[1]), int(match[2])


def run(args: argparse.Namespace) -> int:
    from fairsurge._execution.executor import Executor
    from fairsurge._execution.local import use_one_core
    from fairsurge._sweep import WORKLOAD, steps

    started = time.perf_counter()
    if not args.out and not args.dry_run:
        raise SpecError("give the store to write, as in --out results/name.zarr")
    if args.shard and (args.workers or args.scheduler or args.cluster):
        raise SpecError("a shard runs on one core of this machine; for more, use more shards")
    flagged = (step for flag, step in steps.BY_FLAG.items() if getattr(args, flag))
    step = steps.Step.shard(*args.shard) if args.shard else next(flagged, steps.WHOLE)

    if step.is_shard:
        use_one_core()
    with common.owning_workers(), Executor(WORKLOAD) as executor:
        if step is steps.WHOLE and not args.dry_run:
            executor.warm_up()
        spec = common.load_spec(args)

        from fairsurge._execution.settings import load_cluster
        from fairsurge._sweep.driver import run_step
        from fairsurge._sweep.estimate import estimate
        from fairsurge._sweep.plan import Plan

        cluster = load_cluster(args.cluster, args.workers, args.scheduler)
        plan = Plan(spec, args.block_size)
        if args.dry_run:
            estimated = estimate(plan, cluster)
            common.print_result(args, estimated, estimated.summary)
            return 0
        if step is steps.WHOLE:
            executor.place(cluster, most_tasks=len(plan.blocks))
        report = run_step(plan, args.out, executor, step, overwrite=args.overwrite, started=started)
    if args.metrics:
        report.save_metrics(args.metrics)
    common.print_result(args, report.as_json(), report.summary)
    return 0
