"""A conversation in lines with a program that may crash, fall silent or never stop talking."""

import os
import select
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

from verify.runtime.children import GRACE, Child

_CHUNK = 1 << 16
_TAIL = 4096
_TICK = 25
"""Milliseconds between looks at whether it has exited, since a process that it started may hold its pipes."""


class Ended(Exception):
    """It will say no more. The message says how it ended."""


class Silent(Exception):
    """No line came in time."""


class Flooded(Exception):
    """The line went past its limit."""


class Lines(Child):
    """Its standard error is drained all the time, and only the end is kept."""

    def __init__(self, command: Sequence[str], folder: str | None) -> None:
        super().__init__(command, cwd=folder, stderr=subprocess.PIPE, bufsize=0)
        pipes = (self.process.stdin, self.process.stdout, self.process.stderr)
        self._input, self._output, self._errors = (pipe.fileno() for pipe in pipes if pipe)
        self._poll = select.poll()
        for descriptor in (self._output, self._errors):
            self._poll.register(descriptor, select.POLLIN)
        for descriptor in (self._input, self._errors):
            os.set_blocking(descriptor, False)
        self._tail = self._ahead = b""
        self.has_answered = False

    def unasked(self) -> bytes:
        """What it has written after its last answer."""
        if not self._ahead and any(descriptor == self._output for descriptor, _ in self._poll.poll(0)):
            self._ahead = os.read(self._output, _CHUNK)
        return self._ahead

    def forget_errors(self) -> None:
        """Begin a new tail."""
        self._tail = b""

    def errors(self, most: int) -> str:
        """The last `most` characters of its standard error, on one line."""
        for _ in range(16):
            self._drain()
        lines = filter(None, map(str.strip, self._tail.decode(errors="replace").splitlines()))
        text = " | ".join(lines)
        return text if len(text) <= most else f"…{text[-most:]}"

    def _drain(self) -> None:
        with suppress(BlockingIOError, KeyError):
            if not (chunk := os.read(self._errors, _CHUNK)):
                self._poll.unregister(self._errors)
            self._tail = (self._tail + chunk)[-_TAIL:]

    def ask(self, line: bytes, longest: int, seconds: float) -> bytes:
        """Send `line`, and give the line that comes back."""
        deadline, answer = time.monotonic() + seconds, bytearray()
        unsent, has_exited = self._send(memoryview(line)), False
        while True:
            ready = dict(self._poll.poll(_TICK))
            if self._errors in ready:
                self._drain()
            if self._input in ready:
                self._poll.unregister(self._input)
                unsent = self._send(unsent)
            if self._output in ready:
                if not (chunk := os.read(self._output, _CHUNK)):
                    return self._last(answer)
                first, newline, self._ahead = chunk.partition(b"\n")
                answer += first
                if newline:
                    self.has_answered = True
                    return bytes(answer)
                if len(answer) > longest:
                    raise Flooded(bytes(answer[:200]))
            elif has_exited:
                return self._last(answer)
            else:
                has_exited = self.process.poll() is not None
            if time.monotonic() > deadline:
                raise Silent

    def _send(self, data: memoryview) -> memoryview:
        """What is left to send. Whether it has stopped reading shows in its output."""
        try:
            data = data[os.write(self._input, data) :]
        except BrokenPipeError:
            return data[:0]
        except BlockingIOError:
            pass
        if data:
            self._poll.register(self._input, select.POLLOUT)
        return data

    def _last(self, unfinished: bytearray) -> bytes:
        try:
            code = self.process.wait(GRACE)
        except subprocess.TimeoutExpired:
            raise Ended("closes its standard output") from None
        if unfinished and not code:
            return bytes(unfinished)
        name = signal.strsignal(-code) if code < 0 else ""
        raise Ended(f"is ended by signal {-code} ({name})" if code < 0 else f"exits with status {code}")
