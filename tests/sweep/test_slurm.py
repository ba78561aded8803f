"""Both SLURM routes, on the real one-node SLURM that .ci/slurm starts."""

import os
import signal
import stat
import subprocess
from pathlib import Path

import psutil
import pytest

import fairsurge
from fairsurge import _storage
from fairsurge._cli import main
from sweep.helpers import (
    FAIRSURGE,
    done_blocks,
    files,
    grid_spec,
    listening,
    refusal,
    report,
    started,
    wait_for_blocks,
    wait_until,
    write_spec,
)

DAEMONS = os.environ.get("FAIRSURGE_TEST_SLURM", "").split()
pytestmark = pytest.mark.skipif(not DAEMONS, reason="needs the SLURM that .ci/slurm starts")

BLOCKS = 300
SWEEP = ["sweep", "spec.yaml", "--out", "my results.zarr", "--block-size", "40"]
OUT = Path(SWEEP[3])
CLUSTER = {"kind": "slurm", "jobs": 2, "memory_per_core": "1GB", "queue": "main", "wait": 120}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    fairsurge.sweep(grid_spec(BLOCKS // 3, 40), folder / "x.zarr", block_size=40)
    return files(folder / "x.zarr")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_spec(".", grid_spec(BLOCKS // 3, 40))
    write_spec(".", CLUSTER, "cluster.yaml")


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=600).stdout


def queue_is_empty():
    return not slurm("squeue", "--noheader")


def processes_of_jobs(*number):
    rows = slurm("scontrol", "listpids", *number).splitlines()[1:]
    return [psutil.Process(int(row.split()[0])) for row in rows]


def write_script(capsys, *arguments):
    capsys.readouterr()
    assert main(["sbatch", "--cluster", "cluster.yaml", *map(str, arguments)]) == 0
    Path("job.sh").write_text(capsys.readouterr().out)


def test_slurm_itself_stays_on_loopback():
    assert {a.ip for a in listening(psutil.Process(int(pid)) for pid in DAEMONS)} == {"127.0.0.1"}


def test_worker_jobs(local):
    with started(*FAIRSURGE, *SWEEP, "--cluster", "cluster.yaml") as driver:
        wait_for_blocks(driver, OUT, 5)
        addresses = listening([driver, *processes_of_jobs()])
        assert len(addresses) > 3 and {address.ip for address in addresses} == {"127.0.0.1"}
        (keys,) = Path("fairsurge-logs").glob(".keys-*")
        assert any(keys.iterdir()) and stat.S_IMODE(keys.stat().st_mode) == 0o700

        driver.send_signal(signal.SIGTERM)
        driver.communicate(timeout=120)
    wait_until(queue_is_empty, 60)
    done = done_blocks(OUT)
    assert len(done) < BLOCKS and not keys.exists()

    with started(*FAIRSURGE, *SWEEP, "--cluster", "cluster.yaml") as driver:
        wait_for_blocks(driver, OUT, len(done) + 5)
        slurm("scancel", slurm("squeue", "--noheader", "--format=%i").split()[0])
        _, errors = driver.communicate(timeout=300)
    assert driver.returncode == 0 and "Traceback" not in errors, errors
    wait_until(queue_is_empty, 60)
    assert done.items() <= done_blocks(OUT).items()
    assert files(OUT) == local


def test_jobs_that_end_are_replaced_until_none_is_allowed(local):
    write_spec(".", CLUSTER | {"jobs": 1, "resubmissions": 1, "wait": 3600}, "cluster.yaml")
    with started(*FAIRSURGE, *SWEEP, "--cluster", "cluster.yaml") as driver:
        wait_for_blocks(driver, OUT, 5)
        slurm("scancel", first := slurm("squeue", "--noheader", "--format=%i").strip())
        wait_until(lambda: first not in slurm("squeue", "--noheader", "--format=%i").split())
        wait_for_blocks(driver, OUT, len(done_blocks(OUT)) + 5)
        # The second job's worker is held, so that it is the walltime that ends the job.
        second = slurm("squeue", "--noheader", "--format=%i").strip()
        for process in processes_of_jobs(second):
            if "multiprocessing.spawn" in " ".join(process.cmdline()):
                process.suspend()
        slurm("scontrol", "update", f"JobId={second}", "EndTime=now")
        _, errors = driver.communicate(timeout=300)
    assert driver.returncode == 1 and "Traceback" not in errors, errors
    assert "no worker job is left (1 cancelled, 1 reached the walltime)" in errors
    assert f"logs are in {Path('fairsurge-logs').resolve()}" in errors and "are kept" in errors

    done = done_blocks(OUT)
    assert main([*SWEEP, "--shard", "1/1"]) == 0
    assert done.items() <= done_blocks(OUT).items() and files(OUT) == local


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"queue": "nowhere"}, "Invalid partition"),
        ({"directives": ["--hold"], "wait": 1}, "seconds. The jobs' state is PENDING."),
        ({"setup": ["exit 1"], "wait": 3600}, "worker jobs end before they connect"),
    ],
)
def test_worker_jobs_that_never_run(capsys, change, message):
    write_spec(".", CLUSTER | change, "cluster.yaml")
    assert message in refusal(capsys, *SWEEP, "--cluster", "cluster.yaml", status=1)
    wait_until(queue_is_empty, 60)


def test_a_job_array_that_is_cancelled_and_submitted_again(capsys, local):
    report(capsys, *SWEEP[1:], "--prepare")
    write_script(capsys, "--array", 3, *SWEEP)
    job = slurm("sbatch", "--parsable", "job.sh").strip()
    wait_until(lambda: done_blocks(OUT))
    slurm("scancel", job)
    wait_until(queue_is_empty, 60)
    done = done_blocks(OUT)
    assert report(capsys, *SWEEP[1:], "--status")["state"] == "unfinished"

    slurm("sbatch", "--wait", "job.sh")
    assert report(capsys, *SWEEP[1:], "--finish")["state"] == "finished"
    assert done.items() <= done_blocks(OUT).items()
    assert files(OUT) == local


def test_a_sweep_as_one_job(capsys, local):
    write_spec(".", CLUSTER | {"cores": 2}, "cluster.yaml")
    write_script(capsys, *SWEEP)
    slurm("sbatch", "--wait", "job.sh")
    assert files(OUT) == local


def test_a_study_as_a_job_array(capsys):
    spec = Path(__file__).parents[2] / "sweeps" / "design.yaml"
    study = ["optimize", str(spec), "--set", "design.trials=64", "--out"]
    write_script(capsys, "--array", 2, *study, "jobs")
    slurm("sbatch", "--wait", "job.sh")
    assert main([*study, "here"]) == 0
    assert Path("jobs/best.yaml").read_text() == Path("here/best.yaml").read_text()
    assert _storage.open("jobs/trials.zarr").sizes["trial"] == 64
    assert not Path("fairsurge-logs").exists()  # no job submitted workers of its own


def test_a_study_on_worker_jobs():
    spec = Path(__file__).parents[2] / "sweeps" / "design.yaml"
    study = ["optimize", str(spec), "--set", "design.trials=64", "--out"]
    assert main([*study, "jobs", "--cluster", "cluster.yaml"]) == 0
    wait_until(queue_is_empty, 60)
    # Each job leaves a log, so more of them would mean that the workers were not kept.
    assert 1 <= len(list(Path("fairsurge-logs").glob("*.err"))) <= CLUSTER["jobs"]
    assert main([*study, "here"]) == 0
    assert Path("jobs/summary.json").read_text() == Path("here/summary.json").read_text()
