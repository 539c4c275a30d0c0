"""A market from its tables: the students', the schools', and the capacities."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from lda.errors import InputError, quote
from lda.formats.files import note, reading, some
from lda.formats.names import Roster
from lda.formats.one_sided import applicants
from lda.formats.sheets import Sheet
from lda.formats.tables import choices, matrix, one_order, pairs
from lda.formats.tables import headings as words
from lda.formats.tables.capacities import capacities_of, seat_readings
from lda.formats.tables.choosing import Choice, choose
from lda.formats.tables.columns import Mentions, seats_column
from lda.formats.tables.folders import CAPACITIES, SCHOOLS, STUDENTS, Tables, gather, is_order, is_result
from lda.formats.tables.reader import Reader
from lda.formats.tables.reading import WIDEST, Direction, Flags, Layout, Orientation, Reading, Table
from lda.formats.tables.telling import note_ignored, tell
from lda.formats.unmodelled import COUPLES, LECTURERS, kind_of, refusal
from lda.market import Market, Tiers

_READ = {
    Layout.SCORES: matrix.read,
    Layout.CHOICES: choices.read,
    Layout.LISTS: choices.read,
    Layout.PAIRS: pairs.read,
}


def read_tables(
    path: Path,
    named: Mapping[str, str],
    encoding: str | None,
    flags: Flags,
    show: Callable[[str], object] | None,
) -> Market:
    """Each reading goes to `show`. Without it, one that involves a guess is a note."""
    (students, schools, seats), spare = _choose(
        path, gather(path, named, encoding), flags, is_named=SCHOOLS in named
    )
    is_shared = seats.table.sheet.name == schools.table.sheet.name
    with reading(seats.table.sheet.name):
        _check_seats(seats, schools, students, flags)
        capacities = capacities_of(seats, repeated=is_shared and schools.layout == Layout.PAIRS)
    roster = Roster("school", capacities)
    first = Reader(students, flags.student, roster, None, flags.keep_latest)
    with reading(students.table.sheet.name):
        _refuse_couples(students, flags)
        of_students = _lists(first, flags, {})
        if (
            schools.layout == Layout.INDIFFERENT
            and not schools.conflict
            and flags.school.layout != Layout.INDIFFERENT
        ):
            schools = one_order.among_students(students, flags.school) or schools
    second = Reader(schools, flags.school, Roster("student", of_students), roster, flags.keep_latest)
    with reading(schools.table.sheet.name):
        market = Market(of_students, _lists(second, flags, of_students), capacities)

    readings = [first.reading, second.reading]
    if schools.capacity is not None and is_shared:
        readings[1] = replace(readings[1], doubts=readings[1].doubts + seats.doubts)
    else:
        readings[1:] = [replace(readings[1], capacity=None), seats]
        if schools.capacity is not None:
            note(
                f"{schools.table.sheet.name}: ignored its capacities, since {seats.table.sheet.name} has them"
            )
    tell(readings, market, flags, show)
    note_ignored(readings)
    if spare:
        note(f"{path}: ignored {some([*map(quote, spare)])}")
    return market


def _lists(reader: Reader, flags: Flags, students: Mapping[str, Tiers]) -> dict[str, Tiers]:
    layout = reader.reading.layout
    if reader.reading.conflict:
        raise InputError(reader.reading.conflict)
    if flags.format == layout == Layout.SCORES:
        reader.given = replace(reader.given, direction=reader.given.direction or Direction.HIGHER)
    schools = reader.own.names if reader.own else ()
    lists = (
        _READ[layout](reader) if layout in _READ else one_order.read(reader, applicants(students, schools))
    )
    for roster in filter(None, (reader.others, reader.own)):
        roster.report()
    among = reader.others.options
    return {name: own if isinstance(own, Tiers) else Tiers(own, among=among) for name, own in lists.items()}


def _choose(path: Path, tables: Tables, flags: Flags, *, is_named: bool) -> tuple[Choice, list[str]]:
    """The readings, and the tables that are left. Schools are indifferent only if none of those has a say."""
    students, schools, spare = tables.sheets[STUDENTS], tables.sheets.get(SCHOOLS), [*tables.spare]
    holder = tables.sheets.get(CAPACITIES) or tables.sheets[SCHOOLS]
    is_told = flags.school.layout == Layout.INDIFFERENT
    with reading(holder.name):
        seats = seat_readings(holder, flags, alone=holder is not schools)
    if is_told and schools not in (None, holder):
        note(f"{tables.sheets[SCHOOLS].name}: ignored, since the schools are indifferent")
    chosen = choose(students, None if is_told else schools, seats, flags)
    is_open = chosen.schools.layout == Layout.INDIFFERENT and not is_told
    matter = [name for name in spare if (not is_named if kind_of(name) else is_open and not is_result(name))]
    telling = _with_a_say({name: tables.spare[name] for name in matter}, chosen.students)
    for name, sheet in telling.items():
        # Supervisors may be the schools themselves.
        is_theirs = kind_of(name) and not schools and _names_any(sheet, chosen.seats.roster("school"))
        if is_open and len(telling) == 1 and (is_order(name) or is_theirs):
            return choose(students, sheet, seats, flags), [other for other in spare if other != name]
        if kind := kind_of(name):
            raise refusal(kind, f"{path}: {quote(name)}", SCHOOLS)
    if telling and flags.school.choices is None:
        raise InputError(
            f"{path}: {some([*map(quote, telling)])} could be what the schools go by; name their table with "
            f"{SCHOOLS} and that of the seats with {CAPACITIES}, or pass --school-layout indifferent"
        )
    return chosen, spare


def _with_a_say(spare: Mapping[str, Callable[[], Sheet]], students: Reading) -> dict[str, Sheet]:
    """Those that can be read, and that are an order, have lecturers' capacities or name a student."""
    found = {}
    for name, get in spare.items():
        with suppress(InputError):
            sheet = get()
            has_seats = kind_of(name) and seats_column(Table(sheet, 0), None)
            if is_order(name) or has_seats or _names_any(sheet, students.roster("student")):
                found[name] = sheet
    return found


def _names_any(sheet: Sheet, agents: Roster) -> bool:
    views = [Mentions(Table(view, None), agents) for view in (sheet, sheet.transposed)]
    return any(view.full(n) for view in views for n in range(min(len(view.table.headings), WIDEST)))


def _check_seats(seats: Reading, schools: Reading, students: Reading, flags: Flags) -> None:
    """Unless a flag names the column, refuse a table of capacities that shows itself to be more than that."""
    table, titles = seats.table, seats.table.headings
    if flags.capacity_column is not None:
        return
    if any(words.role_in(title) == "school" for title in titles):
        for title in filter(LECTURERS, titles):
            if words.SEATS(title) or words.MOST(title):
                raise refusal("lecturers", f"the column {quote(title)}", "--capacity-column")
    if table.sheet.name == schools.table.sheet.name and schools.layout != Layout.INDIFFERENT:
        # A student called Max heads no column of capacities.
        if schools.orientation == seats.orientation == Orientation.ROWS and seats.capacity in schools.choices:
            raise InputError(f"no table has the capacities; name one with {CAPACITIES}")
    elif flags.school.layout is None and (spare := {*range(len(titles))} - seats.used):
        mentions = Mentions(table, students.roster("student"))
        if strays := sorted(filter(mentions.surely_full, spare)):
            raise InputError(
                f"{table.called(strays)} holds students. If these are the schools' lists, name this table "
                f"with {SCHOOLS} too; if not, name the column of capacities with --capacity-column"
            )


def _refuse_couples(students: Reading, flags: Flags) -> None:
    table = students.table
    for n, title in enumerate(table.headings if flags.student.choices is None else ()):
        if (
            COUPLES(title)
            and n not in students.used
            and {*map(str.lower, table.sample(n))} - {"no", "0", "false"}
        ):
            raise refusal("couples", f"the column {quote(title)}", "--student-choices")
