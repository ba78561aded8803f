"""The integrator against SciPy, and against what must hold whatever the model."""

import numpy as np
import pytest

import fairsurge
from fairsurge._simulators import reference
from fairsurge._simulators.fluid.integrate import advance
from fairsurge._simulators.fluid.series import ORDER
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._simulators.fluid.task import start
from random_models import ACCURACY, assert_accurate, parameters, random_model
from support import CASES, published


@pytest.mark.parametrize(("classes", "count"), [(1, 40), (3, 12)])
def test_random_models_agree_with_scipy(classes, count):
    rng = np.random.default_rng(classes)
    assert_accurate(parameters(*(random_model(rng, classes) for _ in range(count))))


@pytest.mark.slow
def test_alpha_of_a_higher_degree():
    alpha = {"start": 0.06, "shape": [0.3, 0.5, 0.7, 0.4]}
    assert_accurate(parameters(published(alpha=alpha), published(alpha=alpha, q_ad=70)))


@pytest.mark.parametrize("coefficients", [[0.03], [0.05, -0.001], [0]])
def test_alpha_that_is_constant_or_ends_early(coefficients):
    alpha = {"coefficients": coefficients}
    direct = published(alpha=alpha, burst_enters="service_queue", K_U=5.5)
    assert_accurate(parameters(published(alpha=alpha), published(alpha=alpha, q0=100), direct))


def test_a_queue_that_only_just_passes_a_kink():
    peak = CASES["published-surge"]["expected"]["peak_queue"]
    depths = 10.0 ** np.arange(-5, 0)
    assert_accurate(parameters(*(published(q_m=peak - depth, q_n=100) for depth in depths)))


def test_the_bounce_back_is_timed_as_well_on_a_corner_of_d():
    # The reference problem's winner, whose service and waiting queues enter the band together.
    winner = published(q_n=88.242702, alpha={"start": 0.1, "shape": [0.50680938, 0.077380836]})
    m = parameters(*(winner | {"q_m": 51.277682 + x} for x in np.linspace(-1e-3, 1e-3, 5)))
    exact = [reference.solve(m.take([k]), 1e-12)["bounce_back_time"] for k in range(m.size)]
    assert Fluid().outcomes(m)["bounce_back_time"] == pytest.approx(exact, rel=1e-6)


def test_a_brief_return_outside_the_band_counts():
    # Surplus waiting users pass into the service queue, so d peaks well after the burst.
    brief = published(burst_start=0, burst_end=0.5, K_U=0, K_R=5.5, beta=1e-4, R0=135, q0=40)
    brief |= {"q_c": 10, "alpha": {"coefficients": [0.04]}, "q_m": 90, "q_n": 100}
    brief["horizon"] = 20_000
    m = parameters(brief)
    path = Fluid().trajectories(m, np.linspace(0.5, 200, 4000))
    rest = Fluid().final_state(m)[0]
    waiting = (abs(path["R"][0, :, 0] - rest.R[0]) + path["U"][0]) / rest.R[0]
    d = np.maximum(abs(path["q"][0] / rest.q - 1), waiting)
    assert 0 < d.argmax() < len(d) - 1
    bands = d.max() * np.array([0.9, 0.99, 0.999, 0.9999, 1.0001])
    m = parameters(*({**brief, "tolerance_band": band} for band in bands))
    assert (Fluid().outcomes(m)["bounce_back_time"] > 0).tolist() == [True] * 4 + [False]
    assert_accurate(m)


@pytest.mark.parametrize("classes", [1, 3])
def test_users_are_conserved(classes):
    rng = np.random.default_rng(7)
    models = [{**random_model(rng, classes), "burst_enters": "waiting_queue"} for _ in range(40)]
    m, times = parameters(*models), np.linspace(0, 110, 12)
    path = {name: values.T for name, values in Fluid().trajectories(m, times).items()}
    t = times[:, None]
    responsive = path["R"] + path["admitted_R"] + path["exited_R"]
    assert responsive == pytest.approx(m.R0[:, None] + m.K_R[:, None] * t, rel=1e-7)
    arrived = m.K_U * (np.clip(t, m.burst_start, m.burst_end) - m.burst_start)
    assert path["U"] + path["admitted_U"] == pytest.approx(m.U0 + arrived, rel=1e-7)
    assert (path["q"] <= m.cap).all()


def test_the_error_falls_with_the_order_of_the_method():
    # One step of each length, on a stretch with no kink.
    model = published(burst_start=0, R0=5, q0=30, K_U=0)
    lengths, errors = [5, 6, 7, 8], []
    for h in lengths:
        ended = parameters(model | {"burst_end": h, "horizon": h})
        end = advance(Fluid(1e-2, max_steps=1).task(ended), start(ended))
        assert end.t == h
        errors.append(abs(end.own.state.q[0] - reference.solve(ended, 1e-13)["final_state"][-1]))
    local_order = np.polyfit(np.log(lengths), np.log(errors), 1)[0]
    assert local_order == pytest.approx(ORDER + 1, abs=0.7)


def test_the_error_follows_the_tolerance():
    m = parameters(*(case["model"] for name, case in CASES.items() if name.startswith("published")))
    exact = Fluid(1e-15).outcomes(m)["accumulated_exit"]
    for tolerance in (1e-5, 1e-7, 1e-9, 1e-11):
        error = abs(Fluid(tolerance).outcomes(m)["accumulated_exit"] / exact - 1).max()
        assert tolerance / 1000 < error < 10 * tolerance


def rescaled(model, time, users):
    """The same system, with times and head counts multiplied by these factors."""
    factors = dict.fromkeys(("burst_start", "burst_end", "horizon"), time)
    factors |= dict.fromkeys(("q_m", "q_n", "q_c", "q_max", "q_ad", "R0", "q0"), users)
    factors |= dict.fromkeys(("mu_star", "K_R", "K_U"), users / time)
    factors |= {"beta": 1 / users, "r1": 1 / time, "r2": 1 / time}
    scaled = {"r1": 1, **model}
    scaled |= {
        key: np.multiply(scaled[key], f).tolist() for key, f in factors.items() if key in scaled
    }
    scaled["alpha"] = {"through": [[q * users, a / time] for q, a in model["alpha"]["through"]]}
    return scaled


@pytest.mark.parametrize("name", ["two-fixed-points-nearly-merged", "three-classes-capped"])
@pytest.mark.parametrize(("time", "users"), [(3600, 1), (1e-9, 1e6), (1e9, 1e-6)])
def test_units_do_not_matter(name, time, users):
    model = CASES[name]["model"]
    usual, other = (Fluid().outcomes(parameters(m)) for m in (model, rescaled(model, time, users)))
    units = {"bounce_back_time": time, "fixed_point_q": users, "fixed_point_count": 1}
    units |= dict.fromkeys(("accumulated_exit", "responsive_admitted", "peak_queue"), users)
    for outcome, unit in units.items():
        accuracy = ACCURACY.get(outcome, 1e-6)
        assert other[outcome] / unit == pytest.approx(usual[outcome], rel=accuracy), outcome


# Three classes run as one fused loop, and twenty on the path for wide models.
@pytest.mark.parametrize(
    "shares", [[0.5, 0.5, 0], pytest.param([0.05] * 20, marks=pytest.mark.slow)]
)
def test_splitting_a_class_changes_nothing(shares):
    whole = published(q_ad=80, r2=0.002)
    parts = whole | {"K_R": [4.5 * s for s in shares], "R0": [50 * s for s in shares]}
    one, many = (fairsurge.evaluate({"model": model}, {}) for model in (whole, parts))
    for name in one.drop_dims("user_class").data_vars:
        accuracy = 1e-4 if name == "bounce_back_time" else 1e-8
        assert many[name].values == pytest.approx(one[name].values, rel=accuracy), name
    assert many.class_exit.values == pytest.approx(one.class_exit.values * shares, rel=1e-8)


def test_a_long_slide_along_the_cap_ends_on_time():
    # With one class alone on the cap R is a straight line, so steps can be very long.
    alpha = {"coefficients": [0.05, -0.0001]}
    starts = (published(alpha=alpha, r1=0, K_U=0, q_ad=60, q0=60, R0=R0) for R0 in (200, 400, 550))
    assert_accurate(parameters(*starts))
