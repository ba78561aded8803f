"""Stiff and long models, and the changes between the two methods."""

import numpy as np
import pytest
from pytest import approx

import fairsurge
from fairsurge._model.variables import Status
from fairsurge._simulators import reference
from fairsurge._simulators.fluid.integrate import advance
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._simulators.fluid.task import start
from random_models import (
    ACCURACY,
    assert_accurate,
    faster,
    parameters,
    random_model,
    random_trace,
    traced_model,
)
from support import STORED, WEEK, published

DAY = STORED["api-day"]["model"]
FALLING = {"alpha": {"start": 0.05, "shape": [0.2, 0.6]}}


def outcomes(model):
    """Those of `simulate`, without the time that its trajectories take."""
    return fairsurge.evaluate({"model": model, "extra_outcomes": list(ACCURACY)}, {}).isel(point=0)


def always_stiff(m):
    now = start(m)
    control = now.control._replace(stiff=np.ones(m.size, bool), patience=np.full(m.size, np.inf))
    return now._replace(control=control)


@pytest.mark.parametrize("name", ["api-day", "impatient-users", "published", "api-week"])
def test_stored_cases(name):
    results = outcomes(WEEK if name == "api-week" else STORED[name]["model"])
    expected = STORED[name]["expected"]
    checked = expected.keys() & ACCURACY.keys()
    assert len(checked) >= 4
    for outcome in checked:
        assert results[outcome].item() == approx(expected[outcome], rel=ACCURACY[outcome]), outcome


def test_the_state_of_a_stiff_model_at_a_given_time():
    state = fairsurge.simulate({"model": DAY}).sel(time=DAY["burst_end"], user_class=0)
    wanted = STORED["api-day"]["expected"]["state_at_burst_end"]
    assert [state.R.item(), state.U.item(), state.q.item()] == approx(wanted, rel=1e-6)


def test_random_stiff_models_agree_with_scipy():
    rng = np.random.default_rng(11)
    models = (faster(random_model(rng) | FALLING, 10 ** rng.uniform(1, 4)) for _ in range(10))
    assert_accurate(parameters(*models))


def test_a_long_backlog_on_the_cap_and_below_a_flat_zero_of_alpha():
    """The queues move in straight lines there, while the few who are admitted need short steps."""
    flat = {"alpha": {"start": 0.05, "shape": [1, 0]}}
    models = (published(K_U=8, **changes) for changes in ({"q_ad": 60}, flat))
    m = parameters(*(faster(model, 1e5) for model in models))
    assert_accurate(m)
    assert (Fluid(tolerance=1e-12).outcomes(m)["status"] == Status.COMPUTED).all()


def test_a_queue_that_leaves_a_triple_zero_of_alpha():
    """Only every third term of its series is there, and the last two are not."""
    flooded = published(burst_enters="service_queue", K_U=8, r1=0, R0=1e5)
    assert_accurate(parameters(flooded | {"alpha": {"start": 0.05, "shape": [1, 0]}}))


def test_the_stiff_method_alone_finds_kinks_the_cap_and_the_band():
    rng = np.random.default_rng(1)
    m = parameters(*(random_model(rng) for _ in range(200)))
    task = Fluid().task(m)
    stiff = advance(task, always_stiff(m))
    explicit = advance(Fluid(1e-13).task(m), start(m))
    assert stiff.control.stiff.all() and not explicit.control.stiff.all()
    for ours, theirs in zip(stiff.own.totals.values(), explicit.own.totals.values(), strict=True):
        assert ours == approx(theirs, rel=1e-6, abs=1e-9)
    assert stiff.seen.peak_queue == approx(explicit.seen.peak_queue, rel=1e-6)
    recovery = (end.seen.last_outside - m.burst_end for end in (stiff, explicit))
    assert next(recovery) == approx(next(recovery), rel=1e-4)


def test_the_stiff_method_has_order_five():
    model = published(burst_start=0, R0=5, q0=30, K_U=0)
    lengths, errors = [0.25, 0.35, 0.5, 0.7], []
    for h in lengths:
        m = parameters(model | {"burst_end": h, "horizon": h})
        end = advance(Fluid(1e-2, max_steps=1).task(m), always_stiff(m))
        assert end.t == h
        errors.append(abs(end.own.state.q[0] - reference.solve(m, 1e-13)["final_state"][-1]))
    assert np.polyfit(np.log(lengths), np.log(errors), 1)[0] == approx(6, abs=0.5)


def test_a_model_changes_to_the_stiff_method_and_back_by_itself():
    """Its queue is stiff while it is all but empty, and that ends with the first burst."""
    pulses = {"burst_start": 1000, "burst_end": 1002, "burst_period": 4, "burst_count": 250}
    m = parameters(published(q_c=0.01, K_R=3, K_U=8, q0=0, R0=0, horizon=2000, **pulses))
    task, now = Fluid().task(m), start(m)
    methods = [now.control.stiff.item()]
    for stop in (999.0, 2000.0):
        now = advance(task._replace(stop=np.array([stop])), now)
        methods.append(now.control.stiff.item())
    assert methods == [False, True, False]


def test_an_oscillation_that_grows_is_not_damped_by_long_steps():
    """α rises at the only fixed point, and the state starts a hair away from it."""
    alpha = {"coefficients": [-0.05, 0.003]}
    model = published(alpha=alpha, beta=0, K_R=4, K_U=0, q_c=25, R0=400, q0=20 + 1e-10)
    model |= {"burst_start": 0, "burst_end": 1e4, "horizon": 1e4}
    m = parameters(model)
    assert not Fluid().outcomes(m)["fixed_point_stable"].any()
    assert advance(Fluid().task(m), always_stiff(m)).seen.peak_queue > 25


def test_faster_rates_need_no_more_than_the_same_few_steps():
    """The explicit method would take tens of thousands for the slowest of these."""
    model = DAY | {"R0": 0, "q0": 0}
    m = parameters(*(faster(model, factor) for factor in (1, 1e3, 1e6)))
    assert (Fluid(max_steps=1000).outcomes(m)["status"] == Status.COMPUTED).all()


def test_stiff_values_do_not_depend_on_the_batch():
    rng = np.random.default_rng(5)
    m = parameters(
        *(faster(random_model(rng) | FALLING, 10 ** rng.uniform(0, 4)) for _ in range(40))
    )
    order = rng.integers(m.size, size=700)
    few, many, alone = (Fluid().outcomes(each) for each in (m, m.take(order), m.take([7])))
    for name, values in few.items():
        np.testing.assert_array_equal(many[name], values[order])
        np.testing.assert_array_equal(alone[name], values[[7]])


@pytest.mark.slow
def test_the_longest_trace_needs_no_more_than_the_default_steps():
    rng, rows = np.random.default_rng(0), 100_000
    K_R = rng.uniform(100, 450, rows) * (rng.random(rows) > 0.01)
    K_U = np.where((np.arange(rows) >= 50) & (np.arange(rows) < 60), 300.0, 0.0)
    trace = {"time": 60.0 * np.arange(rows), "K_R": K_R, "K_U": K_U}
    model = {key: x for key, x in WEEK.items() if key != "demand"} | {"horizon": 60.0 * rows}
    m = parameters(model | {"demand": {"trace": trace}})
    task = Fluid().task(m)._replace(count_always=np.ones(1, bool))
    end = advance(task, start(m))
    assert end.t == m.horizon
    accounted = end.own.state.R + end.own.totals["class_admitted"] + end.own.totals["class_exit"]
    assert accounted.item() == approx(m.R0.item() + 60 * K_R.sum(), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("interpolation", ["steps", "linear"])
def test_stiff_models_under_random_traces(interpolation):
    rng = np.random.default_rng(2)
    demand = random_trace(rng, interpolation=interpolation)
    models = (traced_model(rng, demand) | FALLING for _ in range(12))
    assert_accurate(parameters(*(faster(model, 10 ** rng.uniform(1, 3.5)) for model in models)))


@pytest.mark.slow
def test_stiff_models_with_decaying_pulses():
    pulses = published(burst_end=140, burst_period=70, burst_count=3, burst_decay=0.05, K_U=9)
    direct = pulses | {"burst_enters": "service_queue", "q_ad": 60}
    assert_accurate(parameters(faster(pulses, 1000), faster(direct, 1000)))


@pytest.mark.slow
def test_stiff_models_of_many_classes():
    rng = np.random.default_rng(6)
    assert_accurate(parameters(*(faster(random_model(rng, 6) | FALLING, 1000) for _ in range(4))))
