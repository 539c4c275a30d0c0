"""A program in any language as a policy, by the protocol in docs/policies.md.

Each message is one line of JSON. A run begins with the *opening*, which has the market and the sequence. The
program then replies with interviews and gets the known orders that result, until it sends a matching.

A program that crashes raises AdapterError, which is a fault of the policy and so can refute a claim. One that
breaks the protocol raises ProgramError, which is bad input.
"""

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
from lda.strict_lists import learn_lists
from verify.reasons import SilentProgram
from verify.runtime import watchdog
from verify.runtime.children import GRACE
from verify.subjects.pipes import LineProcess, LineTooLong, OutputEnded, TimedOut
from verify.subjects.versions import program_files
from verify.wording import size_text

_ENCODE = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_LONG_EXCERPT, _SHORT_EXCERPT = 1_200, 400
"""The most characters that an error, and the reason for a hang, quote of one text."""
_INTERVIEWS, _MATCHING = '{"interviews": [[STUDENT, SCHOOL], ...]}', '{"matching": {STUDENT: SCHOOL or null}}'
_ADVICE = "anything else belongs on standard error"

_idle: dict[str, list[LineProcess]] = {}
"""The processes that are between runs, by their program's key.

The copies of a program share its key, so that a worker keeps one process for all its tasks.
"""
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_idle.clear)


class ProgramError(InputError):
    """The program cannot be started, or does not keep to the protocol. That is no refutation."""


class Program:
    """A policy that is played by another program, which reads and writes one line of JSON at a time.

    The program starts with the first run, and serves later runs too. The functions of `verify` end it when
    they return. After `lda.run` or a `Session`, call `close`. docs/policies.md has the protocol.

    Args:
        command: The program and its arguments, as a list of words or as one text. A text is split as a
            shell would split it, but no shell runs it.
        strict: Whether the program is an ordinary matcher, as for `lda.from_strict`. It then gets the three
            arguments in one line, and answers with the matching.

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

    def __init__(self, command: str | Sequence[str | os.PathLike[str]], *, strict: bool = False) -> None:
        self.is_strict = strict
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
        self._last_market: tuple[Market, str] | None = None
        """The market of the last run with its JSON, which the next run is likely to need again."""

    def __repr__(self) -> str:
        return f"Program({self.command!r})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last_market": None}

    def close(self) -> None:
        """End the program's processes. A later run starts another."""
        for process in _idle.pop(self._key, ()):
            process.end(GRACE)

    def files(self) -> dict[str, str]:
        """Hash each file that the program is known to be made of, and give the hashes by path."""
        return program_files(self.words, self._working_folder)

    def require_files(self, files: Mapping[str, str]) -> None:
        """Raise unless this machine's copy of the program has these `files`. A program cannot be sent."""
        own = self.files()
        for word in (word for word in files if own.get(word) != files[word]):
            what = "has another version of" if word in own else "lacks"
            raise self._error(f"a worker {what} {quote(word)}; put the same program on every worker")

    @property
    def _working_folder(self) -> Path:
        """The folder in which the program was named, or the current one on a machine that lacks that."""
        return self._folder if self._folder.is_dir() else Path.cwd()

    def __call__(self, market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
        if self.is_strict:
            return self._match(market, known)
        play = self._play(market, known, sequence)
        next(play)  # So that a program which dies at once fails as a call does.
        return play

    def _match(self, market: Market, known: Knowledge) -> Play:
        """Play one run of an ordinary matcher, whose opening is the strict lists."""
        lists = yield from learn_lists(market, known)
        with self._borrow_process() as process:
            if isinstance(reply := self._ask_first(process, market, _ENCODE(lists._asdict())), list):
                raise self._error("it asks for interviews, but was given as one that takes strict lists")
        return dict(reply)

    def _play(self, market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
        """Play one run. The first yield is empty, and only says that the program has answered the opening."""
        if self._last_market is None or self._last_market[0] is not market:
            self._last_market = market, _market_json(market)
        opening = f'{{"market":{self._last_market[1]},"sequence":{_ENCODE(list(sequence))}}}'
        with self._borrow_process() as process:
            reply = self._ask_first(process, market, opening)
            yield []
            while isinstance(reply, list):
                yield reply
                rankings = {
                    "students": {student: known.students[student].order for student, _ in reply},
                    "schools": {c: known.schools[c].order for c in dict.fromkeys(c for _, c in reply)},
                }
                reply = self._ask(process, _ENCODE(rankings), market, opening)
        return dict(reply)

    @contextmanager
    def _borrow_process(self) -> Iterator[LineProcess]:
        """Take an idle or new process for one run. The protocol cannot cancel a run, so a failure ends it."""
        try:
            process = _idle[self._key].pop()
            process.clear_stderr()
        except LookupError:
            process = self._start()
        try:
            yield process
        except BaseException:
            process.end()
            raise
        _idle.setdefault(self._key, []).append(process)

    def _start(self) -> LineProcess:
        try:
            return LineProcess(self.words, str(self._working_folder))
        except (OSError, ValueError) as error:
            hint = "; a script must begin with #! and an interpreter that exists, and have Unix line ends"
            raise self._error(f"cannot start it: {getattr(error, 'strerror', error)}{hint}") from None

    def _ask_first(self, process: LineProcess, market: Market, opening: str) -> Any:
        """Send the opening and give the reply. Raise if the program turns out to serve only one run."""
        if not process.has_answered:
            return self._ask(process, opening, market, opening)
        self._refuse_extra_output(process)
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

    def _ask(self, process: LineProcess, message: str, market: Market, opening: str) -> Any:
        """Send a message in the run that `opening` began. Give the reply: a list of pairs or a matching."""
        # Room for every pair at once, and more time for a market of many megabytes.
        longest = min(2**20 + 16 * len(opening) + 64 * len(market.students) * len(market.schools), MAX_BYTES)
        seconds = watchdog.TIME_LIMIT * (1 + len(opening) / 10**6)
        try:
            line = process.ask(f"{message}\n".encode(), longest, seconds)
        except OutputEnded as ended:
            raise AdapterError(f"{ended} before it answers{_stderr_note(process, _LONG_EXCERPT)}") from None
        except LineTooLong as too_long:
            start = _quote_line(too_long.args[0])
            what = f"it writes over {longest:,} bytes with no end of line, beginning {start}"
            raise self._error(f"{what}; {_ADVICE}", process) from None
        except TimedOut:
            raise watchdog.Hung(SilentProgram(seconds, _hang_note(process, market, opening))) from None
        except watchdog.CutOff:
            raise watchdog.CutOff(_hang_note(process, market, opening)) from None
        if (reply := _parse_reply(line)) is None:
            forms = _MATCHING if self.is_strict else f"{_INTERVIEWS} or {_MATCHING}"
            raise self._error(f"it writes {_quote_line(line)}, and not {forms}; {_ADVICE}", process)
        self._refuse_extra_output(process)
        return reply

    def _refuse_extra_output(self, process: LineProcess) -> None:
        """Raise if the program has written more than its reply, which would be taken for its next one."""
        if more := process.extra_output():
            line = more.partition(b"\n")[0]
            raise self._error(f"it writes {_quote_line(line)} when no answer is due; {_ADVICE}", process)

    def _error(self, what: str, process: LineProcess | None = None) -> ProgramError:
        tail = _stderr_note(process, _LONG_EXCERPT) if process else ""
        return ProgramError(f"program {quote(self.command)}: {what}{tail}")


def _market_json(market: Market) -> str:
    schools = {
        name: {"capacity": market.capacities[name], "preferences": tiers.groups}
        for name, tiers in market.schools.items()
    }
    return _ENCODE({"students": {name: t.groups for name, t in market.students.items()}, "schools": schools})


def _parse_reply(line: bytes) -> Any:
    """Give the pairs or the matching in a line, or None if it has neither. The harness checks the names."""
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


def _quote_line(line: bytes) -> str:
    return quote(line[:1000].decode(errors="replace")) if line.strip() else "an empty line"


def _stderr_note(process: LineProcess, most: int) -> str:
    tail = process.stderr_tail(most)
    return f". Its standard error ends: {tail}" if tail else ". Its standard error is empty"


def _hang_note(process: LineProcess, market: Market, opening: str) -> str:
    """Say in which run the program hung, as the end of a sentence that gives the time limit."""
    hint = "" if process.has_answered else " (does it end each line and flush its output?)"
    size = f"on a market of {size_text(market)}"
    run = f"that began with {opening}" if len(opening) <= _SHORT_EXCERPT else size
    return f"{hint}, in the run {run}{_stderr_note(process, _SHORT_EXCERPT)}"
