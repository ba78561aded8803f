"""Seeded models that reach every regime, and their comparison with the SciPy reference."""

import numpy as np

from fairsurge._model.curve import Curve
from fairsurge._simulators import reference
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._spec import load
from fairsurge._spec.build import build

INTEGRALS = (
    "responsive_admission_ratio",
    "demand_share",
    "worst_class_share",
    "responsive_admitted",
    "unresponsive_admitted",
    "accumulated_exit",
    "revenue",
    "class_admitted",
    "class_exit",
    "responsive_arrived",
    "unresponsive_arrived",
    "served_share",
    "responsive_wait",
    "unresponsive_wait",
    "worst_episode_ratio",
)
PEAKS_AND_TIMES = (
    "peak_queue",
    "peak_waiting",
    "bounce_back_time",
    "clearing_time",
    "worst_episode_bounce_back_time",
)
ACCURACY = dict.fromkeys(INTEGRALS, 1e-6) | dict.fromkeys(PEAKS_AND_TIMES, 1e-4)


def random_model(rng, classes=1):
    def sometimes(chance, value, otherwise):
        return value if rng.random() < chance else otherwise

    q_m, start = rng.uniform(20, 60), sometimes(0.2, 0, rng.uniform(0, 100))
    end = start + rng.uniform(10, 250)
    q_ad = sometimes(0.4, rng.uniform(25, 100), None)
    top = rng.uniform(0.02, 0.1)
    decreasing = {"start": top, "end": sometimes(0.3, 0.3 * top, 0), "shape": list(rng.random(2))}
    # These rise, dip below 0 and end early.
    heights = top * np.r_[rng.uniform(0.3, 1), rng.uniform(-0.2, 1, 3)]
    wavy = {"through": [[q, a] for q, a in zip((0, 35, 70, 100), heights, strict=True)]}
    return {
        "price": rng.choice(["surge", "vanishing", "saturated", "saturated"]).item(),
        "beta": 10 ** rng.uniform(-3.7, -2.5),
        "q_m": q_m,
        "q_n": q_m * rng.uniform(1.05, 2),
        "mu_star": rng.uniform(3, 7),
        "q_c": rng.uniform(15, 80),
        "q_max": 100,
        "q_ad": q_ad,
        "alpha": sometimes(0.3, wavy, decreasing),
        "K_R": list(rng.dirichlet(np.ones(classes)) * rng.uniform(1, 9)),
        "r1": [sometimes(0.1, 0, rng.uniform(0.3, 3)) for _ in range(classes)],
        "r2": [sometimes(0.3, rng.uniform(0, 0.02), 0) for _ in range(classes)],
        "K_U": rng.uniform(0, 8),
        "burst_enters": sometimes(0.3, "service_queue", "waiting_queue"),
        "burst_start": start,
        "burst_end": end,
        "horizon": end + rng.uniform(100, 900),
        "R0": [sometimes(0.2, 0, rng.uniform(0, 150)) for _ in range(classes)],
        "U0": sometimes(0.2, rng.uniform(0, 100), 0),
        "q0": (q_ad or 100) * rng.choice([0, 1, *rng.random(6)]),
        "tolerance_band": sometimes(0.5, 0.05, 10 ** rng.uniform(-2.5, -0.5)),
    }


def faster(model, factor):
    """The same model and horizon, with every rate multiplied."""
    rates = {"r1": 1, "r2": 0} | model
    keys = [key for key in ("mu_star", "K_R", "K_U", "r1", "r2") if key in rates]
    changed = {key: np.multiply(rates[key], factor).tolist() for key in keys}
    alpha = model["alpha"]
    if "through" in alpha:
        changed["alpha"] = {"through": [[q, a * factor] for q, a in alpha["through"]]}
    else:
        changed["alpha"] = alpha | {"start": alpha["start"] * factor}
        changed["alpha"]["end"] = alpha.get("end", 0) * factor
    if "demand" in model:
        changed["demand"] = model["demand"] | {"scale": factor, "scale_R": factor}
    return model | changed


def random_trace(rng, rows=12, interpolation="steps"):
    """Responsive demand that keeps changing, with idle rows, and a few bursts."""
    K_R = rng.uniform(1, 6, rows) * (rng.random(rows) > 0.1)
    K_U = rng.uniform(0, 8, rows) * (rng.random(rows) < 0.4)
    K_U[[1, -3, -2, -1]] = 3, 0, 0, 0
    times = np.r_[0, rng.uniform(10, 120, rows - 1).cumsum()]
    columns = {"time": times.tolist(), "K_R": K_R.tolist(), "K_U": K_U.tolist()}
    return {"trace": columns, "interpolation": interpolation}


def traced_model(rng, demand):
    horizon = demand["trace"]["time"][-1] + rng.uniform(-50, 600)
    return random_model(rng) | {"demand": demand, "horizon": horizon}


def parameters(*models):
    """One batch from models of the same structure."""
    singles = [build(load({"model": model}), {})[0] for model in models]
    fields = {}
    for name, first in singles[0]._asdict().items():
        parts = [getattr(m, name) for m in singles]
        if isinstance(first, Curve):
            pieces, degree = max(x.pieces for x in parts), max(x.degree for x in parts)
            leaves = zip(*(x.padded(pieces, degree) for x in parts), strict=True)
            fields[name] = Curve(*(np.concatenate(each, axis=-1) for each in leaves))
        elif isinstance(first, np.ndarray):
            fields[name] = np.concatenate(parts, axis=-1)
    return singles[0]._replace(**fields)


def errors(m, tolerance=None):
    """For each outcome, each model's relative error against the reference."""
    results = Fluid(tolerance).outcomes(m, ACCURACY)
    wanted = [reference.solve(m.take([i])) for i in range(m.size)]
    found = {}
    for name in ACCURACY:
        ours, theirs = results[name], np.array([each[name] for each in wanted])
        with np.errstate(all="ignore"):
            # Below a billionth of a user the reference is only as good as its own rounding.
            relative = abs(ours - theirs) / np.maximum(abs(theirs), 1e-9)
        relative = np.where(ours == theirs, 0, np.nan_to_num(relative, nan=np.inf))
        found[name] = relative.reshape(m.size, -1).max(axis=1)
    return found


def assert_accurate(m):
    for name, error in errors(m).items():
        assert error.max() <= ACCURACY[name], f"{name} of model {error.argmax()}"
