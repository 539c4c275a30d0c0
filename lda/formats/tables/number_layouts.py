"""Detect and read the layouts that give preferences as numbers, which are scores or ranks.

- `scores` is a matrix: agents head the rows and the columns, and each cell has a number.
- `pairs` has a row for each application, with an agent of each side and a number.
- `common` has a row for each student, with the one score or lottery number that all schools go by.

Each has a `propose_` function, which yields the readings that a sheet allows, and a `read_` function.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf
from operator import itemgetter

from lda.errors import InputError, quote
from lda.formats.sheets import HEADER_SEARCH_ROWS, Sheet
from lda.formats.tables import keywords
from lda.formats.tables.columns import (
    ChoiceDetector,
    Side,
    capacity_columns,
    is_numeric,
    known_share,
    name_hints,
    possible_name_columns,
)
from lda.formats.tables.extraction import Extractor, Lists, note_empty_lists
from lda.formats.tables.reading import (
    MAX_WIDTH,
    Direction,
    Layout,
    NameColumns,
    Orientation,
    Reading,
    SideFlags,
    Table,
)
from lda.formats.tables.scores import is_number, tiers_by_score
from lda.formats.typed_names import Roster, clean_name

_CAPACITY_LABEL = re.compile(r"capacit(y|ies)|seats|quotas?|places", re.I)
_PAIR_ROWS = 2000
"""How many rows are searched for an agent that has several partners."""
_COMMON_ADVICE = "name one, or several to break ties, with --common-order"


def propose_matrix(side: Side, sheet: Sheet) -> Iterator[Reading]:
    """Yield the readings of a sheet as a matrix, leaving out any row of totals or of capacities."""
    has_total = sheet.is_transposed and len(sheet.rows) > 1 and keywords.TOTAL(sheet.rows[-1].cells[0])
    if has_total or any(map(_CAPACITY_LABEL.fullmatch, {*sheet.columns[0][1:]})):
        top, *rest = sheet.rows[:-1] if has_total else sheet.rows
        sheet = replace(sheet, rows=[top, *(r for r in rest if not _CAPACITY_LABEL.fullmatch(r.cells[0]))])
    if side.own is None:
        yield from _matrix_readings(side, sheet, side.others, None)
    elif not sheet.is_transposed:  # Both edges' names are known, so the schools' matrix needs no transposing.
        yield from _matrix_readings(side, sheet, side.own, side.others)
        yield from _matrix_readings(side, sheet, side.others, side.own)


def _matrix_readings(side: Side, sheet: Sheet, across: Roster, down: Roster | None) -> Iterator[Reading]:
    """Yield the readings in which the agents `across` head the columns, and those `down` the rows.

    A form heads each column with a question and an agent, as in `How keen? [north]`. In a bare matrix the
    question is "".
    """
    (table,) = side.tables(sheet, _matrix_header(sheet, across))
    headings, row_role = table.headings, "student" if across.role == "school" else "school"
    named = {n: keywords.agent_in(heading, across) for n, heading in enumerate(headings) if heading}
    agents = {n: name for n, name in named.items() if name}
    if headings[0] and len(agents) == len(named):
        del agents[0]  # Some column has to name the rows.
    questions = {n: _question_in(headings[n], name) for n, name in agents.items()}
    candidates = side.name_candidates(table, questions, down, complete=True) if agents else []
    if not candidates:
        return
    question, conflict = next(iter(questions.values())), ""
    if len(agents) > len({*map(across.find, agents.values())}) and len({*questions.values()}) > 1:
        # Several questions are asked about each agent. The first whose answers are numbers is read.
        scored = [*dict.fromkeys(questions[n] for n in agents if is_numeric(table, n))] or [question]
        question, flag = scored[0], side.flags.choices_flag
        agents = {n: name for n, name in agents.items() if questions[n] == question}
        if len(scored) > 1 and side.flags.choices is None:
            conflict = f"several questions score each {across.role}; name the columns of one with {flag}"
    # The likeliest name column gives the hints of all, so that they keep their order.
    corner = headings[candidates[0].names.first]
    hints = name_hints(table, candidates[0].names, across.role if sheet.is_transposed else row_role)
    if is_number(corner):
        hints -= 1
    if (" " in question and keywords.MERIT(question)) or keywords.MERIT(corner) or "=" in corner:
        hints += 1
    orientation = Orientation.COLUMNS if sheet.is_transposed or across is side.own else Orientation.ROWS
    for names, fit in candidates:
        # A column for an unknown agent is included, so that it gives an error rather than being ignored.
        unknown = [n for n in named if question in headings[n] and n not in questions]
        if not question:
            unknown = [n for n in unknown if not keywords.ATTRIBUTE(headings[n])]
            unknown = [n for n in unknown if keywords.role_in(headings[n]) != row_role]
        unknown = [n for n in unknown if n not in names.columns and is_numeric(table, n)]
        columns = side.flagged_choices(table) or tuple(sorted([*agents, *unknown]))
        sampled = (cell for n in columns[:: 1 + len(columns) // 50] for cell in table.sample(n))
        cells = [cell for cell in sampled if not across.is_blank(cell)]
        if cells:
            # Under what is plainly a matrix's header, words are scores that cannot be read.
            is_plain = (question or keywords.NAME(corner)) and not any(map(is_number, agents.values()))
            fit *= max(0.6 if is_plain else 0, sum(map(is_number, cells)) / len(cells))
        elif not table.body:
            fit = 0
        fit *= len({*map(across.find, agents.values())}) / max(len(across.names), len(columns))
        has_words = question or (cells and not all(map(is_number, agents.values())))
        reading = Reading(table, Layout.SCORES, orientation, names, columns, fit=fit, conflict=conflict)
        capacity = side.find_capacity(table) if orientation == Orientation.ROWS else None
        if capacity not in columns:
            reading = replace(reading, capacity=capacity)
        yield replace(reading, hints=hints + 2 if has_words else hints)


def _matrix_header(sheet: Sheet, across: Roster) -> int | None:
    """Return the first row that names an agent of `across`. A number counts only if just titles are above."""
    only_titles = True
    for index, row in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        cells = filter(None, row.cells[1 :: 1 + len(row.cells) // 200])
        if any((only_titles or not is_number(cell)) and keywords.agent_in(cell, across) for cell in cells):
            return index
        if sheet.is_transposed:  # A column of the file is no title.
            break
        only_titles = only_titles and len([*filter(None, row.cells[1:])]) < 2
    return None


def read_matrix(extractor: Extractor) -> Lists:
    """Return each agent's tiers from a matrix."""
    reading, table, own = extractor.reading, extractor.reading.table, extractor.own
    across, down = extractor.others, own
    if own and reading.orientation == Orientation.COLUMNS:
        across, down = own, extractor.others
    try:
        questions = _question_by_agent(table, reading.choices, across)
    except InputError as error:
        raise extractor.error(table.sheet.rows[table.body_start - 1], error) from None
    unheaded = [n for n in reading.unused_columns if n > 0 and not table.headings[n]]
    for row in table.body:
        if len(row.cells) < table.header_width and not table.sheet.omits_empty_cells:
            sizes = f"the header has {table.header_width} cells, and it has {len(row.cells)}"
            raise extractor.error(row, f"the row is cut short: {sizes}")
        if any(map(row.cell, unheaded)):
            cause = "a cell stands in a column without a heading; is a decimal comma unquoted?"
            raise extractor.error(row, cause)
    rows = extractor.row_by_agent(down)
    texts = [table.headings[n] for n in reading.names.columns]
    # The question may stand in the row above the header, over the first of its columns.
    row_above = table.sheet.rows[: table.header][-1:]
    texts += [row.cell(n) for row in row_above for n in reading.choices[:1] if n > 0]
    scores, direction = extractor.numbers(rows.values(), reading.choices, [*texts, *questions.values()])
    if across is own:
        scored = {a: zip(rows, map(itemgetter(n), scores), strict=True) for n, a in enumerate(questions)}
    else:
        scored = {a: zip(questions, row, strict=True) for a, row in zip(rows, scores, strict=True)}
    return tiers_by_score(scored, direction)


def _question_in(heading: str, agent: str) -> str:
    """Return what a heading says besides the agent's name: `How keen?` for `How keen? [north]`."""
    before, _, after = heading.rpartition(agent)
    return (before + after).strip(" []-–:._").removesuffix("()").strip()


def _question_by_agent(table: Table, columns: tuple[int, ...], agents: Roster) -> dict[str, str]:
    """Return each agent's question, in the order of the columns. Every agent must have exactly one column."""
    questions = {}
    for heading in map(table.headings.__getitem__, columns):
        written = keywords.agent_in(heading, agents) or heading
        agent = agents.require(written)
        if agent in questions:
            raise InputError(f"the {agents.role} {quote(agent)} has two columns")
        questions[agent] = _question_in(heading, written)
    if missing := [name for name in agents.names if name not in questions]:
        raise InputError(f"the {agents.role} {quote(missing[0])} has no column")
    return questions


def propose_pairs(side: Side, sheet: Sheet) -> Iterator[Reading]:
    """Yield the readings of a sheet as `pairs`.

    Unless a flag asks for this layout, it takes a column of numbers and, in the students' table, a student
    who has several rows.
    """
    flags, is_flagged = side.flags, side.flags.layout == Layout.PAIRS
    is_open = flags.layout is None and len(sheet.columns) <= MAX_WIDTH
    if sheet.is_transposed or not (is_flagged or is_open):
        return
    for table in side.tables(sheet, *side.guess_headers(sheet)):
        flagged, capacity = side.flagged_choices(table), side.find_capacity(table)
        detector = ChoiceDetector(table, side.others)
        fits = {n: known_share(table, n, side.others) for n in _partner_columns(flags, detector, flagged)}
        if not any(fits.values()):
            continue
        partners, top_rows = max(fits, key=fits.__getitem__), table.body[:_PAIR_ROWS]
        for names, fit in side.name_candidates(table, {*partners.columns, *flagged, capacity}, side.own):
            agents, heading = names.read(top_rows), table.headings[names.first]
            has_repeats = len({*zip(agents, partners.read(top_rows), strict=True)}) > len({*agents})
            is_name = names.first == 0 or keywords.NAME(heading) or "mail" in heading
            free = [n for n in table.indices if n not in (*names.columns, *partners.columns, capacity)]
            numbers = flagged[1:][-1:] if flagged else _number_columns(side, table, agents, free)
            # A school may have only one applicant, unless the heading shows a form with one choice.
            needs_no_repeats = side.own and not keywords.CHOICE(table.headings[partners.first])
            if is_flagged or (numbers and is_name and (has_repeats or needs_no_repeats)):
                conflict = (
                    f"{table.describe(numbers)} could each order the {flags.other_role}s; name the column of "
                    f"{flags.other_role}s and then that of the numbers with {flags.choices_flag}"
                )
                yield replace(
                    Reading(table, Layout.PAIRS, Orientation.ROWS, names, numbers[:1], partners),
                    capacity=capacity,
                    fit=fit * max(fits[partners], detector.mean_share(partners.columns)),
                    hints=4 + name_hints(table, names, flags.role),
                    conflict=conflict if len(numbers) > 1 else "",
                )


def _partner_columns(
    flags: SideFlags, detector: ChoiceDetector, flagged: Sequence[int]
) -> Iterator[NameColumns]:
    """Yield the columns that could name each pair's other agent. Numbers need a heading that says so."""
    table = detector.table
    labels = [*map(table.sheet.column_label, flagged[:-1] or flagged)]  # The last flagged has the numbers.
    partner_flags = SideFlags(flags.other_role, names=labels or None)
    is_form = sum(map(detector.surely_has_names, table.indices)) > 1
    for names in possible_name_columns(table, partner_flags, [0] if table.header is None else []):
        role, is_text = keywords.role_in(table.headings[names.first]), not is_numeric(table, names.first)
        if flags.layout:
            if flagged or is_text or role != flags.role:
                yield names
        elif not is_form and (is_text or role == flags.other_role) and not detector.positions(names.first):
            yield names


def _number_columns(side: Side, table: Table, agents: list[str], free: Sequence[int]) -> tuple[int, ...]:
    """Return the `free` columns that could hold this side's numbers. `agents` has each row's agent."""
    headings, is_school = table.headings, side.own is not None
    numeric = [n for n in free if is_numeric(table, n) and not keywords.METADATA(headings[n])]
    telltales = (keywords.MERIT, keywords.POSITION, keywords.CHOICE)
    found = [n for n in numeric if any(words(headings[n]) for words in telltales)]
    if not found:
        found = [n for n in numeric if not (keywords.ATTRIBUTE(headings[n]) or keywords.NAME(headings[n]))]

    def varies(n: int) -> bool:
        """Whether an agent's rows differ in this column. A student's merit is the same in all its rows."""
        return len({*zip(agents, map(clean_name, table.column(n)), strict=False)}) > len({*agents})

    def suits_side(n: int) -> bool:
        """Whether the heading names this side or, naming neither, suits it: students rank, schools score."""
        role = keywords.role_in(headings[n])
        return role == side.flags.role if role else keywords.CHOICE(headings[n]) != is_school

    found = [n for n in found if is_school or varies(n) or {*table.sample(n)} == {"1"}]
    suitable = [*filter(suits_side, found)]
    return tuple(suitable if len(suitable) == 1 else found)


def read_pairs(extractor: Extractor) -> Lists:
    """Return each agent's tiers from a table of pairs. A row without a partner only names its agent."""
    reading, own, rows = extractor.reading, extractor.own, extractor.rows()
    assert reading.partners
    agents, written = extractor.agents(reading.names, own, rows), reading.partners.read(rows)
    lists: dict[str, list[tuple[str, float]]] = {a: [] for a in (own.names if own else dict.fromkeys(agents))}
    if blanks := {*filter(extractor.others.is_blank, {*written})}:
        agents = [agent for agent, name in zip(agents, written, strict=True) if name not in blanks]
        rows = [row for row, name in zip(rows, written, strict=True) if name not in blanks]
    pairs = [*zip(agents, extractor.agents(reading.partners, extractor.others, rows), strict=True)]
    row_by_pair = extractor.row_by_key(pairs, rows, lambda pair: " with ".join(map(quote, pair)))
    values, direction = extractor.number_per_row([*row_by_pair.values()])
    for (agent, partner), value in zip(row_by_pair, values, strict=True):
        lists[agent].append((partner, value))
    if direction == Direction.LOWER and 0 in values and not extractor.flags.direction:
        # The ranks count from 0 if every agent has exactly one.
        if any([value for _, value in scored].count(0) != 1 for scored in lists.values() if scored):
            flag = extractor.flags.flag("direction")
            raise InputError(
                f"0 could be the best rank or unacceptable; say which with {flag} from-0 or {flag} lower"
            )
        direction = Direction.FROM_ZERO
        extractor.reading = replace(extractor.reading, direction=direction)
    note_empty_lists(lists)
    return tiers_by_score(lists, direction)


def propose_common(side: Side, sheet: Sheet) -> Iterator[Reading]:
    """Yield the readings of a schools' table that names no school, only students and perhaps numbers."""
    schools, first = side.own, sheet.header_candidates()[0]
    if schools is None or len(sheet.columns) > (2 if sheet.is_transposed else MAX_WIDTH):
        return
    starts_with_data = any(map(side.others.find, sheet.rows[first].cells[:HEADER_SEARCH_ROWS]))
    (table,) = side.tables(sheet, None if starts_with_data else first)
    if len(sheet.column_lines) == 1 and not starts_with_data:  # A matrix that is cut after its header.
        return
    headings = table.headings
    has_schools = any(heading and keywords.agent_in(heading, schools) for heading in headings)
    has_schools = has_schools or any(map(ChoiceDetector(table, schools).surely_has_names, table.indices))
    if (has_schools or capacity_columns(table, None)) and side.flags.layout is None:
        return
    for names, fit in side.name_candidates(table, (), side.others, complete=True):
        numeric = [n for n in table.indices if n not in names.columns and is_numeric(table, n)]
        merits = tuple(n for n in numeric if keywords.MERIT(headings[n]))
        unexplained = tuple(n for n in numeric if not keywords.ATTRIBUTE(headings[n]))
        numbers = side.flagged_choices(table) or merits or unexplained
        hints = name_hints(table, names, "student") + (2 if merits else 0)
        reading = Reading(table, Layout.COMMON, table.orientation, names, numbers, fit=fit, hints=hints)
        expected = 1 if len(headings) > len(names.columns) else 0  # Bare names stand in their order.
        if side.flags.choices is None and len(numbers) != expected:
            described = table.describe(numbers) or "no column"
            cause = f"it names no school, and {described} could be what all go by"
            reading = replace(reading, fit=fit / 2, conflict=f"{cause}; {_COMMON_ADVICE}")
        yield reading


def find_school_order(students: Reading, school_flags: SideFlags) -> Reading | None:
    """Return a reading of the schools' preferences from a column of the students' table, if one has them."""
    table, headings = students.table, students.table.headings
    if school_flags.choices is not None:
        columns = table.find_columns(school_flags.choices, school_flags.choices_flag)
    else:
        unused = (n for n in students.unused_columns if not keywords.METADATA(headings[n]))
        merits = (n for n in unused if keywords.MERIT(headings[n]) and "?" not in headings[n])
        columns = tuple(n for n in merits if is_numeric(table, n))
        grades = (n for n in columns if "grade" in headings[n].lower())
        could_be_year = any(all(re.fullmatch("1?[0-9]", cell) for cell in table.sample(n)) for n in grades)
        if len(columns) > 1 or could_be_year or (school_flags.layout and not columns):
            cause = f"{table.describe(columns) or 'no column'} could be what the schools go by"
            raise InputError(f"{cause}; {_COMMON_ADVICE}, or pass --school-layout indifferent")
    if columns and students.partners:
        return Reading(table, Layout.PAIRS, Orientation.ROWS, students.partners, columns, students.names)
    return Reading(table, Layout.COMMON, students.orientation, students.names, columns) if columns else None


def read_common(extractor: Extractor, applicants: Mapping[str, Iterable[str]]) -> Lists:
    """Return each school's tiers, which are its applicants in the common order.

    A merit of 0 is the lowest and a lottery number of 0 the first, so only a blank is unacceptable.
    """
    rows = extractor.row_by_agent(extractor.others)
    values, direction = extractor.number_per_row([*rows.values()])
    merit = dict(zip(rows, values, strict=True))
    scored = {school: [(s, merit[s]) for s in students] for school, students in applicants.items()}
    return tiers_by_score(scored, direction, floor=-inf)
