"""Calling functions in a new Python process, which has this one's search path and none of its memory.

The parent writes each pickled call to the process's standard input, and reads the pickled outcome from its
standard output. The process makes the calls on its main thread, where the watchdog can stop a hang.
"""

import io
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

from verify.reasons import WorkerDied
from verify.runtime.budget import Undecided
from verify.runtime.children import GRACE, ChildProcess, end_children
from verify.runtime.tasks import CannotSend, init_worker, pack, run_packed, unpack_result

T = TypeVar("T")
_SCRIPT = (
    "import pickle, sys; sys.path[:], sys.argv[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
_is_serving = False
"""Whether this process is itself a `PythonProcess`."""


def run_in_new_processes(tasks: Sequence[tuple[int, Callable[[], T]]]) -> list[T]:
    """Run each pair of a hash seed and a task in a new process, all at once, and give the results in order.

    Raises CannotSend if a task or a result cannot be sent, and Undecided if a process dies.
    """
    if _is_serving:
        # A module that judges its own policy when it is imported would start processes without end.
        raise CannotSend("this is a new process already")
    packed = pack([task for _, task in tasks])
    with ExitStack() as stack:
        processes = []
        for seed, _ in tasks:
            processes.append(PythonProcess(hash_seed=seed, quiet=True))
            stack.callback(processes[-1].end, GRACE)
        for process, task in zip(processes, packed, strict=True):
            process.submit(run_packed, task)
        return [unpack_result(process.result()) for process in processes]


class PythonProcess(ChildProcess):
    """A new Python process that makes the calls which it is sent. If `quiet`, what it prints is dropped."""

    def __init__(self, *, hash_seed: int | None = None, quiet: bool = False) -> None:
        environment = dict(os.environ)
        if hash_seed is not None:  # A program that plays a policy inherits these.
            environment |= dict.fromkeys(("PYTHONHASHSEED", "PERL_HASH_SEED"), str(hash_seed))
        errors = subprocess.DEVNULL if quiet else None
        super().__init__([sys.executable, "-P", "-c", _SCRIPT], env=environment, stderr=errors)
        self._send((sys.path, sys.argv))

    def submit(self, function: Callable[..., object], *arguments: object) -> None:
        """Have the process call a function of this package, and do not wait for it."""
        self._send((function, arguments))

    def result(self) -> Any:
        """Wait for the submitted call, and return what it returned or raise what it raised."""
        assert self.process.stdout is not None
        try:
            value, error = pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise Undecided(WorkerDied()) from None
        if error is not None:
            raise error
        return value

    def _send(self, message: object) -> None:
        assert self.process.stdin is not None
        with suppress(OSError, ValueError):  # If the process has died, `result` says so.
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()


def serve() -> None:
    """Be a `PythonProcess`: make calls until the input ends, keeping a user's code away from both pipes."""
    global _is_serving
    _is_serving = True
    calls, sys.stdin = sys.stdin.detach(), io.StringIO()  # type: ignore[union-attr]
    with os.fdopen(os.dup(1), "wb") as outcomes:
        init_worker()
        while calls.peek(1):
            try:
                function, arguments = pickle.load(calls)
                outcome: tuple[object, Exception | None] = function(*arguments), None
            except Exception as error:
                outcome = None, error
            outcomes.write(pickle.dumps(outcome))
            outcomes.flush()
    end_children(GRACE / 2)
    os._exit(0)
