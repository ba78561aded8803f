"""Time to a good design on the reference problem, beside two other ways to find one.

    python benchmarks/design.py [--seeds 10] [--tpe-seeds 2] [--cap 30] [--json]

Every method runs in this process, after imports and compilation, with no stored sweep. It stops
when it has a feasible design that reaches the target, or else at the cap.
"""

import argparse
import json
import statistics
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import optuna
from numpy.polynomial import Polynomial
from scipy.integrate import odeint
from scipy.optimize import brentq, differential_evolution

import fairsurge
from fairsurge._model.alpha_forms import from_shape
from fairsurge._spec import load
from fairsurge._spec.study_models import StudyModels
from fairsurge._study.candidates import violation
from fairsurge._study.levers import Levers
from fairsurge._study.problem import Problem
from fairsurge._study.search import BATCH, Search
from fairsurge._study.trials import as_candidates, table

SPEC = Path(__file__).parents[1] / "sweeps" / "design.yaml"
ALONE = ("population=null", "design.families=[]")  # no runs and no rivals, which the peers lack too
TARGETS = {175.4: 0.4140, 240.4: 0.4425}  # by the limit on bounce_back_time


def reference_problem(limit, *settings):
    return load(SPEC, [f"design.limits.bounce_back_time.max={limit}", *ALONE, *settings])


def our_study(limit, seed, enough):
    """Raise the budget a batch at a time. The time includes the journal and the SciPy check."""
    trials, best = 0, None
    with tempfile.TemporaryDirectory() as out:
        while not enough(best):
            trials += BATCH
            spec = reference_problem(limit, f"design.seed={seed}", f"design.trials={trials}")
            winner = fairsurge.optimize(spec, out, progress=False).summary["winner"]
            best = winner and winner["objectives"][0]
    return best


def our_search(limit, seed, enough):
    """The same search, stopped as the peers are: at the first evaluation that is good enough."""
    best = None

    class Enough(Exception):
        pass

    class Watched(Problem):
        def score(self, columns):
            nonlocal best
            scores = super().score(columns)
            if len(ratios := -scores.cost[violation(scores.margins) == 0, 0]):
                best = max(best or 0, ratios.max())
            if enough(best):
                raise Enough
            return scores

    problem = Watched.of(StudyModels(reference_problem(limit, f"design.seed={seed}")))
    with suppress(Enough):
        no_history = as_candidates(problem, table(problem, []))
        for batch in count():
            Search(problem, np.empty(0)).propose(batch, no_history)
    return best


def evolution(limit, seed, enough):
    """SciPy's differential evolution, a generation per call of our core, with our margins."""
    problem = replace(Problem.of(StudyModels(reference_problem(limit))), tight=False)
    levers = Levers(problem.models)

    def energy(x):
        """Any feasible design beats any other, which is judged by how far off it is."""
        scores = problem.score(levers.values(x.T))
        missed = violation(scores.margins)
        return np.where(missed > 0, missed, scores.cost[:, 0])

    def best(result):
        return -result.fun if result.fun < 0 else None

    result = differential_evolution(
        energy,
        [(0, 1)] * len(levers.keys),
        recombination=0.9,
        rng=seed,
        vectorized=True,
        updating="deferred",
        polish=False,
        tol=0,
        maxiter=10**6,
        callback=lambda intermediate_result: enough(best(intermediate_result)),
    )
    return best(result)


def plain_tpe(limit, seed, enough):
    """Optuna's TPE in memory, with constraints, and one SciPy solution for each trial."""
    best = None

    def objective(trial):
        nonlocal best
        start = trial.suggest_float("start", 0.02, 0.1)
        shape = [trial.suggest_float(f"shape{k}", 0, 1) for k in range(2)]
        q_m = trial.suggest_float("q_m", 30, 60)
        q_n = q_m + trial.suggest_float("fall", 1e-5, 1 - 1e-5) * (min(2 * q_m, 100) - q_m)
        alpha = from_shape(np.float64(start), 0.0, np.array(shape), 100.0).ravel()
        ratio, excesses = scipy_design(alpha, q_m, q_n, limit)
        for k, excess in enumerate(excesses):
            trial.set_constraint(str(k), excess)
        if max(excesses) <= 0:
            best = max(best or 0, ratio)
        if enough(best):
            trial.study.stop()
        return ratio

    sampler = optuna.samplers.TPESampler(seed=seed)
    optuna.create_study(direction="maximize", sampler=sampler).optimize(objective)
    return best


def scipy_design(coefficients, q_m, q_n, limit):
    """The ratio, and each constraint's continuous excess, as a notebook would compute them."""
    (c0, c1, c2, c3), alpha = coefficients.tolist(), Polynomial(coefficients)

    def price(q):
        return 1e-3 * np.minimum(q, np.maximum(2 * q_m - q, 2 * q_m - q_n))

    def G(q, K_R):
        return K_R * alpha(q) / (price(q) + alpha(q)) - 5 * np.minimum(q / 35, 1)

    def field(y, _, K_U):
        R, U, q = y[:3].tolist()
        a = max(c0 + q * (c1 + q * (c2 + q * c3)), 0)
        f = 1e-3 * min(q, max(2 * q_m - q, 2 * q_m - q_n))
        dq = a * (R + U) - 5 * min(q / 35, 1)
        return 4.5 - (f + a) * R, K_U - a * U, dq, a * R, a * U, f * R

    def solve(y, times, K_U):
        return odeint(field, y, times, args=(K_U,), rtol=1e-7, atol=1e-9, mxstep=10_000)

    before = solve([50, 0, 15, 0, 0, 0], [0, 100], 0)[-1]
    after = solve(before, [100, 300], 4.5)[-1]
    times = np.linspace(0, 700, 1401)
    R, U, q, *_, exited = solve(after, times, 0).T
    responsive, unresponsive = (after - before)[3:5]

    q_s = brentq(G, 1e-9, 35, args=(4.5,))
    R_s = 4.5 / (price(q_s) + alpha(q_s))
    d = np.maximum(abs(q - q_s) / q_s, (abs(R - R_s) + U) / R_s)
    last = np.flatnonzero(d > 0.05)[-1]
    bounce = 700 if last == 1400 else np.interp(0.05, d[[last + 1, last]], times[[last + 1, last]])

    # G has three zeros under a load if it dips below, and then rises above, minus that load.
    grid = np.sort(np.r_[np.linspace(0, 100, 1001)[:-1], q_m, q_n])
    calm = G(grid, 6)
    dip = np.minimum.accumulate(calm)
    three = [np.maximum(dip + load, -calm - load).min() / 5 for load in (1.9, 2.1)]
    excesses = [calm[grid >= q_m].max() / 5, *three]
    excesses += [bounce / limit - 1, exited[-1] / 1679.8 - 1, 1 - responsive / 418.7]
    return responsive / (responsive + unresponsive), [float(x) for x in excesses]


METHODS = {
    "fairsurge, recorded and checked": our_study,
    "fairsurge, search alone": our_search,
    "differential evolution on our core": evolution,
    "Optuna TPE calling SciPy": plain_tpe,
}


def race(method, limit, seed, cap):
    began = time.perf_counter()

    def reached(best):
        return bool(best is not None and best >= TARGETS[limit])

    best = method(limit, seed, lambda best: reached(best) or time.perf_counter() - began > cap)
    seconds = time.perf_counter() - began
    return {"seed": seed, "best": best, "reached": reached(best), "seconds": seconds}


def print_table(rows, cap):
    print(f"{'method':<36}{'limit':>6}{'target':>8}{'reached':>9}  {'best ratio':<19}seconds")
    for row in rows:
        runs = row["runs"]
        times = [run["seconds"] for run in runs if run["reached"]]
        bests = [run["best"] for run in runs if run["best"] is not None]
        ratios = f"{min(bests):.5f}-{max(bests):.5f}" if bests else "none feasible"
        notes = [f"median {statistics.median(times):.1f}, most {max(times):.1f}"] if times else []
        notes += [f"{len(runs) - len(times)} stopped at the cap of {cap:g}"] * (
            len(times) < len(runs)
        )
        print(
            f"{row['method']:<36}{row['limit']:>6}{row['target']:>8.4f}"
            f"{f'{len(times)}/{len(runs)}':>9}  {ratios:<19}{'; '.join(notes)}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--tpe-seeds", type=int, default=2)
    parser.add_argument("--cap", type=float, default=30, help="seconds for each run")
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    fairsurge.optimize(reference_problem(175.4, "design.trials=1", "design.seed=99"))  # compiles
    rows = [
        {
            "method": name,
            "limit": limit,
            "target": target,
            "runs": [race(method, limit, seed, args.cap) for seed in range(seeds)],
        }
        for name, method in METHODS.items()
        for limit, target in TARGETS.items()
        if (seeds := args.tpe_seeds if method is plain_tpe else args.seeds)
    ]
    if args.json:
        print(json.dumps({"cap_seconds": args.cap, "rows": rows}, indent=2))
    else:
        print_table(rows, args.cap)


if __name__ == "__main__":
    main()
