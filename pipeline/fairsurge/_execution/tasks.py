"""Running one function over many items on a Dask client, while workers come and go."""

import pickle
import time
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker

from fairsurge._errors import FairsurgeError

_TASKS_AT_ONCE = 10_000
_INLINE_BYTES = 32_768  # anything larger is sent once, not with every task
_FRUITLESS_ROUNDS = 2
_PATIENCE = 0.5  # seconds without a result before we look at the workers


def run_tasks(
    client: Client,
    function: Callable[[int], Any],
    items: Sequence[int],
    when_idle: Callable[[float], None],
) -> Generator[tuple[int, Any], None, None]:
    """Yield each item with its result, in the order in which they finish.

    While no result comes, `when_idle` is told for how many seconds there has been no worker.
    """
    pickled = pickle.dumps(function)
    pending = list(items)
    fruitless = 0
    # Dask gives a task up after a few deaths of workers that it was merely assigned to, so we
    # submit it again for as long as anything gets done.
    while pending:
        batch, pending = pending[:_TASKS_AT_ONCE], pending[_TASKS_AT_ONCE:]
        lost = set(batch)
        with closing(_round(client, pickled, batch, when_idle)) as results:
            for item, result in results:
                lost.remove(item)
                yield item, result
        pending += sorted(lost)
        fruitless = fruitless + 1 if len(lost) == len(batch) else 0
        if fruitless == _FRUITLESS_ROUNDS:
            raise FairsurgeError(
                f"workers keep dying on the last {len(pending):,} blocks. "
                "Give them more memory or time, or make the blocks smaller."
            )


def _round(
    client: Client, pickled: bytes, batch: list[int], when_idle: Callable[[float], None]
) -> Generator[tuple[int, Any], None, None]:
    """Submit the batch once, and yield the results of the tasks that Dask did not give up."""
    _require_connection(client)
    payload: bytes | Future = pickled
    if len(pickled) > _INLINE_BYTES:
        # A task and not scattered data, so that it outlives the worker that holds it.
        payload = client.submit(bytes, pickled, pure=False)
    name = f"fairsurge-{uuid.uuid4().hex}"
    futures = client.map(_call, batch, key=[(name, item) for item in batch], payload=payload)
    arrivals: SimpleQueue[tuple[int, Any]] = SimpleQueue()

    # Fetched on the client's own loop: `future.result()` would hang here if the worker died just
    # after finishing, while only `when_idle` can replace it or give up.
    async def fetch(item: int, future: Future) -> None:
        try:
            arrivals.put((item, await future))
        except (Exception, CancelledError) as error:
            arrivals.put((item, error))
        future.release()

    assert client.loop
    for item, future in zip(batch, futures, strict=True):
        client.loop.add_callback(fetch, item, future)
    outstanding = len(batch)
    worker_seen = time.monotonic()
    try:
        while outstanding:
            try:
                item, result = arrivals.get(timeout=_PATIENCE)
            except Empty:
                _require_connection(client)
                if client.nthreads():
                    worker_seen = time.monotonic()
                when_idle(time.monotonic() - worker_seen)
                continue
            worker_seen = time.monotonic()
            outstanding -= 1
            if not isinstance(result, BaseException):
                yield item, result
            elif not isinstance(result, KilledWorker | CancelledError):
                raise result
    finally:
        if outstanding and client.status == "running":
            client.cancel(futures)


def _require_connection(client: Client) -> None:
    if client.status != "running":
        raise FairsurgeError("the connection to the Dask scheduler was lost.")


def _call(item: int, payload: bytes) -> Any:
    return _unpickled(payload)(item)


@lru_cache(maxsize=1)
def _unpickled(payload: bytes) -> Callable[[int], Any]:
    return pickle.loads(payload)
