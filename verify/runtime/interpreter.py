"""A new Python process that makes calls on its main thread, where an alarm can stop a hang."""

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
from verify.runtime.children import GRACE, Child, end_children
from verify.runtime.tasks import CannotSend, enlist, pack, result_of, run_packed

T = TypeVar("T")
_START = (
    "import pickle, sys; sys.path[:], sys.argv[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
_serving: list[bool] = []


class Interpreter(Child):
    """It has this process's search path, and none of its memory."""

    def __init__(self, *, hash_seed: int | None = None, quiet: bool = False) -> None:
        seeds = (
            {} if hash_seed is None else dict.fromkeys(("PYTHONHASHSEED", "PERL_HASH_SEED"), str(hash_seed))
        )
        errors = subprocess.DEVNULL if quiet else None
        super().__init__([sys.executable, "-P", "-c", _START], env=os.environ | seeds, stderr=errors)
        self._send((sys.path, sys.argv))

    def _send(self, message: object) -> None:
        assert self.process.stdin is not None
        with suppress(OSError, ValueError):  # `answer` finds it dead.
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def ask(self, function: Callable[..., object], *arguments: object) -> None:
        """Have it call a function of this package."""
        self._send((function, arguments))

    def answer(self) -> Any:
        """What the call gives. What it raises is raised here."""
        assert self.process.stdout is not None
        try:
            value, error = pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise Undecided(WorkerDied()) from None
        if error is not None:
            raise error
        return value


def serve() -> None:
    """Answer until the input ends. What a user's code reads or prints does not touch the two pipes."""
    _serving.append(True)
    asked, sys.stdin = sys.stdin.detach(), io.StringIO()  # type: ignore[union-attr]
    with os.fdopen(os.dup(1), "wb") as answers:
        enlist()
        while asked.peek(1):
            try:
                function, arguments = pickle.load(asked)
                answer: tuple[object, Exception | None] = function(*arguments), None
            except Exception as error:
                answer = None, error
            answers.write(pickle.dumps(answer))
            answers.flush()
    end_children(GRACE / 2)
    os._exit(0)


def run_in_new_processes(tasks: Sequence[tuple[int, Callable[[], T]]]) -> list[T]:
    """Run each task in a new process with its hash seed, all at once. Raises CannotSend if one cannot go."""
    if _serving:
        # A module that judges its own policy when it is imported would start processes without end.
        raise CannotSend("this is a new process already")
    parcels = pack([task for _, task in tasks])
    with ExitStack() as stack:
        started = []
        for seed, _ in tasks:
            started.append(Interpreter(hash_seed=seed, quiet=True))
            stack.callback(started[-1].end, GRACE)
        for interpreter, parcel in zip(started, parcels, strict=True):
            interpreter.ask(run_packed, parcel)
        return [result_of(interpreter.answer()) for interpreter in started]
