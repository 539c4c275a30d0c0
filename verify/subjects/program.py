"""A program in any language as a policy, by the protocol in docs/policies.md."""

import hashlib
import json
import os
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lda import InputError, Knowledge, Market, Play
from lda.errors import Breach, quote
from lda.formats.files import MAX_BYTES
from verify.runtime import watchdog
from verify.runtime.children import GRACE

if TYPE_CHECKING:
    from verify.runtime.lines import Lines

_ENCODE = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_LONG_TAIL, _SHORT_TAIL = 1_200, 600
_MESSAGES = '{"interviews": [[STUDENT, SCHOOL], ...]} or {"matching": {STUDENT: SCHOOL or null}}'
_ADVICE = "anything else belongs on standard error"

_idle: dict[str, list["Lines"]] = {}
"""By a program's key, which its copies share, so that a worker keeps one process for all its tasks."""


class ProgramError(InputError):
    """The program cannot be started, or does not keep to the protocol. That is no refutation."""


class Program:
    """A policy that `command` plays. A text is split as a shell would split it, but no shell runs it."""

    def __init__(self, command: str | Sequence[str | os.PathLike[str]]) -> None:
        try:
            self.words = (
                shlex.split(command) if isinstance(command, str) else [os.fspath(word) for word in command]
            )
        except (TypeError, ValueError) as error:
            raise InputError(f"program {quote(command)}: not a command: {error}") from None
        self.command = shlex.join(self.words)
        if not self.words:
            raise InputError("program: the command is empty")
        if sys.platform == "win32":
            raise self._error("programs are judged on Linux and macOS only; on Windows, use WSL")
        if not shutil.which(self.words[0]):
            why = "is not executable" if Path(self.words[0]).exists() else "is not found"
            raise self._error(f"{quote(self.words[0])} {why}; begin with its interpreter or its path")
        self._folder, self._key = Path.cwd(), os.urandom(16).hex()
        self._written: tuple[Market, str] | None = None

    def __repr__(self) -> str:
        return f"Program({self.command!r})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_written": None}

    def close(self) -> None:
        """End its process. A later run starts another."""
        for process in _idle.pop(self._key, ()):
            process.end(GRACE)

    def files(self) -> dict[str, str]:
        """A hash of each file that the command names, the executable included."""
        hashes = {}
        for number, word in enumerate(self.words):
            path = self._home / (word if number or os.sep in word else shutil.which(word) or word)
            if os.path.isfile(path) and os.access(path, os.R_OK):  # noqa: PTH113  # A word may be too long.
                with path.open("rb") as file:
                    hashes[word] = hashlib.file_digest(file, "sha256").hexdigest()
        return hashes

    def insist_on(self, files: Mapping[str, str]) -> None:
        """Refuse this machine unless it has the same `files`. A program cannot be sent along."""
        own = self.files()
        for word in (word for word in files if own.get(word) != files[word]):
            what = "has another version of" if word in own else "lacks"
            raise self._error(f"a worker {what} {quote(word)}; put the same program on every worker")

    @property
    def _home(self) -> Path:
        """The folder in which it was named, unless this is another machine that lacks it."""
        return self._folder if self._folder.is_dir() else Path.cwd()

    def __call__(self, market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
        play = self._play(market, known, sequence)
        next(play)  # So that a program which dies at once fails as a call does.
        return play

    def _play(self, market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
        if self._written is None or self._written[0] is not market:
            self._written = market, _market_text(market)
        opening = f'{{"market":{self._written[1]},"sequence":{_ENCODE(list(sequence))}}}'
        # Room for every pair at once, and more time for a market of many megabytes.
        longest = min(2**20 + 16 * len(opening) + 64 * len(market.students) * len(market.schools), MAX_BYTES)
        seconds = watchdog.PATIENCE * (1 + len(opening) / 10**6)
        with self._process() as (process, has_served):
            said = self._ask(process, opening, longest, seconds, between_runs=has_served)
            yield []
            while isinstance(said, list):
                yield said
                rankings = {
                    "students": {student: known.students[student].order for student, _ in said},
                    "schools": {c: known.schools[c].order for c in dict.fromkeys(c for _, c in said)},
                }
                said = self._ask(process, _ENCODE(rankings), longest, seconds)
        return dict(said)

    @contextmanager
    def _process(self) -> Iterator[tuple["Lines", bool]]:
        """One that is between runs. The protocol cannot call a run off, so a run that fails ends it."""
        from verify.runtime.lines import Lines

        try:
            process, has_served = _idle[self._key].pop(), True
            process.forget_errors()
        except LookupError:
            try:
                process, has_served = Lines(self.words, str(self._home)), False
            except (OSError, ValueError) as error:
                raise self._error(f"cannot start it: {getattr(error, 'strerror', error)}") from None
        try:
            yield process, has_served
        except BaseException:
            process.end()
            raise
        _idle.setdefault(self._key, []).append(process)

    def _ask(
        self, process: "Lines", message: str, longest: int, seconds: float, *, between_runs: bool = False
    ) -> Any:
        """Its next message: a list of pairs, or a matching."""
        from verify.runtime.lines import Ended, Flooded, Silent

        if between_runs:
            self._refuse_more(process)
        try:
            line = process.ask(f"{message}\n".encode(), longest, seconds)
        except Ended as ended:
            if between_runs and process.process.returncode == 0:
                what = "it exits after a run, but one process must serve runs until its input ends"
                raise self._error(what, process) from None
            raise Breach(f"{ended} before it answers{_errors(process, _LONG_TAIL)}") from None
        except Flooded as flood:
            what = f"it writes over {longest:,} bytes with no end of line, beginning {_shown(flood.args[0])}"
            raise self._error(f"{what}; {_ADVICE}", process) from None
        except Silent:
            what = f"the program did not answer within {seconds:.3g} s"
            raise watchdog.Hung(what + _after_silence(process)) from None
        except watchdog.CutOff:
            raise watchdog.CutOff(_after_silence(process)) from None
        if (said := _read(line)) is None:
            raise self._error(f"it writes {_shown(line)}, and not {_MESSAGES}; {_ADVICE}", process)
        self._refuse_more(process)
        return said

    def _refuse_more(self, process: "Lines") -> None:
        """Such a line would be taken for the answer to the next message."""
        if more := process.unasked():
            line = more.partition(b"\n")[0]
            raise self._error(f"it writes {_shown(line)} when no answer is due; {_ADVICE}", process)

    def _error(self, what: str, process: "Lines | None" = None) -> ProgramError:
        tail = _errors(process, _LONG_TAIL) if process else ""
        return ProgramError(f"program {quote(self.command)}: {what}{tail}")


def _market_text(market: Market) -> str:
    schools = {
        name: {"capacity": market.capacities[name], "preferences": tiers.groups}
        for name, tiers in market.schools.items()
    }
    return _ENCODE({"students": {name: t.groups for name, t in market.students.items()}, "schools": schools})


def _read(line: bytes) -> Any:
    """None unless it has the form of a message. Whether its names are the market's, the harness checks."""
    try:
        message = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        return None
    match message:
        case {"matching": dict(matching)} if all(c is None or type(c) is str for c in matching.values()):
            return matching
        case {"interviews": list(pairs)} if "matching" not in message and all(map(_is_pair, pairs)):
            return pairs
    return None


def _is_pair(pair: Any) -> bool:
    return type(pair) is list and len(pair) == 2 and type(pair[0]) is type(pair[1]) is str


def _shown(line: bytes) -> str:
    return quote(line[:1000].decode(errors="replace")) if line.strip() else "an empty line"


def _errors(process: "Lines", most: int) -> str:
    tail = process.errors(most)
    return f". Its standard error ends: {tail}" if tail else ". Its standard error is empty"


def _after_silence(process: "Lines") -> str:
    return f" (does it end each line and flush its output?){_errors(process, _SHORT_TAIL)}"
