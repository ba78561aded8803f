"""The speed on models that are not stiff, beside that of another commit."""

import argparse
import os
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path
from statistics import median

from timing import print_table, use_one_core

ROOT = Path(__file__).resolve().parents[1]
# Run in each tree, on that tree's own workloads: it times one run for each name that it is sent.
_TIMER = """
import functools, sys, time
try:
    from fairsurge._simulators.fluid.simulator import Fluid
    outcomes = Fluid().outcomes
except ImportError:  # the first release
    from fairsurge._core.run import outcomes
from workloads import WORKLOADS
models = functools.cache(lambda name: WORKLOADS[name](16_384))
for line in sys.stdin:
    m, start = models(line.strip()), time.perf_counter()
    outcomes(m)
    print((time.perf_counter() - start) / m.size, flush=True)
"""


def timer(tree: Path) -> subprocess.Popen[str]:
    path = os.pathsep.join(str(tree / folder) for folder in ("pipeline", "benchmarks"))
    command, environment = [sys.executable, "-c", _TIMER], os.environ | {"PYTHONPATH": path}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=tree, env=environment, **pipes)


def seconds_a_model(process: subprocess.Popen[str], workload: str) -> float:
    print(workload, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--rounds", type=int, default=25, help="the two trees take turns")
    args = parser.parse_args()
    use_one_core()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", args.commit], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        with timer(Path(folder)) as old, timer(ROOT) as new:
            for name in ("published", "capped", "runaway"):
                turns = [[seconds_a_model(p, name) for p in (old, new)] for _ in range(args.rounds)]
                then, now = (f"{1e6 * min(times):.1f}" for times in zip(*turns, strict=True))
                rows.append([name, then, now, f"{median(b / a for a, b in turns):.2f}"])
    print_table(["workload", f"µs a model at {args.commit}", "now", "median ratio"], rows)


if __name__ == "__main__":
    main()
