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
    """Worker processes that end with the `with` block, or with this process."""

    def __init__(self, modules: Sequence[str]) -> None:
        self._command = [sys.executable, "-P", "-m", "fairsurge._execution.workers", *modules]
        self._parent: subprocess.Popen[bytes] | None = None
        self._invitation = b""

    def __enter__(self) -> "LocalWorkers":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def prepare(self) -> None:
        """Begin the workers' slow imports now, beside whatever this process has still to do."""
        self._parent = self._parent or subprocess.Popen(
            self._command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=os.environ | ONE_CORE | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )

    def stop(self) -> None:
        if self._parent:
            if not self._invitation:
                self._parent.kill()  # it has no workers yet, and may be far from reading stdin
            assert self._parent.stdin
            self._parent.stdin.close()
            self._parent.wait()
            self._parent = None

    @contextmanager
    def client(self, count: int) -> Iterator["Client"]:
        """Start a scheduler on loopback and `count` workers, which get TLS keys through a pipe."""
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
            options = NO_DASHBOARD | {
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
            self._invitation = pickle.dumps((count, options))
            self._invite()
            with Client(scheduler, set_as_default=False) as client:
                try:
                    yield client
                finally:
                    self.stop()

    def revive(self) -> None:
        """Restart the workers' parent if it was killed. It restarts killed workers itself."""
        if not self._parent or (status := self._parent.poll()) is None:
            return
        if status > 0:
            raise FairsurgeError("a local worker failed, for the reason printed above.")
        self.stop()
        self._invite()

    def _invite(self) -> None:
        self.prepare()
        assert self._parent and self._parent.stdin
        with suppress(BrokenPipeError):  # already dead; `revive` will see to it
            self._parent.stdin.write(self._invitation)
