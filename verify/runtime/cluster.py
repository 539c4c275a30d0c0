"""The client's side of running tasks on a Dask cluster. `cluster_worker.py` is the workers' side.

A lost worker or scheduler ends in `Undecided`, and a task's own error is raised as it is on local cores.
"""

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
from verify.runtime.cluster_worker import OtherVersion, hash_of_sources
from verify.runtime.loading import CodeSnapshot
from verify.runtime.progress import Progress
from verify.runtime.user_code import PACKAGES

TIME_LIMIT = 30.0
"""Seconds for which the scheduler may be silent, or have no worker."""
_POLL_SECONDS = 1.0
_DASK_LOGGERS = ("distributed.client", "distributed.batched", "distributed.core")


class Cluster:
    """One command's connection to a cluster, through a Dask `client`."""

    def __init__(self, address: str, client: Any, check_machine: Callable[[], None] | None) -> None:
        self._address, self._client, self._client_id = address, client, os.urandom(16).hex()
        self._is_lost = False
        setup = pickle.dumps((CodeSnapshot.of_this_process(), check_machine))
        # As a task's result it is sent to each worker once, and made again if that worker is lost.
        stored_setup = client.submit(bytes, setup, pure=False)
        self._call = _dispatcher(), "run_task", hash_of_sources(PACKAGES), self._client_id, stored_setup

    def run(self, tasks: Sequence[bytes], _: Progress) -> Iterator[tuple[int, bytes]]:
        """Run packed tasks, and yield the index and the packed result of each as it finishes.

        What a task reports of its own progress is not carried back.
        """
        finished: SimpleQueue[Any] = SimpleQueue()
        with self._translating_errors():
            futures = [self._client.submit(*self._call, task, pure=False) for task in tasks]
            for future in futures:
                future.add_done_callback(finished.put)
        index = {future.key: number for number, future in enumerate(futures)}
        try:
            for _ in futures:
                with self._translating_errors():
                    future = self._next_finished(finished)
                    outcome = self._wait_for(self._client.gather, future, asynchronous=True)
                yield index[future.key], _result_or_raise(outcome, self._address)
        finally:
            # After an error, nobody is waiting for the rest.
            for future in futures:
                future.release()

    def close(self) -> None:
        """End the processes that the workers started for this client, and disconnect.

        If the workers cannot be reached, those processes end by themselves once they have been idle.
        """
        with suppress(Undecided), self._translating_errors():
            if not self._is_lost:
                call = _dispatcher(), "end_processes", self._client_id
                self._wait_for(self._client.run, *call, on_error="ignore")
        with suppress(Undecided), self._translating_errors():
            self._client.close(timeout=_POLL_SECONDS * 2)

    def _next_finished(self, finished: SimpleQueue[Any]) -> Any:
        """Wait for the next future in the queue, for as long as the scheduler answers and has workers."""
        had_workers_at = time.monotonic()
        while True:
            with suppress(Empty):
                return finished.get(timeout=_POLL_SECONDS)
            if self._client.status != "running":
                raise ConnectionError
            if self._wait_for(self._client.scheduler.ncores):
                had_workers_at = time.monotonic()
            elif time.monotonic() - had_workers_at > TIME_LIMIT:
                raise Undecided(ClusterEmpty(self._address, TIME_LIMIT))

    def _wait_for(self, function: Any, *arguments: Any, **options: Any) -> Any:
        """Call an asynchronous function of Dask's, and wait at most `TIME_LIMIT` for its result."""

        async def call() -> Any:
            return await function(*arguments, **options)

        return self._client.sync(call, callback_timeout=TIME_LIMIT)

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        """Turn Dask's errors into Undecided. It has many for a lost scheduler, and not all are Exceptions."""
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


@contextmanager
def connect(address: str, check_machine: Callable[[], None] | None) -> Iterator[Cluster]:
    """Connect to a scheduler for a block. Each process there calls `check_machine` before its first task."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this package with its extra, as '.[dask]'"
        ) from None
    with _without_dask_logging():
        try:
            cluster = Cluster(address, Client(address, timeout=10, set_as_default=False), check_machine)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
        try:
            yield cluster
        finally:
            cluster.close()


def _dispatcher() -> Callable[..., bytes | None]:
    """Make the function that Dask runs, which calls a function of `cluster_worker` by its name.

    An inner function is pickled with its code, so it runs even on a worker that lacks this package or has a
    version without that name. There it returns None.
    """

    def dispatch(name: str, *arguments: object) -> bytes | None:
        try:
            from verify.runtime import cluster_worker
        except Exception:
            return None
        return getattr(cluster_worker, name, lambda *_: None)(*arguments)

    return dispatch


def _result_or_raise(outcome: bytes | None, address: str) -> bytes:
    """Give the packed result in what a worker has sent back for a task, or raise the error in it."""
    result, error = (None, OtherVersion()) if outcome is None else pickle.loads(outcome)
    if isinstance(error, OtherVersion):
        raise InputError(
            f"--scheduler {address}: a worker has another version of lda-verify, or none; "
            "install this one on every worker"
        )
    if error is not None:
        raise error
    return bytes(result or b"")


@contextmanager
def _without_dask_logging() -> Iterator[None]:
    """Silence the loggers by which Dask would print a traceback for what gets one message here."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _DASK_LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
