"""The speed on models that are not stiff, beside that of another commit."""

import argparse
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

from timing import print_table, use_one_core

ROOT = Path(__file__).resolve().parents[1]
# Run in each tree, on that tree's own workloads.
_TIMING = """
import json
from fairsurge._core import run
from timing import timed
from workloads import WORKLOADS
times = {}
for name in ("published", "capped", "runaway"):
    m = WORKLOADS[name](16_384)
    run.outcomes(m)
    times[name] = timed(lambda: run.outcomes(m), budget=3)[0] / m.size
print(json.dumps(times))
"""


def seconds_a_model(tree: Path) -> dict[str, float]:
    path = os.pathsep.join(str(tree / folder) for folder in ("pipeline", "benchmarks"))
    command, environment = [sys.executable, "-c", _TIMING], os.environ | {"PYTHONPATH": path}
    return json.loads(subprocess.check_output(command, cwd=tree, env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--rounds", type=int, default=3, help="the two trees take turns")
    args = parser.parse_args()
    use_one_core()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", args.commit], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        rounds = [list(map(seconds_a_model, (Path(folder), ROOT))) for _ in range(args.rounds)]
    rows = []
    for name in rounds[0][0]:
        then, now = (min(each[name] for each in tree) for tree in zip(*rounds, strict=True))
        rows.append([name, f"{then * 1e6:.1f}", f"{now * 1e6:.1f}", f"{now / then:.2f}"])
    print_table(["workload", f"µs a model at {args.commit}", "now", "ratio"], rows)


if __name__ == "__main__":
    main()
