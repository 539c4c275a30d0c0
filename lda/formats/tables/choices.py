"""The layouts `choices` and `lists`: the other side's names, best first, in a cell each or all in one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile
from string import digits

from lda.errors import InputError, quote
from lda.formats.files import note, some
from lda.formats.names import counts_up
from lda.formats.sheets import TOP, Sheet
from lda.formats.tables import headings as words
from lda.formats.tables.cells import MARKS, SEPARATORS, split
from lda.formats.tables.columns import Mentions, is_numeric, names_in
from lda.formats.tables.evidence import Evidence, name_signs
from lda.formats.tables.one_order import without_lists
from lda.formats.tables.reader import Lists, Reader, note_idle
from lda.formats.tables.reading import Layout, Names, Reading, Table
from lda.market import Entries, Tiers


def propose(evidence: Evidence, sheet: Sheet) -> Iterator[Reading]:
    """A schools' table that turns out to have no choices is proposed as `indifferent`."""
    given = evidence.given
    for table in evidence.tables(sheet, *evidence.headers(sheet)):
        if sheet.lines and given.orientation is None and not _counts_choices(table):
            continue
        titles, mentions, seats = table.headings, Mentions(table, evidence.others), evidence.seats(table)
        flagged = evidence.flagged(table)
        taken = flagged or [n for n in range(len(titles)) if _is_no_name(mentions, n)]
        candidates = evidence.names(table, {*taken, *seats}, evidence.own)
        for names, fit in candidates:
            columns = flagged or _in_order(mentions, names, seats)
            is_list = given.layout == Layout.LISTS or (given.layout is None and _has_lists(mentions, columns))
            signs = 2 * any(
                (words.CHOICE(titles[n]) or mentions.place(n)) and not titles[n].isdigit() for n in columns
            )
            signs += name_signs(table, candidates[0][0], None if sheet.lines else given.role)
            signs -= _looks_scored(table, columns)
            layout = Layout.LISTS if is_list else Layout.CHOICES
            reading = Reading(table, layout, table.orientation, names, columns, fit=fit, signs=signs)
            reading = replace(reading, capacity=next(iter(seats), None))
            if evidence.own and not any(titles[n] or table.sample(n) for n in columns):
                yield from [without_lists(reading, evidence)] * bool(seats or not sheet.lines)
            elif columns or not any(table.sample(n) for n in range(len(titles)) if n not in names.columns):
                yield replace(reading, fit=fit * mentions.fit(columns))


def _counts_choices(table: Table) -> bool:
    """Whether what stands left of the agents' columns is nothing, or says which choice each row is.

    A bare 1, 2, 3 could be the ids of agents in rows, so then nothing else may be a number.
    """
    labels = {
        n: title for n, title in enumerate(table.headings[:TOP]) if n and title and not words.SEATS(title)
    }
    if any(map(str.isdigit, labels.values())):
        is_counted = counts_up([*labels.values()])
        return is_counted and not any(
            is_numeric(table, n) for n in (*labels, *[0] * bool(words.NAME(table.headings[0])))
        )
    return bool(table.body) and all(map(words.CHOICE, labels.values()))


def _looks_scored(table: Table, columns: Sequence[int]) -> bool:
    """Whether the cells are numbers, and most rows repeat one or leave a gap, as few lists of choices do."""
    rows = [[*dropwhile(("", "0").__contains__, map(row.cell, columns[::-1]))] for row in table.body[:TOP]]
    odd = sum(len({*cells} - {"", "0"}) < len(cells) for cells in rows)
    return 2 * odd > len(rows) and is_numeric(table, columns[0])


def _is_no_name(mentions: Mentions, column: int) -> bool:
    title = mentions.table.headings[column]
    is_theirs = words.role_in(title) == mentions.others.role or not words.NAME(title)
    is_filled = mentions.table.header is None or (is_theirs and mentions.full(column))
    return bool(mentions.place(column) or (column and is_filled))


def _in_order(mentions: Mentions, names: Names, seats: Sequence[int]) -> tuple[int, ...]:
    """The columns of choices, best first. One that is full of names but has no clear place is left out."""
    titles = mentions.table.headings
    free = [n for n in range(len(titles)) if n not in seats and n not in names.columns]
    places = {n: place for n in free if (place := mentions.place(n))}
    is_numbered = len({*map(tuple, places.values())}) == len(places)
    ordered = sorted(places, key=places.__getitem__) if is_numbered else [*places]
    lacking = sorted({*range(1, len(places) + 1)}.difference(*places.values()))
    rest = [n for n in free if n not in places and not words.NO_CHOICE(words.gist(titles[n]))]
    worded = {n for n in rest if mentions.is_worded(n)}
    if any(map(mentions.share, (*places, *worded))):  # Beside such columns, `Dietary preferences` is none.
        worded = {n for n in worded if mentions.share(n) != 0 or mentions.is_mistyped(n)}
    is_spelled_out = places or any(words.CHOICE(titles[n]) for n in worded)
    for n in rest:
        is_plain = n > max(names.columns) and not words.ASIDE(titles[n])
        is_choice = n in worded or (is_plain and not titles[n])
        # Under headings that say nothing, one unknown name must not cost a whole column.
        is_next = ordered and titles[n].rstrip(digits) == titles[ordered[-1]].rstrip(digits)
        is_flawed = is_plain and (mentions.share(n) or is_next or (ordered and mentions.is_mistyped(n)))
        if lacking and (mentions.surely_full(n) or (is_plain and mentions.full(n))):
            ordered.insert(lacking.pop(0) - 1, n)
        elif is_spelled_out:
            ordered += [n] * (is_choice and n > max(places, default=-1))
        elif is_choice or is_flawed or mentions.surely_full(n):
            between = range(ordered[-1] + 1, n) if ordered and ordered[-1] > max(names.columns) else ()
            ordered += [*(m for m in between if m in rest and not words.REMARK(titles[m])), n]
    return tuple(ordered)


def _has_lists(mentions: Mentions, columns: Sequence[int]) -> bool:
    """Whether one column holds each whole list. Without quotes, its commas spill into the next columns."""
    table, others = mentions.table, mentions.others
    headed = [n for n in columns if table.sample(n) and (table.headings[n] or table.header is None)]
    if len(headed) != 1 or words.TIED(table.headings[headed[0]]):
        return False
    odd = (cell for cell in {*table.column(headed[0])} if not (others.find(cell) or others.is_blank(cell)))
    spills = any(map(table.sample, {*columns} - {*headed}))
    return spills or any(MARKS.search(cell) or names_in(cell, others) for cell in odd)


def read(reader: Reader) -> Lists:
    """Each agent's list."""
    table, columns, others = reader.reading.table, reader.reading.choices, reader.others
    is_list = reader.reading.layout == Layout.LISTS
    if table.header is not None and not is_list and reader.given.choices is None:
        _check_widths(reader)
    at_spaces = is_list and not any(SEPARATORS.search(cell) for n in columns for cell in table.sample(n))
    run = slice(columns[0], columns[-1] + 1) if table.is_run(columns) else None
    lists: dict[str, Entries | Tiers] = {}
    blanks, ties = [], []
    for name, row in reader.by_name(reader.own).items():
        cells = [*filter(None, row.cells[run] if run else map(row.cell, columns))]
        with suppress(InputError):  # Most rows need no interpreting.
            lists[name] = Tiers(cells, among=others.options) if cells else []
            continue
        place, tiers = table.sheet.at(row), []
        written = {n: row.cell(n) for n in columns if not others.is_blank(row.cell(n)) and row.cell(n)}
        blanks += [f"{quote(cell)} ({place})" for cell in cells if others.is_blank(cell)]
        for n, cell in [(columns[0], ", ".join(written.values()))] if is_list else written.items():
            if not (is_list or (MARKS.search(cell) and names_in(cell, others))):
                tiers.append([cell])
            elif is_list or (table.headings[n][2:] and not words.TIED(table.headings[n])):
                parts = split(cell, others, at_spaces=at_spaces and len(written) == 1)
                tiers += [tier for tier in parts if tier[1:] or not others.is_blank(tier[0])]
            else:
                tiers.append([part for tier in split(cell, others) for part in tier])
                ties += [f"{quote(cell)} ({place})"] * (len(tiers[-1]) > 1)
        try:
            lists[name] = others.tiers(tiers, place)
        except InputError as error:
            empty = [n for n in written if columns[1:] and Mentions(table, others).share(n) == 0]
            advice = f". If {table.called(empty)} holds no choices, pass {reader.given.choices_flag}"
            raise reader.error(row, f"{error}{advice * bool(empty)}") from None
    if blanks:
        note(f"read as no choice: {some(blanks)}")
    if ties:
        note(f"read as tied: {some(ties)}; if they are in order, pass {reader.given.flag('layout')} lists")
    note_idle(lists)
    return lists


def _check_widths(reader: Reader) -> None:
    table, width = reader.reading.table, reader.reading.table.width
    for row in table.body:
        if any(row.cells[width:]):
            raise reader.error(row, "the row has more cells than the header")
    *above, last = table.body or table.sheet.rows[-1:]
    if above and not table.sheet.padded and len(last.cells) < width <= min(len(row.cells) for row in above):
        note(f"line {last.line}: the last row alone is short; is the file cut off?")
