"""Every outcome and its derivatives, against the reference simulator and its differences.

Each case varies eight keys, so that those of one structure share compiled code.
"""

import jax
import numpy as np
import pytest
import xarray as xr

import fairsurge
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._spec import keys, load
from random_models import faster, random_model
from support import CASES, SMOOTH, STORED, published

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::fairsurge.SpecWarning")]

STEP, WITHIN = 1e-5, 2e-5
NOISE = 1e-6  # of a difference, as a share of the outcome
MODELS = {name: case["model"] for name, case in (CASES | STORED).items()}
EDGES = "burst_start burst_end horizon"
TRACE = {
    "time": [0, 60, 130, 210, 320, 450, 700],
    "K_R": [4, 4.6, 3.8, 4.4, 4.9, 3.5, 4.2],
    "K_U": [0, 0, 6, 4.5, 0, 0, 0],
}
TRACED = {key: x for key, x in published().items() if not key.startswith(("K_", "burst"))}
PLATEAU = [[0, 0], [30, 0.035], [50, 0.035], [65, 0.035], [90, 0.005]]
PULSES = published(burst_end=160, burst_period=130, burst_count=3, burst_decay=0.01, K_U=7)

# A key that ends in + or - sits on the edge of its range or on a corner, and moves that way.
EXAMPLES = {
    "across kinks": (published(), "beta q_m q_n q_c mu_star r1 r2+ alpha.through[1][0]"),
    "demand": (published(), f"{EDGES} K_R K_U R0 q0 tolerance_band"),
    "on the cap": (published(q_ad=70), f"{EDGES} q_ad K_U beta mu_star alpha.through[2][1]"),
    "starting on the cap": (
        published(q_ad=60, q0=60, R0=400, burst_start=0),
        "q0- q_ad+ R0 U0+ burst_start+ K_U q_n q_m",
    ),
    "flooding the cap": (
        published(burst_enters="service_queue", K_U=6, q_ad=90, horizon=1500),
        f"{EDGES} q_ad K_U K_R mu_star q_n",
    ),
    "past a zero of α": (
        published(burst_enters="service_queue", K_U=5.5, q_max=130, horizon=1500),
        f"{EDGES} alpha.through[3][0] alpha.through[3][1] K_U q_max mu_star",
    ),
    "a corner as the peak": (MODELS["burst-straight-into-service"], f"{EDGES} K_U K_R q_c q_m q_n"),
    "a burst up to the horizon": (
        published(horizon=300),
        "burst_start burst_end- horizon+ K_U K_R q_c q_m q_n",
    ),
    "no burst": (published(K_U=0), "burst_end U0+ K_R R0 q0 beta burst_start mu_star"),
    "a fixed point on a kink": (
        published(price="vanishing", alpha={"fixed_points": [35, 85]}, K_R=10, K_U=1, horizon=9000),
        "beta q_m K_R r1 mu_star R0 burst_start burst_end",
    ),
    "α by its fixed points": (
        MODELS["admission-cap-rescues-it"],
        "alpha.fixed_points[0] alpha.fixed_points[1] q_ad K_R K_U q_m beta burst_end",
    ),
    "running away": (MODELS["runaway-slides-along-q_max"], f"{EDGES} q_max K_R K_U beta q_c"),
    "three fixed points": (MODELS["three-fixed-points"], "beta q_m q_n q_c mu_star K_R K_U r1"),
    "stiff": (
        MODELS["api-day"],
        "beta q_n alpha.start alpha.shape[0]+ alpha.shape[1] K_U burst_end mu_star",
    ),
    "stiff, on the cap": (MODELS["api-day"] | {"q_ad": 80}, f"{EDGES} q_ad K_U K_R beta mu_star"),
    "cubic knots and two classes": (
        SMOOTH,
        "price.knots[1][0] price.knots[2][1] alpha.knots[2][0] service.knots[2][1] "
        "dropout[0].knots[1][0] dropout[1].knots[1][1] K_R[1] R0[0]",
    ),
    "cubic knots on a plateau": (
        SMOOTH | {"price": {"knots": PLATEAU, "interpolation": "cubic"}},
        "price.knots[0][0]+ price.knots[0][1]+ price.knots[1][1]+ price.knots[2][1]+ "
        "price.knots[3][1]+ price.knots[2][0] price.knots[4][1] K_U",
    ),
    "decaying pulses": (PULSES, f"{EDGES} burst_period burst_decay K_U q_m K_R"),
    "pulses that flood the cap": (
        PULSES | {"burst_enters": "service_queue", "q_ad": 70, "horizon": 400},
        f"{EDGES} burst_period burst_decay K_U q_ad mu_star",
    ),
    "against the burst-free run": (
        TRACED | {"demand": {"trace": TRACE, "interpolation": "linear", "window": [80, 330]}},
        "demand.scale demand.scale_R demand.window[0] demand.window[1] horizon q_m beta q_c",
    ),
    "a trace that the horizon cuts": (
        TRACED | {"demand": {"trace": TRACE, "interpolation": "linear"}, "horizon": 120},
        "demand.scale demand.scale_R horizon q_m beta q_c R0 q0",
    ),
}


def reference(model, points, names):
    """Each of those scalars at the points."""
    solver = {"simulator": "reference", "tolerance": 1e-12}
    extra = sorted({name.partition("[")[0] for name in names} & OUTCOMES.keys())
    spec = load({"model": model, "solver": solver, "extra_outcomes": extra})
    found = xr.concat([fairsurge.evaluate(spec, each) for each in points], "point")

    def scalar(name):
        whole, *labels = name.replace("]", "").split("[")
        chosen = zip(found[whole].dims[1:], labels, strict=True)
        return found[whole].sel({dim: int(x) if x.isdigit() else x for dim, x in chosen}).values

    return {name: scalar(name) for name in names}


def point(model, names):
    loaded = load({"model": model}).model
    return {key: float(np.ravel(keys.value(loaded, key) or 0)[0]) for key in names}


def compare(model, x, directions):
    """Each direction is a change of some keys, and a side; 0 stands for both sides."""
    f = fairsurge.differentiable({"model": model})
    jacobian, values = jax.jacfwd(lambda x: 2 * (f(x),), has_aux=True)(x)

    # Second-order differences: central, or from two points on the one side.
    points = [x] + [
        x | {key: x[key] + multiple * STEP * change[key] for key in change}
        for change, side in directions
        for multiple in ((side, 2 * side) if side else (1, -1))
    ]
    wrong = []
    for outcome, (here, *beside) in reference(model, points, values).items():
        assert float(values[outcome]) == pytest.approx(here, rel=1e-7, abs=1e-12), outcome
        # A time of recovery is the difference of two times.
        size = abs(here) + model.get("burst_end", 0) * outcome.endswith("_time")
        for (change, side), a, b in zip(directions, beside[::2], beside[1::2], strict=True):
            slope = sum(float(jacobian[outcome][key]) * change[key] for key in change)
            expected = 0.0
            if np.isfinite(here):
                rise = side * (4 * a - b - 3 * here) if side else a - b
                expected = pytest.approx(rise / (2 * STEP), rel=WITHIN, abs=NOISE * size + 1e-12)
            if slope != expected:
                wrong.append(f"{outcome} by {', '.join(change)}: {slope} is not {expected}")
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_key(name):
    model, marked = EXAMPLES[name]
    sides = {key.rstrip("+-"): {"+": 1, "-": -1}.get(key[-1], 0) for key in marked.split()}
    x = point(model, sides)
    units = {key: x[key] or (1e-2 if key == "r2" else 1.0) for key in x}
    compare(model, x, [({key: units[key]}, side) for key, side in sides.items()])


@pytest.mark.parametrize("seed", range(16))
def test_a_random_model_in_a_random_direction(seed):
    rng = np.random.default_rng(seed)
    model = faster(random_model(rng), 1 if seed % 4 else 100)
    names = f"{EDGES} beta q_m mu_star q_c K_R K_U r1 r2 R0 U0 tolerance_band".split()
    inner = [key for key, value in point(model, names).items() if value]
    x = point(model, rng.choice(inner, 8, replace=False).tolist())
    compare(model, x, [({key: x[key] * rng.uniform(-1, 1) for key in x}, 0)])


def test_a_key_that_cannot_move_spares_the_others():
    f = fairsurge.differentiable({"model": PULSES})
    x = point(PULSES, f"{EDGES} burst_period burst_count K_U q_m K_R".split())
    slopes = jax.grad(lambda x: f(x)["revenue"])(x)
    assert np.isnan(slopes.pop("burst_count"))
    assert np.isfinite(list(slopes.values())).all() and all(slopes.values())
