"""Where tasks run: in this process, on local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from math import ceil
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import TypeAlias, TypeVar

from verify.reasons import WorkerDied
from verify.runtime.arguments import whole_number
from verify.runtime.budget import Undecided
from verify.runtime.children import GRACE, leave
from verify.runtime.progress import Progress, Steps, silent
from verify.runtime.tasks import CannotSend, enlist, pack, result_of, run_packed


def cores_for(jobs: int | None, root: Path = Path("/")) -> int:
    """`jobs`, or for None the cores that this process may use, within a container's quota."""
    if jobs is not None:
        return whole_number("jobs", jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas(root)])


def _quotas(root: Path) -> Iterator[int]:
    """That of each control group from this process's own up, in either version of cgroups."""
    groups = {PurePosixPath("/")}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    for group in groups:
        for mount, names in (
            ("", ["cpu.max"]),
            *((mount, ["cpu.cfs_quota_us", "cpu.cfs_period_us"]) for mount in ("cpu", "cpu,cpuacct")),
        ):
            # No limit is written as "max" or as -1.
            with suppress(OSError, ValueError, ZeroDivisionError):
                folder = root / "sys/fs/cgroup" / mount / group.relative_to("/")
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0:
                    yield ceil(quota / period)


T = TypeVar("T")
_Elsewhere: TypeAlias = Callable[[Sequence[bytes]], Iterator[tuple[int, bytes]]]
"""Runs parcels, and gives the index and the result of each as it finishes."""


@dataclass(frozen=True)
class Workers:
    """Runs tasks, which are functions of no arguments. Without `elsewhere` they run here."""

    elsewhere: _Elsewhere | None = None
    progress: Progress = silent
    pool: Executor | None = None
    _warned: list[bool] = field(default_factory=list, init=False)

    def begin(self, step: str) -> None:
        """Say which step of the command the next tasks belong to."""
        if isinstance(self.progress, Steps):
            self.progress.begin(step)

    def prepare(self, task: Callable[[], object]) -> None:
        """Have one local worker do something now that would later hold them all up. Nobody waits for it."""
        if self.pool:
            self.pool.submit(run_packed, *pack([task]))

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
            for index, parcel in self.elsewhere(pack(tasks)) if self.elsewhere and tasks else ():
                result = result_of(parcel)
                del left[index]
                yield index, result
        except CannotSend as error:
            if not self._warned:
                self._warned.append(True)
                warnings.warn(
                    f"your code cannot be sent to another process ({error}), so it runs on one core",
                    RuntimeWarning,
                    stacklevel=1,
                )
        yield from ((index, task()) for index, task in left.items())


def _in_pool(pool: Executor, parcels: Sequence[bytes]) -> Iterator[tuple[int, bytes]]:
    try:
        futures = {pool.submit(run_packed, parcel): index for index, parcel in enumerate(parcels)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool:
        raise Undecided(WorkerDied()) from None


class _Worker(SpawnProcess):
    def start(self) -> None:
        """Without the user's script, which a new process would run again. Tasks bring their own code."""
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            with _without_ctrl_c():
                super().start()
        finally:
            sys.modules["__main__"] = script


@contextmanager
def _without_ctrl_c() -> Iterator[None]:
    """A new process inherits this, so it prints no traceback before it has begun to ignore the signal."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Context(SpawnContext):
    Process = _Worker


@contextmanager
def workers(
    jobs: int | None = None,
    *,
    scheduler: str | None = None,
    arrival: Callable[[], None] | None = None,
    progress: Progress = silent,
) -> Iterator[Workers]:
    """Workers on `jobs` local cores, all of them by default, or on the cluster behind `scheduler`.

    Each process on a cluster calls `arrival` first, which may refuse its machine.
    """
    if scheduler is not None:
        from verify.runtime.cluster import cluster

        with cluster(scheduler, arrival) as remote:
            yield Workers(remote, progress)
        return
    jobs, pool = cores_for(jobs), None
    with suppress(OSError, NotImplementedError):  # A sandbox may have no shared memory for the pool's locks.
        pool = ProcessPoolExecutor(jobs, _Context(), initializer=_enlist) if jobs > 1 else None
    if pool is None:
        yield Workers(None, progress)
        return
    others = set(multiprocessing.active_children())
    try:
        yield Workers(partial(_in_pool, pool), progress, pool)
    finally:
        # After Ctrl-C or an error, nobody is waiting for the tasks under way.
        for child in (own := set(multiprocessing.active_children()) - others):
            child.terminate()
        for child in own:
            child.join(GRACE)
            child.kill()
        pool.shutdown(cancel_futures=True)


def _enlist() -> None:
    """A worker does not outlive its parent."""
    enlist()

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            leave()

    threading.Thread(target=follow_parent, daemon=True).start()
