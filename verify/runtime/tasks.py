"""A task on its way to another process, and its result on the way back."""

import gc
import os
import pickle
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

from verify.runtime.children import leave

FailureLog: TypeAlias = dict[str, tuple[Any, Any]]
"""By key, a rank and a value."""

_kept: ContextVar[FailureLog | None] = ContextVar("failure_log", default=None)


@contextmanager
def logging_failures() -> Iterator[FailureLog]:
    """What is reported inside the block, also by the tasks that it sends elsewhere."""
    kept: FailureLog = {}
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)


def record_failure(key: str, rank: Any, value: object) -> None:
    """Keep `value`, unless one of no greater rank is kept or nobody collects."""
    if (kept := _kept.get()) is not None and (key not in kept or rank < kept[key][0]):
        kept[key] = rank, value


class CannotSend(Exception):
    """A task or its result cannot travel."""


def pack(values: Sequence[object]) -> list[bytes]:
    """A parcel for each."""
    from verify.runtime.serialization import pickle_each

    try:
        return pickle_each(values)
    except Exception as error:
        raise CannotSend(str(error)) from None


def run_packed(parcel: bytes) -> bytes:
    """Run the task where it has arrived."""
    with logging_failures() as seen:
        result = unpack(parcel)()
    return pack([(result, seen)])[0]


def result_of(parcel: bytes) -> Any:
    """What `run_packed` has sent back."""
    result, seen = unpack(parcel)
    for key, (rank, value) in seen.items():
        record_failure(key, rank, value)
    return result


def unpack(parcel: bytes) -> Any:
    """What the parcel holds."""
    try:
        return pickle.loads(parcel)
    except (Exception, SystemExit) as error:
        raise CannotSend(str(error)) from None


def enlist() -> None:
    """Make this process a worker, which leaves Ctrl-C and standard output to its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: leave())
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    # Runs make millions of short-lived objects and few cycles.
    gc.set_threshold(1_000_000, 20, 100)
