"""Timing a call, or a whole command with its memory."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

import psutil

T = TypeVar("T")


class Cost(NamedTuple):
    """Wall-clock time, and the peak of the resident memory of all processes together."""

    seconds: float
    megabytes: float
    output: str


def timed(call: Callable[[], T]) -> tuple[float, T]:
    """The seconds that a call takes, and its result."""
    began = time.perf_counter()
    result = call()
    return time.perf_counter() - began, result


def command(*arguments: object, watch_memory: bool = False, code: int = 0) -> Cost:
    """The cost of one `lda` command with --json, from the start of the process to its end.

    Watching the memory takes time from the command, so time it in another run. `code` is its exit code.
    """
    with tempfile.TemporaryFile("w+") as output:
        began, peak = time.perf_counter(), 0
        line = [sys.executable, "-m", "verify.cli", *map(str, arguments), "--json"]
        process = psutil.Popen(line, stdout=output, stderr=subprocess.DEVNULL)
        while watch_memory and process.poll() is None:
            with suppress(psutil.Error):
                peak = max(
                    peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True)))
                )
            time.sleep(0.05)
        process.wait()
        seconds = time.perf_counter() - began
        if process.returncode != code:
            raise RuntimeError(f"{' '.join(line)} exited with {process.returncode}")
        output.seek(0)
        return Cost(seconds, peak / 1e6, output.read())
