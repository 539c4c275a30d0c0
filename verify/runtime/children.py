"""Child processes that end, with all that they have started, however this process ends."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

GRACE = 1.0
"""Seconds in which a child may end by itself once its input is closed."""

_living: set["Child"] = set()
_GUARD = "read id || exit; read nothing; kill -s KILL -- -$id; pkill -KILL -s $id"
_PROCESSES = Path("/proc")


class Child:
    """A process with pipes to its input and output, in a session of its own.

    A guard reads a pipe that only this process holds, and kills the session when that closes.
    """

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        self._guard = None
        options |= {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "start_new_session": True}
        if sys.platform != "win32":
            silent: dict[str, Any] = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD], stdin=subprocess.PIPE, bufsize=0, start_new_session=True, **silent
            )
        try:
            self.process = subprocess.Popen(command, **options)
        except BaseException:
            if self._guard:
                self._guard.communicate()
            raise
        if self._guard and self._guard.stdin:
            self._guard.stdin.write(b"%d\n" % self.process.pid)
        _living.add(self)

    def kill(self) -> None:
        """End the whole session at once. A wrapper such as `timeout` starts a group of its own in it."""
        guard, self._guard = self._guard, None
        if guard and (_PROCESSES / "self").exists():
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
            for pid in (int(path.name) for path in _PROCESSES.iterdir() if path.name.isdigit()):
                with suppress(OSError):
                    if os.getsid(pid) == self.process.pid:
                        os.killpg(os.getpgid(pid), signal.SIGKILL)
            guard.kill()
        if guard:
            guard.communicate()
        self.process.kill()

    def end(self, grace: float = 0.0) -> None:
        """Close its input, wait so long, and kill what is left."""
        try:
            if grace and self.process.stdin:
                with suppress(OSError, subprocess.TimeoutExpired):
                    self.process.stdin.close()
                    self.process.wait(grace)
        finally:
            self.kill()
            _living.discard(self)
            self.process.wait()
            for pipe in filter(None, (self.process.stdin, self.process.stdout, self.process.stderr)):
                with suppress(OSError):
                    pipe.close()


def end_children(grace: float = 0.0) -> None:
    """End every child of this process."""
    for child in list(_living):
        child.end(grace)


def leave() -> None:
    """Exit now, and only after the children, so that none outlasts the command. Safe in a signal handler."""
    for child in list(_living):
        child.kill()
        with suppress(OSError):
            os.waitpid(child.process.pid, 0)
    os._exit(1)
