"""Sending a task to another process, running it there, and getting its result back.

The sender calls `pack` on the task, the worker `run_packed` on those bytes, and the sender `unpack_result` on
the bytes that come back.

With the result comes the task's *failure log*: the failed runs of a policy that the task recorded on its way.
The check for determinism repeats those runs, wherever they were first made.
"""

import gc
import os
import pickle
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

from verify.runtime.children import kill_children_and_exit

FailureLog: TypeAlias = dict[str, tuple[Any, Any]]
"""For each way of failing, such as "not student-optimal", the size of the smallest such run, and that run."""

_current_log: ContextVar[FailureLog | None] = ContextVar("failure_log", default=None)


class CannotSend(Exception):
    """A task or its result cannot be pickled, or cannot be unpickled in the other process."""


def pack(values: Sequence[object]) -> list[bytes]:
    """Pickle each value, with the user's code that it refers to. Raises CannotSend."""
    from verify.runtime.serialization import pickle_each  # It imports cloudpickle, which is slow to load.

    try:
        return pickle_each(values)
    except Exception as error:
        raise CannotSend(str(error)) from None


def unpack(packed: bytes) -> Any:
    """Unpickle a value, which may import a user's module. Raises CannotSend."""
    try:
        return pickle.loads(packed)
    except (Exception, SystemExit) as error:
        raise CannotSend(str(error)) from None


def init_worker() -> None:
    """Prepare this process to run tasks.

    It leaves Ctrl-C and standard output to its parent. When it is told to end, it kills the programs that its
    tasks have started.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: kill_children_and_exit())
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    # Runs make millions of short-lived objects and few cycles.
    gc.set_threshold(1_000_000, 20, 100)


def run_packed(task: bytes) -> bytes:
    """Run a packed task, and pack its result together with its failure log."""
    with logging_failures() as log:
        result = unpack(task)()
    return pack([(result, log)])[0]


def unpack_result(packed: bytes) -> Any:
    """Give the result that `run_packed` has packed, and add its failure log to the current one."""
    result, log = unpack(packed)
    for way, (size, failure) in log.items():
        record_failure(way, size, failure)
    return result


@contextmanager
def logging_failures() -> Iterator[FailureLog]:
    """Collect the failures that are recorded in the block, also by tasks that it sends to other processes."""
    log: FailureLog = {}
    token = _current_log.set(log)
    try:
        yield log
    finally:
        _current_log.reset(token)


def record_failure(way: str, size: Any, failure: object) -> None:
    """Put a failure in the current log, if there is one. Of those that fail in one `way`, the smallest stays.

    `size` is any value that sorts, such as a tuple that begins with the size of the market.
    """
    if (log := _current_log.get()) is not None and (way not in log or size < log[way][0]):
        log[way] = size, failure
