"""The interview log, and the file that keeps it safe from crashes, editors and a second process.

The file is a header with the market and the settings, then one line of JSON for each interview. In version 1
the header had only a hash of the market.
"""

import hashlib
import json
import os
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from lda.errors import InputError, quote
from lda.formats.documents import LOG_KIND, as_list, file_header, is_log, log_lines, parse_log_header
from lda.formats.files import errors_in, note, read_bytes, replace_file
from lda.formats.native import market_from_dict, market_to_dict
from lda.knowledge import Knowledge, Outcome
from lda.market import Market, Pair
from lda.orders import check_sequence

_SAVE_ATTEMPTS = 5
_MARKET_CHANGED = "it is the log of another market, or the market has changed since it was begun"
_VERSION_1_ADVICE = (
    ". A log of version 1 has only a hash of its market. To go on, open it once with the market as it was, "
    "as in `lda interview OLD-MARKET --log LOG --status`, and then with the new one and --carry-over. If the "
    "old file is gone, undo the changes in a copy of the new one; its format and order do not matter"
)


class Round(NamedTuple):
    """The interviews that were announced as `due` together, `after` the log had so many outcomes."""

    after: int
    due: tuple[Pair, ...]


class Log:
    """The outcomes of a season in the order of their entry, each with its places among the earlier ones.

    Attributes:
        market: The market that the outcomes are of.
        outcomes: The outcome of each interview that was held.
        known: What those outcomes reveal.
        policy: The name of the policy that goes on unless the user names another.
        order: The sequence of students that the user chose, if any.
        is_revised: Whether the log has stopped being the course of one run, through a correction, a change of
            the market or an interview that was not due.
        rounds: The rounds that were announced, for a policy whose rounds are kept.
        file: Where `save` writes. A log without one lives only in memory.
    """

    def __init__(self, market: Market, settings: Mapping[str, Any]) -> None:
        self.policy = str(settings.get("policy", "lda"))
        order = settings.get("order")
        self.order = check_sequence(market, [*map(str, order)]) if isinstance(order, list | tuple) else None
        self.is_revised = bool(settings.get("revised"))
        self.rounds = [_read_round(each, market) for each in as_list(settings.get("rounds", []), "rounds")]
        self.file: LogFile | None = None
        self._is_deferred = False
        self.reset(market, {})

    def reset(self, market: Market, outcomes: Mapping[Pair, Outcome]) -> None:
        """Replace the market and all outcomes, without saving."""
        self.market, self.known = market, Knowledge(market)
        self.outcomes: dict[Pair, Outcome] = {}
        self._market_json = _json_bytes(market_to_dict(market))
        self._lines: list[bytes] = []
        for (student, school), outcome in outcomes.items():
            self.add(student, school, outcome)

    @property
    def interviews(self) -> list[Pair]:
        """The pairs that have interviewed, in the order of their entry."""
        return list(self.outcomes)

    def add(self, student: str, school: str, outcome: Outcome) -> None:
        """Add an outcome with places in `known`, without saving. One against the tiers changes nothing."""
        self.known.record(student, school, outcome)
        self.outcomes[student, school] = outcome
        places = {"student_place": outcome[0], "school_place": outcome[1]}
        entry = {"student": student, "school": school, **places, "number": len(self.outcomes)}
        self._lines.append(_json_bytes(entry))

    def forget_later_rounds(self) -> None:
        """Drop the rounds that were planned on outcomes which have been taken back."""
        self.rounds = [each for each in self.rounds if each.after <= len(self.outcomes)]

    def save(self) -> None:
        """Bring the file up to date, unless that is deferred."""
        if self.file is None or self._is_deferred:
            return
        settings = {"policy": self.policy, "order": self.order, "revised": self.is_revised}
        opening = _json_bytes(
            file_header(LOG_KIND) | settings | {"rounds": [each._asdict() for each in self.rounds]}
        )
        # The market is large and this runs at every outcome, so its JSON is made once and spliced in.
        first = b'%s, "market": %s}' % (opening[:-1], self._market_json)
        with self._reporting_failure():
            self.file.save(b"\n".join([first, *self._lines, b""]))

    def save_with_backup(self) -> Path:
        """Save, and return the path of a new backup that has the log as it was last saved."""
        assert self.file is not None
        with self._reporting_failure():
            old = self.file.write_backup(self.file.content)
        self.save()
        return old

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Put off saving until the block ends, however it ends."""
        self._is_deferred = True
        try:
            yield
        finally:
            self._is_deferred = False
            self.save()

    @contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        """Turn an error of the system into an `InputError` that says what the file still has."""
        assert self.file is not None
        with errors_in(self.file.path):
            try:
                yield
            except OSError as error:
                held = max(self.file.content.count(b"\n") - 1, 0)
                raise InputError(
                    f"{error.strerror or error}. The last change was not saved, so make it again; "
                    f"the log is as it was before, with {held:,} of its outcomes"
                ) from None


def _json_bytes(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace")


def _market_hash(market: Market) -> str:
    """Hash a market, regardless of its file's format and written order."""
    sides = [
        {name: [sorted(option or "" for option in tier) for tier in tiers] for name, tiers in side.items()}
        for side in (market.students, market.schools)
    ]
    return hashlib.sha256(json.dumps([*sides, dict(market.capacities)], sort_keys=True).encode()).hexdigest()


def parse_log(content: bytes, market: Market, *, may_differ: bool = False) -> tuple[Log, bool]:
    """Parse the bytes of a log's file, and return the log and whether the file is of version 1.

    A log of another market than `market` is refused. With `may_differ` it keeps its own market instead.
    """
    _check_is_log(content)
    first, *lines = log_lines(content)
    with errors_in("line 1"):
        settings = parse_log_header(first)
        written = settings["market"]
        logged_market = None if isinstance(written, str) else market_from_dict(written)
    if logged_market is None and written != _market_hash(market):
        raise InputError(_MARKET_CHANGED + _VERSION_1_ADVICE)
    if logged_market is not None and _market_hash(logged_market) != _market_hash(market):
        if not may_differ:
            raise InputError(
                f"{_MARKET_CHANGED}; `lda interview --carry-over` keeps the outcomes that still fit"
            )
        market = logged_market
    with errors_in("line 1"):
        log = Log(market, settings)
    for number, line in enumerate(lines, start=2):
        if number == len(lines) + 1 and _is_cut_off(line):
            note(f"line {number} was cut off while it was written, so that outcome must be entered again")
        elif line.strip():
            try:
                log.add(*_read_entry(line, market, len(log.outcomes) + 1))
            except InputError as error:
                raise error.within(f"line {number}") from None
    log.forget_later_rounds()
    return log, logged_market is None


def _check_is_log(content: bytes) -> None:
    if not is_log(content):
        raise InputError("line 1: this is not an interview log; name a new file to begin one")


def _read_entry(line: bytes, market: Market, number: int) -> tuple[str, str, Outcome]:
    """Read the line of the interview with this number, as its student, school and outcome."""
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        entry = None
    match entry:
        case {"student": s, "school": c, "student_place": int(first), "school_place": int(second)}:
            if entry.get("number", number) != number:
                raise InputError(
                    f"damaged: expected interview {number}, found {quote(entry['number'])}. Later outcomes "
                    "build on earlier ones, so put the lines back as they were, and use --correct"
                )
            return (*_read_pair([s, c], market), (first, second))
    raise InputError("damaged: this is not the record of an interview")


def _read_round(written: object, market: Market) -> Round:
    match written:
        case {"after": int(after), "due": list(due)}:
            return Round(after, tuple(_read_pair(pair, market) for pair in due))
    raise InputError(f"damaged: {quote(written)} is not a round")


def _read_pair(written: Iterable[object], market: Market) -> Pair:
    match written:
        case [str(student), str(school)] if student in market.students and school in market.schools:
            return student, school
    raise InputError(f"{quote(written)} is not a student and a school of this market")


def _is_cut_off(last: bytes) -> bool:
    """Whether the last line of a file is incomplete, as after a crash while it was written."""
    try:
        json.loads(last.strip() or b"0")
    except (ValueError, RecursionError):
        return True
    return False


@contextmanager
def open_log(
    path: Path, market: Market, settings: Mapping[str, Any], *, may_differ: bool = False
) -> Iterator[Log]:
    """Open and lock the log at `path`, or begin one with `settings`. One of version 1 is migrated.

    `may_differ` is as for `parse_log`. Only one process can have a log open.
    """
    with errors_in(path):
        if path.is_file() and (content := read_bytes(path)):
            _check_is_log(content)  # Else a lock would be left beside it.
    with _locked(path) as file:
        if file.content:
            with errors_in(path):
                log, is_version_1 = parse_log(file.content, market, may_differ=may_differ)
        else:
            log, is_version_1 = Log(market, settings), False
        log.file = file
        if is_version_1:
            old = log.save_with_backup()
            note(f"{path}: moved to version 2, which holds its market; the log as it was is in {old}")
        log.save()
        yield log
        log.save()


class LogFile:
    """The file of a log. What was saved stays saved, even if another program replaces or removes the file.

    Attributes:
        content: What this process last found in the file, or saved.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.content = self._read()
        self._stat = path.stat() if path.exists() else None

    def save(self, content: bytes) -> None:
        """Make the file hold `content`, by appending if that will do. After an error it has what it had."""
        for _ in range(_SAVE_ATTEMPTS):
            # The file is read back by its name, since an editor puts a new one in its place.
            if (found := self._read()) != self.content:
                message = "another program changed or removed it, so it was written again"
                if not self.content.startswith(found):
                    message += f"; the other version is in {self.write_backup(found)}"
                note(message)
                replace_file(self.path, content, self._stat)
            elif found == content:
                self._stat = self.path.stat()
                return
            elif found and content.startswith(found):
                self._append(content[len(found) :])
            else:
                replace_file(self.path, content)
            self.content = content
        raise InputError("another program keeps changing it; close that one, and run the command again")

    def restore(self) -> None:
        """Put back what was saved, if another program has taken any of it away."""
        if not self._read().startswith(self.content):
            self.save(self.content)

    def write_backup(self, content: bytes) -> Path:
        """Write `content` to a new file beside the log, as private as the log is, and return its path."""
        copies = (self.path.with_name(f"{self.path.name}.{number}.bak") for number in count(1))
        copy = next(path for path in copies if not os.path.lexists(path))
        replace_file(copy, content, self._stat)
        return copy

    def _read(self) -> bytes:
        try:
            return read_bytes(self.path)
        except FileNotFoundError:
            return b""

    def _append(self, data: bytes) -> None:
        """Append all of `data` and sync it to the disk, or else leave the file as it was."""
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
def _locked(path: Path) -> Iterator[LogFile]:
    """Open a log's file for this process alone, and at the end restore it if another program has changed it.

    The lock is a file of its own, so that it holds before the log exists and after it is replaced.
    """
    from filelock import FileLock, Timeout

    with errors_in(path):
        if path.exists() and not path.is_file():
            raise InputError("a log must be an ordinary file")
        real = path.resolve()
        # Whoever may write the log may lock it.
        mode = stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR if path.exists() else 0o644
        lock = FileLock(real.with_name(f".{real.name}.lock"), mode=mode)
        try:
            held = lock.acquire(timeout=0)
        except Timeout:
            raise InputError("another `lda interview` has this log open") from None
    with held:
        with errors_in(path):
            file = LogFile(path)
        try:
            yield file
        finally:
            with errors_in(path):
                file.restore()
