"""Models that the analysis tests share."""

import warnings
from pathlib import Path

import numpy as np

import fairsurge
from fairsurge._analysis.theorems import assumptions_and_theorems
from fairsurge._equilibria.guarantees import landmarks
from fairsurge._spec import load
from fairsurge._spec.build import build
from support import CASES, STORED, published

ROOT = Path(__file__).parents[2]
PORTRAIT = CASES["runaway-slides-along-q_max"]["model"]
THREE = CASES["three-fixed-points"]["model"]
THREE_CLASSES = {**CASES["three-classes-capped"]["model"], "q_ad": 84}
CALM = np.zeros(1)
HUMPS, THRASHING = (STORED[name]["model"] for name in ("two-humps", "service-that-thrashes"))
AS_KNOTS = STORED["published-as-knots"]["model"]
# Its only calm fixed point, q = 50, lies where μ falls by 0.045 a user. That outweighs the damping
# f + α = 0.025, so the point is an unstable focus.
CYCLING = {
    **{"price": "surge", "beta": 0.0004, "alpha": {"coefficients": [0.005]}, "q_max": 100},
    **{"service": {"knots": [[0, 0], [20, 5], [60, 3.2]]}, "K_R": 18.25, "K_U": 0.01},
    **{"burst_start": 100, "burst_end": 300, "horizon": 3000, "R0": 700, "q0": 45},
}


def one(model):
    m, valid = build(load({"model": model}), {})
    assert valid[0]
    return m


def linear(**changes):
    """Constant α and dropout rate: each waiting queue is then a first-order lag."""
    constants = {"alpha": {"coefficients": [0.05]}, "r1": 0, "r2": 0.03, "K_R": 2, "K_U": 1}
    return published(**{**constants, "R0": 25, "q0": 8.75, **changes})


def traced(model, interpolation="steps", window=None, **columns):
    """The model with a trace in place of the keys that its columns replace."""
    replaced = [name for name in columns if name in ("K_R", "K_U")]
    replaced += ["burst_start", "burst_end"] * ("K_U" in columns)
    trace = {name: np.asarray(values, float).tolist() for name, values in columns.items()}
    demand = {"trace": trace, "interpolation": interpolation, "window": window}
    return {**model, **dict.fromkeys(replaced), "demand": demand}


def analyze(model, **wanted):
    """Without the critical burst, unless it is asked for."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*α is not positive and decreasing")
        return fairsurge.analyze({"model": model, "analysis": {"critical_burst": [], **wanted}})


def theorems_of(m):
    return {each.name: each for each in assumptions_and_theorems(m, landmarks(m), True)[1]}


def copies(m, count):
    return m.take(np.zeros(count, int))


def random_models(seed, count, classes=1):
    """All three prices, half of them capped, and a fifth with an α that is not admissible."""
    rng = np.random.default_rng(seed)
    q_m = rng.uniform(20, 55, count)
    columns = {
        "price": rng.choice(["surge", "vanishing", "saturated"], count, p=[0.1, 0.6, 0.3]),
        "q_m": q_m,
        "q_n": q_m * rng.uniform(1.2, 2, count),
        "q_c": rng.uniform(10, 80, count),
        "q_ad": np.minimum(rng.uniform(30, 170, count), 100),
        "alpha.start": rng.uniform(0.02, 0.1, count),
        "alpha.end": rng.choice([0, 0.002], count),
        "alpha.shape[0]": rng.random(count),
        "alpha.shape[1]": rng.random(count),
    }
    for i in range(classes):
        columns[f"K_R[{i}]"] = rng.uniform(3, 14, count) / classes
        columns[f"r1[{i}]"] = rng.uniform(0.2, 1 + 2 / classes**2, count)
        columns[f"r2[{i}]"] = rng.choice([0, 0, 0.004], count)
    model = published(alpha={"start": 0.05, "shape": [0.5, 0.5]}, K_R=[1] * classes)
    m, valid = build(load({"model": model}), columns)
    assert valid.all()
    tilt = np.zeros_like(m.alpha.terms)
    tilt[1] = (rng.random(count) < 0.2) * rng.normal(0, 4e-4, count)
    return m._replace(alpha=m.alpha._replace(terms=m.alpha.terms + tilt))
