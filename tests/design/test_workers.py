"""A study comes out the same wherever its designs are evaluated."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client

import fairsurge
from design.helpers import history, opened, small, written
from fairsurge._cli import main
from fairsurge._execution.local import LocalWorkers
from sweep.helpers import (
    FAIRSURGE,
    has_ended,
    refusal,
    started,
    tasks_run,
    users_cluster,
    wait_until,
    write_spec,
)

# Its screen and its fresh scenarios are cut into tasks, and not at the edges of designs.
ROBUST = small(
    conditions=[{"model": {"K_R": 6}, "K_U": 2, "count": 3, "points": [{"max": "q_m"}]}],
    limits={"accumulated_exit": {"max": 1.02, "relative": True}},
    fresh={"grid": {"K_U": {"from": 4, "to": 5, "count": 4099}}},
    screen=16_384,
) | {"sweep": {"grid": {"K_U": [4, 4.5, 5]}}}


@pytest.fixture(scope="module")
def client():
    with users_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def test_the_callers_client_changes_no_trial(tmp_path, client):
    here, before = fairsurge.optimize(ROBUST, tmp_path / "here"), tasks_run(client)
    there = fairsurge.optimize(ROBUST, tmp_path / "there", client=client)
    assert tasks_run(client) - before >= 8
    assert here.best and history(there.study) == history(here.study)
    xr.testing.assert_identical(there.trials, here.trials)
    for name in ("summary.json", "best.yaml"):
        assert (tmp_path / "there" / name).read_bytes() == (tmp_path / "here" / name).read_bytes()


def test_a_small_study_sends_only_its_screen_and_a_finished_one_nothing(tmp_path, client):
    command = ["optimize", written(tmp_path, small()), "--out", str(tmp_path / "out")]
    before = tasks_run(client)
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert tasks_run(client) - before == 1
    fairsurge.optimize(small(), tmp_path / "out", client)
    assert tasks_run(client) - before == 1


def test_the_environment_names_the_cluster(tmp_path, capsys, monkeypatch):
    command = ["optimize", written(tmp_path, small()), "--out", str(tmp_path / "out")]
    with users_cluster(0) as empty:
        settings = {"kind": "scheduler", "address": empty.scheduler_address, "wait": 0.5}
        monkeypatch.setenv("FAIRSURGE_CLUSTER", str(write_spec(tmp_path, settings, "c.yaml")))
        assert "no worker arrived" in refusal(capsys, *command, status=1)
        with pytest.raises(fairsurge.FairsurgeError, match="no worker arrived"):
            fairsurge.optimize(small())


@pytest.mark.slow
def test_a_job_starts_no_cluster_of_its_own(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A job that took this file for its own would fail, since `logs` cannot be created.
    cluster = write_spec(".", {"kind": "slurm", "logs": "spec.yaml/logs"}, "cluster.yaml")
    monkeypatch.setenv("FAIRSURGE_CLUSTER", str(cluster))
    assert main(["sbatch", "optimize", written(".", small()), "--out", "out"]) == 0
    subprocess.run(["bash"], input=capsys.readouterr().out, text=True, check=True)
    assert Path("out/best.yaml").exists()


def test_a_worker_with_other_code_stops_a_study_and_a_sweep(tmp_path, monkeypatch):
    package = shutil.copytree(Path(fairsurge.__file__).parent, tmp_path / "fairsurge")
    with (package / "_evaluate.py").open("a") as source:
        source.write("EDITED = True\n")
    monkeypatch.syspath_prepend(tmp_path)  # local workers inherit the path
    with LocalWorkers(()) as workers, workers.client(1) as client:
        with pytest.raises(fairsurge.FairsurgeError, match="same environment"):
            fairsurge.optimize(small(), client=client)
        with pytest.raises(fairsurge.FairsurgeError, match="same environment"):
            fairsurge.sweep({"model": ROBUST["model"], "sweep": ROBUST["sweep"]}, client=client)


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_local_workers_stay_for_the_study_and_end_with_an_interrupt(tmp_path, how):
    spec, out = ROBUST | {"design": ROBUST["design"] | {"trials": 128}}, tmp_path / "out"
    command = [*FAIRSURGE, "optimize", written(tmp_path, spec), "--out", out, "--workers", 2]

    def workers_after(trials):
        def recorded():
            assert driver.poll() is None, driver.communicate()
            return journal.exists() and journal.read_bytes().count(b"\n") > trials

        journal = out / "journal.log"
        wait_until(recorded)
        return set(driver.children(recursive=True))

    # A test run in the background ignores Ctrl-C, and a child would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with started(*command) as driver:
        workers = workers_after(16)
        assert len(workers) == 3 and workers_after(48) == workers  # two, and their parent
        os.killpg(driver.pid, how)
        _, errors = driver.communicate(timeout=60)
        wait_until(lambda: all(map(has_ended, workers)))
    assert driver.returncode == 1 and "trials" in errors
    assert errors.endswith("interrupted\n") and "Traceback" not in errors

    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    assert history(opened(out)) == history(fairsurge.optimize(spec).study)
