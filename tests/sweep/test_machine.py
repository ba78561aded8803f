"""The cores and the memory that a run may use."""

import os

import psutil
import pytest
from dask.system import cpu_count

from fairsurge._execution import machine
from fairsurge._execution.settings import Cluster

MEBIBYTE = 2**20
JOB_IN_VERSION_2 = {
    "self": "0::/slurm/job_7/step_0",
    "slurm/memory.max": str(900 * MEBIBYTE),
    "slurm/job_7/memory.max": str(300 * MEBIBYTE),
    "slurm/job_7/cpu.max": "250000 100000",
    "slurm/job_7/step_0/memory.max": "max",
    "slurm/job_7/step_0/cpu.max": "max 100000",
    "slurm/job_8/memory.max": str(MEBIBYTE),
}
# A container sees its own group at the root, under the name that the host has for it.
CONTAINER_IN_VERSION_1 = {
    "self": "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n2:cpuset:/\n0::/",
    "memory/memory.limit_in_bytes": str(300 * MEBIBYTE),
    "cpu,cpuacct/cpu.cfs_quota_us": "150000",
    "cpu,cpuacct/cpu.cfs_period_us": "50000",
}
NO_LIMITS = CONTAINER_IN_VERSION_1 | {
    "memory/memory.limit_in_bytes": "9223372036854771712",
    "cpu,cpuacct/cpu.cfs_quota_us": "-1",
}


@pytest.mark.parametrize(
    ("files", "cores", "memory"),
    [
        (JOB_IN_VERSION_2, 3, 300 * MEBIBYTE),
        (CONTAINER_IN_VERSION_1, 3, 300 * MEBIBYTE),
        (NO_LIMITS, 64, psutil.virtual_memory().total),
        ({}, 64, psutil.virtual_memory().total),
    ],
    ids=["job", "container", "no limits", "no cgroups"],
)
def test_the_tightest_cgroup_counts(tmp_path, monkeypatch, files, cores, memory):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    assert (Cluster().worker_count, machine.available_memory()) == (cores, memory)


def test_affinity_counts_as_it_does_for_dask():
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(before)})
    try:
        assert Cluster().worker_count == cpu_count() == 1
    finally:
        os.sched_setaffinity(0, before)
