"""The layouts `common` and `indifferent`: schools that share one score or lottery, or rank nobody."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import inf

from lda.errors import InputError
from lda.formats.one_sided import indifferent
from lda.formats.sheets import TOP, Sheet
from lda.formats.tables import headings as words
from lda.formats.tables.columns import Mentions, is_numeric, seats_column
from lda.formats.tables.evidence import Evidence, name_signs
from lda.formats.tables.reader import Lists, Reader
from lda.formats.tables.reading import WIDEST, Given, Layout, Orientation, Reading
from lda.formats.tables.scores import ranked

NO_LISTS = 1e-6
"""The fit of indifference, so that any sign of a list goes before it."""
_HOW = "name one, or several to break ties, with --common-order"


def propose(evidence: Evidence, sheet: Sheet) -> Iterator[Reading]:
    """A table that names no school: a row has a student and its number, or the students stand in order."""
    own, first = evidence.own, sheet.wide_rows()[0]
    if own is None or len(sheet.columns) > (2 if sheet.lines else WIDEST):
        return
    is_data = any(map(evidence.others.find, sheet.rows[first].cells[:TOP]))
    (table,) = evidence.tables(sheet, None if is_data else first)
    if len(sheet.lines) == 1 and not is_data:  # A matrix that is cut after its header.
        return
    titles, columns = table.headings, range(len(table.headings))
    has_schools = any(title and words.agent_in(title, own) for title in titles)
    has_schools = has_schools or any(map(Mentions(table, own).surely_full, columns))
    if (has_schools or seats_column(table, None)) and evidence.given.layout is None:
        return
    for names, fit in evidence.names(table, (), evidence.others, whole=True):
        numeric = [n for n in columns if n not in names.columns and is_numeric(table, n)]
        merits = [n for n in numeric if words.MERIT(titles[n])]
        numbers = evidence.flagged(table) or (
            *(merits or (n for n in numeric if not words.ASIDE(titles[n]))),
        )
        signs = 2 * bool(merits) + name_signs(table, names, "student")
        reading = Reading(table, Layout.COMMON, table.orientation, names, numbers, fit=fit, signs=signs)
        if evidence.given.choices is None and len(numbers) != (len(titles) > len(names.columns)):
            cause = f"it names no school, and {table.called(numbers) or 'no column'} could be what all go by"
            reading = replace(reading, fit=fit / 2, conflict=f"{cause}; {_HOW}")
        yield reading


def without_lists(reading: Reading, evidence: Evidence) -> Reading:
    """A schools' table as `indifferent`. Further columns could be lists or scores, with other names."""
    table = reading.table
    reading = replace(reading, layout=Layout.INDIFFERENT, choices=(), fit=reading.fit * NO_LISTS)
    spare = {n: title for n, title in enumerate(table.headings) if n and n not in reading.used}
    odd = [n for n, title in spare.items() if not (words.ASIDE(title) or words.NO_AGENT(title))]
    odd = [n for n in odd if is_numeric(table, n) or (table.sample(n) and spare[n][-1:].isdigit())]
    if len(odd) < 2:
        return reading
    name = spare[odd[0]] if is_numeric(table, odd[0]) else table.sample(odd[0])[0]
    cause = f"{table.called(odd)} look like preferences, but: {evidence.others.unknown(name)}"
    return replace(reading, conflict=f"{cause}. If the schools rank nobody, pass --school-layout indifferent")


def among_students(students: Reading, given: Given) -> Reading | None:
    """What the schools go by, if a column of the students' table has it."""
    table, titles = students.table, students.table.headings
    if given.choices is not None:
        columns = table.find(given.choices, given.choices_flag)
    else:
        spare = (n for n in range(len(titles)) if n not in students.used and not words.CLERICAL(titles[n]))
        columns = tuple(
            n for n in spare if words.MERIT(titles[n]) and "?" not in titles[n] and is_numeric(table, n)
        )
        # A grade can be the year at school.
        is_vague = any(
            "grade" in titles[n].lower() and all(re.fullmatch("1?[0-9]", c) for c in table.sample(n))
            for n in columns
        )
        if columns[1:] or is_vague or (given.layout and not columns):
            cause = f"{table.called(columns) or 'no column'} could be what the schools go by"
            raise InputError(f"{cause}; {_HOW}, or pass --school-layout indifferent")
    if columns and students.partners:
        return Reading(table, Layout.PAIRS, Orientation.ROWS, students.partners, columns, students.names)
    return Reading(table, Layout.COMMON, students.orientation, students.names, columns) if columns else None


def read(reader: Reader, applicants: Mapping[str, Iterable[str]]) -> Lists:
    """A merit of 0 is the lowest and a lottery number of 0 the first, so only a blank is unacceptable."""
    if reader.reading.layout == Layout.INDIFFERENT:
        reader.by_name(reader.own)
        return indifferent(applicants)
    rows = reader.by_name(reader.others)
    values, direction = reader.keys([*rows.values()])
    merit = dict(zip(rows, values, strict=True))
    return ranked({c: [(s, merit[s]) for s in own] for c, own in applicants.items()}, direction, floor=-inf)
