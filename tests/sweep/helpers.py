"""Specs, processes and comparisons for the tests of sweeps."""

import json
import logging
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from distributed import LocalCluster

from fairsurge._cli import main
from fairsurge._execution.scheduler import LOOPBACK, NO_DASHBOARD
from support import published

FAIRSURGE = [sys.executable, "-m", "fairsurge"]


def grid_spec(loads=7, peaks=5, **changes):
    """Three prices over loads and peaks. The saturated price is invalid where q_m ≥ 75."""
    grid = {
        "price": ["surge", "vanishing", "saturated"],
        "K_U": {"from": 0, "to": 6, "count": loads},
        "q_m": {"from": 40, "to": 80, "count": peaks},
    }
    return {"model": published(**changes), "sweep": {"grid": grid}}


def write_spec(folder, spec, name="spec.yaml"):
    path = Path(folder) / name
    path.write_text(json.dumps(spec))
    return path


def report(capsys, *arguments):
    """Run `fairsurge sweep` in this process, and return its JSON."""
    capsys.readouterr()
    status = main(["sweep", *map(str, arguments), "--json"])
    output = capsys.readouterr()
    assert status == 0, output.err
    return json.loads(output.out)


def refusal(capsys, *arguments, status=2):
    """Run a command that must fail, and return its message."""
    assert main(list(map(str, arguments))) == status
    return capsys.readouterr().err


def files(store):
    """Every byte of a store."""
    return {p.relative_to(store): p.read_bytes() for p in Path(store).rglob("*") if p.is_file()}


def done_blocks(store):
    """For each block that is done, what would change if it were written again."""
    chunks = [p for p in Path(store).glob("status/c.*") if p.suffix != ".partial"]
    return {p.name: (p.stat().st_ino, p.stat().st_mtime_ns) for p in chunks}


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


@contextmanager
def started(*command, **options):
    """A process that is ended, with all its children, when the test is over."""
    process = psutil.Popen(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.communicate()


def wait_for_blocks(process, store, count):
    def there():
        assert process.poll() is None, process.communicate()
        return len(done_blocks(store)) >= count

    wait_until(there)


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def die(tally, deaths, item):
    """A task that kills its worker the first so many times."""
    with tally.open("ab") as file:
        file.write(b".")
    if tally.stat().st_size <= deaths:
        os.kill(os.getpid(), signal.SIGKILL)
    return item**2


def users_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host=LOOPBACK,
        scheduler_kwargs=NO_DASHBOARD,
        worker_dashboard_address=NO_DASHBOARD["dashboard_address"],
        silence_logs=logging.CRITICAL,
    )


def tasks_run(client):
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    return sum(counts.values())


def listening(processes):
    """The addresses on which these processes accept connections."""
    connections = [c for process in processes for c in process.net_connections()]
    return [c.laddr for c in connections if c.status == psutil.CONN_LISTEN]
