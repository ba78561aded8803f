"""A week of traffic at 500 users a second: fairsurge beside stiff solvers, at equal error."""

import numpy as np

import stiff_peers
from fairsurge._model.outcomes import DETAILED
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._simulators.fluid.task import TOLERANCE
from peers import Solver
from solvers import TARGET, Run, measure, with_fairsurge
from timing import print_table, timed, use_one_core
from workloads import week

# Slower solvers are run on fewer of the models, which can only lower their worst error.
SAMPLE, BATCH = 8, 256
TOLERANCES = (10 ** -np.arange(4, 11.1, 1 / 3)).tolist()
SOLVERS: dict[str, tuple[Solver, int]] = {
    "fairsurge": (with_fairsurge, BATCH),
    "SciPy odeint": (stiff_peers.with_odeint, SAMPLE),
    "compiled LSODA": (stiff_peers.with_lsoda, BATCH // 4),
    "diffrax Kvaerno5": (stiff_peers.with_diffrax, BATCH // 4),
}


def at_target(solver: Solver, m: Parameters, truth: np.ndarray) -> Run:
    """The run at the loosest tolerance that meets the target on all of these models."""
    trials = [m.take(slice(SAMPLE))] + [m] * (m.size > SAMPLE)
    for tolerance in TOLERANCES:
        if all(abs(solver(x, tolerance) / truth[: x.size] - 1).max() <= TARGET for x in trials):
            break
    return measure(solver, m, truth, tolerance)


def seconds(solver: Solver, m: Parameters, tolerance: float) -> float:
    solver(m, tolerance)
    return timed(lambda: solver(m, tolerance))[0] / m.size


def beside_peers(m: Parameters) -> float:
    """Print the table, and return fairsurge's tolerance."""
    truth, one = with_fairsurge(m, 1e-13), m.take([0])
    check = abs(stiff_peers.with_odeint(m.take(slice(SAMPLE)), 1e-10) / truth[:SAMPLE] - 1).max()
    print(f"The reference is within {check:.0e} of odeint at a tolerance of 1e-10.\n")
    runs = {
        label: (solver, at_target(solver, m.take(slice(size)), truth))
        for label, (solver, size) in SOLVERS.items()
    }
    runs["fairsurge, default"] = with_fairsurge, measure(with_fairsurge, m, truth, TOLERANCE)
    odeint, sample = stiff_peers.with_odeint, m.take(slice(SAMPLE))
    runs["SciPy odeint at 1e-8"] = odeint, measure(odeint, sample, truth, 1e-8)
    ours = runs["fairsurge"][1]
    rows = [
        [
            *(label, f"{each.tolerance:.1e}", f"{each.error:.1e}"),
            f"{1e3 * seconds(solver, one, each.tolerance):,.0f}",
            *(f"{1e3 / each.rate:,.1f}", f"{ours.rate / each.rate:.1f}"),
        ]
        for label, (solver, each) in runs.items()
    ]
    header = ["solver", "tolerance", "worst error", "one model, ms", "in a batch, ms a model"]
    print_table([*header, "fairsurge's lead"], rows)
    return ours.tolerance


def faster_rates(m: Parameters, tolerance: float) -> None:
    fast, rows = week(m.size, speed=1000), []
    truth = with_fairsurge(fast, 1e-13)
    for each in (tolerance, TOLERANCE):
        result = measure(with_fairsurge, fast, truth, each)
        ratio = 1 / result.rate / seconds(with_fairsurge, m, each)
        rows.append([f"{each:.1e}", f"{result.error:.1e}", f"{ratio:.2f}"])
    print_table(["tolerance", "worst error", "rates 1,000 times faster cost"], rows)


def every_outcome(m: Parameters) -> None:
    def solver(m: Parameters, tolerance: float) -> np.ndarray:
        return Fluid(tolerance).outcomes(m, DETAILED)["status"]

    one, batch = (1e3 * seconds(solver, each, TOLERANCE) for each in (m.take([0]), m))
    print(f"With the waits too: {one:.0f} ms for one model, {batch:.1f} ms a model in a batch.")


def main() -> None:
    use_one_core()
    m = week(BATCH)
    faster_rates(m, beside_peers(m))
    every_outcome(m)


if __name__ == "__main__":
    main()
