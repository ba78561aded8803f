"""`differentiable` under JAX's transformations, at odd points, and with bad input."""

import os
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fairsurge
from fairsurge import FairsurgeError, SpecError
from support import CASES, published

RATIO, REST = "responsive_admission_ratio", "fixed_point_q[calm][0]"
DESIGN = {"beta": 1e-3, "q_m": 45.0, "q_n": 75.0}
SPEC = {"model": published()}


def gradient(f, outcome, x):
    """By three keys, for which the solver is compiled once."""
    return {key: float(slope) for key, slope in jax.grad(lambda x: f(x)[outcome])(x).items()}


@pytest.fixture(scope="module")
def f():
    return fairsurge.differentiable(SPEC)


def test_the_published_design_has_its_known_values_and_derivatives(f):
    slopes, values = jax.grad(lambda x: ((found := f(x))[RATIO], found), has_aux=True)(DESIGN)
    known = {"beta": -106.4876, "q_m": -0.00724617, "q_n": 0.00195939}
    assert slopes == pytest.approx(known, rel=2e-6)

    expected = CASES["published-saturated"]["expected"]
    for name in (RATIO, "accumulated_exit", "peak_queue", "bounce_back_time"):
        assert values[name] == pytest.approx(expected[name], rel=1e-7)
    assert values["fixed_point_q[burst][0]"] == pytest.approx(expected["fixed_point_q"]["burst"][0])
    assert {(x.shape, x.dtype.name) for x in values.values()} == {((), "float64")}


def test_moving_a_knot_is_the_same_as_moving_the_named_price(f):
    """Along the first piece the price is β·q, so β = y/x for the knot (x, y) at its end."""
    by_name = gradient(f, REST, DESIGN)
    model = {key: x for key, x in published().items() if key not in DESIGN}
    knotted = fairsurge.differentiable(
        {"model": model | {"price": {"knots": [[0, 0], [45, 0.045]]}}}
    )
    x = {"price.knots[1][0]": 45.0, "price.knots[1][1]": 0.045, "q0": 15.0}
    expected = [-by_name["beta"] * 0.045 / 45**2, by_name["beta"] / 45, 0]
    assert list(gradient(knotted, REST, x).values()) == pytest.approx(expected, rel=1e-12)


def test_a_fixed_point_that_is_a_key_has_the_derivative_1():
    model = CASES["admission-cap-rescues-it"]["model"] | {"q_ad": None, "horizon": 600}
    x = {"alpha.fixed_points[0]": 35.0, "alpha.fixed_points[1]": 85.0, "K_R": 10.0}
    slopes = gradient(fairsurge.differentiable({"model": model}), "fixed_point_q[calm][1]", x)
    assert slopes == pytest.approx(dict(zip(x, (0, 1, 0), strict=True)), abs=1e-10)


def test_an_infinite_outcome_has_the_derivative_0(f):
    x = {"horizon": 310.0, "q_m": 45.0, "K_U": 4.5}
    for outcome in ("bounce_back_time", "fixed_point_q[calm][1]"):
        value, slopes = jax.value_and_grad(lambda x, outcome=outcome: f(x)[outcome])(x)
        assert value == np.inf and slopes == dict.fromkeys(x, 0)


def test_the_first_unresponsive_user_opens_the_gap(f):
    x = {"K_U": 0.0, "q_m": 45.0, "q_n": 75.0}
    slopes = gradient(f, "fairness_gap", x)
    beside, _ = jax.jvp(f, (x | {"K_U": 1e-6},), (x,))
    assert slopes["K_U"] == pytest.approx(float(beside["fairness_gap"]) / 1e-6, rel=1e-5)


def test_an_invalid_point_is_nan_and_can_be_masked(f):
    invalid = DESIGN | {"q_n": 10.0}
    slopes, values = jax.grad(lambda x: ((found := f(x))[RATIO], found), has_aux=True)(invalid)
    assert values.pop("status") == 2
    assert np.isnan([*values.values(), *slopes.values()]).all()

    def masked(x):
        return jnp.where((found := f(x))["status"] == 1, found[RATIO], x["q_n"])

    assert jax.grad(masked)(invalid) == {"beta": 0, "q_m": 0, "q_n": 1}


def test_a_solver_failure_spares_the_fixed_points(f):
    failing = fairsurge.differentiable(SPEC | {"solver": {"max_steps": 3}})
    slopes, values = jax.grad(lambda x: ((y := failing(x))[RATIO], y), has_aux=True)(DESIGN)
    assert values["status"] == 3 and np.isnan([values[RATIO], *slopes.values()]).all()
    assert gradient(failing, REST, DESIGN) == gradient(f, REST, DESIGN)


@pytest.mark.parametrize("K_R", [1e20, 1e300])
def test_a_backlog_beyond_floating_point_is_a_failure(K_R):
    f = fairsurge.differentiable(SPEC | {"solver": {"max_steps": 1000}})
    x = {"K_R": K_R, "q_m": 45.0, "q_n": 75.0}
    assert jax.jvp(f, (x,), (x,))[0]["status"] == 3


@pytest.mark.slow
def test_transformations_compose(f):
    """The last point is invalid. It is masked, so it leaves the shared β's derivative alone."""
    q_m = jnp.array([[40.0, 45.0], [50.0, 80.0]])

    def ratio(x):
        return jnp.nan_to_num(f(x)[RATIO])

    def summed(beta, q_m, q_n):
        return jax.vmap(jax.vmap(lambda x: ratio({"beta": beta, "q_m": x, "q_n": q_n})))(q_m).sum()

    by_beta, by_q_m, _ = jax.jit(jax.grad(summed, (0, 1, 2)))(1e-3, q_m, 75.0)
    each = [gradient(f, RATIO, DESIGN | {"q_m": x}) for x in (40.0, 45.0, 50.0)]
    assert by_beta == pytest.approx(sum(x["beta"] for x in each), rel=1e-9)
    assert by_q_m.ravel().tolist() == pytest.approx([*(x["q_m"] for x in each), 0], rel=1e-9)
    assert jax.jacfwd(f)(DESIGN)[RATIO] == pytest.approx(each[1], rel=1e-12)


@pytest.mark.slow
def test_values_are_those_of_simulate(f):
    run, values = fairsurge.simulate(SPEC), jax.jit(f)({})
    for name in values.keys() & run.keys():
        assert values[name] == pytest.approx(run[name].item(), rel=1e-4 if "time" in name else 1e-6)
    assert {"peak_waiting", "responsive_wait", "status"} <= values.keys() & run.keys()


@pytest.mark.slow
def test_a_large_batch_does_not_wait_for_a_second_thread():
    """It stops short of the solver, which would take minutes."""
    script = f"""
import jax, numpy as np
from fairsurge._derivatives import host, problem
from fairsurge._spec import load
spec, keys, x = load({SPEC}), ("q_m",), np.linspace(40, 50, 20_000).reshape(2, -1, 1)
def knot(x):
    return host.fetch(spec, problem.outline(spec, keys)[0], keys, (), x + 1)[0].m.price.breaks[0, 0]
with jax.enable_x64(True):
    assert np.array_equal(jax.jit(jax.vmap(jax.vmap(knot)))(x), x[..., 0] + 1)
"""
    one_thread = os.environ | {"PJRT_NPROC": "1"}
    subprocess.run([sys.executable, "-c", script], env=one_thread, check=True, timeout=300)


def test_without_float64_it_says_how_to_turn_that_on(f):
    with jax.enable_x64(False):
        with pytest.raises(FairsurgeError, match="jax_enable_x64"):
            jax.grad(lambda x: f({"q_m": x})[RATIO])(45.0)
        assert not jax.config.jax_enable_x64


def test_second_derivatives_are_refused(f):
    with pytest.raises(FairsurgeError, match="first derivatives only"):
        jax.hessian(lambda x: f({"q_m": x})[RATIO])(45.0)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"qm": 45.0}, "no key qm.*q_m"),
        ({"q_m": np.ones(3)}, r"q_m: expected one number.*jax\.vmap"),
        ({"q_m": "high"}, "q_m: expected a number"),
        ({"q_m": True}, "q_m: expected a number"),
        ({"price": "surge"}, "price is a name.*in the spec"),
        ({"burst_period": 300.0}, "burst_count.*missing"),
        (45.0, "expected keys with values"),
    ],
)
def test_bad_values_are_refused(f, values, message):
    with pytest.raises(SpecError, match=message):
        f(values)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: fairsurge.simulate({"model": published(q_m=x)}),
        lambda x: fairsurge.simulate({"model": published(K_R=[x, 1.0])}),
        lambda x: fairsurge.simulate(fairsurge.Model(**published(q_m=x))),
        lambda x: fairsurge.evaluate(SPEC, {"q_m": x}),
        lambda x: fairsurge.evaluate(SPEC, {"q_m": [40.0, x]}),
        lambda x: fairsurge.score(Path(__file__).parents[2] / "sweeps/design.yaml", {"q_m": x}),
        lambda x: fairsurge.differentiable({"model": published(q_m=x)}),
    ],
)
@pytest.mark.parametrize("transformed", [jax.grad, jax.jit])
def test_a_tracer_elsewhere_is_sent_here(call, transformed):
    with pytest.raises(SpecError, match=r"fairsurge\.differentiable"):
        transformed(call)(45.0)
