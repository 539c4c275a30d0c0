"""One worker: a process that makes the calls which it is sent, and is killed if a user's code hangs there.

The parent writes each pickled call to a pipe, and reads reports of progress and then the outcome from
another. The worker makes the calls on its main thread, where the watchdog has its alarm.

A worker is a new Python process, with this one's search path and none of its memory, or else a fork of this
one, which is ready far sooner.
"""

import gc
import io
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import monotonic
from typing import IO, Any

from verify.reasons import Hang, Reason, WorkerDied
from verify.runtime import watchdog
from verify.runtime.budget import Undecided
from verify.runtime.children import GRACE, ChildProcess, end_children, flush_output
from verify.runtime.progress import Progress, silent
from verify.runtime.watchdog import BOARD_SIZE, Board
from verify.wording import ending_text

_SCRIPT = (
    "import pickle, sys; sys.path[:], sys.argv[:], *more = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve_anew; serve_anew(*more)"
)
_POLL_SECONDS = 0.1

_to_parent: IO[bytes] | None = None
"""The pipe for what this process sends, if it is a worker."""


class WorkerLost(Undecided):
    """A worker died, or was killed for a hang. `key` is that of the policy or claim to blame, if any."""

    def __init__(self, reason: Reason, key: str | None = None) -> None:
        super().__init__(reason)
        self.key = key


def is_worker() -> bool:
    """Whether this process is a worker."""
    return _to_parent is not None


def can_fork() -> bool:
    """Whether a worker may be a fork. That is unsafe on macOS, and among threads that call this package."""
    return sys.platform == "linux" and threading.current_thread() is threading.main_thread()


class Worker(ChildProcess):
    """A worker process. A new one may have its own `hash_seed`, and be `quiet`, which drops its output."""

    def __init__(self, *, forks: bool = False, hash_seed: int | None = None, quiet: bool = False) -> None:
        self._board_file = None
        if forks:
            self._board = Board()
            super().__init__(partial(_serve, self._board))
            return
        with tempfile.NamedTemporaryFile(delete=False) as file:
            file.truncate(BOARD_SIZE)
            self._board, self._board_file = Board(file.fileno()), Path(file.name)
        environment = dict(os.environ)
        if hash_seed is not None:  # A program that plays a policy inherits these.
            environment |= dict.fromkeys(("PYTHONHASHSEED", "PERL_HASH_SEED"), str(hash_seed))
        errors = subprocess.DEVNULL if quiet else None
        super().__init__([sys.executable, "-P", "-c", _SCRIPT], env=environment, stderr=errors)
        _send(self.process.stdin, (sys.path, sys.argv, self._board_file, watchdog.TIME_LIMIT))

    def call(self, function: Callable[..., object], *arguments: object, progress: Progress = silent) -> Any:
        """Have the worker call a function of this package. Return what that returns, or raise its error.

        If the worker is lost, this raises WorkerLost, and the worker takes no more calls.
        """
        _send(self.process.stdin, (function, arguments))
        while True:
            match self._receive():
                case "progress", report:
                    progress(*report)
                case "error", error:
                    raise error
                case _, value:
                    return value

    def end(self, grace: float = 0.0) -> None:
        """End the worker as any child is ended, and remove its board's file if it has not done so itself."""
        super().end(grace)
        _remove(self._board_file)

    def _receive(self) -> Any:
        """Wait for the worker's next message, and meanwhile keep an eye on its deadline."""
        assert self.process.stdout is not None
        is_overdue = False
        # A thread does the reading, since Windows cannot wait for a pipe with a time limit.
        with ThreadPoolExecutor(1) as reader:
            try:
                message = reader.submit(pickle.load, self.process.stdout)
                while not wait([message], _POLL_SECONDS).done:
                    is_overdue = is_overdue or monotonic() > self._board.deadline + GRACE
                    # A process that a dead worker has started may still hold the pipe.
                    if is_overdue or self.process.poll() is not None:
                        self.kill()
                return message.result()
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                self.end(GRACE)
            except BaseException:
                self.kill()
                raise
        key, hang = self._board.read() or (None, Hang(0))
        died = WorkerDied(hang.call, ending_text(self.process.returncode or 0) if key else "")
        raise WorkerLost(hang if is_overdue and key else died, key)


def report_progress(label: str, done: int, total: int) -> None:
    """In a worker, pass a report on to the `progress` of the call under way. Elsewhere, do nothing."""
    _send(_to_parent, ("progress", (label, done, total)))


def _send(pipe: IO[bytes] | None, message: object) -> None:
    if pipe:
        data = pickle.dumps(message)
        with suppress(OSError, ValueError):  # If the other process has died, the next read says so.
            pipe.write(data)
            pipe.flush()


def _remove(file: Path | None) -> None:
    if file:
        with suppress(OSError):
            file.unlink()


def serve_anew(board_file: Path, time_limit: float) -> None:
    """Be a worker whose pipes are its standard input and output, and keep a user's code off them."""
    watchdog.TIME_LIMIT = time_limit
    with board_file.open("r+b") as file:
        board = Board(file.fileno())
    _remove(board_file)
    outcomes = os.fdopen(os.dup(1), "wb")
    calls, sys.stdin = sys.stdin.detach(), io.StringIO()  # type: ignore[union-attr]
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    _serve(board, calls, outcomes)


def _serve(board: Board, calls: Any, outcomes: IO[bytes]) -> None:
    """Make calls until the input ends, and then exit."""
    global _to_parent
    _to_parent = outcomes
    watchdog.become_worker(board)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    # Runs make millions of short-lived objects and few cycles.
    gc.set_threshold(1_000_000, 20, 100)
    gc.freeze()  # A fork's garbage is its parent's to collect.
    while calls.peek(1):
        try:
            function, arguments = pickle.load(calls)
            outcome = "result", function(*arguments)
        except Exception as error:
            outcome = "error", error
        flush_output()
        _send(outcomes, outcome)
    end_children(GRACE / 2)
    os._exit(0)
