"""Child processes that end, with all that they have started, however this process ends."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

GRACE = 1.0
"""Seconds in which a child may end by itself once its input is closed."""

_living: set["Child"] = set()


class Child:
    """A process with pipes to its input and output, in a group with a guard.

    The guard reads a pipe that only this process holds, and kills the group when that closes.
    """

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        self._guard = None
        if sys.platform != "win32":
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", "read line; kill -s KILL 0"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
            options["process_group"] = self._guard.pid
        try:
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)
        except BaseException:
            if self._guard:
                self._guard.communicate()
            raise
        _living.add(self)

    def kill(self) -> None:
        """End the whole group at once. The guard has not been waited for, so the id is still the group's."""
        if self._guard and self._guard.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, signal.SIGKILL)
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
            for process in filter(None, (self.process, self._guard)):
                process.wait()
                for pipe in filter(None, (process.stdin, process.stdout, process.stderr)):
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
