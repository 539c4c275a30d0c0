"""The sheet of due interviews, which people fill in and hand back.

It has a row for each interview that is due, and one for each earlier interviewee, or outside option, that a
new one must be ranked against. A rank counts only within one agent's tier.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeAlias

from lda.errors import InputError, quote
from lda.formats.files import note, read_bytes, some
from lda.formats.names import Roster, fold
from lda.formats.sheets import TOP, Sheet, parse_csv
from lda.formats.spreadsheets import Rows, table_or_text, unescaped
from lda.live.log import Log
from lda.live.rankings import Rankings
from lda.live.revisions import orders_of
from lda.market import ROLES, Option, Pair

_READ = ("student", "school", "held", "student ranks school", "school ranks student")
_HEADER = (*_READ, "student's tier", "school's tier", "what to fill in")
_EARLIER, _NO_RANK = "earlier", "n/a"
_YES = ("yes", "y", "x", "true", "1", "held", "done", "✓", "✔")
_NO = ("no", "n", "false", "0")
_OUTSIDE = ("staying unmatched", "an empty seat")
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)")

_Tie: TypeAlias = tuple[int, str, int | None]
"""A side by its index, an agent, and one of its tiers."""


def _tie(log: Log, side: int, pair: Pair) -> _Tie:
    tiers = (log.market.students, log.market.schools)[side][pair[side]]
    return side, pair[side], tiers.level.get(pair[1 - side])


def _earlier(log: Log, side: int, pair: Pair) -> Sequence[Option]:
    """Those whom one of a pair can already rank in the other's tier, best first."""
    known = orders_of(log.known, pair)[side]
    places = known.places(pair[1 - side])
    return known.order[places[0] : places[-1]]


def _ties(log: Log, new: Sequence[Pair]) -> dict[_Tie, list[Option]]:
    """All who are to be ranked in each tier that gains someone. The earlier ones come first."""
    ties: dict[_Tie, list[Option]] = {}
    for pair in new:
        for side in (0, 1):
            if (tie := _tie(log, side, pair)) not in ties:
                ties[tie] = list(_earlier(log, side, pair))
            if tie[2] is not None:
                ties[tie].append(pair[1 - side])
    return ties


def sheet_rows(log: Log, due: Sequence[Pair]) -> Rows:
    """The header, the interviews that are due, and then the earlier ones."""
    ties = {tie: tied for tie, tied in _ties(log, due).items() if len(tied) > 1}
    rows: dict[tuple[Option, Option], list[str | int | None]] = {}
    for pair in due:
        own = [_tie(log, side, pair) for side in (0, 1)]
        asked = [
            f"{agent} ranks {pair[1 - side]} against "
            + some([o or _OUTSIDE[side] for o in ties[side, agent, level] if o != pair[1 - side]], 3)
            for side, agent, level in own
            if (side, agent, level) in ties
        ]
        ranks, levels = ["" if tie in ties else _NO_RANK for tie in own], [_shown(tie[2]) for tie in own]
        advice = f"{'; '.join(asked)}. 1 is best." if asked else "Only yes, under held."
        rows[pair] = [*pair, "", *ranks, *levels, advice]
    is_due = set(due)
    for (side, agent, level), tied in ties.items():
        for rank, option in enumerate(tied, start=1):
            if (names := (option, agent) if side else (agent, option)) not in is_due:
                advice = "Renumber, or use 1.5" if option else f"This row stands for {_OUTSIDE[side]}"
                row = rows.setdefault(names, [*names, _EARLIER, _NO_RANK, _NO_RANK, "", "", f"{advice}."])
                row[3 + side], row[5 + side] = rank, _shown(level)
    return [_HEADER, *rows.values()]


def _shown(level: int | None) -> int | None:
    return None if level is None else level + 1


class _Filled(NamedTuple):
    """A row that tells of an interview, or of the place of an outside option."""

    line: int
    names: tuple[str, str]
    is_earlier: bool
    ranks: tuple[float | None, ...]


def _header(sheet: Sheet) -> tuple[int, list[int]] | None:
    """Its index among the rows, and where the columns that are read stand."""
    wanted = [*map(fold, _READ)]
    for number, row in enumerate(sheet.rows[:TOP]):
        cells = [fold(cell.replace("_", " ")) for cell in row.cells]
        if len(set(cells) & set(wanted)) > 2:
            for heading, key in zip(_READ, wanted, strict=True):
                if cells.count(key) != 1:
                    raise InputError(f"line {row.line}: expected one column headed {heading!r}")
            return number, [*map(cells.index, wanted)]
    return None


def is_sheet(sheet: Sheet) -> bool:
    """Whether it has the header that we write."""
    return _header(sheet) is not None


def _filled(sheet: Sheet) -> Iterator[_Filled]:
    number, columns = _header(sheet) or (len(sheet.rows), [])
    for row in sheet.rows[number + 1 :]:
        student, school, held, *cells = map(row.cell, columns)
        if held.lower() not in ("", _EARLIER, *_YES, *_NO):
            raise InputError(f"line {row.line}: expected yes or no under 'held', found {quote(held)}")
        for cell, heading in zip(cells, _READ[3:], strict=True):
            if cell.lower() not in ("", _NO_RANK, "-") and not _NUMBER.fullmatch(cell):
                raise InputError(f"line {row.line}: expected a number under {heading!r}, found {quote(cell)}")
        ranks = tuple(float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None for cell in cells)
        if held.lower() not in _NO and (held or ranks != (None, None)):
            names = unescaped(student, sheet), unescaped(school, sheet)
            yield _Filled(row.line, names, held.lower() == _EARLIER, ranks)


def read_sheet(sheet: Sheet, log: Log) -> tuple[Rankings, list[Pair]]:
    """The ranks, and the interviews whose rows are filled in as far as they need to be."""
    sides = log.market.students, log.market.schools
    rosters = [Roster(role, side) for role, side in zip(ROLES, sides, strict=True)]
    rows: dict[tuple[Option, ...], _Filled] = {}
    strangers = []
    for row in _filled(sheet):
        if any(name and not roster.find(name) for name, roster in zip(row.names, rosters, strict=True)):
            strangers += [f"line {row.line} ({' with '.join(map(quote, row.names))})"] * (not row.is_earlier)
            continue
        names = tuple(r.require(name) if name else None for name, r in zip(row.names, rosters, strict=True))
        if None in names and not row.is_earlier:
            raise InputError(f"line {row.line}: expected both a student and a school")
        if rows.setdefault(names, row) is not row:
            raise InputError(f"line {row.line}: a second row for the two of line {rows[names].line}")
    for roster in rosters:
        roster.report()
    if strangers:
        note(f"not in the market, so not recorded: {some(strangers)}")
    held = [(s, c) for s, c in rows if s is not None and c is not None]
    ties = _ties(log, new := [pair for pair in held if pair not in log.outcomes])
    lacking = {
        pair: f"line {rows[pair].line} under {_READ[3 + side]!r}"
        for pair in new
        for side in (1, 0)
        if rows[pair].ranks[side] is None and len(ties[_tie(log, side, pair)]) > 1
    }
    if lacking:
        note(f"not recorded until its rank is filled in: {some(list(lacking.values()))}")
    rankings = Rankings(*(_rankings(side, log, rows) for side in (0, 1)))
    return rankings, [pair for pair in held if pair not in lacking]


def _rankings(
    side: int, log: Log, rows: dict[tuple[Option, ...], _Filled]
) -> dict[str, Mapping[Option, int]]:
    agents = (log.market.students, log.market.schools)[side]
    ranked: dict[str, list[tuple[int, float, int, Option]]] = defaultdict(list)
    for names, row in rows.items():
        agent, option, rank = names[side], names[1 - side], row.ranks[side]
        if agent is not None and rank is not None and option in agents[agent]:
            ranked[agent].append((agents[agent].level[option], rank, row.line, option))
    for agent, entries in ranked.items():
        entries.sort()
        for one, other in pairwise(entries):
            if one[:2] == other[:2]:
                raise InputError(
                    f"lines {one[2]} and {other[2]}: {ROLES[side]} {quote(agent)} gives {quote(one[3])} and "
                    f"{quote(other[3])} the same rank; renumber them, or use a rank such as 1.5"
                )
    return {agent: {entry[3]: n for n, entry in enumerate(entries)} for agent, entries in ranked.items()}


def check_not_filled_in(path: Path, log: Log) -> None:
    """Refuse to write over a sheet with outcomes that the log lacks."""
    try:
        content = table_or_text(path, read_bytes(path)) if path.is_file() else ""
        sheet = parse_csv(content) if isinstance(content, str) else content
    except InputError:
        return
    students, schools = Roster("student", log.market.students), Roster("school", log.market.schools)
    advice = "hand it back with --outcomes first, or name another file"
    try:
        for row in _filled(sheet):
            pair = students.find(row.names[0]), schools.find(row.names[1])
            if not (row.is_earlier or None in pair or pair in log.outcomes):
                raise InputError(f"line {row.line} is filled in, and is not in the log")
    except InputError as error:
        raise InputError(f"{error}. It was not written over: {advice}") from None
