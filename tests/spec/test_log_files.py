"""Logs in every format and spelling, against counts made with Python's own datetime."""

import gzip
import io
import json
import random
from collections import Counter
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from fairsurge import SpecError
from fairsurge._readers.table import open_table
from fairsurge._spec import load

pytestmark = pytest.mark.filterwarnings("error")

START = datetime(2024, 3, 12, 22, 0, 0)
SECONDS = [0, *random.Random(0).choices(range(3 * 86400), k=300)]
MOMENTS = [START + timedelta(seconds=s) for s in SECONDS]
IN_UTC = [m.replace(tzinfo=UTC) for m in MOMENTS]
ZONES = [timezone(timedelta(minutes=m)) for m in (330, -210, 0)]
ZONED = [m.astimezone(ZONES[i % 3]) for i, m in enumerate(IN_UTC)]
FRAME = pd.DataFrame({"who": "Zoë", "t": MOMENTS, "size": 1.5})
CSV = FRAME.to_csv(index=False)
ROWS = CSV.splitlines(keepends=True)


def column(cells, header="t"):
    return "\n".join([header, *map(str, cells)])


def written(form, moments=MOMENTS):
    return column(f"{m:{form}}" for m in moments)


def unix(per_second):
    return [int(m.timestamp()) * per_second for m in IN_UTC]


def json_lines(records):
    return "\n".join(map(json.dumps, records))


def parquet(frame):
    frame.to_parquet(content := io.BytesIO())
    return content.getvalue()


SAVED = {
    "csv": CSV,
    "tsv": CSV.replace(",", "\t"),
    "semicolons": CSV.replace(",", ";").replace(".", ","),
    "gzip": gzip.compress(CSV.encode()),
    "utf-16": CSV.replace("\n", "\r\n").encode("utf-16"),
    "code page": CSV.replace("\n", "\r").encode("cp1252"),
    "title": "Requests, 2024\n\n# exported\n" + CSV.replace("who,t,", "Who, T ,"),
    "empty rows and comments": CSV.replace("\n", "\n\n,,\n# a, b, c\n"),
    "two files joined": "".join([*ROWS[:99], ROWS[0], *ROWS[99:]]),
    "line ends in quotes": CSV.replace("Zoë", '"a,\n""b"""'),
    "a long text": CSV.replace("Zoë", '"' + "words\n" * 200_000 + '"', 1),
    "trailing delimiters": ROWS[0] + "".join(ROWS[1:]).replace("\n", ",\n"),
    "no header": ("".join(ROWS[1:]), {"time": 2}),
    "two columns": (
        column((f"{m:%d.%m.%Y,%H:%M:%S}" for m in MOMENTS), "Day,Clock"),
        {"time": ["day", "clock"]},
    ),
    "month first": written("%m/%d/%y %I:%M:%S %p"),
    "day first": written("%d/%m/%Y %H:%M:%S"),
    "month names": written("%a, %d %b %Y %H:%M:%S GMT"),
    "web server": written("[%d/%b/%Y:%H:%M:%S %z]", ZONED),
    "zones": column(m.isoformat() for m in ZONED),
    "compact with zones": column(f"{m:%Y%m%dT%H%M%S}{m.isoformat()[-6:]}" for m in ZONED),
    "digits": written("%Y%m%d%H%M%S"),
    **{f"unix, 1e{k}": column(unix(10**k)) for k in (0, 3, 6, 9)},
    "unix with a fraction": column(f"{s}.1" for s in unix(1)),
    "stated unit": (column(1000 * s + 7 for s in SECONDS), {"unit": "ms"}),
    "plain": column(SECONDS),
    "json": "# exported\n" + json_lines({"t": m.isoformat(), "x": [1]} for m in MOMENTS),
    "json, nested": (json_lines({"a": {"t": t + 1}} for t in unix(10**9)), {"time": "a.t"}),
    "json, mixed types": json_lines({"t": str(t) if t % 2 else t} for t in unix(1)),
    "parquet": parquet(FRAME),
    "parquet of text": parquet(FRAME.astype(str).astype("category")),
    "frame": FRAME,
    "frame's index": FRAME.set_index("t").tz_localize("Asia/Tokyo"),
    "frame of objects": pd.DataFrame({"t": ZONED}),
    "frame in two columns": (
        pd.DataFrame({"d": FRAME.t.dt.normalize(), "t": FRAME.t.dt.time}),
        {"time": ["d", "t"]},
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_arrivals(logged, name):
    log = SAVED[name] if isinstance(SAVED[name], tuple) else (SAVED[name], {})
    trace = load(logged(K_R=log, demand={"time_unit": "seconds", "bin": 1})).model.demand.trace
    rows = zip(trace["time"], np.diff(trace["time"]), trace["K_R"], strict=False)
    found = {start + k: rate for start, width, rate in rows if rate for k in range(int(width))}
    assert found == Counter(SECONDS)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S"])
def test_fractions_of_a_second_keep_every_digit(write, tmp_path, form):
    fractions = {"": 0, ".5": 500_000_000, ".9799601": 979_960_100, ".000000001": 1}
    write("a.csv", column(f"{START:{form}}{each}" for each in fractions))
    (times,), _ = open_table(tmp_path / "a.csv").read([("t",)], [], limit=9)
    assert (times.values - unix(10**9)[0]).tolist() == list(fractions.values())


@pytest.mark.parametrize(
    ("text", "keys", "counts"),
    [
        ("t;n\n0;1.250\n1;2,5", {}, (1250, 2.5)),
        ("t;n;x\n0;1.250;0,5\n1;2;1", {}, (1250, 2)),
        ("t;n\n0;1,250\n1;2", {}, (1.25, 2)),
        ("t,n\n0,1.250\n1,2e3", {}, (1.25, 2000)),
        ('t,n\n0,"1,250"\n1,2', {"decimal": "point"}, (1250, 2)),
        ("t\tn\n0\t1.250\n1\t2", {"decimal": "comma"}, (1250, 2)),
    ],
)
def test_the_file_or_the_spec_settles_what_a_separator_means(logged, text, keys, counts):
    spec = load(logged(K_R=(text, {"count": "n"} | keys)))
    assert spec.model.demand.trace["K_R"][:2] == counts


def test_a_stated_order_of_day_and_month_is_followed(logged):
    def horizon(day_first):
        log = ("t,n\n01/02/2024,1\n02/02/2024,1", {"count": "n", "day_first": day_first})
        return load(logged(K_R=log, demand={"time_unit": "days"})).model.horizon

    assert (horizon(True), horizon(False)) == (2, 62)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("t,n\n", "has no rows"),
        ("t,n,t\n0,1,2", "has 2 columns t"),
        ("t,n\n0,1\n\n1,-2", "line 4: n: must not be negative"),
        ("t,n\n0,1\n1,", "line 3: n: expected a number, got nothing"),
        ("t,n\n0,1\n1,inf", "line 3: n: expected a number, got 'inf'"),
        ("t,n\n0,1\nTotal,1", "line 3: t: expected a number, got 'Total'; remove a row of"),
        ("t,n\nUTC,users\n0,1", "line 2: t: expected a timestamp or a number, got 'UTC'"),
        ("t,n\n0,1\n1,2,5", "line 3: has 3 cells, but the header has 2"),
        ("0,5\nt,n\n1,2", "line 1: has values above the header"),
        ('t,n,x\n0,1,"a\n1,1,b\n2,1,"c"', "line 2: a quote is opened and never closed"),
        ("t;n\n0;1.250\n1;2", "line 2: n: 1.250 may mean 1.250 or 1250"),
        ("t,n\n2024-01-01,1\n,1", "line 3: t: expected a timestamp as in the first row"),
        ("t,n\n2024-01-01,1\n2024-02-30 8:15,1", "line 3: t: cannot read '2024-02-30 8:15'"),
        ("t,n\n2024-01-01,1\n2024-01-01 08:75,1", "line 3: t: cannot read"),
        ("t,n\n2024-01-01,1\n0001-01-01,1", "line 3: t: the year 1 is outside"),
        ("t,n\n2024-01-01T00:00Z,1\n2024-01-02,1", "line 3: t: give every timestamp a time zone"),
        ("t,n\n01/02/2024,1\n02/02/2024,1", "line 2: t: 01/02/2024 may have the day or the month"),
        ("t,n\n1700000000,1\n0,1\n1700000001,1", "line 3: t: 0 is unlike most rows"),
        ('{"t": 0, "n": 1}\n{"t": 1}', "line 2: n: expected a number, got nothing"),
        ('{"t": 0, "n": 1}\n\n{"t": 1, "n', "line 3: is not one whole JSON object"),
        ('[{"t": 0, "n": 1}]', "line 1: is not one whole JSON object"),
        (gzip.compress(b"t,n\n0,1")[:-9], "is a damaged or incomplete gzip file"),
        (parquet(FRAME)[:-9], "is not valid Parquet"),
        (parquet(pd.DataFrame({"t": [START, None], "n": 1})), "row 2: t: expected a timestamp"),
        (pd.DataFrame({"t": [0, 1], "n": [1, None]}), "position 1: n: expected a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_what_is_wrong_or_ambiguous_is_named(logged, refusal, content, message):
    assert message in refusal(logged(K_R=(content, {"count": "n"}), demand={"time_unit": "s"}))


@pytest.mark.parametrize("row", ['{},"a\n{:99}"\n', "{},{:99}\n", '{{"t": {}, "x": {:99}}}\n'])
def test_a_file_of_many_blocks_loses_no_row_and_keeps_its_line_numbers(write, tmp_path, row):
    text = "t,x\n" * row.startswith("{},") + "".join(row.format(i, 0) for i in range(25_000))
    path = tmp_path / write("big", text)
    assert (open_table(path).read([], ["t"], limit=10**6)[1][0] == np.arange(25_000)).all()
    with pytest.raises(SpecError, match="more than the limit of 24,999 rows"):
        open_table(path).read([], ["t"], limit=24_999)
    write("big", text + row.format('"x"', 0))
    with pytest.raises(SpecError, match=f"line {text.count(chr(10)) + 1}: t: expected a number"):
        open_table(path).read([], ["t"], limit=10**6)
