"""Where tasks run: in this process, on local cores, or on a Dask cluster."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from lda import InputError
from verify.runtime.budget import OutOfBudget
from verify.runtime.progress import Progress, silent

T = TypeVar("T")


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """Runs tasks, which are picklable functions of no arguments. Without an executor they run here."""

    executor: Executor | None = None
    progress: Progress = silent

    def each(self, label: str, tasks: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T]]:
        """Each task's index and result, as it finishes."""
        self.progress(label, 0, len(tasks))
        for done, result in enumerate(self._results(tasks), start=1):
            yield result
            self.progress(label, done, len(tasks))

    def all(self, label: str, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """The results in the order of the tasks."""
        results = dict(self.each(label, tasks))
        return [results[index] for index in range(len(tasks))]

    def _results(self, tasks: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T]]:
        if self.executor is None:
            yield from enumerate(task() for task in tasks)
            return
        try:
            futures = {self.executor.submit(task): index for index, task in enumerate(tasks)}
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BrokenProcessPool:
            raise OutOfBudget(
                "a worker process died; a sweep with --checkpoint resumes where it was"
            ) from None


@contextmanager
def workers(
    jobs: int | None = None, *, scheduler: str | None = None, progress: Progress = silent
) -> Iterator[Workers]:
    """Workers on `jobs` local cores, all of them by default, or on the cluster behind `scheduler`."""
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield Workers(executor, progress)
        return
    jobs = jobs or available_cores()
    if jobs == 1:
        yield Workers(None, progress)
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), initializer=_enlist)
    try:
        yield Workers(pool, progress)
    finally:
        # After Ctrl-C or an error, nobody is waiting for the tasks under way.
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        pool.shutdown(cancel_futures=True)


def _enlist() -> None:
    """A worker leaves Ctrl-C and standard output to its parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    # Runs make millions of short-lived objects and few cycles.
    gc.set_threshold(50_000, 20, 100)

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this package with its extra, as '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    with client:
        yield client.get_executor(pure=False)
