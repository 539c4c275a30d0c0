"""What a layout has to go on when it proposes readings of a table."""

from collections.abc import Collection
from dataclasses import dataclass

from lda.errors import InputError
from lda.formats.names import Roster, clean, counts_up
from lda.formats.sheets import TOP, Row, Sheet
from lda.formats.tables import headings as words
from lda.formats.tables.columns import known_share, name_columns, names_in, seats_column
from lda.formats.tables.reading import Given, Names, Table
from lda.formats.tables.scores import is_number


@dataclass(frozen=True)
class Evidence:
    """The flags, and the names that the market's other tables have given."""

    given: Given
    others: Roster
    own: Roster | None = None
    """None for the students, whose names come from their table."""
    capacity_column: str | None = None

    def tables(self, sheet: Sheet, *guesses: int | None) -> list[Table]:
        """The sheet under each header that it could have."""
        if self.given.header is None:
            return [Table(sheet, guess) for guess in guesses]
        lines = [row.line for row in sheet.rows]
        if self.given.header and self.given.header not in lines:
            raise InputError(f"{self.given.flag('header')}: line {self.given.header} is empty")
        return [Table(sheet, lines.index(self.given.header) if self.given.header else None)]

    def headers(self, sheet: Sheet) -> list[int | None]:
        """Those that it could have above cells of names. A row of numbers may be a header or an agent's."""

        def mentioned(row: Row, start: int) -> list[str]:
            return [cell for cell in row.cells[start:TOP] if cell and names_in(cell, self.others)]

        def is_worded(row: Row) -> bool:
            cells = row.cells[1:TOP]
            return any(words.CHOICE(c) and not c.isdigit() and not self.others.is_blank(c) for c in cells)

        first, *later = sheet.wide_rows()
        top, corner = sheet.rows[first], sheet.rows[first].cells[0]
        if not all(map(is_number, mentioned(top, 1))) or (self.own and self.own.find(corner)):
            return [None]
        if mentioned(top, 1) and not self.own:
            counted = [clean(cell) for cell in top.cells[1:] if cell]
            counts = counts_up(counted) and not is_number(corner)
            is_heading = words.CHOICE(corner) or words.NAME(corner)
            return (
                [first, None]
                if counts or not corner or (is_heading and not words.places_in(corner))
                else [None]
            )
        if sheet.lines and corner and not (is_worded(top) or words.NAME(corner) or words.CHOICE(corner)):
            return [first, None]
        for index in later:
            row, above = sheet.rows[index], sheet.rows[first]
            if not row.cells[0] and index == first + 1 and all(map(words.CHOICE, filter(None, row.cells))):
                first = index if is_worded(row) or not mentioned(row, 0) else first
            if mentioned(row, 0) or (self.own and self.own.find(row.cells[0])):
                break
            if is_worded(row) and (not is_worded(above) or row.cells[0] == above.cells[0]):
                first = index
        return [first]

    def flagged(self, table: Table) -> tuple[int, ...]:
        """The columns of choices, if a flag names them."""
        return () if self.given.choices is None else table.find(self.given.choices, self.given.choices_flag)

    def seats(self, table: Table) -> list[int]:
        """The column of capacities, if this is a schools' table that has one."""
        return seats_column(table, self.capacity_column)[:1] if self.own else []

    def names(
        self, table: Table, taken: Collection[int], agents: Roster | None, *, whole: bool = False
    ) -> list[tuple[Names, float]]:
        """Name columns, with their fit: the best if the `agents` are known, and else all that there could be.

        A `whole` table, such as a matrix, has a row for every agent, and most likely its names on the left.
        """
        found: list[tuple[Names, float]] = []
        for names in name_columns(table, self.given, taken, leftmost=whole):
            if agents is None:
                written = names.of(table.body[:100])
                is_odd = 2 * sum(map(self._is_no_student, written)) >= len(written) > 0
                is_same = len(written) > 1 and len({*written}) == 1 and bool(found)
                found.append((names, 0.25 if is_same else 0.5 if is_odd else 1))
            else:
                found.append((names, known_share(table, names, agents, all_of_them=whole)))
                if found[-1][1] == 1:
                    break
        return found if agents is None else sorted(found, key=lambda pair: -pair[1])[:1]

    def _is_no_student(self, name: str) -> bool:
        return not name or (not name.isdigit() and bool(self.others.find(name) or is_number(name)))


def name_signs(table: Table, names: Names, role: str | None) -> int:
    """How far these names, and the heading above them, speak for a row for each agent in this role."""
    title, written = table.headings[names.columns[0]], names.of(table.body[:100])
    named, repeats = words.role_in(title), len({*written}) < len(written)
    return (bool(words.NAME(title)) if named is None else 2 * (named == role)) - repeats
