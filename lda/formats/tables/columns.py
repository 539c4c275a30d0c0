"""Guess a table's header, and what each of its columns holds, from the headings and a sample of the cells.

The layouts use these guesses to propose readings. For one side's table, `own` is that side's agents and
`others` is the agents whom they rank.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from lda.errors import InputError
from lda.formats.sheets import HEADER_SEARCH_ROWS, Row, Sheet
from lda.formats.tables import keywords
from lda.formats.tables.reading import MAX_WIDTH, NameColumns, SideFlags, Table
from lda.formats.tables.scores import is_number
from lda.formats.typed_names import (
    BLANKS,
    PUNCTUATION,
    SEPARATORS,
    Roster,
    clean_name,
    counts_from_one,
    split_list,
)

_MAX_NAME_COLUMNS = 30
"""How many columns, from the left, are considered for the names."""


def is_numeric(table: Table, column: int) -> bool:
    """Whether most of the column's cells that are not blank are numbers."""
    cells = [cell for cell in table.sample(column) if cell.lower() not in BLANKS]
    return 2 * sum(map(is_number, cells)) > len(cells)


def name_share(cell: str, agents: Roster) -> float:
    """Return the share of the items in a cell that name `agents`, or 0 if that is too low to be a list.

    Only the start of a long cell is examined.
    """
    if agents.find(cell):
        return 1
    start = cell[: 3 * agents.longest + 30]
    tiers = split_list(start, agents, at_spaces=not SEPARATORS.search(cell))
    items = [item for tier in tiers for item in tier]
    if start != cell:
        items = items[:-1]  # The last may have been cut.
    share = sum(agents.find(item) is not None for item in items) / max(len(items), 1)
    # A remark may mention someone, and a number may have a decimal comma.
    is_list = share > 0.5 or (share == 0.5 and PUNCTUATION.search(cell) and not is_number(cell))
    return share if is_list else 0


def possible_name_columns(
    table: Table, flags: SideFlags, taken: Collection[int | None], *, prefer_left: bool = False
) -> Iterator[NameColumns]:
    """Yield the columns, apart from those `taken`, that could name the rows' agents, the likeliest first.

    With `prefer_left`, the first column needs no heading to be likely, and a heading may name either side.
    """
    if flags.names is not None:
        columns = table.find_columns(flags.names, flags.flag("names"))
        yield NameColumns(columns)
        if len(columns) > 1:
            yield NameColumns(columns, ", ")
        return
    headings = table.headings
    free = [n for n in table.indices if n not in taken]
    free = [n for n in free if not (keywords.METADATA(headings[n]) or keywords.COMMENT(headings[n]))]
    free = [n for n in free[:_MAX_NAME_COLUMNS] if table.sample(n)] or free[:1] or [0]
    has_name_heading = any(keywords.NAME(headings[n]) for n in free)
    is_form = any(map(keywords.TIMESTAMP, headings[:_MAX_NAME_COLUMNS]))

    def objections(n: int) -> tuple[bool, ...]:
        """Return what speaks against the column, the gravest first."""
        cells, heading = table.sample(n), headings[n]
        is_index = has_name_heading and not heading and cells[:1] in (["0"], ["1"])
        is_row_number = is_index or (is_form and heading.lower() == "id" and is_numeric(table, n))
        is_other_side = keywords.role_in(heading) == flags.other_role and not prefer_left
        is_sparse = 2 * table.column(n).count("") > len(table.body) or (len(cells) > 2 and len({*cells}) == 1)
        is_expected = keywords.NAME(heading) or keywords.FIRST_NAME(heading) or (prefer_left and n == 0)
        return is_sparse, is_row_number, is_other_side or keywords.THIRD_PARTY(heading), not is_expected

    def is_possible(n: int) -> bool:
        """Whether the column is an id, or anything but numbers under a heading like `age` or `2nd`."""
        heading = headings[n]
        is_attribute = n > free[0] and keywords.ATTRIBUTE(heading)
        is_measure = is_attribute or (n > 0 and keywords.positions_in(heading))
        return not (is_measure and is_numeric(table, n)) or keywords.normalize(heading).split()[-1:] == ["id"]

    ordered = sorted(filter(is_possible, free), key=objections)
    first = next((n for n in ordered if keywords.FIRST_NAME(headings[n])), None)
    last = next((n for n in ordered if keywords.LAST_NAME(headings[n])), None)
    for n in ordered:
        if first is not None and last is not None and n == min(first, last, key=ordered.index):
            yield NameColumns((first, last))
            yield from (NameColumns((last, first), joiner) for joiner in (", ", " "))
        yield NameColumns((n,))


def known_share(table: Table, names: NameColumns, agents: Roster, *, complete: bool = False) -> float:
    """Return the share of the rows' names that are `agents`. If `complete`, missing agents lower it too."""
    if not any(map(agents.find, names.read(table.body[:: 1 + len(table.body) // 40]))):
        return 0
    written = table.distinct_names(names)
    unknown = sum(agents.find(name) is None for name in written if name not in agents.names)
    expected = max(len(written), len(agents.names)) if complete else len(written)
    return (len(written) - unknown) / expected


def name_hints(table: Table, names: NameColumns, role: str | None) -> int:
    """Return the points that these names and their heading give to there being a row for each `role`."""
    heading, written = table.headings[names.first], names.read(table.body[:100])
    if mentioned := keywords.role_in(heading):
        hints = 2 if mentioned == role else 0
    else:
        hints = 1 if keywords.NAME(heading) else 0
    has_repeats = len({*written}) < len(written)
    return hints - 1 if has_repeats else hints


def capacity_columns(table: Table, flagged: str | None) -> list[int]:
    """Return the column that `--capacity-column` names, or else those headed so, the likeliest first."""
    if flagged is not None:
        return [*table.find_columns([flagged], "--capacity-column")[:1]]
    headings = table.headings
    clear = [n for n in table.indices if keywords.CAPACITY(headings[n])]
    vague = [n for n in table.indices if keywords.MAYBE_CAPACITY(headings[n])]
    if table.sheet.is_transposed:  # Its headings may be names, such as Max Planck, so only one word counts.
        vague = [n for n in vague if len(headings[n].split()) < 2]
    numeric = [n for n in sorted({*clear, *vague}) if is_numeric(table, n)]
    numeric.sort(key=lambda n: ("capacit" not in headings[n].lower(), "size" in headings[n].lower()))
    return numeric or clear


@dataclass(frozen=True)
class ChoiceDetector:
    """The tests of whether a table's columns hold choices, which are names of the `others`."""

    table: Table
    others: Roster
    _shares: dict[int, float | None] = field(default_factory=dict)

    def share(self, column: int) -> float | None:
        """Return the share of the column's cells that name the others, or None if all are blank."""
        if column not in self._shares:
            names, is_blank = self.others.names, self.others.is_blank
            cells = [cell for cell in self.table.sample(column) if cell in names or not is_blank(cell)]
            named = sum(1 if cell in names else name_share(cell, self.others) for cell in cells)
            self._shares[column] = named / len(cells) if cells else None
        return self._shares[column]

    def mean_share(self, columns: Sequence[int]) -> float:
        """Return the mean `share` of the columns that are not blank, or 1 if all are."""
        shares = [share for share in map(self.share, columns) if share is not None]
        return sum(shares) / len(shares) if shares else 1

    def has_names(self, column: int) -> bool:
        """Whether at least half of the column names the others. If names are numbers, that may be chance."""
        return (self.share(column) or 0) >= 0.5

    def surely_has_names(self, column: int) -> bool:
        """Whether the column `has_names` that are not numbers, or whose heading confirms them."""
        heading = self.table.headings[column]
        names_role = keywords.role_in(heading) == self.others.role and not keywords.MERIT(heading)
        is_confirmed = names_role or keywords.INFORMAL_CHOICE(heading)
        return self.has_names(column) and (is_confirmed or not is_numeric(self.table, column))

    def positions(self, column: int) -> list[int]:
        """Return the numbers in the column's heading, if it is one like `2nd choice` or `School 2`."""
        heading = self.table.headings[column]
        main = keywords.before_parenthesis(heading)
        is_first_name = keywords.FIRST_NAME(heading) and self.share(column) == 0
        if is_first_name or keywords.NOT_A_CHOICE(main) or self._is_annotation(column):
            return []
        stem = heading.rpartition(".")[0]
        if stem and stem in self.table.headings[:MAX_WIDTH]:  # pandas repeats `X` as `X.1`.
            return []
        role = keywords.ROLES[self.others.role].pattern
        numbered_role = rf"({role})\w* ?#?\d\d?$|{keywords.ORDINAL} ({role})\w*$"
        is_choice = keywords.CHOICE(heading) or re.search(numbered_role, keywords.normalize(main))
        is_informal = keywords.INFORMAL_CHOICE(heading) and self.share(column) != 0
        return keywords.positions_in(heading) if is_choice or is_informal else []

    def has_misspelled_name(self, column: int) -> bool:
        """Whether one of the column's first cells is nearly a name of the others."""
        names = [*islice(self.others.names, 2000)]
        cells = (cell for cell in self.table.sample(column)[:5] if len(cell) < self.others.longest + 3)
        return not is_numeric(self.table, column) and any(get_close_matches(c, names, 1, 0.75) for c in cells)

    def is_headed_as_choice(self, column: int) -> bool:
        """Whether the column's heading speaks of a choice, and its cells do not contradict that."""
        heading = self.table.headings[column]
        if self.share(column) == 0 and is_numeric(self.table, column):
            return False
        is_choice = keywords.CHOICE(heading) or keywords.INFORMAL_CHOICE(heading)
        return is_choice and not self._is_annotation(column)

    def _is_annotation(self, column: int) -> bool:
        heading = keywords.before_parenthesis(self.table.headings[column])
        return keywords.ANNOTATION(heading) and not self.surely_has_names(column)


class NameCandidate(NamedTuple):
    """Columns that could name the rows' agents, and how well their cells fit that, from 0 to 1."""

    names: NameColumns
    fit: float


@dataclass(frozen=True)
class Side:
    """What is known before one side's table is read: its flags, and the names from the other tables."""

    flags: SideFlags
    others: Roster
    own: Roster | None = None
    """The schools, for their table. It is None for the students, since only their table names them."""
    capacity_column: str | None = None
    """The value of `--capacity-column`, if the capacities are in this table."""

    def tables(self, sheet: Sheet, *headers: int | None) -> list[Table]:
        """Split the sheet at the header that a flag names, or else at each of the guessed `headers`."""
        line = self.flags.header
        if line is None:
            return [Table(sheet, header) for header in headers]
        lines = [row.line for row in sheet.rows]
        if line and line not in lines:
            raise InputError(f"{self.flags.flag('header')}: line {line} is empty")
        return [Table(sheet, lines.index(line) if line else None)]

    def guess_headers(self, sheet: Sheet) -> list[int | None]:
        """Return the rows that could be the header above cells of names. None stands for no header."""

        def others_in(row: Row, start: int) -> list[str]:
            return [
                cell for cell in row.cells[start:HEADER_SEARCH_ROWS] if cell and name_share(cell, self.others)
            ]

        def heads_choices(row: Row) -> bool:
            cells = row.cells[1:HEADER_SEARCH_ROWS]
            return any(keywords.CHOICE(c) and not c.isdigit() and not self.others.is_blank(c) for c in cells)

        header, *later = sheet.header_candidates()
        top, corner = sheet.rows[header], sheet.rows[header].cells[0]
        is_corner_heading = keywords.CHOICE(corner) or keywords.NAME(corner)
        if not all(map(is_number, others_in(top, 1))) or (self.own and self.own.find(corner)):
            return [None]  # The top row names agents, so it is data.
        if others_in(top, 1) and not self.own:
            # Schools are numbered, so a row of numbers may be a header or a student's choices.
            labels = [clean_name(cell) for cell in top.cells[1:] if cell]
            is_counting = counts_from_one(labels) and not is_number(corner)
            has_corner_heading = is_corner_heading and not keywords.positions_in(corner)
            return [header, None] if is_counting or not corner or has_corner_heading else [None]
        if sheet.is_transposed and corner and not (heads_choices(top) or is_corner_heading):
            return [header, None]
        # A lower row may be the real header, up to the first that names an agent.
        for index in later:
            row, above = sheet.rows[index], sheet.rows[header]
            is_subheader = index == header + 1 and all(map(keywords.CHOICE, filter(None, row.cells)))
            if is_subheader and not row.cells[0] and (heads_choices(row) or not others_in(row, 0)):
                header = index
            if others_in(row, 0) or (self.own and self.own.find(row.cells[0])):
                break
            if heads_choices(row) and (not heads_choices(above) or row.cells[0] == above.cells[0]):
                header = index
        return [header]

    def flagged_choices(self, table: Table) -> tuple[int, ...]:
        """Return the columns of choices that a flag names, or none if the flag is unset."""
        choices = self.flags.choices
        return () if choices is None else table.find_columns(choices, self.flags.choices_flag)

    def find_capacity(self, table: Table) -> int | None:
        """Return the column of capacities, if this is a schools' table that has one."""
        return next(iter(capacity_columns(table, self.capacity_column)), None) if self.own else None

    def name_candidates(
        self, table: Table, taken: Collection[int | None], agents: Roster | None, *, complete: bool = False
    ) -> list[NameCandidate]:
        """Return the name columns that best fit the `agents`, or all possible ones if those are unknown.

        A `complete` table, such as a matrix, has a row for every agent, and likely its names on the left.
        """
        found: list[NameCandidate] = []
        for names in possible_name_columns(table, self.flags, taken, prefer_left=complete):
            if agents is None:
                written = names.read(table.body[:100])
                is_constant = len(written) > 1 and len({*written}) == 1
                is_odd = 2 * sum(map(self._cannot_be_student, written)) >= len(written) > 0
                fit = 0.5 if is_odd else 1
                found.append(NameCandidate(names, 0.25 if is_constant and found else fit))
            else:
                found.append(NameCandidate(names, known_share(table, names, agents, complete=complete)))
                if found[-1].fit == 1:
                    break
        return found if agents is None else sorted(found, key=lambda candidate: -candidate.fit)[:1]

    def _cannot_be_student(self, name: str) -> bool:
        """Whether the name is empty, a school's or a score. Plain digits could be a student's id."""
        return not name or (not name.isdigit() and bool(self.others.find(name) or is_number(name)))
