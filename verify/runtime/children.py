"""Child processes that end, together with all that they have started, however this process ends.

Each child leads a POSIX session of its own, which its descendants inherit. Beside it runs a *guard*: a shell
that reads a pipe which only this process holds. When the pipe closes, even because this process was killed,
the guard kills the child's session. Windows has neither sessions nor guards.
"""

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

_GUARD_SCRIPT = "read id || exit; read nothing; kill -s KILL -- -$id; pkill -KILL -s $id"
"""Reads the child's process id, waits for the pipe to close, and kills the group and session of that id."""
_PROC = Path("/proc")

_running: set["ChildProcess"] = set()


class ChildProcess:
    """A child process with pipes to its input and output, and with a guard. `options` are for `Popen`."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        self._guard = None
        options |= {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "start_new_session": True}
        if sys.platform != "win32":
            silent: dict[str, Any] = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD_SCRIPT],
                stdin=subprocess.PIPE,
                bufsize=0,
                start_new_session=True,
                **silent,
            )
        try:
            self.process = subprocess.Popen(command, **options)
        except BaseException:
            if self._guard:
                self._guard.communicate()
            raise
        if self._guard and self._guard.stdin:
            self._guard.stdin.write(b"%d\n" % self.process.pid)
        _running.add(self)

    def kill(self) -> None:
        """Kill the child's whole session at once: directly where /proc lists it, and else by the guard."""
        guard, self._guard = self._guard, None
        if guard:
            if (_PROC / "self").exists():
                _kill_session(self.process.pid)
                guard.kill()
            guard.communicate()
        self.process.kill()

    def end(self, grace: float = 0.0) -> None:
        """Close the child's input, give it `grace` seconds to exit, and kill what is left of its session."""
        try:
            if grace and self.process.stdin:
                with suppress(OSError, subprocess.TimeoutExpired):
                    self.process.stdin.close()
                    self.process.wait(grace)
        finally:
            self.kill()
            _running.discard(self)
            # An alarm that interrupts `Popen.poll` can leave a lock held, on which a plain `wait` would hang.
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(GRACE)
            for pipe in filter(None, (self.process.stdin, self.process.stdout, self.process.stderr)):
                with suppress(OSError):
                    pipe.close()


def _kill_session(leader: int) -> None:
    """Kill every process group in a session. A wrapper such as `timeout` starts a group of its own."""
    with suppress(OSError):
        os.killpg(leader, signal.SIGKILL)
    for pid in (int(path.name) for path in _PROC.iterdir() if path.name.isdigit()):
        with suppress(OSError):
            if os.getsid(pid) == leader:
                os.killpg(os.getpgid(pid), signal.SIGKILL)


def end_children(grace: float = 0.0) -> None:
    """End each `ChildProcess` that still runs, after giving it `grace` seconds to exit."""
    for child in list(_running):
        child.end(grace)


def kill_children_and_exit() -> None:
    """Kill each `ChildProcess`, wait until it is gone, and exit at once. This is safe in a signal handler."""
    for child in list(_running):
        child.kill()
        with suppress(OSError):
            os.waitpid(child.process.pid, 0)
    os._exit(1)
