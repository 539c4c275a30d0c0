"""Running tasks in workers, so that no hang or crash of a user's code can take the command with it.

If a worker is lost, its task is run again in a new one, which is told of the incident. Code that has hung is
then not called again. A policy that has crashed is *isolated*: each of its runs is made in a further worker,
so that a crash is a fault of that run, which can be shrunk and replayed like any other.
"""

import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

from lda import Market, PolicyError
from verify.reasons import WorkerDied, first_reason
from verify.runtime import watchdog
from verify.runtime.budget import Undecided
from verify.runtime.children import GRACE
from verify.runtime.progress import Progress, silent
from verify.runtime.tasks import CannotSend, pack, run_packed, unpack_result
from verify.runtime.watchdog import Incidents, key_and_limit, watched
from verify.runtime.worker import Worker, WorkerLost, can_fork

T = TypeVar("T")


def nearest_worker() -> Worker:
    """Start a worker in the quickest way that is safe."""
    return Worker(forks=can_fork())


class Supervisor:
    """Runs packed tasks, each in an idle worker or in one that `start` gives. Threads may share it."""

    def __init__(self, start: Callable[[], Worker] = Worker) -> None:
        self._start, self._lock, self._is_closed = start, threading.Lock(), False
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._incidents: Incidents = {}

    def run(self, task: bytes, progress: Progress = silent) -> bytes:
        """Run a task until it gives its packed result. Raises Undecided if another try would not help."""
        while True:
            known = dict(self._incidents)
            try:
                return self.attempt(task, progress)
            except WorkerLost as lost:
                is_in_claim = isinstance(lost.reason, WorkerDied) and lost.reason.call
                if not lost.key or known.get(lost.key) == lost.reason or is_in_claim or self._is_closed:
                    raise Undecided(lost.reason) from None

    def attempt(self, task: bytes, progress: Progress = silent) -> bytes:
        """Run a task once, and remember its incidents. Raises WorkerLost."""
        worker, seen = self._take_worker(), Incidents()
        try:
            result, seen = worker.call(_run_knowing, task, dict(self._incidents), progress=progress)
            self._idle.append(worker)
            return bytes(result)
        except BaseException as error:
            worker.end()
            if isinstance(error, WorkerLost) and error.key:
                seen = {error.key: error.reason}
            raise
        finally:
            with self._lock:
                self._busy.discard(worker)
                for key, reason in seen.items():
                    self._incidents[key] = first_reason(reason, self._incidents.get(key)) or reason

    def end_idle(self) -> None:
        """End the workers that have no task."""
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.end(GRACE)

    def close(self) -> None:
        """End all workers, without waiting for the tasks that are under way."""
        with self._lock:
            self._is_closed, busy = True, list(self._busy)
        for worker in busy:
            worker.kill()
        self.end_idle()

    def _take_worker(self) -> Worker:
        with self._lock:
            worker = self._idle.pop() if self._idle else None
        try:
            worker = worker or self._start()
        except OSError as error:
            raise CannotSend(f"none can be started: {error}") from None
        with self._lock:
            self._busy.add(worker)
            if self._is_closed:
                worker.kill()
        return worker


def _run_knowing(task: bytes, known: Incidents) -> tuple[bytes, Incidents]:
    """In a worker, run a packed task knowing these incidents. Give its result and the incidents by then."""
    watchdog.incidents = known
    return run_packed(task), watchdog.incidents


_isolation = Supervisor(nearest_worker)
"""In a worker, it supervises the further worker in which a policy is isolated."""


def has_crashed() -> bool:
    """Whether a policy is isolated here, so that each further crash costs a new process."""
    return any(isinstance(reason, WorkerDied) for reason in watchdog.incidents.values())


def run_watched(code: Callable[[], T], key: str, market: Market) -> T:
    """Call code that runs a policy in this market, within the time limit, and isolated if it has crashed."""
    key, seconds = key_and_limit(key, market)
    if has_crashed():
        return run_isolated(_isolation, partial(watched, code, key, seconds, market))
    return watched(code, key, seconds, market)


def run_isolated(supervisor: Supervisor, task: Callable[[], T]) -> T:
    """Run a task once in a worker. If the policy crashes there, raise PolicyError."""
    try:
        return cast(T, unpack_result(supervisor.attempt(pack([task])[0])))
    except WorkerLost as lost:
        if not (lost.key and isinstance(lost.reason, WorkerDied)):
            raise Undecided(lost.reason) from None
        conduct = f"{lost.reason.detail}, so any interviews that it held are not on record"
        error = PolicyError(f"the policy {conduct}")
        error.conduct = conduct
        raise error from None
