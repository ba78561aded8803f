"""fairsurge beside its peers, on the same models and one core, at equal achieved error."""

import argparse
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import beside_heyoka
import peers
from fairsurge._model.parameters import Parameters
from fairsurge._simulators import reference
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._simulators.fluid.task import TOLERANCE
from peers_heyoka import with_heyoka
from timing import print_table, timed, use_one_core
from workloads import WORKLOADS

TARGET = 1e-6
INTEGRALS = ("accumulated_exit", "responsive_admitted", "unresponsive_admitted")
# Python floats, as in the warm-up: JAX would compile again for a NumPy one.
TOLERANCES = (10 ** -np.arange(5, 13.1, 1 / 3)).tolist()
# The slow peers look for their tolerance on this many models, and are then run on all.
SAMPLE = {"SciPy odeint": 128, "diffrax Tsit5": 1024}
BLOCKS = (64, 256, 1024)
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")


class Run(NamedTuple):
    tolerance: float
    rate: float  # models a second
    error: float  # the worst relative error of any integral of any model


def with_fairsurge(m: Parameters, tolerance: float) -> np.ndarray:
    """All outcomes and the fixed points under both loads are computed; three are compared."""
    results = Fluid(tolerance).outcomes(m)
    return np.stack([results[name] for name in INTEGRALS], axis=1)


def true_values(m: Parameters) -> tuple[np.ndarray, float]:
    """The integrals at a very tight tolerance, and how far SciPy's DOP853 is from 32 of them."""
    truth, some = with_fairsurge(m, 1e-14), range(0, m.size, m.size // 32)
    solved = [reference.solve(m.take([i])) for i in some]
    check = np.array([[each[name] for name in INTEGRALS] for each in solved])
    return truth, float(abs(check / truth[some] - 1).max())


def measure(solver: peers.Solver, m: Parameters, truth: np.ndarray, tolerance: float) -> Run:
    seconds, result = timed(lambda: solver(m, tolerance), budget=0.5)
    return Run(tolerance, m.size / seconds, float(abs(result / truth[: m.size] - 1).max()))


def compile_time(solver: peers.Solver, m: Parameters) -> float:
    first, again = (timed(lambda: solver(m, 1e-5), budget=0)[0] for _ in range(2))
    return max(first - again, 0.0)


def best_diffrax(m: Parameters) -> tuple[peers.Solver, float]:
    """diffrax with the block size that suits it best, and its compile time."""
    solvers = [partial(peers.with_diffrax, block=block) for block in BLOCKS]
    compiled = [(solver, compile_time(solver, m)) for solver in solvers]
    return min(compiled, key=lambda each: timed(lambda: each[0](m, 1e-8), budget=0.5)[0])


def work_precision(solver: peers.Solver, m: Parameters, truth: np.ndarray) -> list[Run]:
    runs: list[Run] = []
    for tolerance in TOLERANCES:
        runs.append(measure(solver, m, truth, tolerance))
        if runs[-1].error < TARGET / 30:
            break
    return runs


def at_target(solver: peers.Solver, m: Parameters, truth: np.ndarray, curve: list[Run]) -> Run:
    """The run on all models at the loosest tolerance that meets the target; else the tightest."""
    failed = {each.tolerance for each in curve if not each.error <= TARGET}
    for tolerance in [each for each in TOLERANCES[:-1] if each not in failed] + [TOLERANCES[-1]]:
        if (result := measure(solver, m, truth, tolerance)).error <= TARGET:
            break
    return result


def compare(name: str, m: Parameters) -> dict[str, list[Run]]:
    sample = m.take(slice(max(BLOCKS)))
    solvers = {
        "fairsurge": (with_fairsurge, compile_time(with_fairsurge, sample)),
        "heyoka": (with_heyoka, compile_time(with_heyoka, sample)),
        "Numba Dormand-Prince": (peers.with_numba, compile_time(peers.with_numba, sample)),
        "diffrax Tsit5": best_diffrax(sample),
        "SciPy odeint": (peers.with_odeint, 0.0),
    }
    truth, agreement = true_values(m)
    curves, runs = {}, {}
    for label, (solver, _) in solvers.items():
        curves[label] = work_precision(solver, m.take(slice(SAMPLE.get(label))), truth)
        runs[label] = at_target(solver, m, truth, curves[label])
    runs["fairsurge, default tolerance"] = measure(with_fairsurge, m, truth, TOLERANCE)

    print(f"{name}: {m.size} models; the reference is within {agreement:.0e} of DOP853\n")
    rows = [
        [
            label,
            *(f"{each.tolerance:.1e}", f"{each.error:.1e}", f"{each.rate:,.0f}"),
            f"{runs['fairsurge'].rate / each.rate:.1f}",
            f"{solvers[label][1]:.1f}" if label in solvers else "",
        ]
        for label, each in runs.items()
    ]
    header = ["solver", "tolerance", "worst error", "models/s", "fairsurge's lead", "compile, s"]
    print_table(header, rows)
    return curves


def draw(curves: dict[str, dict[str, list[Run]]], path: Path) -> None:
    figure = Figure(figsize=(11, 3.9), layout="constrained")
    panels = figure.subplots(1, len(curves), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (name, solvers) in zip(panels, curves.items(), strict=True):
        for (label, runs), colour, marker in zip(solvers.items(), COLOURS, "osD^v", strict=True):
            _, rates, errors = zip(*runs, strict=True)
            axes.loglog(errors, rates, marker=marker, markersize=4, color=colour, label=label)
        axes.axvline(TARGET, color="0.4", linestyle=":")
        axes.set(title=name, xlabel="worst relative error of the integrals")
    panels[0].set_ylabel("models a second, one core")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"of {', '.join(WORKLOADS)}; default all")
    parser.add_argument("--blocks", type=int, default=8, help="models, in blocks of 1,024")
    parser.add_argument("--plot", type=Path, help="draw the work-precision plot here")
    parser.add_argument("--heyoka", action="store_true", help="only the close race with heyoka")
    args = parser.parse_args()
    use_one_core()
    size = args.blocks * max(BLOCKS)
    workloads = {name: WORKLOADS[name](size) for name in args.workloads or WORKLOADS}
    if not args.heyoka:
        curves = {name: compare(name, m) for name, m in workloads.items()}
        if args.plot:
            draw(curves, args.plot)
    rows = []
    for name, m in workloads.items():
        rows += beside_heyoka.rows(name, m, with_fairsurge(m, 1e-14), with_fairsurge)
    print_table(beside_heyoka.HEADER, rows)


if __name__ == "__main__":
    main()
