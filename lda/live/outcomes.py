"""Outcomes from a file, which is rankings or the sheet of due interviews."""

from collections.abc import Callable, Sequence
from pathlib import Path

from lda.errors import InputError, quote
from lda.formats.files import note, read_bytes, reading, some
from lda.formats.sheets import Sheet
from lda.formats.spreadsheets import table_or_text
from lda.knowledge import Knowledge, KnownOrder
from lda.live.desk import Desk
from lda.live.log import Log
from lda.live.rankings import Rankings, read_rankings
from lda.live.revisions import Revision, corrected, orders_of
from lda.live.sheet import is_sheet, read_sheet
from lda.market import Pair


def _read(path: Path, log: Log) -> tuple[Rankings, list[Pair], bool]:
    """Also the interviews that the file tells of, and whether it is a sheet."""
    content = table_or_text(path, read_bytes(path))
    if isinstance(content, Sheet) and is_sheet(content):
        return *read_sheet(content, log), True
    if isinstance(content, Sheet) and [row.cells for row in content.rows[:1]] == [["student", "school"]]:
        raise InputError("line 1: this lists pairs without their outcomes; --sheet writes one to fill in")
    rankings = read_rankings(path, content, log.market)
    return rankings, rankings.mutual_pairs(), False


def enter_outcomes(path: Path, desk: Desk) -> None:
    """Record the interviews that a file tells of. One that contradicts what is known is refused as a whole.

    Rankings may be a whole truth, so once they have settled the matching, the rest of them is not recorded.
    """
    log = desk.log
    with log.deferred(), reading(path):
        rankings, held, is_explicit = _read(path, log)
        rankings.check(log.market, log.known)

        def record(pair: Pair) -> None:
            of_student, of_school = orders_of(log.known, pair)
            desk.record(*pair, (rankings.place(0, pair, of_student), rankings.place(1, pair, of_school)))

        offered = set(held)
        while ready := [pair for pair in desk.due if pair in offered]:
            try:
                for pair in ready:
                    record(pair)
            except InputError as error:
                raise InputError(f"{error}; the outcomes before this one are in the log") from None
            if is_explicit:
                break
        if is_explicit or desk.due:
            _keep_early([pair for pair in held if pair not in log.outcomes], record, log)
        if not is_explicit:
            _note_unused(rankings, desk)


def _keep_early(pairs: Sequence[Pair], record: Callable[[Pair], None], log: Log) -> None:
    kept, refused = [], []
    for student, school in pairs:
        try:
            check_listed(log, student, school)
            record((student, school))
            kept.append(f"{quote(student)} with {quote(school)}")
        except InputError as error:
            refused.append(str(error))
    if kept:
        note(f"kept, though not due: {some(kept)}")
    if refused:
        note(f"not due, and not recorded: {some(refused, 3)}")


def check_listed(log: Log, student: str, school: str) -> None:
    """Refuse an interview that could lead to no match."""
    if school not in log.market.students[student] or student not in log.market.schools[school]:
        raise InputError(f"{quote(student)} and {quote(school)} do not list each other")


def _note_unused(rankings: Rankings, desk: Desk) -> None:
    mutual = set(rankings.mutual_pairs())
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
                f"it has no outcome of {quote(wrong[0])} with {quote(wrong[1])} to correct it by"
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
