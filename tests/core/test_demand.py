"""Demand that varies over time."""

import numpy as np
import pytest

from fairsurge._simulators.fluid.simulator import Fluid
from random_models import assert_accurate, parameters
from support import published

DIRECT = {"burst_enters": "service_queue", "q_ad": 60}


def traced(K_U, interpolation="steps", **more):
    columns = {"time": [0, 100, 180, 300, 420], "K_U": K_U, **more}
    return published(demand={"trace": columns, "interpolation": interpolation})


def test_repeated_and_decaying_bursts():
    repeated = {"burst_end": 140.1, "burst_period": 70.3, "burst_count": 5}
    decaying = {"burst_end": 600, "burst_decay": 0.01, "K_U": 9}
    variants = repeated, decaying, repeated | {"burst_decay": 0.05}, decaying | DIRECT
    assert_accurate(parameters(*(published(**changes) for changes in variants)))


@pytest.mark.parametrize("interpolation", ["steps", "linear"])
def test_traces(interpolation):
    model = traced([0, 5, 8, 2, 0], interpolation)
    assert_accurate(parameters(model, model | DIRECT, model | {"q_ad": 70}))


def test_a_trace_of_responsive_demand():
    assert_accurate(parameters(traced([0, 4, 5, 0, 0], "linear", K_R=[4, 5, 3, 6, 4.5])))


def test_a_trace_or_pulses_equal_to_the_burst_give_its_outcomes():
    plain = Fluid().outcomes(parameters(published()))
    pulses = published(burst_end=150, burst_period=50, burst_count=4)
    for model in (traced([0, 4.5, 4.5, 0, 0]), pulses):
        results = Fluid().outcomes(parameters(model))
        for name, values in plain.items():
            assert results[name] == pytest.approx(
                values, rel=1e-5 if name == "bounce_back_time" else 1e-8
            ), name


def test_the_demand_share_counts_arrivals_over_the_window():
    m = parameters(published(burst_decay=0.01))
    unresponsive = 4.5 * (1 - np.exp(-2)) / 0.01
    assert Fluid().outcomes(m)["demand_share"] == pytest.approx(
        900 / (900 + unresponsive), rel=1e-9
    )
