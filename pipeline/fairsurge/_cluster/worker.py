"""A local Dask worker: `python -m fairsurge._cluster.worker MODULE...`.

It imports the modules while the driver is still getting ready, then reads where the scheduler is
from stdin. When stdin closes the driver is gone, and the worker goes too.
"""

import gc
import os
import pickle
import shutil
import signal
import sys
import threading
from importlib import import_module
from queue import SimpleQueue
from typing import Any


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the driver's to handle
    invitation: SimpleQueue[dict[str, Any]] = SimpleQueue()
    threading.Thread(target=_follow_driver, args=(invitation,), daemon=True).start()

    gc.disable()  # imports make many objects and no garbage
    for module in sys.argv[1:]:
        import_module(module)
    import asyncio

    import dask
    from distributed import Security, Worker

    gc.freeze()
    gc.enable()

    async def serve(config: dict[str, Any], keys: dict[str, Any], **options: Any) -> None:
        dask.config.set(config)
        async with Worker(security=Security(**keys), **options) as worker:
            await worker.finished()

    asyncio.run(serve(**invitation.get()))


def _follow_driver(invitation: "SimpleQueue[dict[str, Any]]") -> None:
    try:
        # Not sys.stdin: a thread that waits on its buffer would block the interpreter's exit.
        with os.fdopen(sys.stdin.fileno(), "rb", buffering=0) as driver:
            options = pickle.load(driver)
            invitation.put(options)
            driver.read()
        shutil.rmtree(options["local_directory"], ignore_errors=True)
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
