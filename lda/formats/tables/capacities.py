"""Detect and read the schools' names and capacities, in a table of their own or in the schools' table.

A reading of the capacities has the layout `indifferent`, so that it can also stand for the schools' table
where there is none.
"""

import re
from collections.abc import Iterator

from lda.errors import InputError, quote
from lda.formats.sheets import Row, Sheet
from lda.formats.tables import keywords
from lda.formats.tables.columns import capacity_columns, is_numeric, possible_name_columns
from lda.formats.tables.reading import Flags, Layout, NameColumns, Reading, SideFlags, Table
from lda.formats.tables.scores import is_number
from lda.formats.typed_names import fold_name, parse_count


def propose_capacities(sheet: Sheet, flags: Flags, *, is_separate: bool) -> list[Reading]:
    """Return a reading for each column that could name the schools, or raise InputError if there is none.

    The capacities need a heading, unless the sheet `is_separate` from the schools' table.
    """
    views = [view for view in (sheet, sheet.transposed) if view.rows]
    flag_errors: list[InputError] = []
    found = [reading for view in views for reading in _headed_readings(view, flags, flag_errors)]
    if flag_errors and not found:
        raise flag_errors[0]
    sure = [r for r in found if flags.capacity_column or keywords.CAPACITY(r.table.headings[r.capacity or 0])]
    found = [reading for reading in sure if reading.orientation == sure[0].orientation] or found
    # A vague heading, or one down the side, could be a school's name.
    if is_separate and not (flags.capacity_column or (sure and not sure[0].table.sheet.is_transposed)):
        found += [reading for view in views for reading in _unheaded_readings(view)]
    if found:
        _require_one_readable(found)
        return found
    if is_separate:
        raise InputError(
            "it has several columns, and none is headed 'capacity'; name one with --capacity-column"
        )
    raise InputError(
        "no table has the capacities; name one with --capacities, or a column with --capacity-column"
    )


def _require_one_readable(readings: list[Reading]) -> None:
    """Raise the first reading's error if all fail, before another table gets the blame for it."""
    errors = []
    for reading in readings:
        try:
            read_capacities(reading, may_repeat=True)
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _headed_readings(sheet: Sheet, flags: Flags, flag_errors: list[InputError]) -> list[Reading]:
    """Return the readings under the first row that has a heading for the capacities.

    For each row that lacks the column which `--capacity-column` names, an error is added to `flag_errors`.
    """
    for table in (Table(sheet, header) for header in sheet.header_candidates()[:5]):
        try:
            columns = capacity_columns(table, flags.capacity_column)
        except InputError as error:
            flag_errors.append(error)
            continue
        # In `Seats College, 3` or `capacity, 3, 2`, the word is no heading.
        if not columns or (columns == [0] and all(map(is_number, filter(None, table.headings[1:])))):
            continue
        if is_number(table.headings[columns[0]]) and table.headings[0]:
            table = Table(sheet, None)
        taken = {*columns, *(n for n in table.indices if n > 0 and keywords.CHOICE(table.headings[n]))}
        try:
            candidates = [*possible_name_columns(table, flags.school, taken)]
        except InputError:  # `--school-names` is about the schools' other table.
            candidates = [*possible_name_columns(table, SideFlags("school"), taken)]
        return [_capacity_reading(table, names, columns) for names in candidates]
    return []


def _capacity_reading(table: Table, names: NameColumns, columns: list[int]) -> Reading:
    """Return the reading that takes the first of `columns` for the capacities."""
    doubts = ("capacity",) if len(columns) > 1 else ()
    return Reading(table, Layout.INDIFFERENT, table.orientation, names, capacity=columns[0], doubts=doubts)


def _unheaded_readings(sheet: Sheet) -> Iterator[Reading]:
    """Yield the reading of a sheet that has just a name and a number in each row, if it is such a sheet."""
    first = sheet.header_candidates()[0]
    top = sheet.rows[first]
    table = Table(sheet, None if top.cells[0] and re.match(r"[-+\d]", top.cell(1)) else first)
    if any(map(table.sample, table.indices[2:])):
        return
    has_numbers = len(table.headings) > 1 and is_numeric(table, 1)
    # A file of two rows and two columns is transposed only if its first row does not end in a number.
    could_be_upright = len(sheet.rows) <= 2 and is_number(sheet.rows[-1].cells[0])
    if not sheet.is_transposed or (has_numbers and not could_be_upright):
        yield _capacity_reading(table, NameColumns((0,)), [1])


def read_capacities(reading: Reading, *, may_repeat: bool) -> dict[str, int]:
    """Return each school's capacity. A school `may_repeat` where each row is an application."""
    table, locate, capacities = reading.table, reading.table.sheet.locate, {}
    first_seen: dict[str, tuple[str, Row]] = {}
    for name, row in zip(reading.names.read(table.body), table.body, strict=True):
        place, cell = locate(row), row.cell(reading.capacity or 0)
        if not name:
            raise InputError(f"{place}: the row has no name")
        first_name, first_row = first_seen.setdefault(fold_name(name), (name, row))
        if first_row is row:
            capacities[name] = parse_count(cell, f"{place}: the capacity of {quote(name)}")
        elif not may_repeat:
            raise InputError(f"{place}: a second row for {quote(name)}, after {locate(first_row)}")
        elif cell and parse_count(cell, f"{place}: the capacity of {quote(name)}") != capacities[first_name]:
            raise InputError(f"{place}: {quote(name)} has another capacity in {locate(first_row)}")
    if not capacities or reading.capacity in reading.names.columns:
        raise InputError("the table names no school")
    return capacities
