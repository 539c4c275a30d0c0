"""Child processes that end, together with all that they have started, however this process ends.

Each child leads a POSIX session of its own, which its descendants inherit. Beside it runs a *guard*: a shell
that reads a pipe which only this process holds. If the pipe closes because this process was killed, the guard
runs this file as a script, which kills the child and its descendants. Windows has no sessions and no guards.
"""

import os
import subprocess
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, Any, TypeAlias

GRACE = 1.0
"""Seconds in which a child may end by itself once its input is closed."""

Server: TypeAlias = Callable[[IO[bytes], IO[bytes]], object]
"""What a forked child does, given the pipe from its parent and the pipe to it."""

_GUARD_SCRIPT = 'read id || exit; read nothing; "$0" -P "$1" $id || kill -s KILL -- -$id'
"""Reads the child's process id, and waits for the pipe to close. Its arguments are Python and this file."""

_running: set["ChildProcess"] = set()


class ChildProcess:
    """A child process with pipes to its input and output, and with a guard.

    It runs a command, with these `options` of `Popen`, or else is a fork of this process that calls a server.
    """

    def __init__(self, command: Sequence[str] | Server, **options: Any) -> None:
        self._guard, self._is_killed = None, False
        piped: dict[str, Any] = {"stdin": subprocess.PIPE, "start_new_session": True}
        if sys.platform != "win32":
            silent: dict[str, Any] = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
            guard = ["/bin/sh", "-c", _GUARD_SCRIPT, sys.executable, __file__]
            self._guard = subprocess.Popen(guard, bufsize=0, **piped, **silent)
        _running.add(self)
        try:
            self.process: subprocess.Popen[bytes] | _Fork = (
                _Fork(command)
                if callable(command)
                else subprocess.Popen(command, stdout=subprocess.PIPE, **piped, **options)
            )
        except BaseException:
            _running.discard(self)
            if self._guard:
                self._guard.communicate()
            raise
        if self._guard and self._guard.stdin:
            self._guard.stdin.write(b"%d\n" % self.process.pid)

    def kill(self) -> None:
        """Kill the child and its descendants at once."""
        if not self._is_killed:
            self._is_killed = True
            kill_descendants(self.process.pid)
            if self._guard:
                self._guard.kill()
                self._guard.communicate()

    def end(self, grace: float = 0.0) -> None:
        """Close the child's input, give it `grace` seconds to exit, and kill what is left."""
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


class _Fork:
    """A copy of this process that calls a server and exits, with as much of `Popen` as is used here."""

    stderr = None
    returncode: int | None = None

    def __init__(self, serve: Server) -> None:
        (from_parent, to_child), (from_child, to_parent) = os.pipe(), os.pipe()
        flush_output()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # That there are threads.
            self.pid = os.fork()
        if not self.pid:
            try:
                os.setsid()
                # A guard waits until nobody holds its pipe.
                guards = [child._guard.stdin for child in _running if child._guard]
                for descriptor in (to_child, from_child):
                    os.close(descriptor)
                for pipe in filter(None, guards):
                    pipe.close()
                _running.clear()
                serve(os.fdopen(from_parent, "rb"), os.fdopen(to_parent, "wb"))
            finally:
                os._exit(1)
        for descriptor in (from_parent, to_parent):
            os.close(descriptor)
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")

    def poll(self) -> int | None:
        """Give the exit status, or None while the process runs."""
        with suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def wait(self, timeout: float) -> int:
        """Wait for the exit status, which is negative after a signal."""
        import psutil

        try:
            if self.returncode is None:
                self.returncode = int(psutil.Process(self.pid).wait(timeout) or 0)
        except psutil.TimeoutExpired:
            raise subprocess.TimeoutExpired("fork", timeout) from None
        return self.returncode


def flush_output() -> None:
    """Write out what has been printed, so that a fork does not repeat it and an exit does not lose it."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()


def kill_descendants(leader: int) -> None:
    """Kill a process, its descendants, and the orphans that are still in the session of one of those."""
    import psutil

    doomed, sessions = [], {leader}
    with suppress(psutil.Error):
        doomed += [psutil.Process(leader)]
        doomed += doomed[0].children(recursive=True)
    if sys.platform != "win32":
        # A child that has only just been forked is still in this process's session.
        sessions |= {_session_of(process.pid) for process in doomed} - {os.getsid(0), -1}
        for pid in (pid for pid in psutil.pids() if _session_of(pid) in sessions):
            with suppress(psutil.Error):
                doomed.append(psutil.Process(pid))
    for process in doomed:
        with suppress(psutil.Error):
            process.kill()


def _session_of(pid: int) -> int:
    """Give the id of a process's session, or -1 if it has gone."""
    with suppress(OSError):
        return os.getsid(pid)
    return -1


def end_children(grace: float = 0.0) -> None:
    """End each `ChildProcess` that still runs, after giving it `grace` seconds to exit."""
    for child in list(_running):
        child.end(grace)


if __name__ == "__main__":
    kill_descendants(int(sys.argv[1]))
