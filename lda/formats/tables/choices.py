"""The layouts `choices` and `lists`: the other side's names, best first, in a cell each or all in one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from lda.errors import InputError, quote
from lda.formats.files import note, some
from lda.formats.sheets import TOP, Sheet
from lda.formats.tables import headings as words
from lda.formats.tables.cells import MARKS, split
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
            signs = 2 * any(words.CHOICE(titles[n]) and not titles[n].isdigit() for n in columns)
            signs += name_signs(table, candidates[0][0], None if sheet.lines else given.role)
            layout = Layout.LISTS if is_list else Layout.CHOICES
            reading = Reading(table, layout, table.orientation, names, columns, fit=fit, signs=signs)
            reading = replace(reading, capacity=next(iter(seats), None))
            if evidence.own and not any(titles[n] or table.sample(n) for n in columns):
                yield without_lists(reading, evidence)
            elif columns or not any(table.sample(n) for n in range(len(titles)) if n not in names.columns):
                yield replace(reading, fit=fit * mentions.fit(columns))


def _counts_choices(table: Table) -> bool:
    """Whether what stands left of the agents' columns is nothing, or says which choice each row is.

    Left of a matrix of ranks there can be 1, 2, 3 too, so there a word has to say it.
    """
    labels = {n: title for n, title in enumerate(table.headings[:TOP]) if n and title}
    is_clear = words.CHOICE(table.headings[0]) or any(
        not (t.isdigit() and is_numeric(table, n)) for n, t in labels.items()
    )
    counts = all(words.CHOICE(title) or words.SEATS(title) for title in labels.values())
    return bool(table.body and (table.header is None or (counts and is_clear)))


def _is_no_name(mentions: Mentions, column: int) -> bool:
    title = mentions.table.headings[column]
    is_theirs = words.role_in(title) == mentions.others.role or not words.NAME(title)
    is_filled = mentions.table.header is None or (is_theirs and mentions.full(column))
    return bool(mentions.place(column) or (column and is_filled))


def _in_order(mentions: Mentions, names: Names, seats: Sequence[int]) -> tuple[int, ...]:
    """The columns of choices, best first. One that is full of names but has no clear place is left out."""
    table, titles = mentions.table, mentions.table.headings
    free = [n for n in range(len(titles)) if n not in seats and n not in names.columns]
    places = {n: place for n in free if (place := mentions.place(n))}
    is_numbered = len({*map(tuple, places.values())}) == len(places)
    ordered = sorted(places, key=places.__getitem__) if is_numbered else [*places]
    lacking = sorted({*range(1, len(places) + 1)}.difference(*places.values()))
    rest = [n for n in free if n not in places and not words.NO_CHOICE(titles[n])]
    worded = {n for n in rest if mentions.is_worded(n)}
    is_spelled_out = places or any(words.CHOICE(titles[n]) for n in worded)
    plain = {n for n in rest if n > max(names.columns) and not words.ASIDE(titles[n])}
    for n in rest:
        # Beside the capacities, one more column of numbers is as likely a floor or a fee.
        is_plain = n in plain
        may_hold = mentions.surely_full(n) or (
            is_plain and mentions.full(n) and len(plain) + len(places) > len(seats)
        )
        is_choice = n in worded or (is_plain and not titles[n])
        if lacking and may_hold:
            ordered.insert(lacking.pop(0) - 1, n)
        elif is_spelled_out:
            ordered += [n] * (is_choice and n > max(places, default=-1))
        elif is_choice or may_hold or (is_plain and mentions.share(n) and not is_numeric(table, n)):
            ordered.append(n)
    return tuple(ordered)


def _has_lists(mentions: Mentions, columns: Sequence[int]) -> bool:
    """Whether one column holds each whole list. Without quotes, its commas spill into the next columns."""
    table, others = mentions.table, mentions.others
    headed = [n for n in columns if table.headings[n] or (table.header is None and table.sample(n))]
    if len(headed) != 1 or words.FIRST_CHOICE(table.headings[headed[0]]):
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
    at_spaces = is_list and not any(MARKS.search(cell) for n in columns for cell in table.sample(n))
    run = slice(columns[0], columns[-1] + 1) if table.is_run(columns) else None
    lists: dict[str, Entries | Tiers] = {}
    blanks, ties = [], []
    for name, row in reader.by_name(reader.own).items():
        cells = [*filter(None, row.cells[run] if run else map(row.cell, columns))]
        with suppress(InputError):  # Most rows need no interpreting.
            lists[name] = Tiers(cells, among=others.options) if cells else []
            continue
        place, blank = table.sheet.at(row), [cell for cell in cells if others.is_blank(cell)]
        blanks += [f"{quote(cell)} ({place})" for cell in blank]
        cells = [cell for cell in cells if cell not in blank]
        if is_list:
            tiers = split(", ".join(cells), others, at_spaces=at_spaces and len(cells) == 1)
            tiers = [
                tier for tier in tiers if tier[1:] or tier[0] in others.names or not others.is_blank(tier[0])
            ]
        else:
            # A grid of tick boxes can give several names as one choice.
            tiers = [
                [n for t in split(c, others) for n in t] if names_in(c, others) and MARKS.search(c) else [c]
                for c in cells
            ]
            ties += [f"{quote(cell)} ({place})" for cell, tier in zip(cells, tiers, strict=True) if tier[1:]]
        try:
            lists[name] = others.tiers(tiers, place)
        except InputError as error:
            raise reader.error(row, error) from None
    for meaning, found in (("no choice", blanks), ("tied", ties)):
        if found:
            note(f"read as {meaning}: {some(found)}")
    note_idle(lists)
    return lists


def _check_widths(reader: Reader) -> None:
    table = reader.reading.table
    width = max(n + 1 for n, title in enumerate(table.headings) if title)
    for row in table.body:
        if any(row.cells[width:]):
            raise reader.error(row, "the row has more cells than the header")
    *above, last = table.body or table.sheet.rows[-1:]
    if above and not table.sheet.padded and len(last.cells) < width <= min(len(row.cells) for row in above):
        note(f"line {last.line}: the last row alone is short; is the file cut off?")
