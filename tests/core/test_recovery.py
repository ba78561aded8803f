"""Recovery while responsive demand keeps changing, and burst by burst."""

import json

import numpy as np
import pytest
from pytest import approx

import fairsurge
from fairsurge._cli import main
from fairsurge._model.outcomes import EPISODES
from fairsurge._simulators import reference
from random_models import assert_accurate, parameters, random_trace, traced_model
from support import published

TIMES = np.arange(0, 6000, 50.0)
CYCLE = 3 + 1.5 * np.sin(TIMES / 200)


def cycling(K_U, horizon=5000, **demand):
    trace = {"time": TIMES, "K_R": CYCLE, "K_U": K_U * np.ones(len(TIMES))}
    return published(demand={"trace": trace, **demand}, horizon=horizon)


def during(*spans):
    return sum(rate * ((start <= TIMES) & (end > TIMES)) for start, end, rate in spans)


ONE_BURST = during((400, 600, 4.5))
THREE_BURSTS = during((400, 500, 1), (1500, 1700, 9), (1750, 1800, 1))


def test_recovery_under_a_cycle_does_not_depend_on_the_horizon():
    spec = {"model": cycling(ONE_BURST), "extra_outcomes": ["clearing_time"]}
    runs = fairsurge.evaluate(spec, {"horizon": [650, 1500, 2345, 5900]})
    assert runs.bounce_back_time[0] == runs.clearing_time[0] == np.inf
    assert np.ptp(runs.bounce_back_time[1:].values) == np.ptp(runs.clearing_time[1:].values) == 0
    assert 50 < runs.clearing_time[1] <= runs.bounce_back_time[1] < 400


def test_recovery_is_when_the_run_rejoins_the_one_without_the_burst():
    times = np.linspace(600, 1100, 501)
    spec = {"model": cycling(ONE_BURST), "trajectories": times}
    runs = fairsurge.evaluate(spec, {"demand.scale": [1, 0]}).isel(user_class=0)
    burst, free = runs.isel(point=0), runs.isel(point=1)
    d = np.maximum(abs(burst.q / free.q - 1), (abs(burst.R - free.R) + burst.U) / free.R)
    assert burst.bounce_back_time.item() == approx(times[d > 0.05][-1] - 600 + 0.5, abs=0.5)
    assert free.bounce_back_time == 0


def test_measured_responsive_demand_alone_has_nothing_to_recover_from():
    model = {key: x for key, x in published().items() if not key.startswith(("burst", "K_"))}
    run = fairsurge.simulate(
        {"model": model | {"demand": {"trace": {"time": TIMES, "K_R": CYCLE}}}}
    )
    assert run.bounce_back_time == run.clearing_time == run.unresponsive_arrived == 0
    assert run.responsive_arrived.item() == approx(50 * CYCLE[:20].sum())
    assert run.responsive_wait > 0


def test_random_traces_agree_with_scipy():
    rng = np.random.default_rng(8)
    demand = random_trace(rng)
    assert_accurate(parameters(*(traced_model(rng, demand) for _ in range(10))))


def test_a_model_that_takes_over_a_lane_reads_its_own_row_of_the_trace():
    spec, scales = {"model": cycling(THREE_BURSTS)}, np.linspace(0, 1.5, 7)
    few, many = (fairsurge.evaluate(spec, {"demand.scale": np.tile(scales, n)}) for n in (1, 15))
    for name in ("accumulated_exit", "bounce_back_time", "peak_queue"):
        np.testing.assert_array_equal(many[name], np.tile(few[name], 15))


def test_demand_that_settles_between_two_episodes_and_a_window_that_cuts_one():
    rng = np.random.default_rng(9)
    demand = random_trace(rng, rows=16)
    demand["trace"]["K_R"][-9:] = [4.0] * 9
    demand["window"] = [demand["trace"]["time"][1] + 5, demand["trace"]["time"][-3]]
    assert_accurate(parameters(*(traced_model(rng, demand) for _ in range(4))))


def test_a_calm_load_that_the_trace_never_has_is_no_baseline():
    model = cycling(ONE_BURST)
    model["demand"]["trace"]["K_R"] = np.full(len(TIMES), 4.0)
    own = fairsurge.evaluate({"model": model}, {}).bounce_back_time.item()
    model["demand"]["calm"] = {"K_R": 2}
    assert fairsurge.evaluate({"model": model}, {}).bounce_back_time.item() == approx(own, rel=1e-4)


def test_each_episode_has_its_own_fairness_and_recovery():
    run = fairsurge.simulate({"model": cycling(THREE_BURSTS)})
    solved = reference.solve(parameters(cycling(THREE_BURSTS)))
    for name in EPISODES:
        assert run[name].values == approx(solved[name], rel=1e-4 if "time" in name else 1e-6)
    assert run.episode_start.values.tolist() == [400, 1500, 1750]
    assert run.worst_episode_ratio == run.episode_ratio.min() < 0.5 * run.responsive_admission_ratio
    # The third interrupts the second, so both recover at one moment.
    moments = (run.episode_end + run.episode_bounce_back_time).values
    assert moments[0] < 1500 and moments[1] == approx(moments[2])
    assert run.worst_episode_bounce_back_time == run.episode_bounce_back_time[1]
    assert run.bounce_back_time.item() == approx(run.episode_bounce_back_time[2].item(), rel=1e-6)


@pytest.mark.parametrize(("gap", "starts"), [(49, [400, 1500, 1750]), (50, [400, 1500])])
def test_short_pauses_can_be_bridged(gap, starts):
    run = fairsurge.simulate({"model": cycling(THREE_BURSTS, episode_gap=gap)})
    assert run.episode_start.values.tolist() == starts


def test_a_log_that_ends_in_a_burst_still_has_a_worst_episode():
    """The responsive log ends first, which is why the last episode's ratio is low."""
    model = cycling(during((400, 500, 1), (1500, 1700, 9), (2900, 3400, 9)), horizon=3400)
    model["demand"]["trace"]["K_R"] = CYCLE * (TIMES < 2950)
    run = fairsurge.simulate({"model": model})
    assert run.episode_ratio.argmin("episode") == 2 and run.episode_bounce_back_time[2] == np.inf
    assert run.worst_episode_ratio == run.episode_ratio[1]
    assert run.worst_episode_bounce_back_time == run.episode_bounce_back_time[1]
    # One that has not recovered by then counts with all the time that it had.
    lost = model | {"price": "vanishing", "q_m": 10, "mu_star": 3}
    assert fairsurge.simulate({"model": lost}).worst_episode_bounce_back_time >= 3400 - 1700
    assert_accurate(parameters(model, lost))


def test_a_brief_burst_in_a_long_trace_shows_in_the_default_times():
    run = fairsurge.simulate({"model": cycling(during((400, 450, 9)), horizon=100_000)})
    assert run.q.max().item() == approx(run.peak_queue.item(), rel=1e-3)


def test_the_command_prints_arrivals_episodes_and_what_it_measured_against(tmp_path, capsys):
    path = tmp_path / "spec.yaml"
    path.write_text(json.dumps({"model": cycling(THREE_BURSTS)}, default=np.ndarray.tolist))
    assert main(["simulate", str(path)]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "unresponsive_arrived 1950 " in said and " 1 1500 1700 " in said
    assert "measured against the same model without unresponsive arrivals" in said

    assert "after demand.window" not in said
    assert main(["simulate", str(path), "--set", "demand.window=[400, 500]"]) == 0
    assert "still arrive after demand.window" in capsys.readouterr().out

    assert main(["simulate", str(path), "--set", "horizon=1600", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["episode_bounce_back_time"][1] is None
    assert main(["simulate", str(path), "--set", "horizon=1600"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "recovery from it is not measured" in said and "Not calm" not in said
