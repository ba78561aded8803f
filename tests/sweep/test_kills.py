"""However a run is cut short, the same command ends with the bytes of an unbroken run."""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import fairsurge
from fairsurge import _storage
from fairsurge._cli import main
from sweep.helpers import (
    FAIRSURGE,
    done_blocks,
    files,
    grid_spec,
    has_ended,
    report,
    started,
    wait_for_blocks,
    wait_until,
    write_spec,
)

BLOCK, BLOCKS = 40, 90
SPEC = grid_spec(BLOCKS // 3, BLOCK)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert main([*map(str, arguments(folder)), "--shard", "1/1"]) == 0
    return files(folder / "x.zarr")


def arguments(folder):
    return ["sweep", write_spec(folder, SPEC), "--out", folder / "x.zarr", "--block-size", BLOCK]


def resume_here(capsys, folder):
    """Finish the store without a cluster, and check that what was done is not done again."""
    done = done_blocks(folder / "x.zarr")
    resumed = report(capsys, *arguments(folder)[1:], "--shard", "1/1")
    assert resumed["computed_now"] == (BLOCKS - len(done)) * BLOCK > 0
    assert done.items() <= done_blocks(folder / "x.zarr").items()


@pytest.mark.slow
def test_kills_of_the_driver_at_random_moments(tmp_path, unbroken):
    rng, out = random.Random(0), tmp_path / "x.zarr"
    command = [*FAIRSURGE, *arguments(tmp_path), "--workers", 2]
    done = {}
    for moment in ("creation", "blocks", "blocks, with the workers"):
        with started(*command) as driver:
            if moment == "creation":
                wait_until((out / "peak_queue").exists)
            else:
                wait_for_blocks(driver, out, len(done) + rng.randint(1, BLOCKS // 6))
            time.sleep(rng.uniform(0, 0.01))
            workers = driver.children(recursive=True)
            if moment.endswith("workers"):
                os.killpg(driver.pid, signal.SIGKILL)
            else:
                driver.kill()
            assert workers
            wait_until(lambda: all(map(has_ended, workers)))  # noqa: B023
        with pytest.raises(fairsurge.SpecError, match=r"unfinished|no fairsurge store"):
            _storage.open(out)
        assert done.items() <= done_blocks(out).items()
        done = done_blocks(out)

    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    assert done.items() <= done_blocks(out).items()
    assert files(out) == unbroken


def test_killed_workers_are_replaced(tmp_path, unbroken):
    rng, out = random.Random(1), tmp_path / "x.zarr"
    with started(*FAIRSURGE, *arguments(tmp_path), "--workers", 1) as driver:
        for victim in (-1, -1, 0):  # the worker, its successor, and then their parent
            wait_for_blocks(driver, out, len(done_blocks(out)) + rng.randint(2, BLOCKS // 6))
            time.sleep(rng.uniform(0, 0.01))
            driver.children(recursive=True)[victim].kill()
        _, errors = driver.communicate(timeout=180)
    assert driver.returncode == 0, errors
    assert files(out) == unbroken


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_stops_everything_quietly(tmp_path, capsys, unbroken, how):
    with started(*FAIRSURGE, *arguments(tmp_path), "--workers", 1) as driver:
        wait_for_blocks(driver, tmp_path / "x.zarr", 3)
        workers = driver.children(recursive=True)
        os.killpg(driver.pid, how)  # as a terminal or a batch system does
        _, errors = driver.communicate(timeout=60)
        wait_until(lambda: all(map(has_ended, workers)))
    assert driver.returncode == 1
    assert errors.endswith("interrupted\n") and "Traceback" not in errors
    resume_here(capsys, tmp_path)
    assert files(tmp_path / "x.zarr") == unbroken


def test_a_disk_that_takes_no_more(tmp_path, capsys, unbroken):
    with started(*FAIRSURGE, *arguments(tmp_path), "--workers", 1) as driver:
        wait_for_blocks(driver, tmp_path / "x.zarr", 3)
        # From now on its writes fail part of the way through a file, as on a full disk.
        driver.children(recursive=True)[-1].rlimit(resource.RLIMIT_FSIZE, (100, 100))
        _, errors = driver.communicate(timeout=60)
    assert driver.returncode == 1
    assert "cannot write the store" in errors and "Traceback" not in errors
    resume_here(capsys, tmp_path)
    assert files(tmp_path / "x.zarr") == unbroken


def test_two_runs_at_once(tmp_path, unbroken):
    command = [*FAIRSURGE, *arguments(tmp_path), "--shard", "1/1"]
    with started(*command) as first, started(*command) as second:
        for run in (first, second):
            _, errors = run.communicate(timeout=180)
            assert run.returncode == 0, errors
    assert files(tmp_path / "x.zarr") == unbroken


@pytest.mark.slow
def test_dvc_resumes_after_a_kill_and_recomputes_after_an_edit(tmp_path, unbroken):
    out, package = tmp_path / "x.zarr", tmp_path / "code" / "fairsurge"
    shutil.copytree(Path(fairsurge.__file__).parent, package)
    write_spec(tmp_path, SPEC)
    command = f"'{sys.executable}' -m fairsurge sweep spec.yaml --out x.zarr --block-size {BLOCK}"
    stage = {
        "cmd": f"{command} --overwrite",
        "deps": ["spec.yaml", "code/fairsurge/_evaluate.py"],
        "outs": [{"x.zarr": {"persist": True}}],
    }
    write_spec(tmp_path, {"stages": {"sweep": stage}}, "dvc.yaml")
    write_spec(tmp_path, {"workers": 1}, "cluster.yaml")
    (tmp_path / ".dvc").mkdir()
    (tmp_path / ".dvc" / "config").write_text(
        "[core]\nno_scm = true\nanalytics = false\ncheck_update = false\n"
        f"site_cache_dir = {tmp_path / 'dvc-cache'}\n"
    )
    repro = [sys.executable, "-m", "dvc", "repro"]
    env = os.environ | {"PYTHONPATH": str(package.parent)}

    with started(*repro, cwd=tmp_path, env=env | {"FAIRSURGE_CLUSTER": "cluster.yaml"}) as dvc:
        wait_for_blocks(dvc, out, random.Random(2).randint(1, BLOCKS // 3))
        family = dvc.children(recursive=True)
        os.killpg(dvc.pid, signal.SIGKILL)
        wait_until(lambda: all(map(has_ended, family)))
    done = done_blocks(out)
    assert len(done) < BLOCKS
    subprocess.run(repro, cwd=tmp_path, env=env, check=True, capture_output=True)
    assert done.items() <= done_blocks(out).items()
    assert files(out) == unbroken

    done, old = done_blocks(out), _storage.open(out).load()
    with (package / "_evaluate.py").open("a") as source:
        source.write("EDITED = True\n")
    unforced = subprocess.run(command, shell=True, cwd=tmp_path, env=env, capture_output=True)
    assert unforced.returncode == 2 and b"other code" in unforced.stderr
    subprocess.run(repro, cwd=tmp_path, env=env, check=True, capture_output=True)
    assert not done.items() & done_blocks(out).items()
    assert _storage.open(out).code_hash != old.code_hash
    assert _storage.open(out).equals(old)
