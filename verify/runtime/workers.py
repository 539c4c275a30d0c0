"""Running tasks in this process, in a pool of local processes, or on a Dask cluster, with the same results.

`workers` makes the choice, and gives a `Workers` that hides it. The rest of this file is the local pool: how
many processes it has, and how they start and end.
"""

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
from verify.runtime.children import GRACE, kill_children_and_exit
from verify.runtime.progress import Progress, Steps, silent
from verify.runtime.tasks import CannotSend, init_worker, pack, run_packed, unpack_result

T = TypeVar("T")
_Backend: TypeAlias = Callable[[Sequence[bytes]], Iterator[tuple[int, bytes]]]
"""Runs packed tasks in other processes, and yields the index and the packed result of each as it finishes."""

_QUOTA_FILES = {
    "": ["cpu.max"],
    "cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
    "cpu,cpuacct": ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
}
"""By folder under /sys/fs/cgroup, the files with a quota of time and its period, in cgroups 2 and 1."""


@dataclass
class Workers:
    """Runs tasks and reports their progress. Tasks run in this process if there is no `backend`.

    So do those that cannot be sent to the backend, with one warning.
    """

    backend: _Backend | None = None
    progress: Progress = silent
    pool: Executor | None = None
    """The local pool behind the backend, if it is one."""
    _has_warned: bool = field(default=False, init=False)

    def begin(self, step: str) -> None:
        """Tell the progress display which step of the command the next tasks belong to."""
        if isinstance(self.progress, Steps):
            self.progress.begin(step)

    def prepare(self, task: Callable[[], object]) -> None:
        """Start a task in the local pool, if any, without waiting: one that fills a cache for later tasks."""
        if self.pool:
            self.pool.submit(run_packed, *pack([task]))

    def each(self, label: str, tasks: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T]]:
        """Run the tasks, and yield each one's index and result as it finishes. `label` is for `progress`."""
        self.progress(label, 0, len(tasks))
        for done, result in enumerate(self._results(tasks), start=1):
            yield result
            self.progress(label, done, len(tasks))

    def all(self, label: str, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Run the tasks, and give their results in the order of the tasks. `label` is for `progress`."""
        results = dict(self.each(label, tasks))
        return [results[index] for index in range(len(tasks))]

    def _results(self, tasks: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T]]:
        left = dict(enumerate(tasks))
        try:
            if self.backend and tasks:
                for index, packed in self.backend(pack(tasks)):
                    result = unpack_result(packed)
                    del left[index]
                    yield index, result
        except CannotSend as error:
            if not self._has_warned:
                self._has_warned = True
                message = f"your code cannot be sent to another process ({error}), so it runs on one core"
                warnings.warn(message, RuntimeWarning, stacklevel=1)
        yield from ((index, task()) for index, task in left.items())


@contextmanager
def workers(
    jobs: int | None = None,
    *,
    scheduler: str | None = None,
    check_machine: Callable[[], None] | None = None,
    progress: Progress = silent,
) -> Iterator[Workers]:
    """Start workers for a block: on `jobs` local cores, by default all, or on the cluster of a `scheduler`.

    On a cluster, each process calls `check_machine` before its first task. It raises if its machine is unfit.
    """
    if scheduler is not None:
        from verify.runtime.cluster import connect

        with connect(scheduler, check_machine) as cluster:
            yield Workers(cluster.run, progress)
        return
    jobs, pool = cores_for(jobs), None
    with suppress(OSError, NotImplementedError):  # A sandbox may have no shared memory for the pool's locks.
        pool = ProcessPoolExecutor(jobs, _PoolContext(), initializer=_init_pool_worker) if jobs > 1 else None
    if pool is None:
        yield Workers(None, progress)
        return
    others = set(multiprocessing.active_children())
    try:
        yield Workers(partial(_run_in_pool, pool), progress, pool)
    finally:
        # After Ctrl-C or an error, nobody is waiting for the tasks under way.
        for child in (own := set(multiprocessing.active_children()) - others):
            child.terminate()
        for child in own:
            child.join(GRACE)
            child.kill()
        pool.shutdown(cancel_futures=True)


def cores_for(jobs: int | None, root: Path = Path("/")) -> int:
    """Give `jobs`, or for None the number of cores that this process may use, within a container's quota.

    `root` is the folder that has /proc and /sys.
    """
    if jobs is not None:
        return whole_number("jobs", jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas(root)])


def _quotas(root: Path) -> Iterator[int]:
    """Yield the quota, in cores, of this process's control group and of each above it that has one."""
    groups = {PurePosixPath("/")}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    for group in groups:
        for mount, names in _QUOTA_FILES.items():
            # No limit is written as "max" or as -1.
            with suppress(OSError, ValueError, ZeroDivisionError):
                folder = root / "sys/fs/cgroup" / mount / group.relative_to("/")
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0:
                    yield ceil(quota / period)


def _run_in_pool(pool: Executor, tasks: Sequence[bytes]) -> Iterator[tuple[int, bytes]]:
    try:
        futures = {pool.submit(run_packed, task): index for index, task in enumerate(tasks)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool:
        raise Undecided(WorkerDied()) from None


class _PoolProcess(SpawnProcess):
    """A process of the pool. Unlike a plain spawned one, it does not run the user's script again."""

    def start(self) -> None:
        # Tasks bring their own code, so the process is shown an empty script.
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            with _blocking_ctrl_c():
                super().start()
        finally:
            sys.modules["__main__"] = script


class _PoolContext(SpawnContext):
    Process = _PoolProcess


@contextmanager
def _blocking_ctrl_c() -> Iterator[None]:
    """Block SIGINT. A new process inherits this, so Ctrl-C cannot make it print a traceback as it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _init_pool_worker() -> None:
    """Prepare a process of the pool to run tasks, and to exit as soon as its parent has gone."""
    init_worker()

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            kill_children_and_exit()

    threading.Thread(target=exit_with_parent, daemon=True).start()
