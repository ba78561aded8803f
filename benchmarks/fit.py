"""How long a fit takes, and in how much memory, as its log grows tenfold.

python benchmarks/fit.py [--rows 1000000]

Each log is simulated from a known model, and fitted in a process of its own on one core. Times
leave out the imports; peak memory is that of the whole process. Each fit must find the truth.
"""

import argparse
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fairsurge
from timing import peak_megabytes, print_table, use_one_core

KNOWN = {"price": "saturated", "beta": 1e-3, "q_m": 45, "q_n": 75, "q_max": 100}
TRUTH = {"K_U": 2, "mu_star": 5, "q_c": 35}
CLASSES = {"K_R": [2.5, 2], "r1": [0.5, 3], "r2": [0.005, 0.02]}
ALPHA = {"through": [[0, 0.05], [40, 0.04], [75, 0.02], [100, 0]]}
USERS_PER_TIME = 4.5 + 2 / 2
LOGS: dict[str, dict[str, Any]] = {
    "two classes, plain times": {},
    "timestamps in whole seconds": {"time_unit": "minutes"},
    "no labels, mixture of up to 3": {"mixture": 3},
}


def write(folder: Path, rows: int) -> int:
    """A burst fills the middle half of the run. Returns the number of rows."""
    from fairsurge._spec import load
    from fairsurge._visits import write_logs

    end = rows / USERS_PER_TIME
    run = {"burst_start": end / 4, "burst_end": 3 * end / 4, "horizon": end, "R0": 0, "q0": 0}
    model = KNOWN | TRUTH | CLASSES | run | {"alpha": ALPHA}
    plain, stamped, unlabelled = (folder / f"{name}.csv" for name in LOGS)
    write_logs(load({"model": model, "population": {"runs": 1}}), plain)
    log = pd.read_csv(plain, dtype={"class": str})
    log.assign(**{"class": log["class"].where(log["class"] == "U")}).to_csv(unlabelled, index=False)
    for name in ("arrived", "left", "finished"):
        log[name] = pd.Timestamp("2025-03-10") + pd.to_timedelta(np.floor(60 * log[name]), "s")
    log.to_csv(stamped, index=False)
    return len(log)


def measure(folder: Path, name: str) -> tuple[float, float, float]:
    """CPU seconds, peak megabytes, and the largest miss in standard errors."""
    use_one_core()
    import_module("fairsurge._fit.fitting")
    start = time.process_time()
    result = fairsurge.fit({"model": KNOWN, "fit": {"log": folder / f"{name}.csv", **LOGS[name]}})
    seconds = time.process_time() - start
    truth = TRUTH | {f"{key}[{i}]": x for key, each in CLASSES.items() for i, x in enumerate(each)}
    found = result.estimates
    miss = max(abs(found[key].value - true) / found[key].error for key, true in truth.items())
    return seconds, peak_megabytes(), miss


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**6)
    most, table, before = parser.parse_args().rows, [], {}
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for wanted in (most // 10, most):
            with tempfile.TemporaryDirectory() as folder:
                rows = pool.submit(write, Path(folder), wanted).result()
                for name in LOGS:
                    seconds, peak, miss = pool.submit(measure, Path(folder), name).result()
                    assert miss < 4, (name, miss)
                    growth = f"{seconds / before[name]:.1f}" if name in before else ""
                    table.append(
                        [name, f"{rows:,}", f"{seconds:.1f}", growth, f"{peak:,.0f}", f"{miss:.1f}"]
                    )
                    before[name] = seconds
    header = ["log", "rows", "s", "times a tenth's", "peak MB", "largest miss, standard errors"]
    print_table(header, table)


if __name__ == "__main__":
    main()
