"""The burst window and the burst load of demand that varies over time."""

import numpy as np
import pytest

from fairsurge._simulators.reference import solve
from fairsurge._spec import load
from fairsurge._spec.build import build, single
from support import CASES, published

pytestmark = pytest.mark.filterwarnings("ignore:.*its last row holds")

NO_BURST = dict.fromkeys(["K_U", "burst_start", "burst_end"])


def traced(interpolation="steps", model=(), demand=(), **columns):
    demand = {"trace": columns, "interpolation": interpolation, **dict(demand)}
    return {"model": published(**NO_BURST | dict(model), demand=demand)}


def burst(m):
    return np.array([m.burst_start, m.burst_end, m.K_U]).T.tolist()


@pytest.mark.parametrize(
    "spec",
    [
        traced(time=[100, 300], K_U=[4.5, 0]),
        traced(time=[0, 100, 170, 300, 2000], K_U=[0, 9, 9, 0, 50], demand={"scale": 0.5}),
        traced(
            time=[100, 300], K_U=[4.5, 0], K_R=[9, 9], model={"K_R": None}, demand={"scale_R": 0.5}
        ),
        {"model": published(burst_end=150, burst_period=50, burst_count=4, burst_decay=0)},
    ],
)
def test_demand_equal_to_the_rectangular_burst_gives_its_outcomes(spec):
    outcomes, expected = (
        solve(single(load(spec)), rtol=1e-9),
        CASES["published-saturated"]["expected"],
    )
    for name in ("responsive_admission_ratio", "accumulated_exit", "bounce_back_time"):
        assert outcomes[name] == pytest.approx(expected[name], rel=1e-6)


@pytest.mark.parametrize(
    ("interpolation", "time", "K_U", "expected"),
    [
        ("steps", [0, 10, 20, 30, 40], [0, 2, 0, 3, 0], [10, 40, 3]),
        ("linear", [0, 10, 20, 30, 40], [0, 0, 2, 0, 0], [10, 30, 2]),
        ("linear", [10, 20], [4, 0], [10, 20, 4]),
        ("steps", [0], [2], [0, 1000, 2]),  # the last row holds for good
        ("steps", [0, 10, 1000], [2, 0, 9], [0, 10, 2]),  # a row on the horizon never acts
        ("linear", [500, 1500], [0, 8], [500, 1000, 4]),  # the peak is on the horizon
    ],
)
def test_a_traces_window_and_load(interpolation, time, K_U, expected):
    assert burst(single(load(traced(interpolation, time=time, K_U=K_U)))) == [expected]


def test_a_trace_is_scaled_and_its_window_moved_in_a_sweep():
    spec = load(traced(time=[0, 50], K_U=[1, 4], demand={"window": [50, 60]}))
    m, valid = build(spec, {"demand.scale": [0, 2, -1, 1], "demand.window[1]": [60, 70, 60, 2000]})
    assert valid.tolist() == [True, True, False, False]
    assert burst(m) == [[50, 60, 0], [50, 70, 8]]
    assert (m.K_U[1] * m.trace.K_U.value).tolist() == [2, 8]


def test_classes_without_a_column_keep_their_rate():
    columns = {"time": [10, 2010], "K_R[1]": [1, 3]}
    model = {"K_R": [5, 6, 7], "K_U": 2, "burst_start": 1, "burst_end": 2}
    spec = load(traced("linear", model, {"scale_R": 10}, **columns))
    m, _ = build(spec, {"horizon": [4000, 1010]})
    np.testing.assert_allclose(m.K_R.T, [[5, 30, 7], [5, 20, 7]])
    rates = m.K_R_scale[:, :1] * m.trace.K_R.value
    assert (m.trace.times.tolist(), m.trace.K_U) == ([0, 10, 2010], None)
    assert rates.tolist() == [[5, 5, 5], [10, 10, 30], [7, 7, 7]]


def test_a_repeated_bursts_window_ends_with_its_last_arrival():
    spec = load({"model": published(burst_period=300, burst_count=3)})
    m, _ = build(spec, {"horizon": [2000, 800, 700, 650, 300]})
    assert m.burst_end.tolist() == [900, 800, 600, 600, 300]
    assert (m.pulse_length[0], m.pulse_period[0], m.pulse_decay[0]) == (200, 300, 0)


def test_decimal_times_do_not_add_or_refuse_a_burst():
    model = published(burst_start=0.1, burst_end=0.4, burst_period=0.3, burst_count=9, horizon=1)
    m, valid = build(load({"model": model}), {"burst_end": [0.4, 0.2], "horizon": [0.4, 1]})
    assert valid.all()
    np.testing.assert_allclose(m.burst_end, [0.4, 0.8])


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (traced(time=[0], K_U=[0]), "has no unresponsive arrival before the horizon"),
        (traced(time=[0], K_R=[1], model={"burst_end": 9}), "model.K_U: missing"),
        (traced(time=[0, 1], K_U=[1, -1]), "trace.K_U[1]: must not be negative"),
        (traced(time=[0, 1], K_U=[1]), "trace.K_U: has 1 values"),
        (traced(time=[0], model={"K_R": [1]}, **{"K_R[1]": [1]}), "the last class is K_R[0]"),
        (
            traced(time=[0, 500], K_U=[1, 2]) | {"sweep": {"grid": {"horizon": [400, 600]}}},
            "sweep.grid.horizon: the trace's K_U has another peak",
        ),
    ],
)
def test_unusable_traces_are_refused(refusal, spec, message):
    assert message in refusal(spec)
