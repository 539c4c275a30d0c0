"""Bytes in and out: limits, encodings, and writes that cannot leave half a file."""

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

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def note(message: str) -> None:
    """Tell the user of something that was left out or interpreted."""
    warnings.warn(message, InputWarning, stacklevel=2)


def some(items: Sequence[str], most: int = 5) -> str:
    """The first few of `items`, for a message."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


@contextmanager
def reading(place: object) -> Iterator[None]:
    """Put `place` in front of every error and note that arises inside."""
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
    """The file's content, unless it is past the size limit."""
    if path.stat().st_size <= MAX_BYTES:
        with path.open("rb") as file:
            # A pipe reports no size, so the read is bounded too.
            data = file.read(MAX_BYTES + 1)
        if len(data) <= MAX_BYTES:
            return data
    raise InputError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. Without a mark or `encoding` it is UTF-8, else Windows-1252 with a note."""
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _wide(data))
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


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows itself by a zero in every other byte of its punctuation."""
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) * 8 <= len(data[:2000]):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, however it was saved."""
    return decode(read_bytes(path), encoding)


def write_text(path: Path, text: str) -> None:
    """As `write_bytes`, in UTF-8."""
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file as `replace_file` does, or a device, a pipe or an open stream as it is."""
    with reading(path):
        if (descriptor := _open_descriptor(path)) is not None:
            for printed in filter(None, (sys.__stdout__, sys.__stderr__)):
                printed.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif path.exists() and not path.is_file():
            path.write_bytes(data)
        else:
            replace_file(path, data)


def _open_descriptor(path: Path) -> int | None:
    """The stream that a name such as /dev/stdout stands for. To replace its file would undo a `>>`."""
    link = path.absolute()
    for _ in range(MAX_DEPTH):
        if (
            link.name.isdecimal()
            and len(link.name) < 10
            and link.parent.resolve() == Path("/dev/fd").resolve()
        ):
            return int(link.name)
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return None


def replace_file(path: Path, data: bytes, like: os.stat_result | None = None) -> None:
    """In one step, so that a crash leaves either the old content or the new.

    The new file has the owners and the mode of `like`, or else of the old one.
    """
    path = path.resolve()
    like = like or (path.stat() if path.exists() else None)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.unlink(missing_ok=True)
        with open(draft, "xb", opener=partial(os.open, mode=0o600 if like else 0o666)) as file:
            if like:
                _share_like(draft, like)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # Not every system can sync a folder.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _share_like(path: Path, like: os.stat_result) -> None:
    for owner in ((-1, like.st_gid), (like.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(path, *owner)
    # What one group was allowed must not pass to another.
    barred = 0 if path.stat().st_gid == like.st_gid else stat.S_IRWXG
    with suppress(OSError):  # Some file systems have no modes.
        path.chmod(stat.S_IMODE(like.st_mode) & ~barred)
