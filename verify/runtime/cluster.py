"""Running tasks on a Dask cluster, so that they end as they do on local cores."""

import logging
import os
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from lda import InputError
from verify.reasons import ClusterEmpty, ClusterLost, WorkerDied
from verify.runtime.budget import Undecided
from verify.runtime.cluster_worker import OtherVersion, package_digest
from verify.runtime.loading import Shipment

TIME_LIMIT = 30.0
"""Seconds for which the scheduler may be silent, or have no worker."""
_LOOK_EVERY = 1.0
_CHATTY = ("distributed.client", "distributed.batched", "distributed.core")


def _errand() -> Callable[..., bytes | None]:
    """A local function travels by value, so a machine without this package can still say that it has none."""

    def errand(name: str, *arguments: object) -> bytes | None:
        try:
            from verify.runtime import cluster_worker
        except Exception:
            return None
        return getattr(cluster_worker, name, lambda *_: None)(*arguments)

    return errand


class Cluster:
    """One command's use of a cluster. Before its first task, each process there runs `arrival`."""

    def __init__(self, address: str, client: Any, arrival: Callable[[], None] | None) -> None:
        self._address, self._client, self._token = address, client, os.urandom(16).hex()
        self._is_lost = False
        briefing = pickle.dumps((Shipment.of_this_process(), arrival))
        # As a task's result it is sent to each worker once, and made again if that worker is lost.
        self._call = (
            _errand(),
            "run",
            package_digest(),
            self._token,
            client.submit(bytes, briefing, pure=False),
        )

    def __call__(self, parcels: Sequence[bytes]) -> Iterator[tuple[int, bytes]]:
        """Each parcel's index and result, as it finishes."""
        finished: SimpleQueue[Any] = SimpleQueue()
        with self._reaching():
            futures = [self._client.submit(*self._call, parcel, pure=False) for parcel in parcels]
            for future in futures:
                future.add_done_callback(finished.put)
        index = {future.key: number for number, future in enumerate(futures)}
        try:
            for _ in futures:
                with self._reaching():
                    future = self._next(finished)
                    answer = self._wait(self._client.gather, future, asynchronous=True)
                yield index[future.key], self._opened(answer)
        finally:
            # After an error, nobody is waiting for the rest.
            for future in futures:
                future.release()

    def _next(self, finished: SimpleQueue[Any]) -> Any:
        staffed = time.monotonic()
        while True:
            with suppress(Empty):
                return finished.get(timeout=_LOOK_EVERY)
            if self._client.status != "running":
                raise ConnectionError
            if self._wait(self._client.scheduler.ncores):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > TIME_LIMIT:
                raise Undecided(ClusterEmpty(self._address, TIME_LIMIT))

    def _wait(self, function: Any, *arguments: Any, **options: Any) -> Any:
        async def call() -> Any:
            return await function(*arguments, **options)

        return self._client.sync(call, callback_timeout=TIME_LIMIT)

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """Dask has many errors for a lost scheduler, and not all of them are Exceptions."""
        from asyncio import CancelledError

        from distributed import KilledWorker

        try:
            yield
        except Undecided:
            raise
        except KilledWorker:
            raise Undecided(WorkerDied()) from None
        except (Exception, CancelledError) as error:
            self._is_lost = True
            raise Undecided(ClusterLost(self._address, type(error).__name__)) from None

    def _opened(self, answer: bytes | None) -> bytes:
        result, error = (None, OtherVersion()) if answer is None else pickle.loads(answer)
        if isinstance(error, OtherVersion):
            raise InputError(
                f"--scheduler {self._address}: a worker has another version of lda-verify, or none; "
                "install this one on every worker"
            )
        if error is not None:
            raise error
        return bytes(result or b"")

    def close(self) -> None:
        """End the processes that were started there. If that fails they end by themselves."""
        with suppress(Undecided), self._reaching():
            if not self._is_lost:
                self._wait(self._client.run, _errand(), "dismiss", self._token, on_error="ignore")
        with suppress(Undecided), self._reaching():
            self._client.close(timeout=_LOOK_EVERY * 2)


@contextmanager
def cluster(address: str, arrival: Callable[[], None] | None) -> Iterator[Cluster]:
    """The cluster behind this scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this package with its extra, as '.[dask]'"
        ) from None
    with _hushed():
        try:
            reached = Cluster(address, Client(address, timeout=10, set_as_default=False), arrival)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
        try:
            yield reached
        finally:
            reached.close()


@contextmanager
def _hushed() -> Iterator[None]:
    """Dask logs a traceback for what gets one message here."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _CHATTY)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
