"""Writing the sheet of due interviews, and reading it back once people have filled it in.

It has a row for each interview that is due, and one for each earlier interviewee, or outside option, that a
new one must be ranked against. A rank counts only within one agent's tier. **Due** and **side** are as
`lda.live` defines them.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeAlias

from lda.errors import InputError, quote
from lda.formats.files import decode, join_first, note, read_bytes
from lda.formats.output_tables import Rows, unescape_cell
from lda.formats.sheets import HEADER_SEARCH_ROWS, Sheet, parse_csv
from lda.formats.tables.workbooks import is_workbook, parse_workbook
from lda.formats.typed_names import Roster, clean_name, fold_name
from lda.live.log import Log
from lda.live.rankings import Rankings
from lda.live.revisions import agents_of, known_orders, tied_with
from lda.market import ROLES, Option, Pair

RANKS, TIERS = ("student ranks school", "school ranks student"), ("student's tier", "school's tier")
"""The headings of the columns of ranks and of tiers, by side."""
HEADER = (*ROLES, "held", *RANKS, *TIERS, "what to fill in")
EARLIER, NO_RANK = "earlier", "n/a"
"""The mark under "held" in a row that is only there to be ranked against; a rank that is not asked for."""
_OUTSIDE = ("staying unmatched", "an empty seat")


class AgentTier(NamedTuple):
    """One tier of one agent. Its level is None for the partners whom the agent does not list."""

    side: int
    agent: str
    level: int | None


def partner_tier(log: Log, side: int, pair: Pair) -> AgentTier:
    """Return the tier in which the agent on one side of a pair has its partner."""
    return AgentTier(side, pair[side], agents_of(log.market, side)[pair[side]].level.get(pair[1 - side]))


def ties_to_rank(log: Log, new: Sequence[Pair]) -> dict[AgentTier, list[Option]]:
    """Find the tiers in which new interviews leave several options to rank, and list those, earlier first."""
    ties: dict[AgentTier, list[Option]] = {}
    for pair in new:
        for side in (0, 1):
            tier, partner = partner_tier(log, side, pair), pair[1 - side]
            if tier not in ties:
                ties[tier] = list(tied_with(partner, known_orders(log.known, pair)[side]))
            if tier.level is not None:
                ties[tier].append(partner)
    return {tier: tied for tier, tied in ties.items() if len(tied) > 1}


def sheet_rows(log: Log, due: Sequence[Pair]) -> Rows:
    """Lay out the sheet: the header, the interviews that are due, and then the earlier ones."""
    ties = ties_to_rank(log, due)
    rows: dict[tuple[Option, Option], list[str | int | None]] = {}
    for pair in due:
        tiers = [partner_tier(log, side, pair) for side in (0, 1)]
        ranks = ["" if tier in ties else NO_RANK for tier in tiers]
        tasks = [_ranking_task(tier, pair[1 - tier.side], ties[tier]) for tier in tiers if tier in ties]
        advice = f"{'; '.join(tasks)}. 1 is best." if tasks else "Only yes, under held."
        rows[pair] = [*pair, "", *ranks, *map(_tier_number, tiers), advice]
    due_pairs = set(due)
    for tier, tied in ties.items():
        rank_column, tier_column = HEADER.index(RANKS[tier.side]), HEADER.index(TIERS[tier.side])
        for rank, option in enumerate(tied, start=1):
            names = (option, tier.agent) if tier.side else (tier.agent, option)
            if names not in due_pairs:
                advice = "Renumber, or use 1.5." if option else f"This row stands for {_OUTSIDE[tier.side]}."
                row = rows.setdefault(names, [*names, EARLIER, NO_RANK, NO_RANK, "", "", advice])
                row[rank_column], row[tier_column] = rank, _tier_number(tier)
    return [HEADER, *rows.values()]


def _ranking_task(tier: AgentTier, partner: str, tied: Sequence[Option]) -> str:
    """Say whom an agent is to rank its partner against."""
    others = [option or _OUTSIDE[tier.side] for option in tied if option != partner]
    return f"{tier.agent} ranks {partner} against {join_first(others, 3)}"


def _tier_number(tier: AgentTier) -> int | None:
    """Number a tier from 1, as people do."""
    return None if tier.level is None else tier.level + 1


_REQUIRED_HEADINGS = HEADER[:5]
_YES = ("yes", "y", "x", "true", "1", "held", "done", "✓", "✔")
_NO = ("no", "n", "false", "0")
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)")


class _FilledRow(NamedTuple):
    """A row that reports an interview, or the rank of an outside option. Its tuples are by side."""

    line: int
    names: tuple[str, str]
    is_earlier: bool
    ranks: tuple[float | None, ...]
    tiers: tuple[str, ...]
    """The tier cells, as they were when the sheet was written. A row that someone added may have none."""


class _Rank(NamedTuple):
    """One rank that an agent gave. Ranks sort by the option's present `level`, and then by their number."""

    level: int
    rank: float
    line: int
    option: Option
    written_tier: str
    """The tier that the sheet shows, which may be out of date or empty."""


_RowsByPair: TypeAlias = dict[tuple[Option, ...], _FilledRow]


def _find_header(sheet: Sheet) -> tuple[int, dict[str, int]] | None:
    """Return the header's index among the rows and the column of each heading, or None without a header."""
    for number, row in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        cells = [fold_name(cell.replace("_", " ")) for cell in row.cells]
        columns = {
            heading: cells.index(fold_name(heading)) for heading in HEADER if fold_name(heading) in cells
        }
        if len(columns) > 2:
            for heading in _REQUIRED_HEADINGS:
                if cells.count(fold_name(heading)) != 1:
                    raise InputError(f"line {row.line}: expected one column headed {heading!r}")
            return number, columns
    return None


def is_sheet(sheet: Sheet) -> bool:
    """Whether a table has the header of the sheet of due interviews."""
    return _find_header(sheet) is not None


def _filled_rows(sheet: Sheet) -> Iterator[_FilledRow]:
    """Yield the rows that have a rank or a mark under "held", other than those marked no."""
    number, columns = _find_header(sheet) or (len(sheet.rows), {})
    for row in sheet.rows[number + 1 :]:
        student, school, held, *cells = (row.cell(columns[heading]) for heading in _REQUIRED_HEADINGS)
        if held.lower() not in ("", EARLIER, *_YES, *_NO):
            raise InputError(f"line {row.line}: expected yes or no under 'held', found {quote(held)}")
        for cell, heading in zip(cells, RANKS, strict=True):
            if cell.lower() not in ("", NO_RANK, "-") and not _NUMBER.fullmatch(cell):
                raise InputError(f"line {row.line}: expected a number under {heading!r}, found {quote(cell)}")
        ranks = tuple(float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None for cell in cells)
        if held.lower() not in _NO and (held or ranks != (None, None)):
            names = unescape_cell(student, sheet), unescape_cell(school, sheet)
            tiers = tuple(clean_name(row.cell(columns[tier])) if tier in columns else "" for tier in TIERS)
            yield _FilledRow(row.line, names, held.lower() == EARLIER, ranks, tiers)


def _rosters(log: Log) -> tuple[Roster, Roster]:
    return Roster("student", log.market.students), Roster("school", log.market.schools)


def _rows_by_pair(sheet: Sheet, log: Log) -> _RowsByPair:
    """Key the filled rows by the market's own names, with None for an outside option.

    A sheet may be older than a withdrawal, so a name that is nobody's is only noted.
    """
    rows: _RowsByPair = {}
    rosters, unknown_names = _rosters(log), []
    for row in _filled_rows(sheet):
        named = [*zip(row.names, rosters, strict=True)]
        if unknown := [f"{r.role} {quote(name)}" for name, r in named if name and not r.find(name)]:
            if not row.is_earlier:
                unknown_names.append(f"{unknown[0]} on line {row.line}")
            continue
        names = tuple(roster.require(name) if name else None for name, roster in named)
        if None in names and not row.is_earlier:
            raise InputError(f"line {row.line}: expected both a student and a school")
        if rows.setdefault(names, row) is not row:
            raise InputError(f"line {row.line}: a second row for the two of line {rows[names].line}")
    for roster in rosters:
        roster.report()
    if unknown_names:
        note(f"not in the market, so not recorded: {join_first(unknown_names)}")
    return rows


def read_sheet(sheet: Sheet, log: Log) -> tuple[Rankings, dict[Pair, int]]:
    """Return a sheet's ranks, and the line of each interview that is filled in as far as it needs to be."""
    rows = _rows_by_pair(sheet, log)
    held = {
        (s, c): row.line
        for (s, c), row in rows.items()
        if s is not None and c is not None and (not row.is_earlier or (s, c) in log.outcomes)
    }
    new = [pair for pair in held if pair not in log.outcomes]
    ties = ties_to_rank(log, new)
    lacking = {
        pair: f"line {held[pair]} under {RANKS[side]!r}"
        for pair in new
        for side in (1, 0)  # If both ranks are lacking, the student's is named.
        if rows[pair].ranks[side] is None and partner_tier(log, side, pair) in ties
    }
    if lacking:
        note(f"not recorded until its rank is filled in: {join_first(list(lacking.values()))}")
    rankings = Rankings(_read_ranks(0, log, rows), _read_ranks(1, log, rows))
    return rankings, {pair: line for pair, line in held.items() if pair not in lacking}


def _read_ranks(side: int, log: Log, rows: _RowsByPair) -> dict[str, Mapping[Option, int]]:
    """Join the ranks that each agent of one side gave within its tiers into one ranking."""
    agents = agents_of(log.market, side)
    ranks: dict[str, list[_Rank]] = defaultdict(list)
    for names, row in rows.items():
        agent, option, rank = names[side], names[1 - side], row.ranks[side]
        if agent is not None and rank is not None and option in agents[agent]:
            ranks[agent].append(_Rank(agents[agent].level[option], rank, row.line, option, row.tiers[side]))
    for agent, entries in ranks.items():
        entries.sort()
        _check_ranks(f"{ROLES[side]} {quote(agent)}", entries)
    return {agent: {entry.option: n for n, entry in enumerate(entries)} for agent, entries in ranks.items()}


def _check_ranks(agent: str, entries: list[_Rank]) -> None:
    """Refuse an agent's sorted ranks if two of them cannot be compared, or contradict its new tiers."""

    def refusal(one: _Rank, other: _Rank, verb: str, rest: str) -> InputError:
        both = f"{quote(one.option)} and {quote(other.option)}"
        return InputError(f"lines {one.line} and {other.line}: {agent} {verb} {both} {rest}")

    with_tier = [entry for entry in entries if entry.written_tier]
    for one, other in pairwise(with_tier):
        if one.level == other.level and one.written_tier != other.written_tier:
            raise refusal(
                one, other, "now has", "in one tier; rank them together, and empty their tier cells"
            )
    for one, other in pairwise(sorted(with_tier, key=lambda entry: entry.written_tier)):
        if one.written_tier == other.written_tier and one.rank > other.rank:
            raise refusal(one, other, "ranks", "against its new tiers; mend the ranks or the market")
    for one, other in pairwise(entries):
        if one.level == other.level and one.rank == other.rank:
            raise refusal(one, other, "gives", "the same rank; renumber them, or use a rank such as 1.5")


def check_not_filled_in(path: Path, log: Log) -> None:
    """Refuse to write over a sheet with interviews that the log lacks, or over other sheets beside it."""
    data = read_bytes(path) if path.is_file() else b""
    students, schools = _rosters(log)
    try:
        if is_workbook(data):
            sheets = [read() for read in parse_workbook(data).values()]
        else:
            # Any other file may be written over. Without its zero bytes, a heading in UTF-16 is found too.
            sheets = [parse_csv(decode(data))] if RANKS[0].encode() in data.replace(b"\0", b"") else []
        if len(sheets) > 1:
            raise InputError("it has several sheets")
        for row in (row for sheet in sheets for row in _filled_rows(sheet) if not row.is_earlier):
            if (students.find(row.names[0]), schools.find(row.names[1])) not in log.outcomes:
                raise InputError(f"line {row.line} is filled in, and is not in the log")
    except InputError as error:
        raise InputError(f"{error}. It was not written over: hand it back, or name another file") from None
