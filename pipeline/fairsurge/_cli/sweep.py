"""`fairsurge sweep`: many models, into a store."""

import argparse
import atexit
import gc
import json
import os
import re
import signal
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fairsurge._cli.common import Subparsers, add_spec_arguments, load_spec, print_json
from fairsurge._errors import SpecError

if TYPE_CHECKING:
    from fairsurge._execution.pool import Pool
    from fairsurge._sweep.plan import Plan
    from fairsurge._sweep.summary import Summary


def add_parser(subparsers: Subparsers) -> None:
    summary = "run many models into a zarr store; the same command resumes"
    parser = subparsers.add_parser("sweep", help=summary, description=summary)
    add_spec_arguments(parser)
    add = parser.add_argument
    add("--out", metavar="X.zarr", help="the store to write")
    add("--overwrite", action="store_true", help="replace a store of another spec or other code")
    add("--metrics", metavar="FILE.json", help="also write the counts and ranges, once finished")
    add("--block-size", type=count, metavar="POINTS", help="the most points in one task")

    add = parser.add_argument_group("where to run").add_mutually_exclusive_group().add_argument
    add("--workers", type=count, metavar="N", help="local workers (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    add("--cluster", metavar="FILE", help="a cluster file (default: $FAIRSURGE_CLUSTER)")

    add = parser.add_argument_group("one step only").add_mutually_exclusive_group().add_argument
    add("--dry-run", action="store_true", help="print the points, the size and a time estimate")
    add("--prepare", action="store_true", help="create the store, and compute nothing")
    add("--shard", type=_shard, metavar="I/N", help="compute shard I of N (from 1) on one core")
    add("--status", action="store_true", help="show how far the store is")
    add("--finish", action="store_true", help="check that no block is missing; fail if one is")


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, got {text!r}")
    return int(text)


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"expected I/N with I from 1 to N, got {text!r}")
    return int(match[1]), int(match[2])


def run(args: argparse.Namespace) -> int:
    from fairsurge._execution.local import ONE_CORE, LocalWorkers, available_cores
    from fairsurge._sweep import WORKER_MODULES

    started = time.perf_counter()
    if not args.out and not args.dry_run:
        raise SpecError("give the store to write, as in --out results/name.zarr")
    if args.shard and (args.workers or args.scheduler or args.cluster):
        raise SpecError("a shard runs on one core of this machine; for more, use more shards")
    one_step = args.dry_run or args.prepare or args.shard or args.status or args.finish
    with LocalWorkers(WORKER_MODULES) as local:
        if not one_step and available_cores() > 1:
            local.prepare()  # on a core that would be idle while the spec is read
        spec = load_spec(args)

        from fairsurge._execution.pool import choose_pool
        from fairsurge._execution.settings import load_cluster
        from fairsurge._sweep.estimate import estimate
        from fairsurge._sweep.plan import Plan

        cluster = load_cluster(args.cluster, args.workers, args.scheduler)
        plan = Plan(spec, args.block_size)
        if args.dry_run or args.shard:
            os.environ.update(ONE_CORE)
        if args.dry_run:
            (print_json if args.json else _print_estimate)(estimate(plan, cluster))
        elif one_step:
            _report(args, started, *_step(args, plan))
        else:
            pool = choose_pool(cluster, None, local, len(plan.blocks))
            _report(args, started, *_whole(args, plan, pool))
    return 0


def _whole(args: argparse.Namespace, plan: "Plan", pool: "Pool") -> tuple["Summary", int, bool]:
    from fairsurge._sweep.driver import run_whole

    atexit.register(gc.freeze)  # spares the exit a search of Dask's objects for garbage
    # A cancelled run should cancel its own worker jobs, as it does on Ctrl-C.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return *run_whole(plan, Path(args.out), pool, overwrite=args.overwrite), True
    finally:
        signal.signal(signal.SIGTERM, before)


def _step(args: argparse.Namespace, plan: "Plan") -> tuple["Summary | None", int, bool]:
    from fairsurge._storage.chunks import claim
    from fairsurge._sweep.driver import finish, run_shard, summarise

    may_write = not (args.status or args.finish)
    path = Path(args.out)
    with claim(path, plan.schema, plan.blocks, overwrite=args.overwrite, create=may_write) as store:
        computed = run_shard(plan, store, *args.shard) if args.shard else 0
        if args.finish:
            finish(store)
        finished = store.is_finished()
        # A thousand shards should not each read the whole store.
        return summarise(store, {}) if finished or not args.shard else None, computed, finished


def _report(
    args: argparse.Namespace,
    started: float,
    summary: "Summary | None",
    computed: int,
    finished: bool,
) -> None:
    metrics = summary.metrics() if summary else {}
    if args.metrics and finished:
        Path(args.metrics).parent.mkdir(parents=True, exist_ok=True)
        Path(args.metrics).write_text(json.dumps(metrics, indent=2) + "\n")
    report = {
        "store": args.out,
        "state": "finished" if finished else "unfinished",
        "computed_now": computed,
        "seconds": round(time.perf_counter() - started, 2),
    }
    (print_json if args.json else _print_report)(report | metrics)


def _print_estimate(estimate: dict[str, Any]) -> None:
    from tqdm import tqdm

    dimensions = " × ".join(f"{size:,} {name}" for name, size in estimate["dimensions"].items())
    seconds, cores = max(round(estimate["seconds"]), 1), estimate["cores"]
    print(f"points  {estimate['points']:,} ({dimensions})")
    print(f"blocks  {estimate['blocks']:,}")
    print(f"store   {tqdm.format_sizeof(estimate['uncompressed_bytes'], 'B')} before compression")
    print(
        f"time    about {seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02} "
        f"on {cores} core{'s' * (cores > 1)} like this machine's, plus start-up"
    )


def _print_report(report: dict[str, Any]) -> None:
    line = f"{report['store']} is {report['state']}."
    if computed := report["computed_now"]:
        line += f" Computed {computed:,} points in {report['seconds']:.1f} s."
    print(line)
    for status, points in report.get("status", {}).items():
        if points:
            print(
                f"  {status.replace('_', ' '):<28}{points:>13,}{points / report['points']:>13.1%}"
            )
    if report.get("status", {}).get("solver_failure"):
        print("  Queues that oscillate for long may need more steps: raise solver.max_steps.")
    if report.get("outcomes"):
        print(f"\n  {'':<28}{'least':>13}{'greatest':>13}")
    for name, found in report.get("outcomes", {}).items():
        ends = "".join(
            f"{'-' if x is None else f'{x:.6g}':>13}" for x in (found["min"], found["max"])
        )
        infinite = f"  and infinite at {found['infinite']:,} points" if found["infinite"] else ""
        print(f"  {name:<28}{ends}{infinite}")
