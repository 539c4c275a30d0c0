"""Choosing where tasks run: in this process, in local workers or on a cluster, with the same results."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from math import ceil
from pathlib import Path, PurePosixPath
from typing import TypeAlias, TypeVar

from lda import InputError
from verify.runtime import watchdog
from verify.runtime.arguments import whole_number
from verify.runtime.progress import Progress, Steps, silent
from verify.runtime.supervisor import Supervisor
from verify.runtime.tasks import CannotSend, pack, unpack_result
from verify.runtime.worker import Worker, can_fork, is_worker

T = TypeVar("T")
_Backend: TypeAlias = Callable[[Sequence[bytes], Progress], Iterator[tuple[int, bytes]]]
"""Runs packed tasks in workers, and yields the index and the packed result of each as it finishes."""


class _RunAgainHere(Exception):
    """A task has ended in its worker, and so is safe to run in the caller's process, where it must."""


@dataclass
class Workers:
    """Runs tasks and reports their progress. Tasks run in this process if there is no `backend`.

    So do those that cannot be sent to the backend, with one warning if that costs the use of other cores.
    """

    backend: _Backend | None = None
    progress: Progress = silent
    submit: Callable[[bytes], object] | None = None
    """Starts a packed task without waiting for it, if there are several local workers."""
    objects: Sequence[object] | None = None
    """If there is one worker alone, the user's functions that must behave as they would in this process."""
    _has_warned: bool = field(default=False, init=False)

    def begin(self, step: str) -> None:
        """Tell the progress display which step of the command the next tasks belong to."""
        if isinstance(self.progress, Steps):
            self.progress.begin(step)

    def prepare(self, task: Callable[[], object]) -> None:
        """Start a task that fills a cache for later tasks, if that can be done without waiting for it."""
        if self.submit:
            self.submit(*pack([task]))

    def one(self, task: Callable[[], T]) -> T:
        """Run one task, which may report its own progress. A search calls no user's code outside a task."""
        ((_, result),) = self._results([task], self.progress)
        return result

    def each(self, label: str, tasks: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T]]:
        """Run the tasks, and yield each one's index and result as it finishes. `label` is for `progress`."""
        self.progress(label, 0, len(tasks))
        for done, result in enumerate(self._results(tasks, silent), start=1):
            yield result
            self.progress(label, done, len(tasks))

    def all(self, label: str, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Run the tasks, and give their results in the order of the tasks. `label` is for `progress`."""
        results = dict(self.each(label, tasks))
        return [results[index] for index in range(len(tasks))]

    def _results(self, tasks: Sequence[Callable[[], T]], progress: Progress) -> Iterator[tuple[int, T]]:
        left = dict(enumerate(tasks))
        try:
            sent = tasks
            if self.backend and self.objects:
                before = _state_of(self.objects)
                sent = [partial(_run_for_caller, task, self.objects, before) for task in tasks]
            for index, packed in self.backend(pack(sent), progress) if self.backend and tasks else ():
                try:
                    result = unpack_result(packed)
                except _RunAgainHere:
                    result = tasks[index]()
                del left[index]
                yield index, result
        except CannotSend as error:
            if self.objects is not None:
                self.backend = None
            elif not self._has_warned:
                self._has_warned = True
                message = f"your code cannot be sent to another process ({error}), so it runs on one core"
                warnings.warn(message, RuntimeWarning, stacklevel=1)
        yield from ((index, task()) for index, task in left.items())


@contextmanager
def workers(
    jobs: int | None = None,
    *,
    users_objects: Sequence[object] | None = None,
    scheduler: str | None = None,
    check_machine: Callable[[], None] | None = None,
    progress: Progress = silent,
) -> Iterator[Workers]:
    """Have workers for a block: on `jobs` local cores, by default all, or on the cluster of a `scheduler`.

    One job needs a worker only for a user's code. If there is any, `users_objects` has the functions of it
    that the caller may have set up. On a cluster, each worker calls `check_machine` before its
    first task. It raises if its machine is unfit.
    """
    watchdog.incidents = {}  # What hung in an earlier call gets its time again.
    with ExitStack() as stack:
        if scheduler is not None:
            from verify.runtime.cluster import connect

            yield Workers(stack.enter_context(connect(scheduler, check_machine)).run, progress)
        elif ((jobs := cores_for(jobs)) == 1 and users_objects is None) or is_worker():
            yield Workers(None, progress)
        elif jobs == 1:
            supervisor = stack.enter_context(_one_worker(users_objects or ()))
            yield Workers(partial(_run_in_turn, supervisor), progress, objects=users_objects)
        else:
            # A thread waits for each worker, so Windows's limit of 61 in a process pool does not apply.
            threads = ThreadPoolExecutor(jobs)
            stack.callback(threads.shutdown, cancel_futures=True)
            supervisor = stack.enter_context(closing(Supervisor()))
            backend = partial(_run_side_by_side, threads, supervisor)
            yield Workers(backend, progress, lambda task: threads.submit(supervisor.run, task))


def run_with_hash_seeds(tasks: Sequence[tuple[int, Callable[[], T]]]) -> list[T]:
    """Run each pair of a hash seed and a task in a new process, all at once, and give the results in order.

    Raises CannotSend if a task or a result cannot be sent, and Undecided if a process dies.
    """
    if is_worker():
        # A module that judges its own policy when it is imported would start processes without end.
        raise CannotSend("this is a new process already")
    with ThreadPoolExecutor(len(tasks)) as threads, ExitStack() as stack:
        futures = []
        for (seed, _), task in zip(tasks, pack([task for _, task in tasks]), strict=True):
            supervisor = stack.enter_context(closing(Supervisor(partial(Worker, hash_seed=seed, quiet=True))))
            futures.append(threads.submit(supervisor.run, task))
        return [unpack_result(future.result()) for future in futures]


@contextmanager
def _one_worker(objects: Sequence[object]) -> Iterator[Supervisor]:
    """Supervise one worker at a time. If that can be a fork, it has the user's `objects` without copying."""
    from verify.runtime.serialization import inherited

    # Another thread may hold a lock that a fork needs, which is not worth the risk without objects.
    if forks := can_fork() and (bool(objects) or threading.active_count() == 1):
        inherited.update({id(each): each for each in objects})
    try:
        with closing(Supervisor(partial(Worker, forks=forks))) as supervisor:
            yield supervisor
    finally:
        if forks:
            inherited.clear()


def _run_in_turn(
    supervisor: Supervisor, tasks: Sequence[bytes], progress: Progress
) -> Iterator[tuple[int, bytes]]:
    return enumerate(supervisor.run(task, progress) for task in tasks)


def _run_side_by_side(
    threads: Executor, supervisor: Supervisor, tasks: Sequence[bytes], progress: Progress
) -> Iterator[tuple[int, bytes]]:
    futures = {threads.submit(supervisor.run, task, progress): index for index, task in enumerate(tasks)}
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


def _state_of(objects: Sequence[object]) -> str:
    """Hash the objects with their data, or raise CannotSend: they may then need the caller's threads."""
    from verify.runtime.serialization import fingerprint

    try:
        return fingerprint(objects)
    except InputError as error:
        raise CannotSend(str(error)) from None


def _run_for_caller(task: Callable[[], T], objects: Sequence[object], state: str) -> T:
    """Run a task in a worker. Unless it hangs or crashes, raise _RunAgainHere if that may not be the same.

    It is not if the task has changed the `state` of the `objects`, as by appending to a list. Nor is it in a
    worker that is no fork, which lacks what the caller has set up, such as a test's fixture.
    """
    from verify.runtime.serialization import inherited

    try:
        return task()
    finally:
        if not watchdog.incidents and (not inherited or _state_of(objects) != state):
            raise _RunAgainHere


_QUOTA_FILES = {
    "": ["cpu.max"],
    "cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
    "cpu,cpuacct": ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
}
"""By folder under /sys/fs/cgroup, the files with a quota of time and its period, in cgroups 2 and 1."""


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
