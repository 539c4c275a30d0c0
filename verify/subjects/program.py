"""A program in any language as a policy, by the protocol in docs/policies.md."""

import json
import os
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lda import InputError, Knowledge, Market, Play
from lda.errors import AdapterError, quote
from lda.formats.files import MAX_BYTES
from verify.reasons import SilentProgram
from verify.runtime import watchdog
from verify.runtime.children import GRACE
from verify.subjects.pipes import Ended, Flooded, Lines, Silent
from verify.subjects.program_files import hashes_of_files

_ENCODE = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_LONG_TAIL, _SHORT_TAIL = 1_200, 400
_MESSAGES = '{"interviews": [[STUDENT, SCHOOL], ...]} or {"matching": {STUDENT: SCHOOL or null}}'
_ADVICE = "anything else belongs on standard error"

_idle: dict[str, list[Lines]] = {}
"""By a program's key, which its copies share, so that a worker keeps one process for all its tasks."""


class ProgramError(InputError):
    """The program cannot be started, or does not keep to the protocol. That is no refutation."""


class Program:
    """A policy that is played by another program, which reads and writes one line of JSON at a time.

    The program starts with the first run, and serves later runs too. The functions of `verify` end it when
    they return. After `lda.run` or a `Session`, call `close`. docs/policies.md has the protocol.

    Args:
        command: The program and its arguments, as a list of words or as one text. A text is split as a
            shell would split it, but no shell runs it.

    Raises:
        InputError: The command is empty, or its program is not found or not executable. A run raises it
            too, if the program does not keep to the protocol.

    Example:
        >>> import sys
        >>> from lda import Market, Profile, run
        >>> market = Market({"ann": [["x"]]}, {"x": [["ann"]]}, {"x": 1})
        >>> script = "import json; input(); print(json.dumps({'matching': {'ann': None}}), flush=True)"
        >>> matches_nobody = Program([sys.executable, "-c", script])
        >>> dict(run(Profile.as_listed(market), matches_nobody).matching)
        {'ann': None}
        >>> matches_nobody.close()
    """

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
            word, path = self.words[0], Path(self.words[0])
            if os.path.isfile(path) and os.access(path, os.X_OK):  # noqa: PTH113  # It may be too long a name.
                raise self._error(f"{quote(word)} is not on the search path; write {quote(f'./{word}')}")
            why = "is not executable" if os.path.lexists(path) else "is not found"
            raise self._error(f"{quote(word)} {why}; begin with its interpreter or its path")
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
        """A hash of each file that it is known to be made of."""
        return hashes_of_files(self.words, self._home)

    def require_files(self, files: Mapping[str, str]) -> None:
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
        with self._process() as process:
            said = self._begin(process, market, opening)
            yield []
            while isinstance(said, list):
                yield said
                rankings = {
                    "students": {student: known.students[student].order for student, _ in said},
                    "schools": {c: known.schools[c].order for c in dict.fromkeys(c for _, c in said)},
                }
                said = self._ask(process, _ENCODE(rankings), market, opening)
        return dict(said)

    @contextmanager
    def _process(self) -> Iterator[Lines]:
        """One that is between runs. The protocol cannot call a run off, so a run that fails ends it."""
        try:
            process = _idle[self._key].pop()
            process.forget_errors()
        except LookupError:
            process = self._start()
        try:
            yield process
        except BaseException:
            process.end()
            raise
        _idle.setdefault(self._key, []).append(process)

    def _start(self) -> Lines:
        try:
            return Lines(self.words, str(self._home))
        except (OSError, ValueError) as error:
            hint = "; a script must begin with #! and an interpreter that exists, and have Unix line ends"
            raise self._error(f"cannot start it: {getattr(error, 'strerror', error)}{hint}") from None

    def _begin(self, process: Lines, market: Market, opening: str) -> Any:
        """Its first message in a run."""
        if not process.has_answered:
            return self._ask(process, opening, market, opening)
        self._refuse_more(process)
        try:
            return self._ask(process, opening, market, opening)
        except AdapterError:
            if process.process.returncode != 0:
                raise
        # Was it this market, or does it serve only one run? A new process shows which.
        other = self._start()
        try:
            self._ask(other, opening, market, opening)
        finally:
            other.end()
        raise self._error(
            "it exits after a run, but one process must serve runs until its input ends", process
        )

    def _ask(self, process: Lines, message: str, market: Market, opening: str) -> Any:
        """Its next message: a list of pairs, or a matching."""
        # Room for every pair at once, and more time for a market of many megabytes.
        longest = min(2**20 + 16 * len(opening) + 64 * len(market.students) * len(market.schools), MAX_BYTES)
        seconds = watchdog.TIME_LIMIT * (1 + len(opening) / 10**6)
        try:
            line = process.ask(f"{message}\n".encode(), longest, seconds)
        except Ended as ended:
            raise AdapterError(f"{ended} before it answers{_errors(process, _LONG_TAIL)}") from None
        except Flooded as flood:
            what = f"it writes over {longest:,} bytes with no end of line, beginning {_shown(flood.args[0])}"
            raise self._error(f"{what}; {_ADVICE}", process) from None
        except Silent:
            raise watchdog.Hung(SilentProgram(seconds, _after_silence(process, market, opening))) from None
        except watchdog.CutOff:
            raise watchdog.CutOff(_after_silence(process, market, opening)) from None
        if (said := _read(line)) is None:
            raise self._error(f"it writes {_shown(line)}, and not {_MESSAGES}; {_ADVICE}", process)
        self._refuse_more(process)
        return said

    def _refuse_more(self, process: Lines) -> None:
        """Such a line would be taken for the answer to the next message."""
        if more := process.unasked():
            line = more.partition(b"\n")[0]
            raise self._error(f"it writes {_shown(line)} when no answer is due; {_ADVICE}", process)

    def _error(self, what: str, process: Lines | None = None) -> ProgramError:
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


def _errors(process: Lines, most: int) -> str:
    tail = process.errors(most)
    return f". Its standard error ends: {tail}" if tail else ". Its standard error is empty"


def _after_silence(process: Lines, market: Market, opening: str) -> str:
    hint = " (does it end each line and flush its output?)" * (not process.has_answered)
    size = f"on a market of {len(market.students):,}×{len(market.schools):,}"
    run = f"that began with {opening}" if len(opening) <= _SHORT_TAIL else size
    return f"{hint}, in the run {run}{_errors(process, _SHORT_TAIL)}"
