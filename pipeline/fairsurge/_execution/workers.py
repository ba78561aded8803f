"""The local Dask workers: `python -m fairsurge._execution.workers MODULE...`.

This process imports the modules while the driver is still getting ready, and then reads from stdin
where the scheduler is and how many workers to fork. A fork is safe because it has not computed:
JAX starts the threads that make one deadlock only on first use. If it is to fork none, it is a
worker itself. When stdin closes, the workers end.
"""

import gc
import os
import pickle
import shutil
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from importlib import import_module
from typing import Any, NoReturn

from fairsurge._execution.local import FAILED


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the driver's to handle
    # On Windows, a thread that waits on the standard input blocks the loading of libraries.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    gc.disable()  # imports make many objects and no garbage
    for module in ("distributed", *sys.argv[1:]):
        import_module(module)
    gc.freeze()
    gc.enable()
    try:
        forks, invitation = pickle.load(os.fdopen(pipe, "rb", closefd=False))
    except EOFError:
        return

    def clean_up() -> None:  # in case the driver was killed
        shutil.rmtree(invitation["local_directory"], ignore_errors=True)

    if forks:
        _supervise(forks, lambda: _work(pipe, invitation, lambda: None))
        clean_up()
    else:
        _work(pipe, invitation, clean_up)


def _supervise(count: int, work: Callable[[], None]) -> None:
    def fork() -> None:
        if not os.fork():
            _exit_after(work)

    for _ in range(count):
        fork()
    while count:
        status = os.waitstatus_to_exitcode(os.wait()[1])
        if status < 0:  # killed; one that failed by itself would only do so again
            fork()
        elif status > 0:
            os._exit(status)
        else:
            count -= 1


def _work(pipe: int, invitation: dict[str, Any], clean_up: Callable[[], None]) -> None:
    import asyncio

    from distributed.config import get_loop_factory

    def end_with_the_driver() -> NoReturn:
        os.read(pipe, 1)
        clean_up()
        os._exit(0)  # a worker holds nothing that is worth the wait for an orderly close

    threading.Thread(target=end_with_the_driver, daemon=True).start()
    with asyncio.Runner(loop_factory=get_loop_factory()) as runner:
        runner.run(_serve(**invitation))


async def _serve(config: dict[str, Any], keys: dict[str, Any], **options: Any) -> None:
    import dask
    from distributed import Security, Worker

    dask.config.set(config)
    async with Worker(security=Security(**keys), **options) as worker:
        await worker.finished()


def _exit_after(function: Callable[[], None]) -> NoReturn:
    try:
        function()
    except BaseException:
        traceback.print_exc()
        os._exit(FAILED)
    os._exit(0)


if __name__ == "__main__":
    _exit_after(main)
