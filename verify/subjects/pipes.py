"""Exchanging lines over pipes with a program that may crash, hang or write without end.

No read or write here can block, so each of those faults becomes an exception within a time limit.
"""

import os
import select
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

from verify.runtime.children import GRACE, ChildProcess
from verify.wording import ending_text

_CHUNK_BYTES = 1 << 16
_STDERR_TAIL_BYTES = 4096
_POLL_MILLISECONDS = 25
"""How often to look whether the program has exited, since a process that it started may hold its pipes."""


class OutputEnded(Exception):
    """The program has exited or closed its output. The message says which, as in "exits with status 1"."""


class TimedOut(Exception):
    """The program has not written a whole line within the time limit."""


class LineTooLong(Exception):
    """The program's line is longer than the limit. The argument is the bytes with which it begins."""


class LineProcess(ChildProcess):
    """A child process that answers each line on its input with one line on its output.

    Its standard error is read during every wait, so that the pipe never fills, and only the end is kept.
    """

    def __init__(self, command: Sequence[str], folder: str | None) -> None:
        super().__init__(command, cwd=folder, stderr=subprocess.PIPE, bufsize=0)
        pipes = (self.process.stdin, self.process.stdout, self.process.stderr)
        self._stdin, self._stdout, self._stderr = (pipe.fileno() for pipe in pipes if pipe)
        self._poll = select.poll()
        for descriptor in (self._stdout, self._stderr):
            self._poll.register(descriptor, select.POLLIN)
        for descriptor in (self._stdin, self._stderr):
            os.set_blocking(descriptor, False)
        self._stderr_tail = self._extra_output = b""
        self.has_answered = False

    def ask(self, line: bytes, longest: int, seconds: float) -> bytes:
        """Send `line`, and give the line that comes back, without its line end.

        Raises TimedOut after so many `seconds`, LineTooLong after `longest` bytes, or OutputEnded.
        """
        deadline, answer = time.monotonic() + seconds, bytearray()
        unsent, has_exited = self._send(memoryview(line)), False
        while True:
            ready = dict(self._poll.poll(_POLL_MILLISECONDS))
            if self._stderr in ready:
                self._read_stderr()
            if self._stdin in ready:
                self._poll.unregister(self._stdin)
                unsent = self._send(unsent)
            if self._stdout in ready:
                if not (chunk := os.read(self._stdout, _CHUNK_BYTES)):
                    return self._last_line(answer)
                first, newline, self._extra_output = chunk.partition(b"\n")
                answer += first
                if newline:
                    self.has_answered = True
                    return bytes(answer)
                if len(answer) > longest:
                    raise LineTooLong(bytes(answer[:200]))
            elif has_exited:
                return self._last_line(answer)
            else:
                has_exited = self.process.poll() is not None
            if time.monotonic() > deadline:
                raise TimedOut

    def extra_output(self) -> bytes:
        """Give what the program has written after its last answer, without waiting for any."""
        if not self._extra_output and any(descriptor == self._stdout for descriptor, _ in self._poll.poll(0)):
            self._extra_output = os.read(self._stdout, _CHUNK_BYTES)
        return self._extra_output

    def clear_stderr(self) -> None:
        """Forget what has been read from standard error so far."""
        self._stderr_tail = b""

    def stderr_tail(self, most: int) -> str:
        """Give the last `most` characters of standard error, joined into one line."""
        for _ in range(16):  # Enough to empty the pipe, and an end if the program never stops.
            self._read_stderr()
        lines = filter(None, map(str.strip, self._stderr_tail.decode(errors="replace").splitlines()))
        text = " | ".join(lines)
        return text if len(text) <= most else f"…{text[-most:]}"

    def _read_stderr(self) -> None:
        """Add a chunk to the tail of standard error, if one is waiting. Stop polling the pipe at its end."""
        with suppress(BlockingIOError, KeyError):
            if not (chunk := os.read(self._stderr, _CHUNK_BYTES)):
                self._poll.unregister(self._stderr)
            self._stderr_tail = (self._stderr_tail + chunk)[-_STDERR_TAIL_BYTES:]

    def _send(self, data: memoryview) -> memoryview:
        """Write as much as the pipe takes, and give the rest. If the pipe is closed, the output shows why."""
        try:
            data = data[os.write(self._stdin, data) :]
        except BrokenPipeError:
            return data[:0]
        except BlockingIOError:
            pass
        if data:
            self._poll.register(self._stdin, select.POLLOUT)
        return data

    def _last_line(self, unfinished: bytearray) -> bytes:
        """Take a line with no line end as the answer if the program exits with 0. Else raise OutputEnded."""
        try:
            code = self.process.wait(GRACE)
        except subprocess.TimeoutExpired:
            raise OutputEnded("closes its standard output") from None
        if unfinished and not code:
            return bytes(unfinished)
        raise OutputEnded(ending_text(code))
