"""Curves by knots in the integrator and the fixed points, against SciPy and closed forms."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import simpson, solve_ivp
from scipy.interpolate import PchipInterpolator

import fairsurge
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._simulators.xla import compiled
from random_models import parameters
from support import SMOOTH, published, with_knots

NEW_OUTCOME = b"""OUTCOMES = _by_name(
    Outcome("busy", "users time", "", integrand=lambda now: now.state.q, window=Window.BURST),"""
NEW_PRICE = b"""@_named()
def with_fare(beta, fare):
    return Curve.polynomial([fare, beta])
PRICE_KEYS ="""


def pchip(curve):
    x, y = np.transpose(curve["knots"])
    inner = PchipInterpolator(x, y)
    return lambda at: inner(np.clip(at, x[0], x[-1]))


def test_smooth_curves_follow_scipys_own_interpolation_and_solver():
    price, alpha, service = (pchip(SMOOTH[name]) for name in ("price", "alpha", "service"))
    dropouts = [pchip(each) for each in SMOOTH["dropout"]]

    def rates(_t, y, K_U):
        R, (U, q) = y[:2], y[2:4]
        a, p = alpha(q), price(q)
        exits, admitted = np.array([f(p) for f in dropouts]) * R, a * (R.sum() + U)
        change = [*(SMOOTH["K_R"] - exits - a * R), K_U - a * U, admitted - service(q)]
        return [*change, exits.sum(), p * admitted]

    y = [25, 25, 0, 15, 0, 0]
    for span, K_U in (((0, 100), 0), ((100, 300), 4.5), ((300, 1000), 0)):
        y = solve_ivp(rates, span, y, "DOP853", args=(K_U,), rtol=1e-11, atol=1e-11).y[:, -1]
    results = fairsurge.evaluate({"model": SMOOTH}, {"K_U": [4.5]})
    assert [results.accumulated_exit.item(), results.revenue.item()] == pytest.approx(y[4:], 1e-7)


def test_moving_or_adding_a_knot_does_not_recompile():
    def run(knots, values):
        return fairsurge.evaluate({"model": with_knots(price=knots)}, values)

    knots = [[0, 0], [45, 0.045], [75, 0.015]]
    named, before = run(knots, {"K_U": [4.5]}), len(compiled._loaded)
    moved = run(knots, {"price.knots[0][0]": [0, 5, 0], "price.knots[2][0]": [75, 75, 130]})
    more = run([[q, 0.001 * min(q, max(90 - q, 15))] for q in range(0, 100, 15)], {"K_U": [4.5]})
    assert len(compiled._loaded) == before
    assert len(set(moved.revenue.values)) == 3
    assert [moved.revenue[0], more.revenue[0]] == pytest.approx([named.revenue.item()] * 2, 1e-8)


def test_a_near_step_in_the_price_crosses_the_knots_of_drop_out():
    """Within the step, the price moves a million times faster than q does."""

    def exits(width):
        knots = [[0, 0.0005], [30, 0.0005], [30 + width, 0.05], [100, 0.05]]
        model = SMOOTH | {"price": {"knots": knots, "interpolation": "cubic"}}
        return fairsurge.evaluate({"model": model}, {"K_U": [4.5]}).accumulated_exit.item()

    assert exits(1e-5) == pytest.approx(exits(1e-3), rel=1e-3)


def test_nobody_is_admitted_on_a_cap_where_service_has_stopped():
    """The piece that ends there is 0 only up to rounding, and a ratio would magnify that."""
    model = SMOOTH | {"q0": 100, "R0": 500}
    model["service"] = {"knots": [[0, 0], [35, 5], [60, 5.5], [100, 0]], "interpolation": "cubic"}
    model["alpha"] = {"knots": [[0, 0.06], [50, 0.05], [100, 0.03]], "interpolation": "cubic"}
    results = fairsurge.evaluate({"model": model}, {"service.knots[2][1]": np.linspace(4, 6, 9)})
    assert not results.unresponsive_admitted.any() and not results.responsive_admission_ratio.any()


def test_a_falling_service_can_make_a_point_unstable_although_G_falls():
    """With one class the trace of the Jacobian is −(f + α) − μ', where α is level."""
    model = with_knots(
        price=[[0, 0], [40, 0], [50, 0.2]],
        alpha=[[0, 0.05], [100, 0.05]],
        service=[[0, 0], [40, 5], [50, 4]],
    ) | {"K_R": 6}
    found = []
    for lowest in (4.9, 4):
        model["service"]["knots"][2][1] = lowest
        points = fixed_points(parameters(model), 0.0)
        q, fall = points.q[0, 0], (5 - lowest) / 10
        f = 0.02 * (q - 40)
        assert 6 * 0.05 / (f + 0.05) == pytest.approx(5 - fall * (q - 40), rel=1e-12)
        assert points.stable[0, 0] == (fall < f + 0.05)
        found.append(points.stable[0, 0])
    assert found == [True, False]


def test_a_level_stretch_of_G_between_knots_counts_as_one_point():
    """f + α is constant from 40 to 60, so admissions fall there exactly as the service does."""
    model = with_knots(
        price=[[40, 0.01], [60, 0.03]],
        alpha=[[40, 0.05], [60, 0.03]],
        service=[[0, 0], [40, 5], [60, 3], [80, 5]],
    ) | {"K_R": 6}
    points = fixed_points(parameters(model), 0.0)
    assert (points.count[0], points.q[0, 0], points.stable[0, 0]) == (1, 40, False)


def test_G_has_no_zero_where_it_jumps():
    """At q = 50 nobody is admitted and nobody leaves. The share admitted jumps from 1/3 to 5/6."""
    model = with_knots(
        price=[[0, 0.1], [50, 0], [100, 0.01]],
        alpha=[[0, 0.05], [50, 0], [100, 0.05]],
        service=[[0, 0], [10, 3]],
    ) | {"K_R": 6}
    points = fixed_points(parameters(model), 0.0)
    assert points.q[:, 0] == pytest.approx([20 / 3, 100])
    assert points.on_cap[:, 0].tolist() == [False, True]


@pytest.mark.slow
def test_a_new_integral_outcome_and_a_new_price_take_one_file_each(tmp_path):
    package = tmp_path / "fairsurge"
    shutil.copytree(Path(fairsurge.__file__).parent, package)
    outcomes, prices = package / "_model/outcomes.py", package / "_model/prices.py"
    outcomes.write_bytes(outcomes.read_bytes().replace(b"OUTCOMES = _by_name(", NEW_OUTCOME))
    prices.write_bytes(prices.read_bytes().replace(b"PRICE_KEYS =", NEW_PRICE))
    spec = {"model": published(price="with_fare", fare=0.01)}
    code = f"import fairsurge; print(fairsurge.evaluate({spec}, {{'fare': [0.02]}}).busy.item())"
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    found = float(subprocess.check_output([sys.executable, "-c", code], env=environment))

    times, model = np.linspace(100, 300, 401), with_knots(price=[[0, 0.02], [100, 0.12]])
    q = fairsurge.simulate({"model": model, "trajectories": times}).q
    assert found == pytest.approx(simpson(q, x=times), rel=1e-6)
