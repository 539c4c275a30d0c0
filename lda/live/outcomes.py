"""Outcomes from a file, which is rankings or the sheet of due interviews."""

from collections.abc import Container, Mapping
from pathlib import Path

from lda.errors import InputError, quote
from lda.formats.files import note, read_bytes, reading, some
from lda.formats.sheets import Sheet
from lda.formats.spreadsheets import table_or_text
from lda.knowledge import Knowledge, KnownOrder
from lda.live.filled_sheet import is_sheet, read_sheet
from lda.live.log import Log
from lda.live.rankings import Rankings, read_rankings
from lda.live.revisions import Revision, corrected, orders_of
from lda.live.season import Season
from lda.market import Pair


def _read(path: Path, log: Log) -> tuple[Rankings, Mapping[Pair, int | None], bool]:
    """Also the interviews that the file tells of, with their lines if it is a sheet, and whether it is."""
    content = table_or_text(path, read_bytes(path))
    if isinstance(content, Sheet) and is_sheet(content):
        return *read_sheet(content, log), True
    if isinstance(content, Sheet) and [row.cells for row in content.rows[:1]] == [["student", "school"]]:
        raise InputError("line 1: this lists pairs without their outcomes; --sheet writes one to fill in")
    rankings = read_rankings(path, content, log.market)
    return rankings, dict.fromkeys(rankings.mutual_pairs()), False


def enter_outcomes(path: Path, desk: Season) -> None:
    """Record the interviews that a file tells of. One that contradicts what is known is refused as a whole.

    Rankings may be a whole truth, so once they have settled the matching, the rest of them is not recorded.
    """
    log = desk.log
    with log.deferred(), reading(path):
        rankings, held, has_rows = _read(path, log)
        rankings.check(log.market, log.known)
        while not has_rows and (ready := [pair for pair in desk.due if pair in held]):
            try:
                for pair in ready:
                    _record(pair, rankings, desk)
            except InputError as error:
                raise InputError(f"{error}; the log has the {len(log.outcomes):,} before this one") from None
        if desk.due or has_rows:
            _record_each(held, rankings, desk)
        if not has_rows:
            _note_unused(rankings, held, desk)


def _record(pair: Pair, rankings: Rankings, desk: Season) -> None:
    of_student, of_school = orders_of(desk.log.known, pair)
    desk.record(*pair, (rankings.place(0, pair, of_student), rankings.place(1, pair, of_school)))


def _record_each(held: Mapping[Pair, int | None], rankings: Rankings, desk: Season) -> None:
    """Those that are due first. One that cannot be recorded does not hold up the others."""
    due, early, refused = dict.fromkeys(desk.due), [], []
    for pair in {**due, **held}:
        if pair in held and pair not in desk.log.outcomes:
            try:
                if pair not in due:
                    check_listed(desk.log, *pair)
                _record(pair, rankings, desk)
                early += [" with ".join(map(quote, pair))] * (pair not in due)
            except InputError as error:
                refused.append(f"line {held[pair]}: " * bool(held[pair]) + str(error))
    if early:
        note(f"kept, though not due: {some(early)}")
    if refused:
        advice = ". A new sheet has the rows that are needed" * any(held.values())
        note(f"not recorded: {some(refused, 3)}{advice}")


def check_listed(log: Log, student: str, school: str) -> None:
    """Refuse an interview that could lead to no match."""
    if school not in log.market.students[student] or student not in log.market.schools[school]:
        raise InputError(f"{quote(student)} and {quote(school)} do not list each other")


def _note_unused(rankings: Rankings, mutual: Container[Pair], desk: Season) -> None:
    unused = [pair for pair in rankings.pairs() if pair not in desk.log.outcomes]
    if not desk.due and unused:
        note(f"not needed, so not recorded: {some([f'{quote(s)} with {quote(c)}' for s, c in unused])}")
    elif halves := [
        f"{quote(c)} does not rank {quote(s)}"
        if c in rankings.students.get(s, ())
        else f"{quote(s)} does not rank {quote(c)}"
        for s, c in sorted(unused, key=set(desk.due).__contains__, reverse=True)
        if (s, c) not in mutual
    ]:
        note(f"not recorded until each of the two ranks the other: {some(halves)}")


def corrected_from(path: Path, log: Log, wrong: Pair) -> Revision:
    """The log with one outcome as the file has it."""
    with reading(path):
        rankings, held, _ = _read(path, log)
        if wrong not in held:
            raise InputError(
                f"it has no outcome of {quote(wrong[0])} with {quote(wrong[1])}. "
                "To take one out, leave out --outcomes and answer s"
            )
        rankings.check(log.market, Knowledge(log.market))

        def ask(side: int, pair: Pair, known: KnownOrder, entered: int | None) -> int | None:
            try:
                return rankings.place(side, pair, known)
            except InputError:
                if pair == wrong:
                    raise
                return entered

        return corrected(log, wrong, ask)
