"""Local workers on mimicked GPUs and systems, and the warnings of workers."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import psutil
import pytest
import xarray as xr
from distributed import Client

import fairsurge
from fairsurge import _storage
from fairsurge._execution import gpus, local
from fairsurge._execution.executor import Executor, Workload
from fairsurge._execution.machine import available_cores
from fairsurge._execution.settings import Cluster
from fairsurge._simulators.xla import kernels
from sweep.helpers import (
    FAIRSURGE,
    grid_spec,
    has_ended,
    started,
    users_cluster,
    wait_for_blocks,
    wait_until,
    write_spec,
)

NOTHING = Workload((), ())

# Python runs this at the start of every process. Dask and psutil know that they are on Linux, so
# they are imported first, and two of their modules keep a whole `os`.
WITHOUT_POSIX = """
import asyncio, os, signal, subprocess, sys, types
import distributed, filelock, psutil
psutil._pslinux.os = distributed.diskutils.os = types.SimpleNamespace(**vars(os))
subprocess.Popen.kill = subprocess.Popen.terminate  # as on Windows
sys.modules["fcntl"] = sys.modules["resource"] = None
for name in ("fork", "wait", "sched_getaffinity", "sysconf", "killpg", "getuid", "setsid"):
    delattr(os, name)
for name in ("SIGKILL", "SIGHUP", "SIGCHLD", "SIGALRM", "SIGUSR1", "SIGPIPE", "SIGQUIT"):
    delattr(signal, name)
"""


@pytest.fixture
def with_cuda(tmp_path, monkeypatch):
    """JAX's plugin for CUDA seems to be installed, and the driver seems to list two GPUs."""
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins" / "xla_cuda13.py").touch()
    (tmp_path / "nvidia-smi").write_text("#!/bin/sh\necho GPU-a; echo GPU-b\n")
    (tmp_path / "nvidia-smi").chmod(0o755)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name in ("CUDA_VISIBLE_DEVICES", "JAX_PLATFORMS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, ["GPU-a", "GPU-b"]),
        ({"CUDA_VISIBLE_DEVICES": "3"}, ["3"]),
        ({"CUDA_VISIBLE_DEVICES": "GPU-1-2,-1,0"}, ["GPU-1-2"]),
        ({"CUDA_VISIBLE_DEVICES": "-1"}, []),
        ({"CUDA_VISIBLE_DEVICES": ""}, []),
        ({"JAX_PLATFORMS": "cpu"}, []),
    ],
)
def test_there_is_a_worker_for_each_gpu(with_cuda, monkeypatch, variables, expected):
    cores = available_cores()
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert gpus.usable() == expected
    assert Cluster().worker_count == min(len(expected) or cores, cores)


def test_spawned_workers_have_a_gpu_each_and_keep_it_when_replaced(with_cuda):
    def workers():
        client.wait_for_workers(2, timeout=120)
        seen = client.run(lambda: (os.environ["CUDA_VISIBLE_DEVICES"], os.getpid())).values()
        return {gpu: psutil.Process(pid) for gpu, pid in seen}

    with local.LocalWorkers(()) as processes, processes.client(2) as client:
        first = workers()
        assert {worker.ppid() for worker in first.values()} == {os.getpid()}
        first["GPU-b"].kill()
        wait_until(lambda: has_ended(first["GPU-b"]) and len(client.nthreads()) == 1)
        processes.revive()
        second = workers()
        assert second["GPU-a"] == first["GPU-a"] and second["GPU-b"] != first["GPU-b"]
    assert all(map(has_ended, second.values()))


@pytest.mark.slow
@pytest.mark.parametrize("forks", [True, False], ids=["forked", "spawned"])
def test_a_worker_that_cannot_start_is_reported(monkeypatch, capfd, forks):
    monkeypatch.setattr(local, "_CAN_FORK", forks)
    with Executor(Workload(("nowhere",), ())) as executor:
        executor.place(Cluster(workers=1))
        with pytest.raises(fairsurge.FairsurgeError, match="a local worker failed"):
            list(executor.map(abs, [1]))
    assert "No module named 'nowhere'" in capfd.readouterr().err


@pytest.mark.slow
def test_a_sweep_runs_on_workers_without_posix(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_POSIX)
    spec, out = write_spec(tmp_path, grid_spec(30, 40)), tmp_path / "x.zarr"
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    command = [*FAIRSURGE, "sweep", spec, "--out", out, "--block-size", 40, "--workers", 2]
    with started(*command, env=env) as driver:
        wait_for_blocks(driver, out, 2)
        workers = driver.children()
        assert len(workers) == 2
        driver.kill()
        wait_until(lambda: all(map(has_ended, workers)))
    subprocess.run(list(map(str, command[:-2])), env=env, check=True)
    xr.testing.assert_identical(_storage.open(out), fairsurge.sweep(grid_spec(30, 40)))


def complain(item):
    warnings.warn("too slow", RuntimeWarning, stacklevel=1)
    return item


def test_a_warning_of_several_workers_and_the_driver_is_shown_once():
    with (
        users_cluster(2) as cluster,
        Client(cluster, set_as_default=False) as client,
        pytest.warns(RuntimeWarning) as shown,
    ):
        with Executor(NOTHING) as executor:
            executor.place(Cluster(), client)
            assert dict(executor.map(complain, range(8))) == {i: i for i in range(8)}
            complain(0)
        # It came by way of the driver, and not straight from a worker's thread.
        assert [(str(x.message), Path(x.filename).name) for x in shown] == [
            ("too slow", "tasks.py")
        ]
        complain(0)
        assert len(shown) == 2


def kernel_in_use(_):
    return kernels.describe()


@pytest.mark.slow
def test_the_workers_fall_back_to_vmap_is_told_once(tmp_path, monkeypatch, capfd):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])  # the workers import this module
    monkeypatch.setenv("FAIRSURGE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("FAIRSURGE_KERNEL", "auto")
    verdict = f"import {kernels.__name__} as k; k.give_up(k.Kernel.FUSED, 'a test')"
    subprocess.run([sys.executable, "-c", verdict], check=True, capture_output=True)
    with pytest.warns(RuntimeWarning, match="a test") as shown, Executor(NOTHING) as executor:
        executor.place(Cluster(workers=2))
        used = {kernel for _, kernel in executor.map(kernel_in_use, range(8))}
    assert used == {"vmap on cpu"} and len(shown) == 1 and "vmap" not in capfd.readouterr().err
