"""`fairsurge.differentiable` against the batched differences that studies use, on one core.

Each method gives the slopes of three outcomes by every lever, at as many designs as a study
refines at once. The first call includes compiling. A gap is the largest difference from
`differentiable`, as a share of that outcome's steepest slope.
"""

import time
from functools import partial

import jax
import numpy as np

import fairsurge
from fairsurge._evaluate import evaluate_columns
from fairsurge._spec import load
from fairsurge._study import differences
from timing import print_table, timed, use_one_core
from workloads import PUBLISHED

OUTCOMES = ("responsive_admission_ratio", "accumulated_exit", "bounce_back_time")
# As a study of a short model has them.
DESIGNS, TOLERANCE, DIFFERENCE = 16, 1e-12, 1e-6

NAMED = {"beta": (8e-4, 1.2e-3), "q_m": (42, 50), "q_n": (65, 80)}
KNOTS = {f"price.knots[{k}][1]": (0.01, 0.04) for k in range(1, 11)}
FREE = {key: value for key, value in PUBLISHED.items() if key not in NAMED}
FREE["price"] = {"knots": [[10 * k, 0] for k in range(11)]}


def keys_at(levers, x):
    """From the unit box, whose last axis is the lever."""
    return {
        key: low + (high - low) * x[..., k] for k, (key, (low, high)) in enumerate(levers.items())
    }


def exact(model, levers):
    f = fairsurge.differentiable({"model": model})

    def outcomes(x):
        found = f(keys_at(levers, x))
        return jax.numpy.stack([found[name] for name in OUTCOMES])

    slopes = jax.jit(jax.vmap(jax.jacfwd(outcomes)))
    return lambda x: np.asarray(slopes(x))


def by_differences(method, model, levers):
    spec = load({"model": model, "solver": {"tolerance": TOLERANCE}})

    def measure(x, _owner):
        found = evaluate_columns(spec, keys_at(levers, x), OUTCOMES)
        costs = np.column_stack([found[name] for name in OUTCOMES])
        return differences.Measured(costs, costs[:, :1])

    return lambda x: method(measure, DIFFERENCE, x, np.arange(len(x)))[1].costs


def rows(model, levers):
    x = np.random.default_rng(0).uniform(0.05, 0.95, (DESIGNS, len(levers)))
    methods = {
        "`differentiable`": exact(model, levers),
        "central differences": by_differences(differences.central, model, levers),
        "forward differences": by_differences(differences.forward, model, levers),
    }
    truth = None
    for name, slopes in methods.items():
        start = time.perf_counter()
        found = slopes(x)
        first = f"{time.perf_counter() - start:.1f}"
        seconds, _ = timed(partial(slopes, x))
        truth = found if truth is None else truth
        apart = (abs(found - truth) / abs(truth).max(axis=2, keepdims=True)).max(axis=(0, 2))
        cells = [f"{each:.0e}" if each else "" for each in (apart[:2].max(), apart[2])]
        # Forward differences run the code that central ones have compiled.
        yield [
            str(len(levers)),
            name,
            first * ("forward" not in name),
            f"{1e3 * seconds:.1f}",
            *cells,
        ]


if __name__ == "__main__":
    use_one_core()
    jax.config.update("jax_enable_x64", True)
    header = ["levers", "method", "first call (s)", f"{DESIGNS} designs (ms)"]
    header += ["gap in the integrals", "gap in the bounce-back"]
    print_table(header, [*rows(PUBLISHED, NAMED), *rows(FREE, KNOTS)])
