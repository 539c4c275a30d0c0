"""The file of a log. One process has it, and what was saved stays saved, whatever happens to the file."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from lda.errors import InputError
from lda.formats.files import note, read_bytes, reading, replace_file

_TRIES = 5


class Store:
    """`content` is what this process last found in the file, or saved."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.content = self._found()
        self._status = path.stat() if path.exists() else None

    def save(self, content: bytes) -> None:
        """On return the file has `content`. After an error it has what it had."""
        for _ in range(_TRIES):
            # The file is read back by its name, since an editor puts a new one in its place.
            if (found := self._found()) != self.content:
                lost = found.removeprefix(self.content) and not self.content.startswith(found)
                aside = f"; the other version is in {self.set_aside(found)}" if lost else ""
                note(f"another program changed or removed it, so it was written again{aside}")
                replace_file(self.path, content, self._status)
            elif found == content:
                self._status = self.path.stat()
                return
            elif found and content.startswith(found):
                self._append(content[len(found) :])
            else:
                replace_file(self.path, content)
            self.content = content
        raise InputError("another program keeps changing it; close that one, and run the command again")

    def restore(self) -> None:
        """Put back what was saved, if another program has taken any of it away."""
        if not self._found().startswith(self.content):
            self.save(self.content)

    def set_aside(self, content: bytes) -> Path:
        """A new file beside the log, as private as the log is."""
        copies = (self.path.with_name(f"{self.path.name}.{number}.bak") for number in count(1))
        copy = next(path for path in copies if not os.path.lexists(path))
        replace_file(copy, content, self._status)
        return copy

    def _found(self) -> bytes:
        try:
            return read_bytes(self.path)
        except FileNotFoundError:
            return b""

    def _append(self, data: bytes) -> None:
        with self.path.open("ab", buffering=0) as file:
            size = file.tell()
            try:
                while data:
                    data = data[file.write(data) :]
                os.fsync(file.fileno())
            except OSError:
                with suppress(OSError):
                    file.truncate(size)
                raise


@contextmanager
def locked(path: Path) -> Iterator[Store]:
    """The lock is a file of its own, so that it holds before the log exists and after it is replaced."""
    from filelock import FileLock, Timeout

    with reading(path):
        if path.exists() and not path.is_file():
            raise InputError("a log must be an ordinary file")
        real = path.resolve()
        # Whoever may write the log may lock it.
        mode = stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR if path.exists() else 0o644
        lock = FileLock(real.with_name(f".{real.name}.lock"), mode=mode)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError("another `lda interview` has this log open") from None
    try:
        with reading(path):
            store = Store(path)
        try:
            yield store
        finally:
            with reading(path):
                store.restore()
    finally:
        lock.release()
