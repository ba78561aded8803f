"""How fast logs are read, and in how much memory, beside pandas.

python benchmarks/logs.py [--rows 10000000] [NAME ...]

Each file is read in a process of its own, on one core. Times leave out the imports; peak memory is
that of the whole process. fairsurge goes on to a checked spec, while pandas stops at the times.
"""

import argparse
import gzip
import multiprocessing
import os
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fairsurge._spec import load
from timing import peak_megabytes, print_table

PUBLISHED = Path(__file__).parents[1] / "sweeps" / "published.yaml"
DAY_FIRST = "%d/%m/%Y %H:%M:%S.%f"
WEEK, PART = 7 * 86400, 10**6

# Each file's keys beside `file`, and what pandas needs to get its times.
FILES: dict[str, tuple[dict[str, Any], Callable[[Path], Any]]] = {
    "iso.csv": ({}, lambda f: pd.to_datetime(pd.read_csv(f, usecols=["time"]).time)),
    "iso.csv.gz": ({}, lambda f: pd.to_datetime(pd.read_csv(f, usecols=["time"]).time)),
    "unix.tsv": (
        {},
        lambda f: pd.to_datetime(pd.read_csv(f, sep="\t", usecols=["time"]).time, unit="s"),
    ),
    "day-first.csv": (
        {},
        lambda f: pd.to_datetime(pd.read_csv(f, usecols=["time"]).time, format=DAY_FIRST),
    ),
    "two-columns.csv": (
        {"time": ["date", "time"]},
        lambda f: pd.to_datetime((x := pd.read_csv(f, usecols=[0, 1])).date + " " + x.time),
    ),
    "counts.csv": ({"count": "tokens"}, lambda f: pd.to_datetime(pd.read_csv(f).time)),
    "iso.jsonl": (
        {},
        lambda f: [pd.to_datetime(x.time) for x in pd.read_json(f, lines=True, chunksize=PART)],
    ),
    "typed.parquet": ({}, lambda f: pd.read_parquet(f, columns=["time"]).time),
}


def write(path: Path, rows: int) -> int:
    """A week of shuffled rows, with microseconds and two more columns. Returns the arrivals."""
    rng = np.random.default_rng(0)
    is_counts = path.stem == "counts"
    since = rng.permutation(rows) * (WEEK * 10**6 // rows)
    since += 0 if is_counts else rng.integers(WEEK * 10**6 // rows, size=rows)
    moments, tokens = np.datetime64("2025-03-10", "us") + since, rng.integers(5000, size=rows)
    table = pa.table({"time": moments, "tokens": tokens, "status": np.full(rows, 200)})
    if path.suffix == ".parquet":
        pq.write_table(table, path)
    else:
        with (
            gzip.open(path, "wt", compresslevel=1) if path.suffix == ".gz" else path.open("w") as f
        ):
            for i, part in enumerate(table.to_batches(PART)):
                header, lines = _lines(path, part)
                f.write(header * (i == 0) + "\n".join(lines.to_pylist()) + "\n")
    return int(tokens.sum()) if is_counts else rows


def _lines(path: Path, part: pa.RecordBatch) -> tuple[str, pa.Array]:
    stamps, tokens, status = (column.cast(pa.string()) for column in part.columns)
    join, header = pc.binary_join_element_wise, "time,tokens,status\n"
    if path.suffix == ".jsonl":
        return "", join('{"time": "', stamps, '", "tokens": ', tokens, ', "status": 200}', "")
    if path.stem == "unix":
        seconds = pa.array(np.asarray(part["time"].cast(pa.int64())) / 1e6).cast(pa.string())
        return header.replace(",", "\t"), join(seconds, tokens, status, "\t")
    if path.stem == "day-first":
        stamps = pc.replace_substring_regex(stamps, r"^(\d+)-(\d+)-(\d+)", r"\3/\2/\1")
    if path.stem == "two-columns":
        stamps, header = pc.replace_substring(stamps, " ", ","), "date," + header
    return header, join(stamps, tokens, status, ",")


def measure(path: Path, with_pandas: bool) -> tuple[float, float, float]:
    """CPU seconds, peak megabytes, and the arrivals in the model."""
    import_module("fairsurge._spec.inputs.logs.to_trace")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore")
    keys, read_with_pandas = FILES[path.name]
    log = {"file": path, "time": "time", **keys}
    demand = {"logs": {"K_R": log}, "time_unit": "seconds", "bin": 60}
    start, arrivals = time.process_time(), 0.0
    if with_pandas:
        read_with_pandas(path)
    else:
        trace = load({"extends": PUBLISHED, "model": {"demand": demand}}).model.demand.trace
        arrivals = np.diff(trace["time"]) @ trace["K_R"][:-1]
    seconds = time.process_time() - start
    return seconds, peak_megabytes(), arrivals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(FILES), metavar="NAME")
    parser.add_argument("--rows", type=int, default=10**7)
    args, table = parser.parse_args(), []
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        for name in args.names:
            with tempfile.TemporaryDirectory() as folder:
                expected = write(path := Path(folder, name), args.rows)
                row = [name, f"{path.stat().st_size / 1e6:,.0f}"]
                for with_pandas in (False, True):
                    seconds, peak, arrivals = pool.submit(measure, path, with_pandas).result()
                    assert with_pandas or abs(arrivals / expected - 1) < 1e-10, (name, arrivals)
                    row += [f"{seconds:.1f}", f"{args.rows / seconds:,.0f}", f"{peak:,.0f}"]
                table.append(row)
    figures = ["s", "rows/s", "peak MB"]
    columns = [f"{who}, {figure}" for who in ("fairsurge", "pandas") for figure in figures]
    print_table([f"{args.rows:,} rows", "MB", *columns], table)


if __name__ == "__main__":
    main()
