"""Reading the sheet of due interviews once people have filled it in."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple, TypeAlias

from lda.errors import InputError, quote
from lda.formats.files import decode, note, read_bytes, some
from lda.formats.names import Roster, clean, fold
from lda.formats.sheets import TOP, Sheet, parse_csv
from lda.formats.spreadsheets import unescaped
from lda.formats.tables.workbooks import is_workbook, parse_workbook
from lda.live.log import Log
from lda.live.rankings import Rankings
from lda.live.sheet import EARLIER, HEADER, NO_RANK, RANKS, TIERS, tie_of, ties_of
from lda.market import ROLES, Option, Pair

_NEEDED = HEADER[:5]
_YES = ("yes", "y", "x", "true", "1", "held", "done", "✓", "✔")
_NO = ("no", "n", "false", "0")
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)")


class _Filled(NamedTuple):
    """A row that tells of an interview, or of the place of an outside option."""

    line: int
    names: tuple[str, str]
    is_earlier: bool
    ranks: tuple[float | None, ...]
    tiers: tuple[str, ...]
    """As they were when the sheet was written. A row that someone added may have none."""


class _Ranked(NamedTuple):
    """One rank that an agent gave, under its tiers of today."""

    level: int
    rank: float
    line: int
    option: Option
    tier: str


_Rows: TypeAlias = dict[tuple[Option, ...], _Filled]


def _header(sheet: Sheet) -> tuple[int, dict[str, int]] | None:
    """Its index among the rows, and where each of our columns stands."""
    for number, row in enumerate(sheet.rows[:TOP]):
        cells = [fold(cell.replace("_", " ")) for cell in row.cells]
        columns = {heading: cells.index(fold(heading)) for heading in HEADER if fold(heading) in cells}
        if len(columns) > 2:
            for heading in _NEEDED:
                if cells.count(fold(heading)) != 1:
                    raise InputError(f"line {row.line}: expected one column headed {heading!r}")
            return number, columns
    return None


def is_sheet(sheet: Sheet) -> bool:
    """Whether it has the header that we write."""
    return _header(sheet) is not None


def _filled(sheet: Sheet) -> Iterator[_Filled]:
    number, columns = _header(sheet) or (len(sheet.rows), {})
    for row in sheet.rows[number + 1 :]:
        student, school, held, *cells = (row.cell(columns[heading]) for heading in _NEEDED)
        if held.lower() not in ("", EARLIER, *_YES, *_NO):
            raise InputError(f"line {row.line}: expected yes or no under 'held', found {quote(held)}")
        for cell, heading in zip(cells, RANKS, strict=True):
            if cell.lower() not in ("", NO_RANK, "-") and not _NUMBER.fullmatch(cell):
                raise InputError(f"line {row.line}: expected a number under {heading!r}, found {quote(cell)}")
        ranks = tuple(float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None for cell in cells)
        if held.lower() not in _NO and (held or ranks != (None, None)):
            names = unescaped(student, sheet), unescaped(school, sheet)
            tiers = tuple(clean(row.cell(columns[tier])) if tier in columns else "" for tier in TIERS)
            yield _Filled(row.line, names, held.lower() == EARLIER, ranks, tiers)


def _rosters(log: Log) -> tuple[Roster, Roster]:
    return Roster("student", log.market.students), Roster("school", log.market.schools)


def _by_names(sheet: Sheet, log: Log) -> _Rows:
    """A sheet may be older than a withdrawal, so a name that is nobody's is only noted."""
    rows: _Rows = {}
    rosters, strangers = _rosters(log), []
    for row in _filled(sheet):
        named = [*zip(row.names, rosters, strict=True)]
        if unknown := [f"{r.role} {quote(name)}" for name, r in named if name and not r.find(name)]:
            strangers += [f"{unknown[0]} on line {row.line}"] * (not row.is_earlier)
            continue
        names = tuple(roster.require(name) if name else None for name, roster in named)
        if None in names and not row.is_earlier:
            raise InputError(f"line {row.line}: expected both a student and a school")
        if rows.setdefault(names, row) is not row:
            raise InputError(f"line {row.line}: a second row for the two of line {rows[names].line}")
    for roster in rosters:
        roster.report()
    if strangers:
        note(f"not in the market, so not recorded: {some(strangers)}")
    return rows


def read_sheet(sheet: Sheet, log: Log) -> tuple[Rankings, dict[Pair, int]]:
    """The ranks, and the line of each interview that is filled in as far as it needs to be."""
    rows = _by_names(sheet, log)
    held = {
        (s, c): row.line
        for (s, c), row in rows.items()
        if s is not None and c is not None and (not row.is_earlier or (s, c) in log.outcomes)
    }
    ties = ties_of(log, new := [pair for pair in held if pair not in log.outcomes])
    lacking = {
        pair: f"line {held[pair]} under {RANKS[side]!r}"
        for pair in new
        for side in (1, 0)
        if rows[pair].ranks[side] is None and len(ties[tie_of(log, side, pair)]) > 1
    }
    if lacking:
        note(f"not recorded until its rank is filled in: {some(list(lacking.values()))}")
    rankings = Rankings(*(_rankings(side, log, rows) for side in (0, 1)))
    return rankings, {pair: line for pair, line in held.items() if pair not in lacking}


def _rankings(side: int, log: Log, rows: _Rows) -> dict[str, Mapping[Option, int]]:
    agents = (log.market.students, log.market.schools)[side]
    ranked: dict[str, list[_Ranked]] = defaultdict(list)
    for names, row in rows.items():
        agent, option, rank = names[side], names[1 - side], row.ranks[side]
        if agent is not None and rank is not None and option in agents[agent]:
            ranked[agent].append(
                _Ranked(agents[agent].level[option], rank, row.line, option, row.tiers[side])
            )
    for agent, entries in ranked.items():
        entries.sort()
        for one, other, flaw in _flaws(entries):
            two = f"{quote(one.option)} and {quote(other.option)}"
            raise InputError(
                f"lines {one.line} and {other.line}: {ROLES[side]} {quote(agent)} {flaw.format(two)}"
            )
    return {agent: {entry.option: n for n, entry in enumerate(entries)} for agent, entries in ranked.items()}


def _flaws(entries: list[_Ranked]) -> Iterator[tuple[_Ranked, _Ranked, str]]:
    """Ranks that cannot be compared, and those that new tiers contradict."""
    placed = [entry for entry in entries if entry.tier]
    for one, other in pairwise(placed):
        if one.level == other.level and one.tier != other.tier:
            yield one, other, "now has {} in one tier; rank them together, and empty their tier cells"
    for _, tie in groupby(sorted(placed, key=lambda entry: entry.tier), lambda entry: entry.tier):
        for one, other in pairwise(tie):
            if one.rank > other.rank:
                yield one, other, "ranks {} against its new tiers; mend the ranks or the market"
    for one, other in pairwise(entries):
        if one[:2] == other[:2]:
            yield one, other, "gives {} the same rank; renumber them, or use a rank such as 1.5"


def check_not_filled_in(path: Path, log: Log) -> None:
    """Refuse to write over a sheet with interviews that the log lacks, or over other sheets beside it."""
    data = read_bytes(path) if path.is_file() else b""
    students, schools = _rosters(log)
    try:
        if is_workbook(data):
            sheets = [read() for read in parse_workbook(data).values()]
        else:
            sheets = [parse_csv(decode(data))] if RANKS[0].encode() in data.replace(b"\0", b"") else []
        if len(sheets) > 1:
            raise InputError("it has several sheets")
        for row in (row for sheet in sheets for row in _filled(sheet) if not row.is_earlier):
            if (students.find(row.names[0]), schools.find(row.names[1])) not in log.outcomes:
                raise InputError(f"line {row.line} is filled in, and is not in the log")
    except InputError as error:
        raise InputError(f"{error}. It was not written over: hand it back, or name another file") from None
