"""What fixed points, more classes and starting up cost."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._simulators.fluid import simulator
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._simulators.fluid.task import TOLERANCE, prepare
from timing import print_table, timed, use_one_core
from workloads import PUBLISHED_SPEC, WORKLOADS, published


def fixed_point_share() -> None:
    rows = []
    for name, workload in WORKLOADS.items():
        m = workload(16_384)
        balance = balance_curve(m)
        calm = fixed_points(m, 0.0, balance)
        row = [name]
        for tolerance in (TOLERANCE, 1e-7):

            def alone() -> None:
                simulator.integrated(prepare(m, balance, calm, tolerance, None))  # noqa: B023

            alone()
            whole = timed(partial(Fluid(tolerance).outcomes, m))[0]
            row.append(f"{whole / timed(alone)[0] - 1:.0%}")
        rows.append(row)
    print_table(["workload", "fixed points add, default tolerance", "at 1e-7"], rows)


def classes() -> None:
    rows, costs = [], {}
    for n in (1, 3, 4, 5, 10, 50):
        work = partial(Fluid().outcomes, published(8_192, n))
        first, seconds = timed(work, budget=0)[0], timed(work)[0]
        costs[n] = seconds / 8_192 * 1e6
        compiling = max(first - seconds, 0)
        rows.append([f"{n}", f"{costs[n]:.0f}", f"{costs[n] / costs[1]:.1f}", f"{compiling:.1f}"])
    print_table(["classes", "µs a model", "times one class", "compile, s"], rows)


def start_up(folder: Path) -> None:
    refused = folder / "refused.yaml"
    refused.write_text(f"extends: {PUBLISHED_SPEC}\nmodel:\n  q_mm: 50\n")
    command = str(Path(sys.executable).with_name("fairsurge"))
    commands = {
        "python -c 'import jax, xarray'": ([sys.executable, "-c", "import jax, xarray"], 0),
        "fairsurge --help": ([command, "--help"], 0),
        "a refused spec": ([command, "simulate", refused], 2),
        "fairsurge simulate, repeated": ([command, "simulate", PUBLISHED_SPEC], 0),
        "the same with --out": ([command, "simulate", PUBLISHED_SPEC, "--out", folder / "x"], 0),
    }
    seconds = {}
    for label, (words, status) in commands.items():
        start = partial(subprocess.run, words, capture_output=True)
        start()
        seconds[label], done = timed(start, budget=5)
        assert done.returncode == status, done.stderr
    bare = next(iter(seconds.values()))
    rows = [[label, f"{each:.2f}", f"{each / bare:.2f}"] for label, each in seconds.items()]
    print_table(["command", "seconds", "times the bare import"], rows)


def main() -> None:
    cores = os.sched_getaffinity(0)
    use_one_core()
    classes()
    fixed_point_share()
    os.sched_setaffinity(0, cores)
    del os.environ["PJRT_NPROC"]
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))


if __name__ == "__main__":
    main()
