"""Sending a task to another process, running it there, and getting its result back.

The sender calls `pack` on the task, the worker `run_packed` on those bytes, and the sender `unpack_result` on
the bytes that come back.

With the result comes the task's *failure log*: the failed runs of a policy that the task recorded on its way.
The check for determinism repeats those runs, wherever they were first made.
"""

import pickle
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeAlias

from lda import InputError, PolicyError
from verify.runtime.budget import OutOfBudget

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


def run_packed(task: bytes) -> bytes:
    """Run a packed task, and pack its result together with its failure log, or else its error."""
    with logging_failures() as log:
        try:
            return pack([(unpack(task)(), None, b"", log)])[0]
        except BaseException as error:
            if not isinstance(error, (InputError, PolicyError, OutOfBudget, CannotSend)):
                error.add_note(f"In a worker: {traceback.format_exc()}")
            cause = b""
            with suppress(CannotSend):  # Pickling an error drops its cause, which may be of a user's class.
                (cause,) = pack([error.__cause__])
            return pack([(None, error, cause, {})])[0]


def unpack_result(packed: bytes) -> Any:
    """Give the result or raise the error that `run_packed` has packed. Add its log to the current one."""
    result, error, cause, log = unpack(packed)
    for way, (size, failure) in log.items():
        record_failure(way, size, failure)
    if error is None:
        return result
    with suppress(CannotSend):
        error.__cause__ = unpack(cause)
    raise error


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
