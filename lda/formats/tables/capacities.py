"""The schools and their capacities, from a table of their own or from a column of the schools' table."""

import re
from collections.abc import Iterator

from lda.errors import InputError, quote
from lda.formats.names import count_of, fold
from lda.formats.sheets import Row, Sheet
from lda.formats.tables import headings as words
from lda.formats.tables.columns import is_numeric, name_columns, seats_column
from lda.formats.tables.reading import Flags, Given, Layout, Names, Reading, Table
from lda.formats.tables.scores import is_number


def seat_readings(sheet: Sheet, flags: Flags, *, alone: bool) -> list[Reading]:
    """One for each column that could name the schools. Only a table that is `alone` needs no heading."""
    views = [view for view in (sheet, sheet.transposed) if view.rows]
    unmet: list[InputError] = []
    found = [reading for view in views for reading in _headed(view, flags, unmet)]
    if unmet and not found:
        raise unmet[0]
    plain = [r for r in found if flags.capacity_column or words.SEATS(r.table.headings[r.capacity or 0])]
    found = [reading for reading in plain if reading.orientation == plain[0].orientation] or found
    # A vague heading, or one down the side, could be a school's name.
    if alone and not (flags.capacity_column or (plain and not plain[0].table.sheet.lines)):
        found += [reading for view in views for reading in _unheaded(view)]
    if found:
        return _sound(found)
    if alone:
        raise InputError(
            "it has several columns, and none is headed 'capacity'; name one with --capacity-column"
        )
    raise InputError(
        "no table has the capacities; name one with --capacities, or a column with --capacity-column"
    )


def _sound(readings: list[Reading]) -> list[Reading]:
    """A flaw that the table has however it is read comes out here, before another table gets the blame."""
    flaws = []
    for reading in readings:
        try:
            capacities_of(reading, repeated=True)
            return readings
        except InputError as error:
            flaws.append(error)
    raise flaws[0]


def _headed(sheet: Sheet, flags: Flags, unmet: list[InputError]) -> list[Reading]:
    for table in (Table(sheet, top) for top in sheet.wide_rows()[:5]):
        try:
            found = seats_column(table, flags.capacity_column)
        except InputError as error:
            unmet.append(error)
            continue
        # In `Seats College, 3` or `capacity, 3, 2`, the word is no heading.
        if not found or (found == [0] and all(map(is_number, filter(None, table.headings[1:])))):
            continue
        if is_number(table.headings[found[0]]) and table.headings[0]:
            table = Table(sheet, None)
        taken = {*found, *(n for n, title in enumerate(table.headings) if n and words.CHOICE(title))}
        try:
            named = [*name_columns(table, flags.school, taken)]
        except InputError:  # The flag is about the schools' other table.
            named = [*name_columns(table, Given("school"), taken)]
        return [_reading(table, names, found) for names in named]
    return []


def _reading(table: Table, names: Names, columns: list[int]) -> Reading:
    doubts = ("capacity",) * (len(columns) > 1)
    return Reading(table, Layout.INDIFFERENT, table.orientation, names, capacity=columns[0], doubts=doubts)


def _unheaded(sheet: Sheet) -> Iterator[Reading]:
    """A name, and a number."""
    top = sheet.rows[first := sheet.wide_rows()[0]]
    table = Table(sheet, None if top.cells[0] and re.match(r"[-+\d]", top.cell(1)) else first)
    if any(map(table.sample, range(2, len(table.headings)))):
        return
    # Two rows of two cells are turned only if the first has no number.
    is_turnable = (
        table.headings[1:]
        and is_numeric(table, 1)
        and (sheet.rows[2:] or not is_number(sheet.rows[-1].cells[0]))
    )
    if is_turnable or not sheet.lines:
        yield _reading(table, Names((0,)), [1])


def capacities_of(reading: Reading, *, repeated: bool) -> dict[str, int]:
    """Each school's capacity. Where a row is an application, it may be `repeated`."""
    table, capacities = reading.table, {}
    firsts: dict[str, tuple[str, Row]] = {}
    for name, row in zip(reading.names.of(table.body), table.body, strict=True):
        place, cell = table.sheet.at(row), row.cell(reading.capacity or 0)
        if not name:
            raise InputError(f"{place}: the row has no name")
        first, first_row = firsts.setdefault(fold(name), (name, row))
        if first_row is row:
            capacities[name] = count_of(cell, f"{place}: the capacity of {quote(name)}")
        elif not repeated:
            raise InputError(f"{place}: a second row for {quote(name)}, after {table.sheet.at(first_row)}")
        elif cell and count_of(cell, f"{place}: the capacity of {quote(name)}") != capacities[first]:
            raise InputError(f"{place}: {quote(name)} has another capacity in {table.sheet.at(first_row)}")
    if not capacities or reading.capacity in reading.names.columns:
        raise InputError("the table names no school")
    return capacities
