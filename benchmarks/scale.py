"""Large sweeps, from the command to the finished store, against the same evaluation in memory.

    python benchmarks/scale.py [--points 1000000 10000000] [--design grid|sample] [--json]

The sweep gets two cores. The evaluation in memory gets one, is timed after its imports and a
first call, and keeps no results. Kernels are compiled beforehand for both. Linux only.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from fairsurge._execution.local import ONE_CORE
from fairsurge._execution.settings import VARIABLE

PUBLISHED = Path(__file__).resolve().parents[1] / "sweeps" / "published.yaml"
# Every combination is valid, so that no point comes for free.
RANGES = {
    "q_m": {"from": 40, "to": 50},
    "q_n": {"from": 55, "to": 80},
    "beta": {"from": 5e-4, "to": 2e-3},
    "K_U": {"from": 0, "to": 6},
}
STEP = 20_000
COLUMNS = {
    "points": ("points", ",d"),
    "seconds": ("seconds", ".2f"),
    "rate": ("points/s", ",.0f"),
    "speed_up": ("× in memory", ".2f"),
    "relative_cost": ("cost a point", ".2f"),
    "peak_megabytes": ("peak MB", ".0f"),
    "store_megabytes": ("store MB", ".0f"),
}


def write_spec(folder: Path, design: str, points: int) -> Path:
    if design == "grid":
        counts = {"q_m": 10, "q_n": 10, "beta": points // 10_000, "K_U": 100}
        sweep = {"grid": {key: RANGES[key] | {"count": counts[key]} for key in RANGES}}
    else:
        sweep = {"sample": {"count": points, "ranges": RANGES}}
    path = folder / f"{points}.yaml"
    path.write_text(json.dumps({"extends": str(PUBLISHED), "sweep": sweep}))
    return path


def _evaluate_in_memory(spec: Path) -> float:
    from fairsurge._spec import load
    from fairsurge._sweep.plan import Plan

    plan = Plan(load(spec))
    work = plan.work()
    work.compute(0)
    start = time.perf_counter()
    for block in range(len(plan.blocks)):
        work.compute(block)
    return plan.points.size / (time.perf_counter() - start)


def rate_in_memory(spec: Path, core: int) -> float:
    """Points a second, in a fresh process that is set up as a worker is."""
    with ProcessPoolExecutor(1, get_context("spawn"), os.sched_setaffinity, (0, {core})) as process:
        return process.submit(_evaluate_in_memory, spec).result()


def run_sweep(spec: Path, points: int) -> dict[str, float]:
    store = spec.with_suffix(".zarr")
    command = [sys.executable, "-m", "fairsurge", "sweep", spec, "--out", store, "--json"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as driver:
        # This usage covers the workers too, and its peak is that of the largest process.
        _, status, usage = os.wait4(driver.pid, 0)
        seconds = time.perf_counter() - start
        output = driver.communicate()[0]
    if status or json.loads(output)["status"]["computed"] != points:
        sys.exit(f"the sweep of {points:,} points failed: {output.decode()}")
    size = sum(file.stat().st_size for file in store.rglob("*"))
    shutil.rmtree(store)
    return {
        "seconds": seconds,
        "peak_megabytes": usage.ru_maxrss * 1024 / 1e6,
        "store_megabytes": size / 1e6,
    }


def measure(sizes: list[int], design: str, repeats: int, folder: Path) -> dict[str, Any]:
    cores = sorted(os.sched_getaffinity(0))[:2]
    os.sched_setaffinity(0, cores)
    os.environ.pop(VARIABLE, None)
    os.environ.update(ONE_CORE)
    specs = {points: write_spec(folder, design, points) for points in sizes}
    rates: list[float] = []
    runs: dict[int, list[dict[str, float]]] = {points: [] for points in sizes}
    for _ in range(repeats):  # in turn, so that a slow spell of the machine hits all alike
        rates.append(rate_in_memory(specs[sizes[0]], cores[0]))
        for points in sizes:
            runs[points].append(run_sweep(specs[points], points))

    in_memory, rows = statistics.median(rates), []
    for points in sizes:
        seconds = statistics.median(run["seconds"] for run in runs[points])
        row = max(runs[points], key=lambda run: run["peak_megabytes"])
        rows.append(row | {"points": points, "seconds": seconds, "rate": points / seconds})
    for row in rows:
        row |= {"speed_up": row["rate"] / in_memory, "relative_cost": rows[0]["rate"] / row["rate"]}
    return {"design": design, "cores": len(cores), "rate_in_memory": in_memory, "sweeps": rows}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("--points", type=int, nargs="+", default=[10**6, 10**7], help=f"multiples of {STEP:,}")
    add("--design", choices=("grid", "sample"), default="grid")
    add("--repeats", type=int, default=3, help="the median time is reported")
    add("--json", action="store_true")
    args = parser.parse_args()
    if any(points < STEP or points % STEP for points in args.points):
        parser.error(f"--points takes multiples of {STEP:,}")
    with tempfile.TemporaryDirectory() as folder:
        result = measure(args.points, args.design, args.repeats, Path(folder))
    if args.json:
        print(json.dumps(result, indent=2))
        return
    print(f"In memory on one core: {result['rate_in_memory']:,.0f} points/s")
    print(f"From command to finished store on {result['cores']} cores:")
    print("".join(f"{title:>14}" for title, _ in COLUMNS.values()))
    for row in result["sweeps"]:
        print("".join(f"{row[key]:>14{form}}" for key, (_, form) in COLUMNS.items()))


if __name__ == "__main__":
    main()
