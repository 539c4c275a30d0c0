"""A task on its way to another process, and its result on the way back."""

import gc
import os
import pickle
import signal
import sys
from collections.abc import Sequence
from typing import Any

from verify.runtime import sightings
from verify.runtime.children import leave

DIED = "a worker process died; a sweep with --checkpoint resumes where it was"


class Stranded(Exception):
    """A task or its result cannot travel."""


def pack(values: Sequence[object]) -> list[bytes]:
    """A parcel for each."""
    from verify.runtime.parcels import packed

    try:
        return packed(values)
    except Exception as error:
        raise Stranded(str(error)) from None


def run_packed(parcel: bytes) -> bytes:
    """Run the task where it has arrived."""
    with sightings.collecting() as seen:
        result = unpack(parcel)()
    return pack([(result, seen)])[0]


def result_of(parcel: bytes) -> Any:
    """What `run_packed` has sent back."""
    result, seen = unpack(parcel)
    for key, (rank, value) in seen.items():
        sightings.report(key, rank, value)
    return result


def unpack(parcel: bytes) -> Any:
    """What the parcel holds."""
    try:
        return pickle.loads(parcel)
    except (Exception, SystemExit) as error:
        raise Stranded(str(error)) from None


def enlist() -> None:
    """Make this process a worker, which leaves Ctrl-C and standard output to its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: leave())
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    # Runs make millions of short-lived objects and few cycles.
    gc.set_threshold(1_000_000, 20, 100)
