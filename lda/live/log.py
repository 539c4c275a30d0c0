"""The interview log: a header, then one line of JSON for each interview, on disk before it is acted on."""

import hashlib
import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from lda.errors import InputError, quote
from lda.formats.documents import check_header, header, parse_json
from lda.formats.files import note, read_bytes, reading, write_text
from lda.knowledge import Knowledge, Outcome
from lda.market import Market, Pair
from lda.orders import check_sequence

_KIND = "interview-log"


def _digest(market: Market) -> str:
    """The same for a market in any format, and in any written order."""
    sides = [
        {name: [sorted(option or "" for option in tier) for tier in tiers] for name, tiers in side.items()}
        for side in (market.students, market.schools)
    ]
    return hashlib.sha256(json.dumps([*sides, dict(market.capacities)], sort_keys=True).encode()).hexdigest()


class Log:
    """`known` has every outcome in the file. `policy` and `order` are those with which the log was begun."""

    def __init__(self, market: Market, file: BinaryIO | None, content: bytes) -> None:
        """Without a `file` it is only read."""
        self.known = Knowledge(market)
        self.interviews: list[Pair] = []
        self._market, self._file = market, file
        first, *lines = content.split(b"\n")
        settings = self._read_header(first)
        self.policy = str(settings.get("policy", "lda"))
        order = settings.get("order")
        self.order = check_sequence(market, [*map(str, order)]) if isinstance(order, list) else None
        for number, line in enumerate(lines, start=2):
            if number == len(lines) + 1 and _is_torn(line):
                advice = "enter that outcome again" if file else "it is left out"
                note(f"line {number} was cut off while it was written; {advice}")
                if file:
                    file.truncate(len(content) - len(line))
                return
            if line.strip():
                with reading(f"line {number}"):
                    self._learn(*self._read_entry(line))
        if file and not content.endswith(b"\n"):
            _append(file, b"\n")

    def _read_header(self, line: bytes) -> Mapping[str, Any]:
        try:
            document = parse_json(line.decode("utf-8-sig", "replace"))
        except InputError:
            document = None
        if not isinstance(document, dict) or "format" not in document:
            raise InputError("line 1: this is not an interview log; name a new file to begin one")
        settings = check_header(document, _KIND)
        if settings.get("market") != _digest(self._market):
            raise InputError("it is the log of another market, or the market has changed since it was begun")
        return settings

    def _read_entry(self, line: bytes) -> tuple[str, str, Outcome]:
        try:
            entry = json.loads(line)
        except (ValueError, RecursionError):
            entry = None
        match entry:
            case {"student": str(s), "school": str(c), "student_place": int(one), "school_place": int(two)}:
                if s not in self._market.students or c not in self._market.schools:
                    raise InputError(f"{quote(s)} with {quote(c)} is not a pair of this market")
                return s, c, (one, two)
        raise InputError("damaged: this is not the record of an interview")

    def _learn(self, student: str, school: str, outcome: Outcome) -> None:
        self.known.record(student, school, outcome)
        self.interviews.append((student, school))

    def record(self, student: str, school: str, outcome: Outcome) -> None:
        """Add an outcome, whose places are in `known`. One that contradicts the tiers changes nothing."""
        assert self._file is not None
        self._learn(student, school, outcome)
        entry = {
            "student": student,
            "school": school,
            "student_place": outcome[0],
            "school_place": outcome[1],
        }
        with reading(self._file.name):
            _append(self._file, json.dumps(entry).encode() + b"\n")


def _append(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.flush()
    os.fsync(file.fileno())


def is_log(text: str) -> bool:
    """Whether `text` begins as a log does."""
    try:
        return bool(json.loads(text.partition("\n")[0])["format"] == header(_KIND)["format"])
    except (ValueError, RecursionError, TypeError, KeyError):
        return False


def _is_torn(last: bytes) -> bool:
    try:
        json.loads(last.strip() or b"0")
    except (ValueError, RecursionError):
        return True
    return False


@contextmanager
def open_log(path: Path, market: Market, settings: Mapping[str, Any]) -> Iterator[Log]:
    """The log at `path`, begun with `settings` if it is new. Only one process can have it open."""
    if not path.exists() or not path.stat().st_size:
        write_text(path, json.dumps(header(_KIND) | {"market": _digest(market), **settings}) + "\n")
    with reading(path):
        file = path.open("ab")
    with file:
        with reading(path):
            _lock(file)
            log = Log(market, file, read_bytes(path))
        yield log


def _lock(file: BinaryIO) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another `lda interview` has this log open") from None
