"""The like-for-like comparison from many seeds, and its search beside two general optimisers.

    python benchmarks/families.py [--seeds 10] [--race-seeds 3] [--cap 10]

First the whole command runs on two workers, without its fronts. Then each method runs on one core,
with the same levers, margins and solver, until it has a feasible design at the target.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import cma
import numpy as np
from scipy.optimize import differential_evolution

from fairsurge._spec import load
from fairsurge._spec.study_models import StudyModels
from fairsurge._study.candidates import violation
from fairsurge._study.families.jobs import _FOR_A_FREE_FORM, _FOR_THE_BEST
from fairsurge._study.levers import Levers
from fairsurge._study.problem import Problem
from fairsurge._study.tuning import search
from timing import print_table, use_one_core

SPEC = Path(__file__).parents[1] / "sweeps" / "families.yaml"
TARGETS = {"surge": 0.3750, "flat": 0.4065, "capped": 0.4065, "saturated": 0.4152, "free": 0.4195}
RACED = ("surge", "saturated", "free")
ALONE = ("design.fronts=[]", "population=null")


def whole_command(seeds):
    ratios, seconds = {}, []
    for seed in [0, *range(seeds)]:  # the first run compiles
        settings = [f"--set={each}" for each in (f"design.seed={seed}", *ALONE)]
        command = [sys.executable, "-m", "fairsurge", "compare", SPEC, "--json", "--workers=2"]
        began = time.perf_counter()
        found = json.loads(subprocess.run([*command, *settings], capture_output=True).stdout)
        seconds.append(time.perf_counter() - began)
        for name, family in found["families"].items():
            if family["design"]["feasible"]:
                ratios.setdefault(name, {})[seed] = family["design"]["objectives"][0]
    rows = [
        [
            name,
            str(TARGETS.get(name, "")),
            str(len(x)),
            *(f"{f(x.values()):.5f}" for f in (min, max)),
        ]
        for name, x in ratios.items()
    ]
    print_table(["family", "target", "seeds feasible", "least ratio", "most"], rows)
    print(f"Seconds: median {statistics.median(seconds[1:]):.1f}, most {max(seconds[1:]):.1f}\n")


class Over(Exception):
    pass


@dataclass
class Race:
    target: float
    deadline: float
    best: float = 0.0


def watched(models, race):
    class Watched(Problem):
        def judge(self, columns, outcomes):
            scores = super().judge(columns, outcomes)
            race.best = (-scores.cost[violation(scores.margins) == 0, 0]).max(initial=race.best)
            if race.best >= race.target or time.perf_counter() > race.deadline:
                raise Over
            return scores

    return Watched.of(models)


def energy_of(problem, penalty):
    """The peers need no slopes, so they get the solver's default tolerance, which is faster."""
    problem, levers = replace(problem, tight=False), Levers(problem.models)

    def energy(x):
        scores = problem.score(levers.values(np.clip(x, 0, 1)))
        return np.nan_to_num(scores.cost[:, 0], nan=1.0) + penalty * violation(scores.margins)

    return energy, levers.dimensions


def ours(problem, seed):
    search(problem, _FOR_A_FREE_FORM if problem.models.free_curves else _FOR_THE_BEST, [])


def evolution(problem, seed):
    energy, size = energy_of(problem, penalty=1.0)
    settings = {"recombination": 0.9, "vectorized": True, "updating": "deferred", "polish": False}
    box = [(0, 1)] * size
    differential_evolution(lambda x: energy(x.T), box, rng=seed, tol=0, maxiter=10**6, **settings)


def cma_es(problem, seed):
    """With restarts, and a large population, since a call of the solver costs as much for few."""
    energy, size = energy_of(problem, penalty=1.0)
    rng = np.random.default_rng(seed)
    while True:
        options = {"bounds": [0, 1], "popsize": 8 * size, "verbose": -9, "tolfun": 1e-7}
        options["seed"] = int(rng.integers(1, 2**31))
        strategy = cma.CMAEvolutionStrategy(rng.uniform(0.2, 0.8, size), 0.25, options)
        while not strategy.stop():
            asked = strategy.ask()
            strategy.tell(asked, energy(np.array(asked)).tolist())


METHODS = {"fairsurge": ours, "differential evolution": evolution, "CMA-ES": cma_es}


def raced(method, name, seed, cap):
    """The seconds, or None if the target was missed, and the best ratio."""
    models = StudyModels(load(SPEC, [f"design.seed={seed}", *ALONE]))
    models = models.of_family(next(x for x in models.design.families if x.name == name))
    Problem.of(models).score({})  # compiles
    began = time.perf_counter()
    race = Race(TARGETS[name], began + cap)
    with suppress(Over):
        method(watched(models, race), seed)
    return (time.perf_counter() - began if race.best >= race.target else None), race.best


def cell(runs):
    times = [seconds for seconds, _ in runs if seconds is not None]
    if not times:
        return f"none; best {max(best for _, best in runs):.4f}"
    share = f" ({len(times)} of {len(runs)})" * (len(times) < len(runs))
    return f"{statistics.median(times):.2f}, {max(times):.2f}{share}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--race-seeds", type=int, default=3)
    parser.add_argument("--cap", type=float, default=10, help="seconds for each run of a race")
    args = parser.parse_args()
    if args.seeds:
        whole_command(args.seeds)
    use_one_core()
    rows = [
        [
            label,
            *(cell([raced(method, x, k, args.cap) for k in range(args.race_seeds)]) for x in RACED),
        ]
        for label, method in METHODS.items()
    ]
    print_table(["seconds: median, most", *(f"{x}, {TARGETS[x]:.4f}" for x in RACED)], rows)


if __name__ == "__main__":
    main()
