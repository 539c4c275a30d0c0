"""Entering outcomes from a file into a season. The file has rankings, or is a filled-in sheet.

**Due**, **side** and **place** are as `lda.live` defines them.
"""

from collections.abc import Container, Mapping
from pathlib import Path

from lda.errors import InputError, quote
from lda.formats.files import errors_in, join_first, note, read_bytes
from lda.formats.output_tables import table_or_text
from lda.formats.sheets import Sheet
from lda.knowledge import Knowledge, KnownOrder
from lda.live.log import Log
from lda.live.rankings import Rankings, read_rankings
from lda.live.revisions import Revision, correct_outcome, known_orders
from lda.live.season import Season
from lda.live.sheet import is_sheet, read_sheet
from lda.market import Pair


def _read_outcomes(path: Path, log: Log) -> tuple[Rankings, Mapping[Pair, int | None], bool]:
    """Read a file of either kind.

    Returns:
        The ranks; the interviews that it reports, each with its line in a sheet; and whether it is a sheet.
    """
    content = table_or_text(path, read_bytes(path))
    if isinstance(content, Sheet) and is_sheet(content):
        return *read_sheet(content, log), True
    if isinstance(content, Sheet) and [row.cells for row in content.rows[:1]] == [["student", "school"]]:
        raise InputError("line 1: this lists pairs without their outcomes; --sheet writes one to fill in")
    rankings = read_rankings(path, content, log.market)
    return rankings, dict.fromkeys(rankings.mutual_pairs()), False


def enter_outcomes(path: Path, season: Season) -> None:
    """Record the interviews that a file reports, or refuse all of it if it contradicts what is known.

    Rankings may be a whole truth, so once they have settled the matching, the rest of them is not recorded.
    """
    log = season.log
    with log.deferred(), errors_in(path):
        rankings, held, from_sheet = _read_outcomes(path, log)
        rankings.check(log.market, log.known)
        while not from_sheet and (ready := [pair for pair in season.due if pair in held]):
            try:
                for pair in ready:
                    _record(pair, rankings, season)
            except InputError as error:
                raise InputError(f"{error}; the log has the {len(log.outcomes):,} before this one") from None
        if season.due or from_sheet:
            _record_each(held, rankings, season)
        if not from_sheet:
            _note_unused(rankings, held, season)


def _record(pair: Pair, rankings: Rankings, season: Season) -> None:
    """Record one interview, with the places that the rankings give it."""
    of_student, of_school = known_orders(season.log.known, pair)
    season.record(*pair, (rankings.place(0, pair, of_student), rankings.place(1, pair, of_school)))


def _record_each(held: Mapping[Pair, int | None], rankings: Rankings, season: Season) -> None:
    """Record these interviews, the due ones first. One that is refused does not hold up the others."""
    due, early, refused = dict.fromkeys(season.due), [], []
    for pair in {**due, **held}:
        if pair in held and pair not in season.log.outcomes:
            try:
                if pair not in due:
                    check_listed(season.log, *pair)
                _record(pair, rankings, season)
                if pair not in due:
                    early.append(pair)
            except InputError as error:
                refused.append(f"line {held[pair]}: {error}" if held[pair] else str(error))
    if early:
        note(f"kept, though not due: {_some_pairs(early)}")
    if refused:
        advice = ". A new sheet has the rows that are needed" if any(held.values()) else ""
        note(f"not recorded: {join_first(refused, 3)}{advice}")


def check_listed(log: Log, student: str, school: str) -> None:
    """Refuse an interview that could lead to no match."""
    if school not in log.market.students[student] or student not in log.market.schools[school]:
        raise InputError(f"{quote(student)} and {quote(school)} do not list each other")


def _note_unused(rankings: Rankings, mutual: Container[Pair], season: Season) -> None:
    """Tell the user which ranked pairs were not recorded, and why."""
    unused, due = [pair for pair in rankings.pairs() if pair not in season.log.outcomes], set(season.due)
    if unused and not due:
        note(f"not needed, so not recorded: {_some_pairs(unused)}")
        return
    one_sided = []
    for student, school in sorted(unused, key=lambda pair: pair not in due):
        if (student, school) not in mutual:
            ranks_school = school in rankings.students.get(student, ())
            agent, partner = (school, student) if ranks_school else (student, school)
            one_sided.append(f"{quote(agent)} does not rank {quote(partner)}")
    if one_sided:
        note(f"not recorded until each of the two ranks the other: {join_first(one_sided)}")


def _some_pairs(pairs: list[Pair]) -> str:
    """Word the first few of these pairs, for a message."""
    return join_first([f"{quote(student)} with {quote(school)}" for student, school in pairs])


def correct_from_file(path: Path, log: Log, wrong: Pair) -> Revision:
    """Revise a log so that one outcome is as the file has it."""
    with errors_in(path):
        rankings, held, _ = _read_outcomes(path, log)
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

        return correct_outcome(log, wrong, ask)
