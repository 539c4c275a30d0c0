"""Where tasks run: in this process, on local cores, or on a Dask cluster."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any, TypeVar

from lda import InputError
from verify.runtime.arguments import whole
from verify.runtime.budget import OutOfBudget
from verify.runtime.progress import Progress, silent

T = TypeVar("T")


def cores_for(jobs: int | None) -> int:
    """`jobs`, or for None all the cores that this process may use."""
    if jobs is not None:
        return whole("jobs", jobs)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """Runs tasks, which are functions of no arguments. Without an executor they run here."""

    executor: Executor | None = None
    progress: Progress = silent
    _warned: list[bool] = field(default_factory=list, init=False)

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
        left = dict(enumerate(tasks))
        try:
            for index, result in _elsewhere(self.executor, tasks) if self.executor else ():
                del left[index]
                yield index, result
        except _Stranded as error:
            if not self._warned:
                self._warned.append(True)
                warnings.warn(
                    f"your code cannot be sent to another process ({error}), so it runs on one core",
                    RuntimeWarning,
                    stacklevel=1,
                )
        except BrokenProcessPool:
            raise OutOfBudget(
                "a worker process died; a sweep with --checkpoint resumes where it was"
            ) from None
        yield from ((index, task()) for index, task in left.items())


class _Stranded(Exception):
    """A task or its result cannot travel."""


def _elsewhere(executor: Executor, tasks: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T]]:
    futures = {executor.submit(_run_packed, parcel): index for index, parcel in enumerate(_pack(tasks))}
    for future in as_completed(futures):
        yield futures[future], _unpack(future.result())


def _run_packed(parcel: bytes) -> bytes:
    return _pack([_unpack(parcel)()])[0]


def _pack(values: Sequence[object]) -> list[bytes]:
    from verify.runtime.parcels import packed

    try:
        return packed(values)
    except Exception as error:
        raise _Stranded(str(error)) from None


def _unpack(parcel: bytes) -> Any:
    try:
        return pickle.loads(parcel)
    except Exception as error:
        raise _Stranded(str(error)) from None


class _Worker(SpawnProcess):
    def start(self) -> None:
        """Without the user's script, which a new process would run again. Tasks bring their own code."""
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _Context(SpawnContext):
    Process = _Worker


@contextmanager
def workers(
    jobs: int | None = None, *, scheduler: str | None = None, progress: Progress = silent
) -> Iterator[Workers]:
    """Workers on `jobs` local cores, all of them by default, or on the cluster behind `scheduler`."""
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield Workers(executor, progress)
        return
    jobs = cores_for(jobs)
    if jobs == 1:
        yield Workers(None, progress)
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, _Context(), initializer=_enlist)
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
