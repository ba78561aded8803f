"""fairsurge and heyoka in turns, each with the settings that reach an error most quickly."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fairsurge._model.parameters import Parameters
from peers import Solver
from peers_heyoka import BATCHES, TOLERANCES, with_heyoka
from timing import in_turns

TARGETS = (1e-6, 1e-9)
HEADER = ["workload", "error at most", "fairsurge, µs a model", "tolerance", "worst error"]
HEADER += ["heyoka, µs a model", "tolerance, batch", "worst error", "fairsurge's lead"]
_TRIAL_MODELS, _TRIAL_TURNS, _TURNS = 1024, 15, 15


class Entry(NamedTuple):
    solve: Callable[[Parameters], np.ndarray]
    settings: str
    error: float


def rows(name: str, m: Parameters, truth: np.ndarray, ours: Solver) -> list[list[str]]:
    def entry(solver: Callable[..., np.ndarray], tolerance: float, *batch: int) -> Entry:
        def solve(some: Parameters) -> np.ndarray:
            return solver(some, tolerance, *batch)

        settings = ", ".join([f"{tolerance:.1e}", *map(str, batch)])
        return Entry(solve, settings, float(abs(solve(m) / truth - 1).max()))

    def quickest(entries: list[Entry]) -> Entry:
        seconds = _in_turns(entries, m.take(slice(_TRIAL_MODELS)), _TRIAL_TURNS)
        return entries[np.median(seconds / seconds.mean(axis=1)[:, None], axis=0).argmin()]

    # A tighter tolerance raises heyoka's order, and need not make it slower. So all are tried.
    by_order = [entry(with_heyoka, tolerance, BATCHES[0]) for tolerance in TOLERANCES]
    found = []
    for target in TARGETS:
        loosest_first = map(partial(entry, ours), target * 10 ** np.arange(1, -3, -1 / 3))
        own = next(each for each in loosest_first if each.error <= target)
        best = quickest([each for each in by_order if each.error <= target])
        others = (entry(with_heyoka, TOLERANCES[by_order.index(best)], x) for x in BATCHES[1:])
        peer = quickest([best, *(each for each in others if each.error <= target)])
        seconds = _in_turns([own, peer], m, _TURNS)
        cells = [name, f"{target:.0e}"]
        for each, taken in zip((own, peer), np.median(seconds, axis=0), strict=True):
            cells += [f"{taken / m.size * 1e6:.1f}", each.settings, f"{each.error:.0e}"]
        found.append([*cells, f"{np.median(seconds[:, 1] / seconds[:, 0]):.2f}"])
    return found


def _in_turns(entries: list[Entry], m: Parameters, turns: int) -> np.ndarray:
    return in_turns([partial(each.solve, m) for each in entries], turns)
