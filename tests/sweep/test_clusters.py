"""Every way to run a sweep gives the same values, and none is open to strangers."""

import json
import os
import subprocess
import sys
from functools import partial

import psutil
import pytest
import xarray as xr
from distributed import Client

import fairsurge
from design.helpers import small
from fairsurge import FairsurgeError, SpecError, _storage
from fairsurge._cli import main
from fairsurge._execution.local import LocalWorkers
from fairsurge._execution.scheduler import LOOPBACK
from fairsurge._execution.settings import Cluster, load_cluster
from fairsurge._execution.tasks import TaskRunner
from fairsurge._sweep import WORKLOAD
from sweep.helpers import (
    die,
    grid_spec,
    listening,
    refusal,
    report,
    tasks_run,
    users_cluster,
    write_spec,
)

SPEC = grid_spec()


@pytest.fixture(scope="module")
def expected():
    return fairsurge.sweep(SPEC)


@pytest.fixture(scope="module")
def client():
    with users_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def test_a_script_needs_no_main_guard(tmp_path, expected):
    write_spec(tmp_path, SPEC)
    write_spec(tmp_path, {"workers": 3}, "cluster.yaml")
    (tmp_path / "script.py").write_text(
        "import sys, fairsurge\n"
        "fairsurge.sweep('spec.yaml', 'x.zarr', block_size=8)\n"
        "print('jax' in sys.modules)\n"
    )
    env = os.environ | {"FAIRSURGE_CLUSTER": "cluster.yaml"}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.stdout == "False\n", done.stderr  # it ran once, and the workers did the work
    assert "105/105" in done.stderr and "points/s" in done.stderr
    assert all("%" in line for line in done.stderr.splitlines() if line), done.stderr
    xr.testing.assert_identical(_storage.open(tmp_path / "x.zarr"), expected)


def test_the_callers_client_is_used_and_left_open(tmp_path, client, expected):
    before = tasks_run(client)
    xr.testing.assert_identical(fairsurge.sweep(SPEC, client=client, block_size=35), expected)
    xr.testing.assert_identical(fairsurge.sweep(SPEC, tmp_path / "x.zarr", client), expected)
    assert tasks_run(client) - before == 3 + 1


def test_a_running_scheduler_is_used(tmp_path, capsys, client, expected):
    before, out = tasks_run(client), tmp_path / "x.zarr"
    where = ("--scheduler", client.scheduler.address)
    report(capsys, write_spec(tmp_path, SPEC), "--out", out, "--block-size", 20, *where)
    assert tasks_run(client) - before == 6
    xr.testing.assert_identical(_storage.open(out), expected)


def test_a_long_case_list_is_sent_once(client):
    cases = [{"K_U": i / 1000, "q_m": 40 + i / 1000} for i in range(3000)]
    spec, before = SPEC | {"sweep": {"cases": cases}}, tasks_run(client)
    ds = fairsurge.sweep(spec, client=client, block_size=1000)
    assert tasks_run(client) - before == 1 + 3
    xr.testing.assert_identical(ds, fairsurge.sweep(spec))


def test_a_cluster_without_workers_is_given_up(tmp_path, capsys):
    with users_cluster(0) as empty:
        settings = {"kind": "scheduler", "address": empty.scheduler_address, "wait": 0.5}
        command = ["sweep", write_spec(tmp_path, SPEC), "--out", tmp_path / "x.zarr"]
        command += ["--cluster", write_spec(tmp_path, settings, "cluster.yaml")]
        assert "no worker arrived in 0.5 seconds" in refusal(capsys, *command, status=1)
    assert "cannot reach the Dask scheduler" in refusal(capsys, *command, status=1)


def test_the_local_cluster_is_private():
    before = set(listening([psutil.Process()]))
    with LocalWorkers(()) as workers, workers.client(1) as client:
        client.wait_for_workers(1, timeout=120)
        (worker,) = client.run(os.getpid).values()
        addresses = set(listening([psutil.Process(), psutil.Process(worker)])) - before
        assert len(addresses) >= 2 and {address.ip for address in addresses} == {LOOPBACK}
        assert all(a.startswith("tls://") for a in [client.scheduler.address, *client.nthreads()])
        with pytest.raises(OSError):
            Client(client.scheduler.address, security=True, timeout=0.5, set_as_default=False)
    assert not psutil.pid_exists(worker)


def test_workers_are_forked_from_a_process_without_threads():
    """A fork would deadlock if an import had started JAX."""
    with LocalWorkers(WORKLOAD.modules) as workers, workers.client(1) as client:
        client.wait_for_workers(1, timeout=120)
        (parent,) = client.run(os.getppid).values()
        assert psutil.Process(parent).num_threads() == 1


def test_tasks_that_dask_gives_up_are_tried_again_but_not_for_ever(tmp_path):
    with LocalWorkers(()) as workers, workers.client(1) as client:
        client.cluster.scheduler.allowed_failures = 0

        def run(deaths):
            task = partial(die, tmp_path / f"deaths-{deaths}", deaths)
            return dict(TaskRunner(client, (), lambda _: workers.revive()).map(task, [3]))

        assert run(deaths=1) == {0: 9}
        with pytest.raises(FairsurgeError, match="keep dying"):
            run(deaths=100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kind: slurm\nwaltime: 01:00:00", "line 2: waltime: unknown key; did you mean walltime?"),
        ("kind: slrum", "did you mean slurm?"),
        ("jobs: 4", "line 1: jobs: needs `kind: slurm | pbs | sge`"),
        ("kind: scheduler", "address: missing"),
        ("kind: slurm\nwalltime: 1:30", "HH:MM:SS"),
        ("kind: slurm\nresubmissions: -1", "line 2: resubmissions"),
        ("kind: slurm\nworker_interface: ib0", "worker_interface: needs `interface` too"),
        ("kind: slurm\nmemory_per_core: 2", "such as 2GB"),
        ("kind: slurm\nqueue: short; reboot", "without spaces or quotes"),
        ('kind: slurm\ndirectives: ["--x\\nreboot"]', "one line"),
        ("- slurm", "expected a mapping"),
    ],
)
def test_a_wrong_cluster_file_is_refused(tmp_path, text, message):
    (tmp_path / "cluster.yaml").write_text(text)
    with pytest.raises(SpecError) as refused:
        load_cluster(str(tmp_path / "cluster.yaml"))
    assert "cluster.yaml" in str(refused.value) and message in str(refused.value)


def test_flags_come_before_the_environment(tmp_path, monkeypatch):
    (tmp_path / "cluster.yaml").write_text("kind: slurm\nwalltime: 12:00:00\n")
    monkeypatch.setenv("FAIRSURGE_CLUSTER", str(tmp_path / "cluster.yaml"))
    assert load_cluster() == Cluster(kind="slurm", walltime="12:00:00")
    assert load_cluster(workers=3) == Cluster(workers=3)


def test_an_array_script_takes_any_text(tmp_path, capsys, monkeypatch, expected):
    folder = tmp_path / "it's $(touch a) `touch b`"
    folder.mkdir()
    monkeypatch.chdir(folder)
    spec, out = write_spec(".", grid_spec(beta=1), "a b;.yaml"), '$HOME "x"\n.zarr'
    job = ["sweep", str(spec), "--out", out, "--set", "beta = 1e-3", "--block-size", "35", "--json"]
    assert main(["sbatch", "--array", "2", *job]) == 0
    script = capsys.readouterr().out
    assert "#SBATCH --array=1-2\n" in script

    env = os.environ | {"SLURM_ARRAY_TASK_ID": "2"}
    done = subprocess.run(
        ["bash"], input=script, cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert json.loads(done.stdout)["computed_now"] == 35, done.stderr
    assert report(capsys, *job[1:], "--shard", "1/2")["computed_now"] == 70
    xr.testing.assert_identical(_storage.open(folder / out), expected)
    assert {p.name for p in [*tmp_path.iterdir(), *folder.iterdir()]} == {
        folder.name,
        spec.name,
        out,
    }


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (["sweep", "spec.yaml"], "--out"),
        (["sweep", "nowhere.yaml", "--out", "x"], "nowhere.yaml"),
        (["sweep", "spec.yaml", "--out", "x", "--shard", "1/2"], "--shard"),
        (["optimize", "spec.yaml", "--out", "x"], "design: missing"),
        (["optimize", "study.yaml", "--out", "x", "--cluster", "c.yaml"], "before `optimize`"),
        (["optimize", "study.yaml", "--out", "x", "--workers", "2"], "--workers is not for"),
    ],
)
def test_a_job_that_would_fail_gets_no_script(tmp_path, capsys, monkeypatch, job, message):
    monkeypatch.chdir(tmp_path)
    write_spec(".", SPEC)
    write_spec(".", small(), "study.yaml")
    assert message in refusal(capsys, "sbatch", *job)
