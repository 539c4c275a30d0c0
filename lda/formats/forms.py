"""Form exports, with a row of choices for each agent, and tables of capacities."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from lda.errors import InputError, quote
from lda.formats.files import note, some
from lda.formats.names import BLANKS, CLERICAL, Roster, clean, count_of
from lda.formats.sheets import Row, Sheet

_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
_CHOICE = re.compile(rf"choice|pref|rank|option|wish|^#?\d+(st|nd|rd|th)?$|^({'|'.join(_ORDINALS)})$", re.I)
_NAME = re.compile(r"name|student|resident|applicant|school|hospital|project|(\b|_)id\b", re.I)
_REASON = re.compile(r"\b(why|reasons?|comments?|explain)\b", re.I)
_CAPACITY = re.compile(r"^(?!.*\b(lower|min)).*(capacit|seats|quota|places|upper|size|max)", re.I)


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _name_column(header: Row, taken: Sequence[int]) -> int:
    free = [n for n, cell in enumerate(header.cells) if n not in taken and not CLERICAL.search(cell)]
    return next((n for n in free if _NAME.search(header.cells[n])), free[0] if free else 0)


def _by_name(rows: Sequence[Row], column: int) -> dict[str, Row]:
    named: dict[str, Row] = {}
    for row in rows:
        name = clean(_cell(row, column))
        if not name:
            raise InputError(f"line {row.line}: the row has no name")
        if name in named:
            raise InputError(f"line {row.line}: {quote(name)} already has line {named[name].line}")
        named[name] = row
    return named


def _note_ignored(sheet: Sheet, start: int, used: Sequence[int]) -> None:
    if start:
        note(f"line {sheet.rows[0].line}: ignored the title above the header")
    if others := [quote(cell) for n, cell in enumerate(sheet.rows[start].cells) if cell and n not in used]:
        note(f"ignored the columns {some(others)}")


def capacity_column(sheet: Sheet) -> tuple[int, int] | None:
    """The index of the header and of its column of capacities, if one is headed as such."""
    for index, row in enumerate(sheet.rows[:20]):
        found = [n for n, cell in enumerate(row.cells) if _CAPACITY.search(cell.replace("_", " "))]
        if found and row.filled() > 1 and not any(clean(cell).isdigit() for cell in row.cells[:2]):
            return index, found[-1] if len(row.cells) == 2 else found[0]
    return None


def read_capacities(sheet: Sheet, *, alone: bool = True) -> dict[str, int]:
    """Each school's capacity. The table is `alone` unless it is the schools' form too."""
    if headed := capacity_column(sheet):
        start, column = headed
        names, body = _name_column(sheet.rows[start], [column]), sheet.rows[start + 1 :]
        if alone:
            _note_ignored(sheet, start, [names, column])
    else:
        names, column = 0, 1
        start = next((n for n, row in enumerate(sheet.rows) if row.filled() > 1), 0)
        body = sheet.rows[start:]
        if any(row.filled() > 2 for row in body):
            raise InputError("it has several columns, and none is headed 'capacity'")
        if body and not re.match(r"[-+\d]", _cell(body[0], 1)):
            _note_ignored(sheet, start, [0, 1])
            body = body[1:]
        else:
            body = sheet.rows
    if not body:
        raise InputError("the table names no school")
    return {
        name: count_of(_cell(row, column), f"line {row.line}: the capacity of {quote(name)}")
        for name, row in _by_name(body, names).items()
    }


@dataclass(frozen=True)
class Form:
    """Each agent's line and choices, best first, as written."""

    choices: dict[str, Row]

    def lists(self, others: Roster) -> dict[str, list[list[str]]]:
        """Each agent's tiers. `NA` and `0` are empty cells, unless someone has that name."""
        lists, blanks = {}, []
        for name, (line, cells) in self.choices.items():
            blank = [cell for cell in cells if cell and is_blank(cell, others)]
            blanks += [f"{quote(cell)} (line {line})" for cell in blank]
            try:
                lists[name] = others.tiers(([c] for c in cells if c and c not in blank), f"line {line}")
            except InputError as error:
                raise error.within(f"line {line}") from None
        others.report()
        if blanks:
            note(f"read as no choice: {some(blanks)}")
        if idle := [quote(name) for name, tiers in lists.items() if not tiers]:
            note(f"no choice at all, so nobody is acceptable, for {some(idle)}")
        return lists


def is_blank(cell: str, others: Roster) -> bool:
    """Whether the cell stands for no choice."""
    return (
        cell not in others.names and (cell.lower() in BLANKS or clean(cell) == "0") and not others.find(cell)
    )


def read_form(sheet: Sheet, known: Roster, *, of_schools: bool) -> Form:
    """The form. Its header is the first row with several cells, unless that row has a `known` school."""
    if not sheet.rows:
        raise InputError("the table is empty")
    wide = [n for n, row in enumerate(sheet.rows[:20]) if row.filled() > 1]
    worded = (
        n for n in wide if any(_CHOICE.search(c) and not known.find(c) for c in sheet.rows[n].cells[1:])
    )
    start = wide[0] if wide else 0
    top = sheet.rows[start].cells
    if of_schools:
        is_data = known.find(top[0]) is not None
    else:
        numbered = [clean(c) for c in top[1:] if c] == [str(n) for n in range(1, sheet.rows[start].filled())]
        is_data = any(map(known.find, top[1:])) and not (numbered and not clean(top[0]).isdigit())
    if is_data:
        return Form({name: Row(row.line, row.cells[1:]) for name, row in _by_name(sheet.rows, 0).items()})
    if not any(map(_CHOICE.search, top[1:])):
        start = next((n for n in worded if not any(map(known.find, sheet.rows[n].cells))), start)
    header, *body = sheet.rows[start:]
    seats = [headed[1]] if of_schools and (headed := capacity_column(sheet)) and headed[0] == start else []
    columns = [n for n, cell in enumerate(header.cells) if n and n not in seats and _CHOICE.search(cell)]
    if _CHOICE.search(header.cells[0]) and any(
        _NAME.search(cell) for n, cell in enumerate(header.cells) if n not in (0, *columns, *seats)
    ):
        columns.insert(0, 0)
    names = _name_column(header, columns + seats)
    others = [n for n in range(names + 1, len(header.cells)) if n not in seats]
    columns = _in_rank_order(header, columns or others)
    _note_ignored(sheet, start, [names, *columns, *seats])
    width = max(n for n, cell in enumerate(header.cells) if cell) + 1
    for row in body:
        if any(row.cells[width:]):
            raise InputError(f"line {row.line}: the row has more cells than the header")
    last = body[-1] if body else header
    if (
        not sheet.padded
        and len(last.cells) < width
        and body[1:]
        and all(r.cells[width - 1 :] for r in body[:-1])
    ):
        note(f"line {last.line}: the last row alone is short; is the file cut off?")
    return Form({n: Row(r.line, [_cell(r, c) for c in columns]) for n, r in _by_name(body, names).items()})


def _in_rank_order(header: Row, columns: list[int]) -> list[int]:
    """The columns by the numbers in their headings. Any order that the headings do not spell out is noted."""
    ranks = {}
    for column in columns:
        heading = header.cells[column].lower()
        numbers = [int(n) for n in re.findall(r"[0-9]{1,9}", heading)]
        if not _REASON.search(heading):
            ranks[column] = numbers or [n for n, word in enumerate(_ORDINALS, start=1) if word in heading]
    # Nothing can be a better choice than the first.
    first = next((column for column, rank in ranks.items() if 1 in rank), -1)
    columns = [column for column, rank in ranks.items() if rank or column > first]
    if len({tuple(ranks[column]) for column in columns if ranks[column]}) == len(columns):
        columns.sort(key=ranks.__getitem__)
    headed = {column: place for place, column in enumerate(columns, start=1) if header.cells[column]}
    if any(place not in ranks[column] for column, place in headed.items()):
        headings = some([quote(header.cells[column]) for column in headed])
        note(f"line {header.line}: read as the header, with the choices, best first, under {headings}")
    return columns
