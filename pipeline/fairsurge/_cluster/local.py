"""The local cluster: a scheduler in this process, and a worker process for each core.

The workers are started here and not by Dask's nannies, which would import the caller's script
again, and could begin their slow imports only once the scheduler is up.
"""

import logging
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from fairsurge._errors import FairsurgeError

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
# Dask opens an HTTP port even with no dashboard, and on every interface unless told otherwise.
NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
NO_WEB_PAGES: dict[str, object] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
ONE_CORE = {
    "PJRT_NPROC": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "XLA_PYTHON_CLIENT_PREALLOCATE": "false",  # or the first worker takes most of a GPU
}
# Dask's profilers and monitors would take their time from the cores that compute.
_LEAN = NO_WEB_PAGES | {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "60s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class LocalWorkers:
    """Worker processes that start importing `preload` at once, and end with the `with` block."""

    def __init__(self, count: int, preload: Sequence[str]) -> None:
        self._preload = preload
        self._invitation = b""
        self._processes = [self._start() for _ in range(count)]

    def __enter__(self) -> "LocalWorkers":
        return self

    def __exit__(self, *_: object) -> None:
        self._kill()

    @contextmanager
    def client(self) -> Iterator["Client"]:
        """Start a scheduler on loopback, with TLS keys that never leave the two ends of a pipe."""
        import dask
        from distributed import Client, LocalCluster, Security

        security = Security.temporary()
        with dask.config.set(_LEAN):
            scheduler = LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                security=security,
                scheduler_kwargs=NO_DASHBOARD,
                silence_logs=logging.CRITICAL,
            )
        with scheduler, tempfile.TemporaryDirectory(prefix="fairsurge-") as scratch:
            keys = ("tls_ca_file", "tls_worker_cert", "tls_worker_key", "require_encryption")
            invitation = NO_DASHBOARD | {
                "config": _LEAN,
                "keys": {key: getattr(security, key) for key in keys},
                "scheduler_ip": scheduler.scheduler_address,
                "host": LOOPBACK,
                "protocol": "tls",
                "nthreads": 1,
                "memory_limit": 0,  # a worker holds one block, so there is nothing to spill
                "local_directory": scratch,
                "silence_logs": logging.CRITICAL,
            }
            self._invitation = pickle.dumps(invitation)
            for process in self._processes:
                self._invite(process)
            with Client(scheduler, set_as_default=False) as client:
                try:
                    yield client
                finally:
                    self._kill()

    def revive(self) -> None:
        """Replace workers that were killed. One that ends by itself would only do so again."""
        for i, process in enumerate(self._processes):
            if (status := process.poll()) is None:
                continue
            if status > 0:
                raise FairsurgeError(f"a local worker failed with exit status {status}.")
            _reap(process)
            self._processes[i] = self._start()
            self._invite(self._processes[i])

    def _start(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "fairsurge._cluster.worker", *self._preload],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=os.environ | ONE_CORE | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )

    def _invite(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin
        with suppress(BrokenPipeError):  # already dead; `revive` will see to it
            process.stdin.write(self._invitation)
            process.stdin.flush()

    def _kill(self) -> None:
        # Workers hold nothing that is worth the wait for an orderly close.
        for process in self._processes:
            process.kill()
        while self._processes:
            _reap(self._processes.pop())


def _reap(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdin
    with suppress(BrokenPipeError):
        process.stdin.close()
    process.wait()
