"""Files as operators keep them."""

import json
from itertools import chain

import numpy as np
import pandas as pd
import pytest

import fairsurge
from fairsurge import SpecError, SpecWarning
from fairsurge._cli import main
from fairsurge._spec import dump, load
from fit.queue_logs import TRUTH, failed, intervals, misses, spec, table_spec, values

TIMES = ["arrived", "left", "finished"]
SECRET = "alice@example.org"


def stamped(log):
    noon = pd.Timestamp("2025-03-14 12:00")
    return log.assign(**{x: noon + pd.to_timedelta(log[x], "min") for x in TIMES})


@pytest.fixture
def bare(log):
    return log.drop(columns="price").astype({"class": str})


@pytest.mark.parametrize(
    "write",
    [
        lambda log: log.to_csv("log", index=False, na_rep="NULL"),
        lambda log: log.sample(frac=1, random_state=0).to_csv("log", sep=";", decimal=","),
        lambda log: stamped(log).to_csv("log", date_format="%d.%m.%Y %H:%M:%S.%f"),
        lambda log: stamped(log).to_parquet("log"),
        lambda log: stamped(log).to_json("log", orient="records", lines=True, date_format="iso"),
        lambda log: log.assign(**{x: 1.7e9 + 60 * log[x] for x in TIMES}).to_csv("log"),
    ],
    ids=["nulls", "shuffled with commas", "timestamps", "parquet", "json lines", "unix time"],
)
def test_formats_and_clocks(bare, fitted, folder, write):
    write(bare)
    result = fairsurge.fit(spec("log", time_unit="minutes"))
    assert values(result) == pytest.approx(values(fitted), rel=1e-3)


@pytest.mark.slow
def test_a_spreadsheets_dates_need_their_unit(bare, fitted):
    serial = bare.assign(**{x: 45730 + bare[x] / 1440 for x in TIMES})
    with pytest.warns(SpecWarning, match="days for a spreadsheet's dates"):
        fairsurge.fit(spec(serial[:300], time_unit="minutes"))
    result = fairsurge.fit(spec(serial, time_unit="minutes", unit="days"))
    assert values(result) == pytest.approx(values(fitted), rel=1e-3)


def test_own_names_and_words(bare, fitted):
    own = bare.replace({"0": "Basic", "U": "partner", "admitted": "AGENT", "exited": "hung up"})
    columns = {"class": "tier", "arrived": "t in", "left": "t out", "outcome": "result"}
    words = {"classes": {0: "basic", "U": ["bot", "partner"]}}
    words |= {"outcomes": {"admitted": "agent", "exited": ["hung up", "timeout"]}}
    result = fairsurge.fit(spec(own.rename(columns=columns), columns=columns, **words))
    assert values(result) == values(fitted)


def test_a_later_start_takes_its_state_from_the_log(bare):
    window = {"start": "2025-03-14 12:50", "end": "2025-03-14 20:20", "time_unit": "min"}
    result = fairsurge.fit(spec(stamped(bare), {"burst_start": 50, "burst_end": 250}, **window))
    plain = fairsurge.fit(spec(bare, start=50, end=500))
    assert values(result) == pytest.approx(values(plain), rel=1e-4)
    assert result.spec["model"]["R0"] == ((bare.arrived <= 50) & ~(bare.left <= 50)).sum()


def test_impossible_rows_are_counted_and_shown_by_line(bare, fitted, folder):
    rows = {
        "that left before arriving": ["0,9,8,exited,", "U,5,4,admitted,6"],
        "that finished before leaving the waiting queue": ["0,1,3,admitted,2"],
        "that finished without being admitted": ["0,1,2,exited,3"],
        "that left with no outcome": ["0,1,2,,"],
        "with an outcome but no time of leaving": ["0,1,,exited,"],
        "with no time of arrival": ["0,,2,exited,"],
        "with an unknown class": [f"{SECRET},1,2,exited,"],
        "with an unknown outcome": [f"0,1,2,{SECRET},"],
    }
    header, *good = bare.to_csv(index=False).splitlines()
    lines = [header, *good[:70], "", *chain(*rows.values()), *good[70:]]
    (folder / "log.csv").write_text("\n".join(lines))
    with pytest.warns(SpecWarning, match="2 rows that left before arriving: lines 73, 74"):
        result = fairsurge.fit(spec("log.csv"))
    found = {x.reason: [lines[line - 1] for line in x.lines] for x in result.source.impossible}
    assert found == rows and values(result) == values(fitted)
    assert "lines 73, 74" in result.summary().replace("\n", " ") and SECRET not in json.dumps(
        result
    )


@pytest.mark.parametrize(
    ("change", "fit", "message"),
    [
        ({}, {"columns": {"arrived": "user"}}, "line 2: user: expected a"),
        ({}, {"columns": {"class": "user"}}, "line 2: user: has no known meaning, here and in 199"),
        ({}, {"columns": {"outcome": "user"}}, "outcomes: {admitted"),
        ({"left": ["1"] * 7 + [SECRET] * 193}, {}, "line 9: left: expected a number$"),
        (
            {"left": ["2025-03-14 12:00"] * 7 + [f"12:00 {SECRET}"] * 193},
            {},
            "line 9: left: cannot be",
        ),
        ({"left": "2025-03-14 12:00"}, {}, "write its times as those of arrived are"),
        ({}, {"columns": {"left": "gone"}}, "columns.left: is not there; .* class, arrived, left"),
        ({}, {"columns": {"left": "arrived", "arrived": "left"}}, "most rows are impossible"),
        ({}, {"start": "2025-03-14 12:00"}, "fit.start: must be a number"),
        ({}, {"start": 1e6}, "nobody arrives after its start"),
        (dict.fromkeys(TIMES, "2025-03-14 12:00"), {}, "fit.time_unit: missing"),
    ],
)
def test_errors_give_the_line_and_never_a_cell(bare, folder, change, fit, message):
    bare[:200].assign(user=SECRET, **change).to_csv("log.csv", index=False)
    with pytest.raises(SpecError, match=message) as caught:
        fairsurge.fit(spec("log.csv", **fit))
    assert "alice" not in str(caught.value)


def test_the_command_writes_a_spec_and_no_identifier(bare, fitted, folder, capsys):
    bare.assign(user=[f"user{i}x" for i in bare.index]).to_csv("log.csv", index=False)
    (folder / "spec.yaml").write_text(dump(spec("log.csv")))
    assert main(["fit", "spec.yaml", "--out", "out/fitted.yaml", "--json"]) == 0
    printed = capsys.readouterr().out
    assert load("out/fitted.yaml").resolved() == fitted.spec == json.loads(printed)["spec"]
    assert json.loads((folder / "out/fitted.fit.json").read_text()) == json.loads(printed)
    assert "user7x" not in printed + (folder / "out/fitted.yaml").read_text()

    before = (folder / "spec.yaml").read_text()
    assert main(["fit", "spec.yaml", "--out", "spec.yaml"]) == 2
    assert main(["simulate", "spec.yaml"]) == 2
    assert (folder / "spec.yaml").read_text() == before
    assert "run `fairsurge fit`" in capsys.readouterr().err


def test_a_table_gives_nearly_what_its_log_does(log, fitted):
    table = intervals(log, 1)
    result = fairsurge.fit(table_spec(table))
    assert not misses(result, values(fitted), errors=0.5) and not failed(result)

    counts = [name for name in table if name.startswith(("arrivals", "admissions", "exits"))]
    stamped_at_the_end = table.assign(**{name: table[name].shift(fill_value=0) for name in counts})
    assert values(fairsurge.fit(table_spec(stamped_at_the_end))) == values(result)

    totals = {x: table[f"{x}_0"] + table[f"{x}_U"] for x in ("waiting", "arrivals", "admissions")}
    own = table[["time", "queue", "waiting_U", "arrivals_U"]].assign(**totals, gone=table.exits_0)
    assert values(fairsurge.fit(table_spec(own, columns={"exits": "gone"}))) == values(result)


@pytest.mark.slow
def test_a_table_of_mean_lengths(log):
    fine = intervals(log, 0.125)[:-1]
    fine["completions"] = (
        fine.admissions_0 + fine.admissions_U - fine.queue.diff().shift(-1).fillna(0)
    )
    how = {x: "mean" if x.startswith(("waiting", "queue", "price")) else "sum" for x in fine}
    result = fairsurge.fit(table_spec(fine.groupby(fine.time // 2).agg(how | {"time": "min"})))
    assert "the mean queues" in result.remarks[0] and not misses(result, TRUTH)


def test_a_tables_impossible_rows_and_long_intervals(log):
    table = intervals(log, 10).astype(float)
    table.loc[5, "exits_0"] = -1
    table.loc[9, "arrivals_0"] += 4
    table.loc[20, "arrivals_U"] = np.nan
    with pytest.warns(SpecWarning, match="impossible rows"):
        result = fairsurge.fit(table_spec(pd.concat([table, table[3:4]])))
    assert sorted(x.lines for x in result.source.impossible) == [[5], [9], [20], [61]]
    assert "steps of 10" in result.remarks[-1]
    with pytest.raises(SpecError, match="needs a column waiting_U"):
        fairsurge.fit(table_spec(table.drop(columns="waiting_U")))
