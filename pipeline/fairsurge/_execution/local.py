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
from functools import cached_property
from typing import TYPE_CHECKING

from fairsurge._errors import FairsurgeError
from fairsurge._execution import gpus
from fairsurge._execution.scheduler import LOOPBACK, NO_DASHBOARD, NO_WEB_PAGES, own_scheduler

if TYPE_CHECKING:
    from distributed import Client

FAILED = 70  # a worker's exit status after an error of its own
# On macOS the system's libraries, which JAX loads, do not survive a fork.
_CAN_FORK = sys.platform == "linux" and hasattr(os, "fork")
ONE_CORE = {
    "PJRT_NPROC": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "XLA_PYTHON_CLIENT_PREALLOCATE": "false",  # or the first worker takes most of a GPU
}
_LEAN = NO_WEB_PAGES | {
    "distributed.scheduler.worker-saturation": 1.0,  # no block waits behind another at the end
    # Profilers and monitors would take their time from the cores that compute.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "60s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


def use_one_core() -> None:
    """Keep this process to one core, as a worker is. It holds only if JAX has not yet started."""
    os.environ.update(ONE_CORE)


class LocalWorkers:
    """Worker processes that end with the `with` block, or with this process.

    Where a fork is safe, one process imports the modules and forks all the workers. Elsewhere
    each worker is a process that is started from here.
    """

    def __init__(self, modules: Sequence[str]) -> None:
        self._command = [sys.executable, "-P", "-m", "fairsurge._execution.workers", *modules]
        self._processes: list[subprocess.Popen[bytes]] = []
        self._invitation = b""

    def __enter__(self) -> "LocalWorkers":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def prepare(self, count: int = 1) -> None:
        """Begin the workers' slow imports now, beside whatever this process has still to do."""
        for index in range(len(self._processes), 1 if self._forks else count):
            self._processes.append(self._start(index))

    def stop(self) -> None:
        while self._processes:
            self._end(self._processes.pop())

    @contextmanager
    def client(self, count: int) -> Iterator["Client"]:
        """Start a scheduler on loopback and `count` workers, which get TLS keys through a pipe."""
        from distributed import Security

        self.prepare(count)
        security = Security.temporary()
        with (
            tempfile.TemporaryDirectory(prefix="fairsurge-", ignore_cleanup_errors=True) as scratch,
            own_scheduler(LOOPBACK, security, _LEAN) as client,
        ):
            keys = ("tls_ca_file", "tls_worker_cert", "tls_worker_key", "require_encryption")
            options = NO_DASHBOARD | {
                "config": _LEAN,
                "keys": {key: getattr(security, key) for key in keys},
                "scheduler_ip": client.cluster.scheduler_address,
                "host": LOOPBACK,
                "protocol": "tls",
                "nthreads": 1,
                "memory_limit": 0,  # a worker holds one block, so there is nothing to spill
                "local_directory": scratch,
                "silence_logs": logging.CRITICAL,
            }
            self._invitation = pickle.dumps((count if self._forks else 0, options))
            try:
                for process in self._processes:
                    self._invite(process)
                yield client
            finally:
                self.stop()

    def revive(self) -> None:
        """Restart the processes that were killed. One that forks restarts its own workers."""
        for index, process in enumerate(self._processes):
            if (status := process.poll()) is None:
                continue
            # On Windows the status of a killed process is positive too.
            if status == FAILED or (status > 0 and os.name == "posix"):
                raise FairsurgeError("a local worker failed, for the reason printed above.")
            self._end(process)
            self._processes[index] = self._start(index)
            self._invite(self._processes[index])

    @cached_property
    def _gpus(self) -> list[str]:
        return gpus.usable()

    @property
    def _forks(self) -> bool:
        return _CAN_FORK and not self._gpus  # a worker must have its GPU before it imports JAX

    def _start(self, index: int) -> subprocess.Popen[bytes]:
        path = {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        env = os.environ | ONE_CORE | path | gpus.environment(self._gpus, index)
        return subprocess.Popen(
            self._command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=env
        )

    def _invite(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin
        with suppress(OSError):  # already dead; `revive` will see to it
            process.stdin.write(self._invitation)

    def _end(self, process: subprocess.Popen[bytes]) -> None:
        if not (self._forks and self._invitation):
            process.kill()  # it has no workers to wait for, and may be far from reading stdin
        assert process.stdin
        process.stdin.close()
        process.wait()
