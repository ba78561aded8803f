"""Events a second of the Markov chain on one core, beside Numba and rebop, and what costs more."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import fairsurge
import population_peers as peers
from timing import print_table, timed, use_one_core

PUBLISHED = str(Path(__file__).parents[1] / "sweeps" / "published.yaml")
RUNS, ROUNDS = 2000, 7
_Q = np.linspace(0, 100, 64)
_PRICE = np.column_stack([_Q, np.interp(_Q, [0, 45, 75], [0, 0.045, 0.015])]).tolist()
VARIANTS = {
    "three classes": {"K_R": [1.5] * 3, "R0": 17, "r1": [0.5, 1, 2]},
    "the burst enters the service queue": {"burst_enters": "service_queue"},
    "a price with 64 knots": {"price": {"knots": _PRICE}, "beta": None, "q_m": None, "q_n": None},
}


def spec(model: dict | None = None, **sections: object) -> dict:
    return {"extends": PUBLISHED, "model": model or {}, "population": {"runs": RUNS}, **sections}


def events(model: dict | None = None) -> int:
    """Counted from the runs themselves, once, outside the timing."""
    runs = fairsurge.simulate(spec(model, trajectories=[0, 1000]), progress=False)
    start, end = runs.isel(time=0), runs.isel(time=1)
    admitted = end.admitted_R.sum() + end.admitted_U.sum()
    arrived = (runs.responsive_arrived + runs.unresponsive_arrived).sum()
    # A direct arrival and its admission are one event.
    twice = end.admitted_U.sum() if "burst_enters" in (model or {}) else 0
    return int(arrived + end.exited_R.sum() + 2 * admitted + (start.q - end.q).sum() - twice)


def outcomes(model: dict | None = None) -> Callable[[], object]:
    return partial(fairsurge.evaluate, spec(model), {"K_U": [4.5]}, progress=False)


def check_that_both_simulate_the_same() -> None:
    ours, (_, theirs) = outcomes()().isel(point=0), peers.with_numba(RUNS)
    names = "responsive_admission_ratio", "accumulated_exit", "revenue", "peak_queue"
    for name, column in zip(names, theirs.T, strict=True):
        error = np.sqrt((ours[name].var() + column.var()) / RUNS)
        assert abs(ours[name].mean() - column.mean()) < 4 * error, name


def main() -> None:
    use_one_core()
    check_that_both_simulate_the_same()
    work = {
        "Numba, direct method": (peers.with_numba(RUNS)[0], partial(peers.with_numba, RUNS)),
        "rebop, a like model": (peers.with_rebop(RUNS // 4), partial(peers.with_rebop, RUNS // 4)),
        "fairsurge.evaluate": (events(), outcomes()),
        "fairsurge.simulate: also waits and trajectories": (
            events(),
            partial(fairsurge.simulate, spec(), progress=False),
        ),
        **{
            f"evaluate: {name}": (events(model), outcomes(model))
            for name, model in VARIANTS.items()
        },
    }
    # They take turns, so that a change in the machine's speed meets all alike.
    turns = [[timed(each, budget=0)[0] for _, each in work.values()] for _ in range(ROUNDS)]
    rates = np.array([count for count, _ in work.values()]) / np.min(turns, axis=0)
    rows = [
        [name, f"{rate / 1e6:.0f}", f"{rate / rates[0]:.2f}", f"{rate / rates[1]:.1f}"]
        for name, rate in zip(work, rates, strict=True)
    ]
    print_table(["method", "million events a second", "times Numba", "times rebop"], rows)


if __name__ == "__main__":
    main()
