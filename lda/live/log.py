"""The interview log: a header with the market, then one line of JSON for each interview."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from lda.errors import InputError, quote
from lda.formats.documents import LOG, as_list, check_header, header, is_log, log_lines, parse_json, required
from lda.formats.files import note, read_bytes, reading
from lda.formats.native import market_from_dict, market_to_dict
from lda.knowledge import Knowledge, Outcome
from lda.live.store import Store, locked
from lda.market import Market, Pair
from lda.orders import check_sequence

_CHANGED = "it is the log of another market, or the market has changed since it was begun"
_OF_VERSION_1 = (
    ". A log of version 1 has only a hash of its market. To go on, open it once with the market as it was, "
    "as in `lda interview OLD-MARKET --log LOG --status`, and then with the new one and --carry-over. If the "
    "old file is gone, undo the changes in a copy of the new one; its format and order do not matter"
)


class Round(NamedTuple):
    """Interviews that were announced together, when the log had so many outcomes."""

    after: int
    due: tuple[Pair, ...]


class Log:
    """The outcomes in the order of their entry, each with its places among the earlier ones."""

    def __init__(self, market: Market, settings: Mapping[str, Any]) -> None:
        self.policy = str(settings.get("policy", "lda"))
        order = settings.get("order")
        self.order = check_sequence(market, [*map(str, order)]) if isinstance(order, list | tuple) else None
        self.is_revised = bool(settings.get("revised"))
        """Whether it is no longer the course of one run."""
        self.rounds = [_read_round(each, market) for each in as_list(settings.get("rounds", []), "rounds")]
        self.store: Store | None = None
        self._is_deferred = False
        self.reset(market, {})

    def reset(self, market: Market, outcomes: Mapping[Pair, Outcome]) -> None:
        """Hold just these outcomes, of this market."""
        self.market, self.known = market, Knowledge(market)
        self.outcomes: dict[Pair, Outcome] = {}
        self._written_market = _json(market_to_dict(market))
        self._lines: list[bytes] = []
        for (student, school), outcome in outcomes.items():
            self.add(student, school, outcome)

    @property
    def interviews(self) -> list[Pair]:
        """Those that were held."""
        return list(self.outcomes)

    def add(self, student: str, school: str, outcome: Outcome) -> None:
        """The places are in `known`. An outcome that contradicts the tiers changes nothing."""
        self.known.record(student, school, outcome)
        self.outcomes[student, school] = outcome
        places = {"student_place": outcome[0], "school_place": outcome[1]}
        self._lines.append(
            _json({"student": student, "school": school, **places, "number": len(self.outcomes)})
        )

    def forget_later_rounds(self) -> None:
        """Those that were planned on outcomes which have been taken back."""
        self.rounds = [each for each in self.rounds if each.after <= len(self.outcomes)]

    def save(self) -> None:
        """Bring the file up to date, unless that is deferred."""
        if self.store is None or self._is_deferred:
            return
        settings = {"policy": self.policy, "order": self.order, "revised": self.is_revised}
        opening = _json(header(LOG) | settings | {"rounds": [each._asdict() for each in self.rounds]})
        first = b'%s, "market": %s}' % (opening[:-1], self._written_market)
        with self._writing():
            self.store.save(b"\n".join([first, *self._lines, b""]))

    def save_keeping_the_old(self) -> Path:
        """Returns the file that has the log as it was last saved."""
        assert self.store is not None
        with self._writing():
            old = self.store.set_aside(self.store.content)
        self.save()
        return old

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """A block that is saved in one step, however it ends."""
        self._is_deferred = True
        try:
            yield
        finally:
            self._is_deferred = False
            self.save()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        assert self.store is not None
        with reading(self.store.path):
            try:
                yield
            except OSError as error:
                held = max(self.store.content.count(b"\n") - 1, 0)
                raise InputError(
                    f"{error.strerror or error}. The last change was not saved, so make it again; "
                    f"the log is as it was before, with {held:,} of its outcomes"
                ) from None


def _json(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace")


def digest(market: Market) -> str:
    """The same for a market in any format, and in any written order."""
    sides = [
        {name: [sorted(option or "" for option in tier) for tier in tiers] for name, tiers in side.items()}
        for side in (market.students, market.schools)
    ]
    return hashlib.sha256(json.dumps([*sides, dict(market.capacities)], sort_keys=True).encode()).hexdigest()


def parse_log(content: bytes, market: Market, *, may_differ: bool = False) -> tuple[Log, bool]:
    """The log, and whether it is of version 1. If its market `may_differ` and does, it keeps its own."""
    _check_is_log(content)
    first, *lines = log_lines(content)
    with reading("line 1"):
        settings = check_header(parse_json(first.decode()), LOG)
        written = required(settings, "market")
        own = None if isinstance(written, str) else market_from_dict(written)
    if own is None and written != digest(market):
        raise InputError(_CHANGED + _OF_VERSION_1)
    if own is not None and digest(own) != digest(market):
        if not may_differ:
            raise InputError(f"{_CHANGED}; `lda interview --carry-over` keeps the outcomes that still fit")
        market = own
    with reading("line 1"):
        log = Log(market, settings)
    for number, line in enumerate(lines, start=2):
        if number == len(lines) + 1 and _is_torn(line):
            note(f"line {number} was cut off while it was written, so that outcome must be entered again")
        elif line.strip():
            try:
                log.add(*_read_entry(line, market, len(log.outcomes) + 1))
            except InputError as error:
                raise error.within(f"line {number}") from None
    log.forget_later_rounds()
    return log, own is None


def _check_is_log(content: bytes) -> None:
    if not is_log(content):
        raise InputError("line 1: this is not an interview log; name a new file to begin one")


def _read_entry(line: bytes, market: Market, number: int) -> tuple[str, str, Outcome]:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        entry = None
    match entry:
        case {"student": s, "school": c, "student_place": int(one), "school_place": int(two)}:
            if entry.get("number", number) != number:
                raise InputError(
                    f"damaged: expected interview {number}, found {quote(entry['number'])}. Later outcomes "
                    "build on earlier ones, so put the lines back as they were, and use --correct"
                )
            return (*_read_pair([s, c], market), (one, two))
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


def _is_torn(last: bytes) -> bool:
    try:
        json.loads(last.strip() or b"0")
    except (ValueError, RecursionError):
        return True
    return False


@contextmanager
def open_log(
    path: Path, market: Market, settings: Mapping[str, Any], *, may_differ: bool = False
) -> Iterator[Log]:
    """The log at `path`, begun with `settings` if it is new. Only one process can have it open."""
    with reading(path):
        if path.is_file() and (content := read_bytes(path)):
            _check_is_log(content)  # Else a lock would be left beside it.
    with locked(path) as store:
        if store.content:
            with reading(path):
                log, is_old = parse_log(store.content, market, may_differ=may_differ)
        else:
            log, is_old = Log(market, settings), False
        log.store = store
        if is_old:
            old = log.save_keeping_the_old()
            note(f"{path}: moved to version 2, which holds its market; the log as it was is in {old}")
        log.save()
        yield log
        log.save()
