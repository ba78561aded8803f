"""From logs to a trace: the same arrivals, on one clock, and nobody else."""

import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

import fairsurge
from fairsurge._spec import dump, load, with_model
from fairsurge._spec.build import build, single
from support import published

pytestmark = pytest.mark.filterwarnings("ignore::fairsurge.SpecWarning")

COUNTS = {"count": "n"}


def arrivals(*times, **keys):
    return pd.DataFrame({"t": times}), keys


def counts(times, values, **keys):
    return pd.DataFrame({"t": times, "n": values}), COUNTS | keys


def rows(spec):
    """Each row as (time, K_U, K_R), of the columns that there are."""
    return list(zip(*load(spec).model.demand.trace.values(), strict=True))


def arrived(spec, name, until):
    trace = spec.model.demand.trace
    total = np.r_[0, np.cumsum(np.diff(trace["time"]) * trace[name][:-1])]
    return np.interp(until, trace["time"], total)


def warned(source, *overrides):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        load(source, overrides)
    return [str(each.message) for each in caught]


def test_a_row_on_an_edge_opens_its_bin(logged):
    spec = logged(K_U=arrivals(100.7, 100.0, 100.3, 100.3, 100.09), demand={"bin": 0.1})
    assert rows(spec) == [(0, 20), (0.1, 0), (0.3, 20), (0.4, 0), (0.7, 10), (0.8, 0)]
    assert load(spec).model.horizon == 0.8


def test_counts_cover_the_time_to_the_next_row_and_repeated_times_add_up(logged):
    log = counts([30, 10, 20, 10, 70], [8, 1, 20, 9, 80])
    assert rows(logged(K_R=log)) == [(0, 1), (10, 2), (20, 0.2), (60, 2), (100, 0)]
    assert "1 longer gap, up to 40 at time 20" in warned(logged(K_R=log))[0]
    spec = logged(K_R=(log[0], COUNTS | {"interval": 10}))
    assert rows(spec) == [(0, 1), (10, 2), (20, 0.8), (30, 0), (60, 8), (70, 0)]
    assert warned(spec) == []
    assert rows(logged(K_R=counts([0, 16], [10, 20], interval=10)))[-2:] == [(16, 2), (26, 0)]


@pytest.mark.parametrize("seed", range(8))
def test_logs_on_one_clock_bring_the_files_arrivals(logged, seed):
    rng, start = np.random.default_rng(seed), np.datetime64("2024-03-01", "ms")
    unit, per_unit = [("seconds", 1e3), ("minutes", 6e4), ("hours", 3.6e6)][seed % 3]
    single_ms = rng.integers(rng.integers(10**5), 4 * 10**6, 5000)
    edges_ms = rng.integers(10**5) + np.arange(41) * rng.choice([7000, 60_000, 100_000])
    values, origin = rng.poisson(3, 40), min(single_ms.min(), edges_ms[0])
    logs = {"K_U": arrivals(*start + single_ms), "K_R": counts(start + edges_ms[:-1], values)}
    spec = load(logged(**logs, demand={"time_unit": unit, "bin": 20_000 / per_unit}))
    bins = np.arange(0, 4_100_000, 20_000)
    expected = [(single_ms - origin < edge).sum() for edge in bins]
    np.testing.assert_allclose(arrived(spec, "K_U", bins / per_unit), expected, atol=1e-9)
    found = arrived(spec, "K_R", (edges_ms - origin) / per_unit)
    np.testing.assert_allclose(found, np.r_[0, values.cumsum()], atol=1e-10)
    assert arrived(spec, "K_R", np.inf) == pytest.approx(values.sum(), rel=1e-13)


@pytest.mark.slow
def test_the_integrator_meets_the_logs_users_and_no_others(logged):
    rng = np.random.default_rng(1)
    logs = {"K_R": arrivals(*rng.uniform(0, 300, 1200)), "K_U": arrivals(*rng.normal(99, 9, 321))}
    end = fairsurge.simulate(logged(**logs, model={"horizon": 400})).isel(time=-1).squeeze()
    assert end.admitted_U + end.U == pytest.approx(321, rel=1e-6)
    assert end.admitted_R + end.exited_R + end.R == pytest.approx(1200, rel=1e-6)


@pytest.mark.parametrize(
    ("seconds", "unit", "width"),
    [
        (np.arange(0, 3600, 0.13), "seconds", 10),  # the first round bin with 50 arrivals
        (np.arange(0, 3600, 0.13), "minutes", 1 / 6),
        (np.r_[0:60:0.001, 604_800], "seconds", 300),  # at most 5,000 bins
        (np.arange(0, 3600, 0.13) // 45 * 45, "seconds", 90),  # a multiple of the clock's tick
    ],
)
def test_the_default_bin_is_round(logged, seconds, unit, width):
    log = pd.DataFrame({"t": seconds}), {"unit": "s"}
    default, stated = (logged(K_R=log, demand={"time_unit": unit, "bin": x}) for x in (None, width))
    assert rows(default) == rows(stated)


@pytest.mark.parametrize("keys", [COUNTS, {}])
def test_too_many_rows_get_a_bin_that_works(logged, refusal, keys):
    times = np.arange(250_001) * 3
    values = np.random.default_rng(0).poisson(3, len(times)) + 1 if keys else np.ones(len(times))
    spec = logged(K_R=(counts(times, values)[0], keys), demand={"bin": None if keys else 1})
    advice = re.search(r"limit of 100,000 rows.*\n +bin: (\d+)$", refusal(spec))[1]
    assert arrived(load(spec, [f"demand.bin={advice}"]), "K_R", np.inf) == pytest.approx(
        values.sum(), rel=1e-12
    )


def test_a_bin_merges_counts_unless_it_is_there_for_single_arrivals(logged):
    log = counts([0, 2, 4, 6], [2, 4, 6, 8])
    assert rows(logged(K_R=log, demand={"bin": 5})) == [(0, 1.8), (5, 11 / 3), (8, 0)]
    both = logged(K_R=log, K_U=arrivals(1), demand={"bin": 5})
    assert [time for time, *_ in rows(both)] == [0, 2, 4, 5, 6, 8]


def test_one_series_is_split_at_a_rate(logged, refusal):
    def split(level):
        return logged(K_R=counts([0, 10, 20], [20, 90, 30], burst_above=level))

    assert rows(split(4)) == [(0, 0, 2), (10, 5, 4), (20, 0, 3), (30, 0, 0)]
    assert "leaves no burst: the log's highest rate is 9" in refusal(split(9))


@pytest.mark.parametrize(("after", "rate"), [("nobody", 0), ("mean", 2)])
def test_the_calm_load_is_the_mean_over_the_logs_own_span(logged, after, rate):
    logs = {"K_U": counts([0, 50], [5, 5]), "K_R": counts([10, 20, 30], [0, 50, 10])}
    spec = load(logged(**logs, demand={"after": after, "scale_R": 0.7, "episode_gap": 3}))
    assert rows(spec)[-2:] == [(40, 0.1, rate), (100, 0, rate)]
    m, _ = build(load(spec.resolved()), {"horizon": [25, 100, 900]})
    assert m.K_R.tolist() == [[0.7 * 2] * 3]
    assert (m.trace.episode_gap, m.R0.max(), m.q0.max()) == (3, 0, 0)


def test_a_trace_can_take_its_mean_as_the_calm_load():
    demand = {"trace": {"time": [0, 10, 40], "K_R": [0, 8, 2]}, "interpolation": "linear"}
    spec = load({"model": published(demand=demand)})
    assert single(spec).K_R.item() == 2
    assert single(with_model(spec, {"demand.calm": "mean"})).K_R.item() == (40 + 150) / 40


def test_responsive_demand_alone_needs_no_burst(logged):
    spec = logged(K_R=counts([0, 10], [20, 30]))
    m, _ = build(load(spec), {"horizon": [15, 20]})
    assert np.array([m.K_U, m.burst_start, m.burst_end]).T.tolist() == [[0, 0, 15], [0, 0, 20]]
    m = single(load(spec, ["K_U=3", "burst_start=2", "burst_end=4"]))
    assert (m.K_U, m.burst_start, m.burst_end) == (3, 2, 4)
    assert "lasts the whole run" in warned(spec, "K_U=3")[0]


def test_logs_in_local_time_need_a_zone_beside_others(logged, refusal):
    def both(**keys):
        local = counts(["2024-03-01 01:30", "2024-03-01 02:30"], [1, 2], **keys)
        unix = counts([1709251200, 1709254800], [3, 4])  # from 00:00 UTC
        return logged(K_R=local, K_U=unix, demand={"time_unit": "hours"})

    assert "logs.K_R: its times have no zone" in refusal(both())
    assert rows(both(zone="+01:30")) == [(0, 3, 1), (1, 4, 2), (2, 0, 0)]


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("id,When\n7,2024-03-01 08:00:01\n8,2024-03-01 08:00:07\n9,2024-03-01 08:00:09", 3),
        ("stamp;riders\n2024-03-01 08:00;5\n2024-03-01 08:30;7\n2024-03-01 09:00;9", 21),
        ("Day,Hour [UTC],hits\n2024-03-01,08:00,5\n2024-03-01,09:00,7", 12),
        ('{"ms": 1709280000123}\n{"ms": 1709280000456}', 2),
    ],
)
@pytest.mark.parametrize("wrong", ["trace: a.log", "logs: {K_U: a.log}"])
def test_an_error_gives_lines_that_read_the_file(write, refusal, text, total, wrong):
    write("a.log", text)
    start = "extends: published.yaml\nmodel:\n"
    message = refusal(write("a.yaml", f"{start}  demand: {{{wrong}}}"))
    assert "has the columns" in message
    spec = load(write("a.yaml", start + message[message.index("  demand:\n") :]))
    assert arrived(spec, "K_U", np.inf) == pytest.approx(total)


def test_logs_and_a_trace_replace_each_other(write):
    write("a.csv", "t,n\n0,4\n2,8")
    write("logs/b.csv", "t\n0\n1")
    logs = "{logs: {K_R: {file: a.csv, time: t, count: n}}, after: mean}"
    write("a.yaml", f"extends: published.yaml\nmodel: {{demand: {logs}}}")
    write("best.yaml", dump(load("a.yaml").resolved()))
    for base in ("a.yaml", "best.yaml"):
        assert single(load(base, ["demand.trace={time: [0], K_R: [9]}"])).K_R == 9
    sets = ["demand.logs.K_R[0].file=logs/b.csv", "demand.logs.K_R[0].time=t", "demand.bin=2"]
    assert single(load("best.yaml", sets)).K_R == 1
    more = "extends: ../a.yaml\nmodel: {demand: {bin: 1, logs: {K_U: {file: b.csv, time: t}}}}"
    assert rows(write("logs/more.yaml", more)) == [(0, 1, 2), (2, 0, 4), (4, 0, 3)]


def test_an_inherited_horizon_or_burst_is_pointed_out(write):
    write("a.csv", "t,n\n0,4\n900,8")
    logs = "demand: {logs: {K_R: {file: a.csv, time: t, count: n}}}"
    cut, burst = warned(write("a.yaml", f"extends: published.yaml\nmodel: {{{logs}}}"))
    assert "1000 cuts the logs short, which end at 1800" in cut
    assert "model.K_U: adds a burst that is not in the logs" in burst
    assert warned("a.yaml", "horizon=500", "K_U=2") == []
    assert load("a.yaml", ["horizon=null"]).model.horizon == 1800


QUIET = counts([0, 10], [20, 30])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"K_R": QUIET, "model": {"horizon": 99}}, "end at 20, and bring nobody from then"),
        ({"K_R": QUIET, "model": {"horizon": 99}, "demand": {"after": "nobody"}}, None),
        ({"K_R": QUIET, "model": {"horizon": 15}}, None),
        ({"K_U": QUIET, "model": {"horizon": 99}}, None),
        ({"K_R": QUIET, "K_U": QUIET}, "write `horizon: 40` under `model`, and `after: mean`"),
        ({"K_R": QUIET, "model": {"r1": [1, 2]}}, "each of the 2 classes gets all"),
        ({"K_R": (counts(range(20), 7)[0], {})}, "if they are counts, add `count: n`"),
        ({"K_R": arrivals(*np.arange(99) // 9 * 6), "demand": {"bin": 1}}, "multiples of 6"),
        ({"K_R": arrivals(0, *np.arange(9000, 9200))}, "parts the earliest 1 of its 201 rows"),
        ({"K_U": QUIET, "K_R": counts([50, 60], [1, 1])}, "K_U ends at time 20, and K_R only"),
        ({"K_R": arrivals(45365.3, 45365.4), "demand": {"time_unit": "h"}}, "state their `unit`"),
    ],
)
def test_a_warning_is_given_once_and_not_for_the_resolved_spec(logged, keys, message):
    spec = logged(**keys)
    assert [message in each for each in warned(spec)] == [True] * (message is not None)
    assert warned(load(spec).resolved()) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"K_R": QUIET, "demand": {"trace": "a.csv"}}, "give `logs` or a `trace`, not both"),
        ({"K_R": QUIET, "demand": {"interpolation": "linear"}}, "interpolation: must be steps"),
        ({"K_R": QUIET, "demand": {"bins": 1}}, "demand.bins: unknown key; did you mean bin?"),
        ({"K_R": QUIET, "demand": {"calm": {"K_U": 1}}}, "calm.K_U: is no column of responsive"),
        ({"K_V": QUIET}, "logs.K_V: unknown key; did you mean"),
        ({"K_R": QUIET, "K_R[0]": QUIET}, "not both"),
        ({"K_R": (QUIET[0], {"count": "m"})}, "no column m; the DataFrame has the columns t, n"),
        ({"K_R": counts([5], [1])}, "interval: missing; the log has only one time"),
        ({"K_R": counts([0, 5], [1, 1], interval=1e-20)}, "interval: must be at least"),
        ({"K_R": arrivals(20240229, 20240301)}, "time_unit: missing"),
        ({"K_R": arrivals(5, 5)}, "bin: missing; the arrivals are all at one time"),
        ({"K_R": arrivals(1709280000, 1709280009)}, "time_unit: missing"),
        ({"K_R": QUIET, "K_U": arrivals("2024-03-01")}, "logs.K_R: its times are plain numbers"),
        ({"K_U": arrivals(0, 1, burst_above=1)}, "give that log as K_R"),
    ],
)
def test_unusable_logs_are_refused(logged, refusal, keys, message):
    assert message in refusal(logged(**keys))


def traced(time, model=(), demand=(), **columns):
    demand = {"trace": {"time": time, **columns}, **dict(demand)}
    return {"model": published(**dict(model), demand=demand)}


WHOLE = [3, 9, 4, 7, 12, 5, 8, 3, 6, 9, 4, 0]
STAMPS = pd.date_range("2024-03-01", periods=5, freq="5min").astype(str).tolist()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (traced([0, 400], K_U=[0, 11.5], demand={"scale": 2}), "adds 13,800 unresponsive users"),
        (traced([0, 1000], K_U=[2, 2]), None),
        (traced(range(0, 60, 5), K_R=WHOLE), "whole numbers 5 units apart look like counts"),
        (traced(STAMPS, K_U=WHOLE[-5:], demand={"time_unit": "hours"}), "look like counts"),
        (traced(range(0, 60, 5), K_R=WHOLE, demand={"scale_R": 1}), None),
        (traced(range(12), K_R=WHOLE), None),
        (traced(range(0, 60, 5), K_U=WHOLE, K_R=np.add(WHOLE, 0.5)), None),
        (traced(range(0, 500, 100), K_U=WHOLE[-5:]), None),
    ],
)
def test_a_trace_warns_of_users_who_were_not_measured(write, spec, message):
    assert [message in each for each in warned(spec)] == [True] * (message is not None)
    assert warned(write("best.yaml", dump(load(spec).resolved()))) == []


def test_a_stored_trace_warns_again_under_another_horizon(write):
    write("best.yaml", dump(load(traced([0, 1000], K_U=[2, 2])).resolved()))
    assert "adds 1,000 unresponsive users" in warned("best.yaml", "horizon=1500")[0]


def test_the_longest_trace_is_shared_by_copies_and_survives_yaml(write):
    rates = np.random.default_rng(0).random((10, 100_000))
    spec = load(traced(np.arange(100_000) / 3, **{f"K_R[{i}]": x for i, x in enumerate(rates)}))
    assert with_model(spec, {"q_m": 40}).model.demand.trace is spec.model.demand.trace
    assert len(pickled := pickle.dumps(spec)) < 1.01 * 11 * 100_000 * 8
    assert load(write("best.yaml", dump(spec.resolved()))) == spec == pickle.loads(pickled)


def test_long_lists_are_plain_yaml_and_keep_the_lines_after_them(write, refusal):
    values = (np.random.default_rng(0).random(1500) * 1e-4).tolist()
    data = load(traced(range(1500), K_R=values)).resolved()
    text = Path(write("best.yaml", dump(data))).read_text()
    assert YAML(typ="safe", pure=True).load(text) == data
    assert max(map(len, text.splitlines())) <= 100
    line = text.count("\n") + 1
    assert f"line {line}: swep: unknown key" in refusal(write("best.yaml", text + "swep: 1"))
    name = f"a: {list(range(1500))}"
    cases = f"sweep:\n  cases:\n    - q_m: 40\n      name: |-\n        {name}"
    assert load(write("best.yaml", text + cases)).sweep.cases["name"] == (name,)
