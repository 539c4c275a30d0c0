"""Detect and read the layouts whose cells name the other side, best first: `choices` and `lists`.

`choices` has one name in each cell, as a form with a question for each choice gives. `lists` has an agent's
whole list in one cell. A schools' table that has no such cells is proposed as `indifferent`.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile
from string import digits

from lda.errors import InputError, quote
from lda.formats.files import join_first, note
from lda.formats.sheets import HEADER_SEARCH_ROWS, Row, Sheet
from lda.formats.tables import keywords
from lda.formats.tables.columns import ChoiceDetector, Side, is_numeric, name_hints, name_share
from lda.formats.tables.extraction import Extractor, Lists, note_empty_lists
from lda.formats.tables.reading import Layout, NameColumns, Reading, Table, are_consecutive
from lda.formats.typed_names import PUNCTUATION, SEPARATORS, counts_from_one, split_list
from lda.market import Entries, Tiers

INDIFFERENT_FIT = 1e-6
"""The fit of the layout `indifferent`. It is tiny, so that any sign of a list is preferred to it."""


def propose_choices(side: Side, sheet: Sheet) -> Iterator[Reading]:
    """Yield the readings of a sheet as `choices`, `lists` or `indifferent`."""
    flags = side.flags
    for table in side.tables(sheet, *side.guess_headers(sheet)):
        if sheet.is_transposed and flags.orientation is None and not _has_choices_in_rows(table):
            continue
        headings, detector = table.headings, ChoiceDetector(table, side.others)
        capacity, flagged = side.find_capacity(table), side.flagged_choices(table)
        taken = flagged or [n for n in table.indices if _cannot_name_rows(detector, n)]
        candidates = side.name_candidates(table, {*taken, capacity}, side.own)
        for names, fit in candidates:
            columns = flagged or _choice_columns(detector, names, capacity)
            is_list = flags.layout == Layout.LISTS or (not flags.layout and _has_lists(detector, columns))
            # The likeliest name column gives the hints of all, so that they keep their order.
            hints = name_hints(table, candidates[0].names, None if sheet.is_transposed else flags.role)
            worded = (n for n in columns if not headings[n].isdigit())
            if any(keywords.CHOICE(headings[n]) or detector.positions(n) for n in worded):
                hints += 2
            if _looks_like_scores(table, columns):
                hints -= 1
            layout = Layout.LISTS if is_list else Layout.CHOICES
            reading = Reading(table, layout, table.orientation, names, columns, capacity=capacity)
            if side.own and not any(headings[n] or table.sample(n) for n in columns):
                if capacity is not None or not sheet.is_transposed:
                    yield _as_indifferent(replace(reading, fit=fit * INDIFFERENT_FIT, hints=hints), side)
            elif columns or not any(table.sample(n) for n in table.indices if n not in names.columns):
                yield replace(reading, fit=fit * detector.mean_share(columns), hints=hints)


def _has_choices_in_rows(table: Table) -> bool:
    """Whether the headings of a transposed table, the file's first column, are absent or label choices.

    A bare 1, 2, 3 could be the ids of agents in rows, so then nothing else may be a number.
    """
    top = enumerate(table.headings[:HEADER_SEARCH_ROWS])
    labels = {n: heading for n, heading in top if n > 0 and heading and not keywords.CAPACITY(heading)}
    if any(map(str.isdigit, labels.values())):
        columns = [*labels, 0] if keywords.NAME(table.headings[0]) else [*labels]
        return counts_from_one([*labels.values()]) and not any(is_numeric(table, n) for n in columns)
    return bool(table.body) and all(map(keywords.CHOICE, labels.values()))


def _looks_like_scores(table: Table, columns: Sequence[int]) -> bool:
    """Whether the cells are numbers, and most rows repeat one or leave a gap, as few lists of choices do."""
    blanks = {"", "0"}
    rows = [
        [*dropwhile(blanks.__contains__, map(row.cell, columns[::-1]))]
        for row in table.body[:HEADER_SEARCH_ROWS]
    ]
    irregular = sum(len({*cells} - blanks) < len(cells) for cells in rows)
    return 2 * irregular > len(rows) and is_numeric(table, columns[0])


def _cannot_name_rows(detector: ChoiceDetector, column: int) -> bool:
    """Whether the column plainly holds choices, so that it does not name the rows' own agents."""
    heading = detector.table.headings[column]
    suits_others = keywords.role_in(heading) == detector.others.role or not keywords.NAME(heading)
    holds_choices = detector.table.header is None or (suits_others and detector.has_names(column))
    return bool(detector.positions(column)) or (column > 0 and holds_choices)


def _choice_columns(detector: ChoiceDetector, names: NameColumns, capacity: int | None) -> tuple[int, ...]:
    """Return the columns of choices, best first. One that has names but no clear position is left out.

    Columns whose headings are numbered come first, by their numbers. Each other column then fills a gap in
    that numbering, follows at the end, or is left out.
    """
    headings, last_name_column = detector.table.headings, max(names.columns)
    free = [n for n in detector.table.indices if n != capacity and n not in names.columns]
    numbered = {n: positions for n in free if (positions := detector.positions(n))}
    are_distinct = len({*map(tuple, numbered.values())}) == len(numbered)
    ordered = sorted(numbered, key=numbered.__getitem__) if are_distinct else [*numbered]
    gaps = sorted({*range(1, len(numbered) + 1)}.difference(*numbered.values()))
    rest = [n for n in free if n not in numbered]
    rest = [n for n in rest if not keywords.NOT_A_CHOICE(keywords.before_parenthesis(headings[n]))]
    headed = {n for n in rest if detector.is_headed_as_choice(n)}
    if any(map(detector.share, (*numbered, *headed))):  # Beside real choices, `Dietary preferences` is none.
        headed = {n for n in headed if detector.share(n) != 0 or detector.has_misspelled_name(n)}
    headings_decide = numbered or any(keywords.CHOICE(headings[n]) for n in headed)
    for n in rest:
        is_eligible = n > last_name_column and not keywords.ATTRIBUTE(headings[n])
        is_choice = n in headed or (is_eligible and not headings[n])
        # Under headings that say nothing, one unknown name must not cost a whole column.
        in_series = ordered and headings[n].rstrip(digits) == headings[ordered[-1]].rstrip(digits)
        is_likely = is_eligible and (
            detector.share(n) or in_series or (ordered and detector.has_misspelled_name(n))
        )
        if gaps and (detector.surely_has_names(n) or (is_eligible and detector.has_names(n))):
            ordered.insert(gaps.pop(0) - 1, n)
        elif headings_decide:
            if is_choice and n > max(numbered, default=-1):
                ordered.append(n)
        elif is_choice or is_likely or detector.surely_has_names(n):
            # What stands between two columns of choices is one too.
            between = range(ordered[-1] + 1, n) if ordered and ordered[-1] > last_name_column else ()
            ordered += [*(m for m in between if m in rest and not keywords.ANNOTATION(headings[m])), n]
    return tuple(ordered)


def _has_lists(detector: ChoiceDetector, columns: Sequence[int]) -> bool:
    """Whether one column holds each whole list. Without quotes, its commas spill into the next columns."""
    table, others = detector.table, detector.others
    headed = [n for n in columns if table.sample(n) and (table.headings[n] or table.header is None)]
    if len(headed) != 1 or keywords.TIED(table.headings[headed[0]]):
        return False
    unknown = (c for c in {*table.column(headed[0])} if not (others.find(c) or others.is_blank(c)))
    spills = any(map(table.sample, {*columns} - {*headed}))
    return spills or any(PUNCTUATION.search(cell) or name_share(cell, others) for cell in unknown)


def _as_indifferent(reading: Reading, side: Side) -> Reading:
    """Turn a reading that has no choices into `indifferent`.

    It gets a conflict if several unused columns look like lists or scores that use unknown names.
    """
    table, headings = reading.table, reading.table.headings
    reading = replace(reading, layout=Layout.INDIFFERENT, choices=())
    unused = (n for n in reading.unused_columns if n > 0 and not keywords.ATTRIBUTE(headings[n]))
    unexplained = (n for n in unused if table.sample(n) and not keywords.THIRD_PARTY(headings[n]))
    suspects = [n for n in unexplained if is_numeric(table, n) or headings[n][-1:].isdigit()]
    if len(suspects) < 2:
        return reading
    name = headings[suspects[0]] if is_numeric(table, suspects[0]) else table.sample(suspects[0])[0]
    cause = f"{table.describe(suspects)} look like preferences, but: {side.others.unknown_message(name)}"
    return replace(reading, conflict=f"{cause}. If the schools rank nobody, pass --school-layout indifferent")


def read_choices(extractor: Extractor) -> Lists:
    """Return each agent's list from a table in the layout `choices` or `lists`."""
    table, columns, others = extractor.reading.table, extractor.reading.choices, extractor.others
    is_list = extractor.reading.layout == Layout.LISTS
    if table.header is not None and not is_list and extractor.flags.choices is None:
        _check_row_widths(extractor)
    at_spaces = is_list and not any(SEPARATORS.search(c) for n in columns for c in table.sample(n))
    span = slice(columns[0], columns[-1] + 1) if are_consecutive(columns) else None
    lists: dict[str, Entries | Tiers] = {}
    blanks: list[str] = []
    ties: list[str] = []
    for name, row in extractor.row_by_agent(extractor.own).items():
        cells = [*filter(None, row.cells[span] if span else map(row.cell, columns))]
        with suppress(InputError):  # Most rows have one exact name in each cell.
            lists[name] = Tiers(cells, among=others.options) if cells else []
            continue
        blanks += [f"{quote(cell)} ({table.sheet.locate(row)})" for cell in cells if others.is_blank(cell)]
        lists[name] = _interpret_row(extractor, row, ties, at_spaces=at_spaces)
    if blanks:
        note(f"read as no choice: {join_first(blanks)}")
    if ties:
        note(
            f"read as tied: {join_first(ties)}; if they are in order, "
            f"pass {extractor.flags.flag('layout')} lists"
        )
    note_empty_lists(lists)
    return lists


def _interpret_row(extractor: Extractor, row: Row, ties: list[str], *, at_spaces: bool) -> list[list[str]]:
    """Return the tiers of a row that has blanks, loose spellings or several names in a cell.

    Each cell whose names are read as tied, though they might be in order, is added to `ties`.
    """
    table, columns, others = extractor.reading.table, extractor.reading.choices, extractor.others
    is_list, place, tiers = extractor.reading.layout == Layout.LISTS, table.sheet.locate(row), []
    written = {n: row.cell(n) for n in columns if row.cell(n) and not others.is_blank(row.cell(n))}
    cells = {columns[0]: ", ".join(written.values())} if is_list else written
    for n, cell in cells.items():
        if not (is_list or (PUNCTUATION.search(cell) and name_share(cell, others))):
            tiers.append([cell])
        elif is_list or (len(table.headings[n]) > 2 and not keywords.TIED(table.headings[n])):
            parts = split_list(cell, others, at_spaces=at_spaces and len(written) == 1)
            tiers += [tier for tier in parts if len(tier) > 1 or not others.is_blank(tier[0])]
        else:
            tiers.append([name for tier in split_list(cell, others) for name in tier])
            if len(tiers[-1]) > 1:
                ties.append(f"{quote(cell)} ({place})")
    try:
        return others.resolve_tiers(tiers, place)
    except InputError as error:
        nameless = [n for n in written if len(columns) > 1 and ChoiceDetector(table, others).share(n) == 0]
        advice = f". If {table.describe(nameless)} holds no choices, pass {extractor.flags.choices_flag}"
        raise extractor.error(row, f"{error}{advice}" if nameless else error) from None


def _check_row_widths(extractor: Extractor) -> None:
    """Refuse a row that is longer than the header, and note a last row that seems to be cut off."""
    table, width = extractor.reading.table, extractor.reading.table.header_width
    for row in table.body:
        if any(row.cells[width:]):
            raise extractor.error(row, "the row has more cells than the header")
    if len(table.body) > 1 and not table.sheet.omits_empty_cells:
        *above, last = table.body
        if len(last.cells) < width <= min(len(row.cells) for row in above):
            note(f"line {last.line}: the last row alone is short; is the file cut off?")
