"""What more classes, one step, fixed points and starting up cost."""

import os
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import jax
import numpy as np
from threadpoolctl import threadpool_limits

from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._simulators.fluid import simulator
from fairsurge._simulators.fluid.integrate import advance
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._simulators.fluid.solver_state import SolverState, Task, take
from fairsurge._simulators.fluid.step import step
from fairsurge._simulators.fluid.task import TOLERANCE, prepare, start
from fairsurge._simulators.xla.scalars import Graph
from timing import in_turns, print_table, timed, use_one_core
from workloads import PUBLISHED_SPEC, WORKLOADS, published

_LANES, _STEPS, _TURNS = 2048, (10, 110), 9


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
            whole, part = in_turns([partial(Fluid(tolerance).outcomes, m), alone], _TURNS).T
            row.append(f"{np.median(whole / part) - 1:.0%}")
        rows.append(row)
    print_table(["workload", "fixed points add, default tolerance", "at 1e-7"], rows)


def classes() -> None:
    works = {
        n: partial(Fluid().outcomes, published(8_192, n)) for n in (1, 3, 4, 5, 10, 16, 17, 50)
    }
    first = [timed(work, budget=0)[0] for work in works.values()]
    seconds, rows = in_turns(list(works.values()), 5), []
    for n, cold, warm in zip(works, first, seconds.T, strict=True):
        usual, ratio = np.median(warm), np.median(warm / seconds[:, 0])
        rows.append([f"{n}", f"{usual / 8_192 * 1e6:.0f}", f"{ratio:.2f}", f"{cold - usual:.1f}"])
    print_table(["classes", "µs a model", "times one class", "compile, s"], rows)


def step_rate() -> None:
    """One step's arithmetic beside that of a large matrix product, which is near the peak."""
    matrix = np.random.default_rng(0).random((1500, 1500))
    with threadpool_limits(1):
        peak = 2 * len(matrix) ** 3 / timed(lambda: matrix @ matrix)[0]
    rows = []
    for n in (1, 4, 5):
        # So tight a tolerance that no lane is done, or waits for another, within these steps.
        m = published(_LANES, n)
        m = m._replace(burst_start=0 * m.horizon, burst_end=m.horizon)
        few, many = (Fluid(1e-40, steps).task(m) for steps in _STEPS)
        advance(few, start(m))
        short, long = (timed(partial(advance, task, start(m)))[0] for task in (few, many))
        assert (advance(many, start(m)).control.steps == _STEPS[1]).all()
        seconds = (long - short) / (_STEPS[1] - _STEPS[0]) / _LANES
        counts = _operations(few, start(m))
        flops = sum(counts[name] for name in ("add", "sub", "mul", "div"))
        cells = [f"{n}", f"{counts.total():,}", f"{flops:,}", f"{seconds * 1e9:.0f}"]
        rows.append([*cells, f"{flops / seconds / 1e9:.1f}", f"{flops / seconds / peak:.0%}"])
    header = ["classes", "operations", "of them +, −, × and ÷", "ns a step", "GFLOP/s"]
    print_table([*header, f"share of a matrix product's {peak / 1e9:.0f} GFLOP/s"], rows)


def _operations(task: Task, now: SolverState) -> Counter[str]:
    with jax.enable_x64(True):
        task, now = take((task, now), 0)
        graph = Graph(jax.make_jaxpr(partial(step, False))(task, [{}], None, now))
    return Counter(each.primitive.name for each in graph.operations())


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
        launch = partial(subprocess.run, words, capture_output=True)
        launch()
        seconds[label], done = timed(launch, budget=5)
        assert done.returncode == status, done.stderr
    bare = next(iter(seconds.values()))
    rows = [[label, f"{each:.2f}", f"{each / bare:.2f}"] for label, each in seconds.items()]
    print_table(["command", "seconds", "times the bare import"], rows)


def main() -> None:
    cores = os.sched_getaffinity(0)
    use_one_core()
    classes()
    step_rate()
    fixed_point_share()
    os.sched_setaffinity(0, cores)
    del os.environ["PJRT_NPROC"]
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))


if __name__ == "__main__":
    main()
