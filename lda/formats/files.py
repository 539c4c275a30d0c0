"""Read and write files: size limits, text encodings, atomic writes, and notes to the user.

A note is an `InputWarning` about something in the input that was left out or interpreted.
"""

import codecs
import os
import stat
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from lda.errors import InputError, InputWarning

MAX_BYTES = 512 * 2**20
MAX_DEPTH = 64
MAX_CELLS = 50_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def note(message: str) -> None:
    """Warn the user that something in the input was left out or interpreted."""
    warnings.warn(message, InputWarning, stacklevel=2)


def join_first(items: Sequence[str], most: int = 5) -> str:
    """Join the first `most` items for a message, and count the rest: "a, b and 3 more"."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


@contextmanager
def errors_in(place: object) -> Iterator[None]:
    """Prefix `place` to every InputError and note that arises inside. An OSError becomes an InputError."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield
    except InputError as error:
        raise error.within(place) from None
    except OSError as error:
        raise InputError(f"{place}: {error.strerror or error}") from None
    for warning in caught:
        if issubclass(warning.category, InputWarning):
            note(f"{place}: {warning.message}")


def read_bytes(path: Path) -> bytes:
    """Return the file's content, or raise InputError if it is larger than MAX_BYTES."""
    if path.stat().st_size <= MAX_BYTES:
        with path.open("rb") as file:
            # A pipe reports no size, so the read is bounded too.
            data = file.read(MAX_BYTES + 1)
        if len(data) <= MAX_BYTES:
            return data
    raise InputError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode `data` to text whose lines end in a bare newline.

    A byte order mark decides the encoding, then `encoding`, then the signs of UTF-16. Otherwise it is
    UTF-8 or, failing that, Windows-1252 with a note.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    declared = marked or encoding or _guess_utf16(data)
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding}: no such text encoding") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        try:
            text = data.decode(declared or "cp1252")
        except UnicodeDecodeError:
            raise InputError(
                f"line {line}: not valid {declared or 'UTF-8'} text; name the right encoding with --encoding"
            ) from None
        note(f"line {line}: not UTF-8, so read as Windows-1252; if names look wrong, pass --encoding")
    if "\0" in text:
        raise InputError("this is not a text file; if it is, name its encoding with --encoding")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _guess_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 that has no byte order mark, by the zero byte in each of its ASCII characters."""
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) * 8 <= len(data[:2000]):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return the file's text, in whichever encoding it was saved."""
    return decode(read_bytes(path), encoding)


def write_text(path: Path, text: str) -> None:
    """Write `text` in UTF-8, by way of `write_bytes`."""
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, data: bytes) -> None:
    """Write `data` to `path`: atomically to a file, and directly to a device, a pipe or an open stream."""
    with errors_in(path):
        if (descriptor := _descriptor_named_by(path)) is not None:
            for standard_stream in filter(None, (sys.__stdout__, sys.__stderr__)):
                standard_stream.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif path.exists() and not path.is_file():
            path.write_bytes(data)
        else:
            replace_file(path, data)


def _descriptor_named_by(path: Path) -> int | None:
    """Return the file descriptor that a name such as /dev/stdout stands for, if it stands for one.

    Replacing the file behind that descriptor would undo a shell's `>>`.
    """
    link = path.absolute()
    for _ in range(MAX_DEPTH):
        is_number = link.name.isdecimal() and len(link.name) < 10
        if is_number and link.parent.resolve() == Path("/dev/fd").resolve():
            return int(link.name)
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return None


def replace_file(path: Path, data: bytes, like: os.stat_result | None = None) -> None:
    """Write a file atomically, so that a crash leaves either the old content or the new.

    The new file has the owner, group and mode of `like`, or else of the old file.
    """
    path = path.resolve()
    like = like or (path.stat() if path.exists() else None)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        temporary.unlink(missing_ok=True)
        with open(temporary, "xb", opener=partial(os.open, mode=0o600 if like else 0o666)) as file:
            if like:
                _copy_permissions(temporary, like)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
    with suppress(OSError):  # Not every system can sync a folder.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _copy_permissions(path: Path, like: os.stat_result) -> None:
    """Give `path` the owner, group and mode of `like`, as far as the system allows."""
    if hasattr(os, "chown"):
        # One at a time, since a user may be allowed to set the group but not the owner.
        for user, group in ((-1, like.st_gid), (like.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, user, group)
    # What one group was allowed must not pass to another.
    withheld = 0 if path.stat().st_gid == like.st_gid else stat.S_IRWXG
    with suppress(OSError):  # Some file systems have no modes.
        path.chmod(stat.S_IMODE(like.st_mode) & ~withheld)
