"""Python functions as curves: their approximation, its range, and what is refused."""

import math

import numpy as np
import pytest
from scipy import interpolate, special
from scipy.integrate import solve_ivp

import fairsurge
from fairsurge import SpecError, SpecWarning
from fairsurge._spec import dump, load
from fairsurge._spec.build import build, single
from fairsurge._spec.points import Points
from support import published

pytestmark = pytest.mark.filterwarnings("error::fairsurge.SpecWarning")

RNG = np.random.default_rng(0)
X, Y = np.r_[0, np.sort(RNG.uniform(0, 100, 62)), 100], RNG.uniform(1, 2, 64)
STUDY = {"objective": {"maximize": "revenue"}}


def spec_with(sections=(), **curves):
    replaced = {"price": ("beta", "q_m", "q_n"), "service": ("mu_star", "q_c"), "dropout": ("r1",)}
    unused = dict.fromkeys(key for name in curves for key in replaced.get(name, ()))
    return {"model": published(**unused, **curves), **dict(sections)}


def logistic(p):
    return 0.06 * special.expit((p - 0.03) / 0.008)


def square(p):
    return p * p


PRICES = {  # with the largest error that each may have
    "constant": (lambda q: 0.02, 0),
    "root": (np.sqrt, 1e-6),
    "power": (lambda q: math.pow(q, 1.5), 1e-6),
    "two humps": (lambda q: np.sin(q / 16) ** 2, 1e-6),
    "kinks": (lambda q: min(q * q / 1000, 2.2) + abs(q - 77.123) / 50, 1e-6),
    "narrow step": (lambda q: special.expit((q - 40) / 0.01), 1e-6),
    "single precision": (lambda q: np.float32(np.tanh(q / 30)), 1e-6),
    "straight lines": (lambda q: min(q, max(90 - q, 15)), 1e-15),
    "linear spline": (interpolate.make_interp_spline(X, Y, k=1), 1e-13),
    "pchip": (interpolate.PchipInterpolator(X, Y), 1e-12),
    "cubic spline": (interpolate.CubicSpline(np.linspace(0, 100, 12), Y[:12]), 1e-6),
    "tighter": ({"function": lambda q: q**3.2, "tolerance": 1e-8}, 1e-8),
}


@pytest.mark.parametrize("name", PRICES)
def test_a_function_is_matched_to_its_tolerance(name):
    given, tolerance = PRICES[name]
    function = given["function"] if isinstance(given, dict) else given
    price = single(load(spec_with(price=given))).price
    ends = price.breaks[:, 0]
    q = (ends[:-1, None] + np.linspace(0, 1, 101) ** 2 * np.diff(ends)[:, None]).ravel()
    true = np.array([function(each) for each in q], float)
    assert ends[[0, -1]].tolist() == [0, 100]
    assert abs(price(q[:, None])[:, 0] - true).max() <= tolerance * true.max()


def test_rounding_errors_break_no_rule_and_zero_stays_zero():
    spec = spec_with(
        service=lambda q: 5 * np.tanh(q / 30) + 1e-15,
        alpha=lambda q: 0.05 * (1 - q / 100) - 1e-17,
        dropout=[lambda p: 0.01 + 1e-12 * np.sin(1e4 * p), lambda p: max(0, p - 0.02) ** 2],
    )
    m = single(load(spec))
    assert m.service(np.zeros(1)) == 0 and m.alpha(m.q_max) == 0
    assert m.dropout(np.array([0.01999]))[1] == 0 < m.dropout(np.array([0.021]))[1]


def test_the_stored_spec_is_data(write):
    spec = load(spec_with(price=lambda q: 1e-5 * q**2, dropout=logistic))
    stored = spec.resolved()["model"]
    assert stored["price"]["over"] == [0, 100] and stored["price"]["tolerance"] == 1e-6
    assert stored["dropout"]["over"] == pytest.approx([0, 0.1])
    assert load(write("stored.yaml", dump(spec.resolved()))).digest == spec.digest


RANGES = {"beta": [0, 2e-3], "q_m": [40, 80]}
KNOTS = {"knots": [[0, 0], [45, 0.045], [75, 0.015]]}


@pytest.mark.parametrize(
    ("sections", "curves", "highest"),
    [
        ({}, {}, 0.045),
        ({"sweep": {"grid": {"price": ["surge"], "q_max": [90, 120]}}}, {}, 0.12),
        ({"sweep": {"sample": {"count": 4, "ranges": RANGES}}}, {}, 0.16),
        ({"sweep": {"cases": [{"beta": 2e-3, "q_m": 40}, {"q_m": 70}]}}, {}, 0.08),
        ({"sweep": {"grid": {"price.knots[2][1]": [0, 0.3]}}}, {"price": KNOTS}, 0.3),
        ({"analysis": {"bifurcation": {"parameter": "beta", "from": 0, "to": 0.01}}}, {}, 0.45),
        ({"design": STUDY | {"levers": {"beta": [0, 0.01]}}}, {}, 0.45),
        ({"design": STUDY | {"levers": {"q_m": [40, 50]}}}, {}, 0.1),  # the surge rival's
        ({"design": STUDY | {"levers": {"K_R": [1, 2]}, "baseline": {"price": square}}}, {}, 1e4),
    ],
)
def test_the_default_range_covers_all_that_the_spec_varies(sections, curves, highest):
    spec = load(spec_with(sections, dropout=square, **curves))
    assert spec.resolved()["model"]["dropout"]["over"] == pytest.approx([0, highest])


def test_no_model_runs_beyond_the_range(refusal):
    given = spec_with(dropout=square, service=lambda q: q / 20)
    stored, values = load(given).resolved(), {"beta": [1e-3, 2e-3, 1e-3], "q_max": [100, 100, 101]}
    assert build(load(given, evaluated=values), values)[1].all()
    with pytest.warns(SpecWarning, match="Points beyond are flagged") as caught:
        spec = load(stored | {"sweep": {"cases": values}})
    assert len(caught) == 2
    assert build(spec, Points(spec).columns(0, 3))[1].tolist() == [True, False, False]
    with pytest.warns(SpecWarning, match=r"model.dropout: .* over: \[0, 0.09\]"):
        assert fairsurge.evaluate(load(stored), {"beta": [2e-3]}).status.item() == 2
    assert "with over: [0, 120] or wider" in refusal(stored, "q_max=120")
    assert "goes with a function" in refusal(stored, "service.tolerance=1e-9")
    assert "must lie within the knots" in refusal(stored, "service.over=[0, 120]")
    assert "the price goes beyond" in refusal(
        spec_with(dropout={"function": square, "over": [0.01, 1]})
    )


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        (
            {"price": lambda q: 1.0 + (q > 33.3)},
            "price: the function jumps from 1 to 2 at q = 33.3",
        ),
        ({"price": lambda q: np.sqrt(50 - q)}, "is nan at q = 50.01"),
        ({"price": lambda q: 1 / q}, "is inf at q = 0"),
        ({"price": math.log}, "raised ValueError (math domain error) at q = 0"),
        ({"price": lambda q: None}, "returned nothing at q = 0"),
        ({"price": lambda q: (q - 1) ** 0.5 if q < 2 else 1}, "must return one real number"),
        ({"alpha": lambda q: 50 - q}, "is -50 at q = 100, but must not be negative"),
        ({"service": lambda q: 1 + q}, "is 1 at q = 0, but an empty queue serves nobody"),
        ({"dropout": [square, lambda p: 1 - p]}, "dropout[1]: the function falls from 1 at p = 0"),
        ({"price": {"function": square, "over": [1, 100]}}, "over: must start at 0"),
        ({"price": {"function": square, "tol": 1}}, "price.tol: unknown key"),
        ({"price": {"function": lambda q: q**6, "tolerance": 2e-9}}, '"tolerance": 1e-08} can be'),
    ],
)
def test_refused(curves, message, refusal):
    assert message in refusal(spec_with(**curves))


def test_the_knots_of_a_function_are_no_keys():
    with pytest.raises(SpecError, match="comes from a function"):
        fairsurge.evaluate(spec_with(price=square), {"price.knots[1][1]": [1]})


@pytest.mark.parametrize("simulator", ["reference", pytest.param("fluid", marks=pytest.mark.slow)])
def test_outcomes_are_those_of_the_true_functions(simulator):
    curves = {
        "price": lambda q: 0.005 * np.sqrt(q),
        "dropout": logistic,
        "alpha": lambda q: 0.05 * np.cos(np.pi * q / 200),
        "service": lambda q: 5.5 * np.tanh(q / 30),
    }

    def field(_, state, K_U):
        R, U, q = state[:3]
        a, p, mu = (curves[name](q) for name in ("alpha", "price", "service"))
        exits, admitted = logistic(p) * R, a * (R + U)
        return [4.5 - exits - a * R, K_U - a * U, admitted - mu, exits, p * admitted]

    state = [50, 0, 15, 0, 0]
    for span, K_U in [((0, 100), 0), ((100, 300), 4.5), ((300, 1000), 0)]:
        state = solve_ivp(field, span, state, "DOP853", args=[K_U], rtol=1e-11, atol=1e-11).y[:, -1]
    found = fairsurge.evaluate(spec_with({"solver": {"simulator": simulator}}, **curves), {})
    outcomes = [found.accumulated_exit.item(), found.revenue.item()]
    np.testing.assert_allclose(outcomes, state[3:], rtol=2e-6)
