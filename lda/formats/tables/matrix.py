"""The layout `scores`: agents head the rows and the columns, and each cell is a score or a rank."""

import re
from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter

from lda.errors import InputError, quote
from lda.formats.names import Roster
from lda.formats.sheets import TOP, Sheet
from lda.formats.tables import headings as words
from lda.formats.tables.columns import is_numeric
from lda.formats.tables.evidence import Evidence, name_signs
from lda.formats.tables.reader import Lists, Reader
from lda.formats.tables.reading import Layout, Orientation, Reading, Table
from lda.formats.tables.scores import is_number, ranked

_NO_AGENT = re.compile(r"capacit(y|ies)|seats|quotas?|places", re.I)


def propose(evidence: Evidence, sheet: Sheet) -> Iterator[Reading]:
    """The schools' matrix is never transposed, since the names on both of its edges are known."""
    is_summed = bool(sheet.lines and sheet.rows[1:]) and words.TOTAL(sheet.rows[-1].cells[0])
    if is_summed or any(map(_NO_AGENT.fullmatch, {*sheet.columns[0][1:]})):
        top, *rest = sheet.rows[: -1 if is_summed else None]
        sheet = replace(sheet, rows=[top, *(row for row in rest if not _NO_AGENT.fullmatch(row.cells[0]))])
    if evidence.own is None:
        yield from _propose(evidence, sheet, evidence.others, None)
    elif not sheet.lines:
        yield from _propose(evidence, sheet, evidence.own, evidence.others)
        yield from _propose(evidence, sheet, evidence.others, evidence.own)


def _propose(evidence: Evidence, sheet: Sheet, across: Roster, down: Roster | None) -> Iterator[Reading]:
    (table,) = evidence.tables(sheet, _header(sheet, across))
    titles, in_rows = table.headings, "student" if across.role == "school" else "school"
    heads = {n: part for n, title in enumerate(titles) if title and (part := words.agent_in(title, across))}
    if all(n in heads for n, title in enumerate(titles) if title) and titles[0]:
        heads.pop(0, None)
    questions = {n: _question(titles[n], part) for n, part in heads.items()}
    asked = [*dict.fromkeys(questions.values())]
    if len(heads) > len({*map(across.find, heads.values())}) and asked[1:]:
        asked = [*dict.fromkeys(questions[n] for n in heads if is_numeric(table, n))] or asked[:1]
        heads = {n: part for n, part in heads.items() if questions[n] == asked[0]}
    else:
        asked = asked[:1]
    flag = evidence.given.choices_flag
    conflict = f"several questions score each {across.role}; name the columns of one with {flag}"
    candidates = evidence.names(table, questions, down, whole=True) if heads else []
    if not candidates:
        return
    # The likeliest name column gives the signs of all, so that they keep their order.
    corner, is_turned = titles[candidates[0][0].columns[0]], sheet.lines or across is evidence.own
    of_names = name_signs(table, candidates[0][0], across.role if sheet.lines else in_rows)
    for names, fit in candidates:
        # An agent that is not known is an error, and no column to be ignored.
        unknown = [
            n
            for n, title in enumerate(titles)
            if title and asked[0] in title and n not in questions and n not in names.columns
            if (asked[0] or not (words.ASIDE(title) or words.role_in(title) == in_rows))
            and is_numeric(table, n)
        ]
        columns = evidence.flagged(table) or tuple(sorted([*heads, *unknown]))
        sampled = (cell for n in columns[:: 1 + len(columns) // 50] for cell in table.sample(n))
        cells = [cell for cell in sampled if not across.is_blank(cell)]
        # Under what is plainly its header, words are scores that cannot be read.
        least = 0.6 * bool(asked[0] or words.NAME(corner)) * (not any(map(is_number, heads.values())))
        fit *= max(least, sum(map(is_number, cells)) / len(cells)) if cells else bool(table.body)
        fit *= len({*map(across.find, heads.values())}) / max(len(across.names), len(columns))
        signs = of_names - is_number(corner)
        signs += 2 * bool(asked[0] or (cells and not all(map(is_number, heads.values()))))
        signs += bool((" " in asked[0] and words.MERIT(asked[0])) or words.MERIT(corner) or "=" in corner)
        yield Reading(
            table,
            Layout.SCORES,
            Orientation.COLUMNS if is_turned else Orientation.ROWS,
            names,
            columns,
            capacity=None
            if is_turned
            else next((n for n in evidence.seats(table) if n not in columns), None),
            fit=fit,
            signs=signs,
            conflict=conflict * (len(asked) > 1 and evidence.given.choices is None),
        )


def _header(sheet: Sheet, across: Roster) -> int | None:
    """The first row that names one of them. Below a row of several cells, a number is no such name."""
    is_high = True
    for index, row in enumerate(sheet.rows[:TOP]):
        cells = row.cells[1:][:: 1 + len(row.cells) // 200]
        if any(cell and (is_high or not is_number(cell)) and words.agent_in(cell, across) for cell in cells):
            return index
        if sheet.lines:  # A column is no title.
            break
        is_high = is_high and row.filled() - bool(row.cells[0]) < 2
    return None


def read(reader: Reader) -> Lists:
    """Each agent's tiers."""
    reading, table = reader.reading, reader.reading.table
    is_turned = reader.own is not None and reading.orientation == Orientation.COLUMNS
    across, down = (reader.own, reader.others) if is_turned and reader.own else (reader.others, reader.own)
    try:
        questions = _questions(table, reading.choices, across)
    except InputError as error:
        raise reader.error(table.sheet.rows[table.start - 1], error) from None
    bare = [n for n, title in enumerate(table.headings) if n and not title and n not in reading.used]
    for row in table.body:
        if len(row.cells) < table.width and not table.sheet.padded:
            cause = f"the row is cut short: the header has {table.width} cells, and it has {len(row.cells)}"
            raise reader.error(row, cause)
        if any(map(row.cell, bare)):
            raise reader.error(
                row, "a cell stands in a column without a heading; is a decimal comma unquoted?"
            )
    rows = reader.by_name(down)
    corners = [table.headings[n] for n in reading.names.columns]
    # The question may stand above the first of its columns.
    corners += [
        row.cell(n) for row in table.sheet.rows[: table.header][-1:] for n in reading.choices[:1] if n
    ]
    scores, direction = reader.numbers(rows.values(), reading.choices, [*corners, *questions.values()])
    if is_turned:
        columns = {agent: map(itemgetter(n), scores) for n, agent in enumerate(questions)}
        return ranked({agent: zip(rows, own, strict=True) for agent, own in columns.items()}, direction)
    return ranked(
        {a: zip(questions, own, strict=True) for a, own in zip(rows, scores, strict=True)}, direction
    )


def _question(title: str, agent: str) -> str:
    return "".join(title.rpartition(agent)[::2]).strip(" []-–:._").removesuffix("()").strip()


def _questions(table: Table, columns: tuple[int, ...], agents: Roster) -> dict[str, str]:
    """For each agent, what the heading of its column says besides its name."""
    questions = {}
    for title in map(table.headings.__getitem__, columns):
        part = words.agent_in(title, agents) or title
        if (agent := agents.require(part)) in questions:
            raise InputError(f"the {agents.role} {quote(agent)} has two columns")
        questions[agent] = _question(title, part)
    if missing := [name for name in agents.names if name not in questions]:
        raise InputError(f"the {agents.role} {quote(missing[0])} has no column")
    return questions
