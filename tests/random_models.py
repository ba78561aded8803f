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
# The keys that each curve's knots replace.
CURVES = {
    "price": ("beta", "q_m", "q_n"),
    "alpha": (),
    "service": ("mu_star", "q_c"),
    "dropout": ("r1", "r2"),
}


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


def random_curves(rng, classes=2, interpolation="cubic", knots=(3, 16), curves=CURVES):
    """A random model in which those curves have between so many knots each.

    They have humps, plateaus, stretches at 0 and near-steps. Some of their knots fall on the cap
    or on another curve's, and some thresholds of drop-out on the price at one of its knots.
    """
    model = random_model(rng, classes)
    queues, prices = [model["q_ad"] or 100, *rng.uniform(0, 100, 3)], []
    top_price = 10 ** rng.uniform(-1.7, -0.7)

    def curve(end, shared, heights):
        x = _places(rng, rng.integers(knots[0], knots[1] + 1), end, shared)
        shared += x.tolist()
        return {"knots": np.c_[x, heights(x / end)].tolist(), "interpolation": interpolation}

    if "price" in curves:
        model["price"] = curve(110, queues, lambda x: top_price * _price(rng, x))
        prices += [p for _, p in model["price"]["knots"]]
    if "alpha" in curves:
        model["alpha"] = curve(105, queues, lambda x: rng.uniform(0.02, 0.1) * _admission(rng, x))
    if "service" in curves:
        model["service"] = curve(110, queues, lambda x: rng.uniform(3, 8) * _service(rng, x))
    if "dropout" in curves:
        model["dropout"] = [
            curve(top_price, prices, lambda x: 10 ** rng.uniform(-2, -0.7) * _dropout(rng, x))
            for _ in range(classes)
        ]
    replaced = {key for name in curves for key in CURVES[name]}
    return {key: value for key, value in model.items() if key not in replaced}


def _places(rng, count, end, shared):
    places = {0.0} if rng.random() < 0.7 else set()
    while len(places) < count:
        kind = rng.random()
        if kind < 0.2 and shared:
            places.add(rng.choice(shared))
        elif kind < 0.3 and places:
            places.add(rng.choice(sorted(places)) + end * 10 ** rng.uniform(-6, -2))
        else:
            places.add(rng.uniform(0, end))
    return np.array(sorted(places))


def _with_plateaus(rng, y):
    moves = rng.random(len(y)) > rng.choice([0, 0.3])
    return y[np.maximum.accumulate(np.arange(len(y)) * moves)]


def _rising(rng, x):
    """From 0 to 1, with jumps that do not depend on the widths."""
    return np.r_[0, np.sort(rng.random(len(x)))[1:]]


def _price(rng, x):
    humps = 0.4 + 0.6 * np.sin(rng.uniform(3, 25) * x + rng.uniform(-1.5, 1.5))
    y = rng.choice([humps, humps, rng.uniform(-0.2, 1, len(x)), _rising(rng, x)])
    return _with_plateaus(rng, np.maximum(y, 0))


def _admission(rng, x):
    falling, wavy = 1 - _rising(rng, x), rng.uniform(-0.1, 1, len(x))
    ends_early = 1 - x / (x[0] + rng.uniform(0.4, 1))
    y = rng.choice([falling, falling, ends_early, ends_early, wavy, np.ones(len(x))])
    return _with_plateaus(rng, np.maximum(y, 0))


def _service(rng, x):
    saturating = np.minimum(x / rng.uniform(0.15, 0.7), 1)
    thrashing = saturating * (1 - rng.uniform(0.3, 1.3) * x**2)
    y = rng.choice([saturating, thrashing, rng.uniform(0.3, 1, len(x)), _rising(rng, x)])
    y = _with_plateaus(rng, np.r_[0, np.maximum(y[1:], 0)])
    return y if y.any() else _rising(rng, x)


def _dropout(rng, x):
    lifted = _rising(rng, x) + rng.choice([-0.4, -0.1, 0, 0, 0.1])
    return _with_plateaus(rng, np.maximum(lifted, 0))


def round_curves(rng, classes=1, interpolation="linear"):
    """A model in small multiples of powers of 2, so that G is often exactly 0 on a kink or more."""

    def curve(width, height, arrange=np.array):
        x = np.sort(rng.choice(8, rng.integers(2, 6), replace=False))
        knots = np.c_[width * x, height * arrange(rng.integers(0, 5, len(x)))]
        return {"knots": knots.tolist(), "interpolation": interpolation}

    model = random_curves(rng, classes) | {"q_max": 96, "q_ad": 16 * rng.integers(3, 7).item()}
    return model | {
        "price": curve(16, 1 / 64),
        "alpha": curve(16, 1 / 64, rng.choice([np.array, lambda y: np.sort(y)[::-1]])),
        "service": curve(16, 1, lambda y: np.r_[0, max(y[1], 1), y[2:]]),
        "dropout": [curve(1 / 128, 1 / 64, np.sort) for _ in range(classes)],
        "K_R": rng.integers(0, 1 + 4 // classes, classes).tolist(),
        "K_U": rng.integers(1, 4).item(),
        "q0": 0,
    }


def faster(model, factor):
    """The same model and horizon, with every rate multiplied."""

    def scaled(curve):
        if isinstance(curve, list):
            return [scaled(each) for each in curve]
        pairs = {key: curve[key] for key in ("knots", "through") if key in curve}
        numbers = {key: curve[key] * factor for key in ("start", "end") if key in curve}
        return curve | numbers | {key: [[x, y * factor] for x, y in pairs[key]] for key in pairs}

    rates = model if "dropout" in model else {"r1": 1} | model
    keys = [key for key in ("mu_star", "K_R", "K_U", "r1", "r2") if key in rates]
    changed = {key: np.multiply(rates[key], factor).tolist() for key in keys}
    changed |= {key: scaled(model[key]) for key in ("alpha", "service", "dropout") if key in model}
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
