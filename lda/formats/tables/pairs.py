"""The layout `pairs`: a row for each application, with an agent of each side and a rank or a score."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lda.errors import InputError, quote
from lda.formats.names import clean
from lda.formats.sheets import Sheet
from lda.formats.tables import headings as words
from lda.formats.tables.columns import Mentions, is_numeric, known_share, name_columns
from lda.formats.tables.evidence import Evidence, name_signs
from lda.formats.tables.reader import Lists, Reader, note_idle
from lda.formats.tables.reading import WIDEST, Direction, Given, Layout, Names, Orientation, Reading, Table
from lda.formats.tables.repeats import one_each
from lda.formats.tables.scores import ranked

_ROWS = 2000
"""So many are looked at for an agent with several rows."""


def propose(evidence: Evidence, sheet: Sheet) -> Iterator[Reading]:
    """Unless a flag says so, it takes a column of numbers, and for students one who has several rows."""
    given, is_told = evidence.given, evidence.given.layout == Layout.PAIRS
    if sheet.lines or not (is_told or (given.layout is None and len(sheet.columns) <= WIDEST)):
        return
    for table in evidence.tables(sheet, *evidence.headers(sheet)):
        titles, flagged, seats = table.headings, evidence.flagged(table), evidence.seats(table)
        mentions = Mentions(table, evidence.others)
        fits = {n: known_share(table, n, evidence.others) for n in _partners(given, mentions, flagged)}
        if not any(fits.values()):
            continue
        partners = max(fits, key=fits.__getitem__)
        for names, fit in evidence.names(table, {*partners.columns, *flagged, *seats}, evidence.own):
            agents, title = names.of(table.body[:_ROWS]), titles[names.columns[0]]
            repeats = len({*zip(agents, partners.of(table.body[:_ROWS]), strict=True)}) > len({*agents})
            is_name = not names.columns[0] or words.NAME(title) or "mail" in title
            free = [n for n in range(len(titles)) if n not in (*names.columns, *partners.columns, *seats)]
            numbers = flagged[1:][-1:] if flagged else _numbers(evidence, table, agents, free)
            is_no_form = evidence.own and not words.CHOICE(titles[partners.columns[0]])
            if is_told or (numbers and is_name and (repeats or is_no_form)):
                conflict = (
                    f"{table.called(numbers)} could each order the {given.other}s; name the column of "
                    f"{given.other}s and then that of the numbers with {given.choices_flag}"
                )
                yield Reading(
                    table,
                    Layout.PAIRS,
                    Orientation.ROWS,
                    names,
                    numbers[:1],
                    partners,
                    capacity=next(iter(seats), None),
                    fit=fit * max(fits[partners], mentions.fit(partners.columns)),
                    signs=4 + name_signs(table, names, given.role),
                    conflict=conflict * (len(numbers) > 1),
                )


def _partners(given: Given, mentions: Mentions, flagged: Sequence[int]) -> Iterator[Names]:
    """The columns that could name the other agent. One of numbers needs a heading that says so."""
    table = mentions.table
    theirs = replace(
        given, role=given.other, names=[*map(table.sheet.label, flagged[:-1] or flagged)] or None
    )
    is_one = sum(map(mentions.surely_full, range(len(table.headings)))) < 2
    for names in name_columns(table, theirs, [0] * (table.header is None)):
        role, first = words.role_in(table.headings[names.columns[0]]), names.columns[0]
        is_text = not is_numeric(table, first)
        if given.layout:
            yield from [names] * bool(flagged or is_text or role != given.role)
        elif is_one and (is_text or role == given.other) and not mentions.place(first):
            yield names


def _numbers(evidence: Evidence, table: Table, agents: list[str], free: Sequence[int]) -> tuple[int, ...]:
    """The columns that could be the side's own. Students rank and choose, and schools score."""
    titles, is_school = table.headings, evidence.own is not None
    numeric = [n for n in free if is_numeric(table, n) and not words.CLERICAL(titles[n])]
    found = [
        n for n in numeric if any(kind(titles[n]) for kind in (words.MERIT, words.COUNTED, words.CHOICE))
    ]
    found = found or [n for n in numeric if not (words.ASIDE(titles[n]) or words.NAME(titles[n]))]

    def varies(n: int) -> bool:
        """A student's merit is the same in all its rows."""
        return len({*zip(agents, map(clean, table.column(n)), strict=False)}) > len({*agents})

    def is_own(n: int) -> bool:
        role = words.role_in(titles[n])
        return role == evidence.given.role if role else bool(words.CHOICE(titles[n])) != is_school

    found = [n for n in found if is_school or varies(n) or {*table.sample(n)} == {"1"}]
    own = [*filter(is_own, found)]
    return tuple(own if len(own) == 1 else found)


def read(reader: Reader) -> Lists:
    """Each agent's tiers. A row without a partner only names its agent."""
    reading, rows, flag = reader.reading, reader.rows(), reader.given.flag("direction")
    assert reading.partners
    agents, written = reader.agents(reading.names, reader.own, rows), reading.partners.of(rows)
    lists: dict[str, list[tuple[str, float]]] = {
        a: [] for a in (reader.own.names if reader.own else dict.fromkeys(agents))
    }
    if blank := {*filter(reader.others.is_blank, {*written})}:
        agents = [agent for agent, name in zip(agents, written, strict=True) if name not in blank]
        rows = [row for row, name in zip(rows, written, strict=True) if name not in blank]
    pairs = [*zip(agents, reader.agents(reading.partners, reader.others, rows), strict=True)]
    kept = one_each(
        reading.table, pairs, rows, lambda pair: " with ".join(map(quote, pair)), latest=reader.latest
    )
    values, direction = reader.keys([*kept.values()])
    for (agent, partner), value in zip(kept, values, strict=True):
        lists[agent].append((partner, value))
    if direction == Direction.LOWER and 0 in values and not reader.given.direction:
        if any([value for _, value in own].count(0) != 1 for own in lists.values() if own):
            raise InputError(
                f"0 could be the best rank or unacceptable; say which with {flag} from-0 or {flag} lower"
            )
        reader.reading = replace(reader.reading, direction=(direction := Direction.FROM_ZERO))
    note_idle(lists)
    return ranked(lists, direction)
