"""The local Dask workers: `python -m fairsurge._execution.workers MODULE...`.

This process imports the modules once, while the driver is still getting ready, reads where the
scheduler is from stdin, and forks the workers. That is safe because it never computes: JAX starts
the threads that make a fork deadlock only on first use. When stdin closes, the workers end.
"""

import gc
import os
import pickle
import shutil
import signal
import sys
import threading
import traceback
from importlib import import_module
from typing import Any, NoReturn


def main() -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the driver's to handle
    gc.disable()  # imports make many objects and no garbage
    for module in ("distributed", *sys.argv[1:]):
        import_module(module)
    gc.freeze()
    gc.enable()
    try:
        running, invitation = pickle.load(sys.stdin.buffer)
    except EOFError:
        os._exit(0)

    for _ in range(running):
        _fork_worker(invitation)
    while running:
        status = os.waitstatus_to_exitcode(os.wait()[1])
        if status < 0:  # killed; one that failed by itself would only do so again
            _fork_worker(invitation)
        elif status > 0:
            os._exit(status)
        else:
            running -= 1
    shutil.rmtree(invitation["local_directory"], ignore_errors=True)
    os._exit(0)


def _fork_worker(invitation: dict[str, Any]) -> None:
    import asyncio

    if os.fork():
        return
    try:
        threading.Thread(target=_end_with_the_driver, daemon=True).start()
        asyncio.run(_serve(**invitation))
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


async def _serve(config: dict[str, Any], keys: dict[str, Any], **options: Any) -> None:
    import dask
    from distributed import Security, Worker

    dask.config.set(config)
    async with Worker(security=Security(**keys), **options) as worker:
        await worker.finished()


def _end_with_the_driver() -> NoReturn:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)  # a worker holds nothing that is worth the wait for an orderly close


if __name__ == "__main__":
    main()
