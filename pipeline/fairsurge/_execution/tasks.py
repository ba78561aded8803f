"""Running one function over many items on a Dask client, while workers come and go."""

import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import closing
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker

from fairsurge import _fingerprint
from fairsurge._errors import FairsurgeError
from fairsurge._execution import relay

_TASKS_AT_ONCE = 10_000
_BYTES_A_MESSAGE = 2**22  # Dask warns of larger graphs
_INLINE_BYTES = 32_768  # a larger function is sent once, not with every task
_FUNCTIONS_KEPT = 4  # a study goes back and forth between a few
_FRUITLESS_ROUNDS = 2
_PATIENCE = 0.5  # seconds without a result before we look at the workers


class TaskRunner:
    def __init__(
        self, client: Client, parts: tuple[str, ...], watch: Callable[[float], None]
    ) -> None:
        """Only workers that have the same `parts` of the package may compute.

        `watch(seconds_without_workers)` is called after each result, and often while none comes.
        """
        self._client, self._parts, self._watch = client, parts, watch
        self._uploaded = lru_cache(_FUNCTIONS_KEPT)(self._upload)

    def threads(self) -> int:
        self._require_connection()
        return sum(self._client.nthreads().values())

    def map(
        self, function: Callable[[Any], Any], items: Sequence[Any]
    ) -> Generator[tuple[int, Any], None, None]:
        """Yield the index and the value of each item, in the order in which they finish."""
        code = self._parts, _fingerprint.of_results(self._parts)
        payload = pickle.dumps((*code, pickle.dumps(function)))
        pending, fruitless = list(range(len(items))), 0
        # Dask gives a task up after a few deaths of workers that it was merely assigned to, so we
        # submit it again for as long as anything gets done.
        while pending:
            # Pickled here, or Dask would search each item for tasks and keys.
            batch = {index: pickle.dumps(items[index]) for index in pending[:_TASKS_AT_ONCE]}
            lost = set(batch)
            with closing(self._round(payload, batch)) as results:
                for index, value in results:
                    lost.remove(index)
                    yield index, value
            pending = pending[_TASKS_AT_ONCE:] + sorted(lost)
            if lost:
                self._uploaded.cache_clear()  # Dask may have given that task up too
            fruitless = fruitless + 1 if len(lost) == len(batch) else 0
            if fruitless == _FRUITLESS_ROUNDS:
                raise FairsurgeError(
                    f"workers keep dying on the last {len(pending):,} blocks. "
                    "Give them more memory or time, or make a sweep's blocks smaller."
                )

    def _round(
        self, payload: bytes, batch: Mapping[int, bytes]
    ) -> Generator[tuple[int, Any], None, None]:
        """Submit the batch once, and yield the values of the tasks that Dask did not give up."""
        client, futures = self._client, self._submit(payload, batch)
        arrivals: SimpleQueue[tuple[int, Any]] = SimpleQueue()

        # Fetched on the client's own loop: `future.result()` would hang here if the worker died
        # just after finishing, while only `watch` can replace it or give up.
        async def fetch(index: int, future: Future) -> None:
            try:
                arrivals.put((index, await future))
            except (Exception, CancelledError) as error:
                arrivals.put((index, error))
            future.release()

        assert client.loop
        for index, future in zip(batch, futures, strict=True):
            client.loop.add_callback(fetch, index, future)
        outstanding = len(batch)
        worker_seen = now = time.monotonic()
        try:
            while outstanding:
                self._watch(now - worker_seen)
                try:
                    index, value = arrivals.get(timeout=_PATIENCE)
                except Empty:
                    now = time.monotonic()
                    worker_seen = now if self.threads() else worker_seen
                    continue
                worker_seen = now = time.monotonic()
                outstanding -= 1
                if not isinstance(value, BaseException):
                    result, warned = value
                    for text in warned:
                        warnings.warn(text, RuntimeWarning, stacklevel=1)
                    yield index, result
                elif not isinstance(value, KilledWorker | CancelledError):
                    raise value
        finally:
            if outstanding and client.status == "running":
                client.cancel(futures)

    def _submit(self, payload: bytes, batch: Mapping[int, bytes]) -> list[Future]:
        self._require_connection()
        sent = payload if len(payload) <= _INLINE_BYTES else self._uploaded(payload)
        name, items = f"fairsurge-{uuid.uuid4().hex}", list(batch.values())
        keys = [(name, index) for index in batch]
        step = max(_BYTES_A_MESSAGE // max(map(len, items)), 1)
        messages = (slice(at, at + step) for at in range(0, len(items), step))
        return [
            future
            for some in messages
            for future in self._client.map(_call, items[some], key=keys[some], payload=sent)
        ]

    def _upload(self, payload: bytes) -> Future:
        """A task and not scattered data, so that it outlives the worker that holds it."""
        return self._client.submit(bytes, payload, pure=False)

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise FairsurgeError("the connection to the Dask scheduler was lost.")


def _call(item: bytes, payload: bytes) -> tuple[Any, list[str]]:
    with relay.collected() as warned:
        return _checked_function(payload)(pickle.loads(item)), warned


@lru_cache(_FUNCTIONS_KEPT)
def _checked_function(payload: bytes) -> Callable[[Any], Any]:
    """The code is compared first, since other code might not even unpickle the function."""
    parts, fingerprint, function = pickle.loads(payload)
    if _fingerprint.of_results(parts) != fingerprint:
        raise FairsurgeError(
            "a worker runs another version of fairsurge, JAX, NumPy or SciPy than this "
            "process, so its values could differ. Give both the same environment."
        )
    return pickle.loads(function)
