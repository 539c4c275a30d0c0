"""Build a market from its tables, and tell the user how each was read.

`read_tables` runs the steps that the package's docstring lists.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from lda.errors import InputError, quote
from lda.formats.files import errors_in, join_first, note
from lda.formats.other_problems import applicants_by_school, indifferent_lists, unsupported_error
from lda.formats.tables import keywords
from lda.formats.tables.capacities import read_capacities
from lda.formats.tables.columns import ChoiceDetector
from lda.formats.tables.extraction import Extractor, Lists
from lda.formats.tables.folders import CAPACITIES, SCHOOLS, find_sheets
from lda.formats.tables.name_layouts import read_choices
from lda.formats.tables.number_layouts import find_school_order, read_common, read_matrix, read_pairs
from lda.formats.tables.reading import Direction, Flags, Layout, Orientation, Reading, SideFlags
from lda.formats.tables.selection import Selection, select_readings
from lda.formats.typed_names import Roster
from lda.market import Market, Tiers

_Show = Callable[[str], object]
_READERS = {
    Layout.CHOICES: read_choices,
    Layout.LISTS: read_choices,
    Layout.SCORES: read_matrix,
    Layout.PAIRS: read_pairs,
}
_SHOWN = 4
"""How many tiers of an example list are shown, and how many names of each tier."""


def read_tables(
    path: Path, named: Mapping[str, str], encoding: str | None, flags: Flags, show: _Show | None
) -> Market:
    """Read the market at `path`, which is a folder, a workbook or the students' table.

    `named` has the tables that flags name, keyed by flag. `show` is called with a line for each table that
    says how it was read. Without it, only a reading that involves a guess is reported, as a note.
    """
    sheets = find_sheets(path, named, encoding)
    selection, spare = select_readings(path, sheets, flags, has_school_flag=SCHOOLS in named)
    students, schools, capacities = selection
    is_shared = capacities.table.sheet.name == schools.table.sheet.name
    with errors_in(capacities.table.sheet.name):
        if flags.capacity_column is None:
            _check_capacity_table(selection, flags)
        seats = read_capacities(capacities, may_repeat=is_shared and schools.layout == Layout.PAIRS)
    school_roster = Roster("school", seats)
    student_side = Extractor(students, flags.student, school_roster, None, flags.keep_latest)
    with errors_in(students.table.sheet.name):
        if flags.student.choices is None:
            _refuse_couples(students)
        student_tiers = _read_side(student_side, flags, {})
        lacks_order = schools.layout == Layout.INDIFFERENT and not schools.conflict
        if lacks_order and flags.school.layout != Layout.INDIFFERENT:
            schools = find_school_order(students, flags.school) or schools
    student_roster = Roster("student", student_tiers)
    school_side = Extractor(schools, flags.school, student_roster, school_roster, flags.keep_latest)
    with errors_in(schools.table.sheet.name):
        market = Market(student_tiers, _read_side(school_side, flags, student_tiers), seats)

    students, schools = student_side.reading, school_side.reading  # These now have their directions.
    separate = None
    if schools.capacity is not None and is_shared:
        schools = replace(schools, doubts=schools.doubts + capacities.doubts)
    else:
        if schools.capacity is not None:
            elsewhere = capacities.table.sheet.name
            note(f"{schools.table.sheet.name}: ignored its capacities, since {elsewhere} has them")
        schools, separate = replace(schools, capacity=None), capacities
    _report(students, _describe_side(students, flags.student, market.students), show)
    _report(schools, _describe_side(schools, flags.school, market.schools), show)
    if separate:
        line = f"schools {_locate(separate, separate.names.columns)}; {_describe_capacities(separate)}"
        _report(separate, line, show, is_capacities=True)
    _note_ignored([*filter(None, (students, schools, separate))])
    if spare:
        note(f"{path}: ignored {join_first([*map(quote, spare)])}")
    return market


def _read_side(extractor: Extractor, flags: Flags, students: Mapping[str, Tiers]) -> dict[str, Tiers]:
    """Return one side's tiers. For the schools, the `students`' tiers say who applies where."""
    layout, own = extractor.reading.layout, extractor.own
    if extractor.reading.conflict:
        raise InputError(extractor.reading.conflict)
    if flags.format == layout == Layout.SCORES:  # `--format scores` also says that higher is better.
        extractor.flags = replace(extractor.flags, direction=extractor.flags.direction or Direction.HIGHER)
    schools = own.names if own else ()
    lists: Lists
    if layout == Layout.INDIFFERENT:
        extractor.row_by_agent(own)  # Only for its check that each school has one row.
        lists = indifferent_lists(applicants_by_school(students, schools))
    elif layout == Layout.COMMON:
        lists = read_common(extractor, applicants_by_school(students, schools))
    else:
        lists = _READERS[layout](extractor)
    for roster in filter(None, (extractor.others, own)):
        roster.report()
    among = extractor.others.options
    return {
        a: listed if isinstance(listed, Tiers) else Tiers(listed, among=among) for a, listed in lists.items()
    }


def _check_capacity_table(selection: Selection, flags: Flags) -> None:
    """Refuse a table of capacities that has lecturers or students, or whose capacities are really scores."""
    students, schools, capacities = selection
    table = capacities.table
    if any(keywords.role_in(heading) == "school" for heading in table.headings):
        for heading in filter(keywords.LECTURERS, table.headings):
            if keywords.CAPACITY(heading) or keywords.MAYBE_CAPACITY(heading):
                raise unsupported_error("lecturers", f"the column {quote(heading)}", "--capacity-column")
    if table.sheet.name == schools.table.sheet.name and schools.layout != Layout.INDIFFERENT:
        # A student called Max heads no column of capacities.
        in_rows = schools.orientation == capacities.orientation == Orientation.ROWS
        if in_rows and capacities.capacity in schools.choices:
            raise InputError(f"no table has the capacities; name one with {CAPACITIES}")
    elif flags.school.layout is None and capacities.unused_columns:
        detector = ChoiceDetector(table, students.roster("student"))
        if strays := [*filter(detector.surely_has_names, capacities.unused_columns)]:
            raise InputError(
                f"{table.describe(strays)} holds students. If these are the schools' lists, name this table "
                f"with {SCHOOLS} too; if not, name the column of capacities with --capacity-column"
            )


def _refuse_couples(students: Reading) -> None:
    """Refuse a students' table in which an unused column says that someone is in a couple."""
    for n in students.unused_columns:
        heading = students.table.headings[n]
        if keywords.COUPLES(heading) and {*map(str.lower, students.table.sample(n))} - {"no", "0", "false"}:
            raise unsupported_error("couples", f"the column {quote(heading)}", "--student-choices")


def _report(read: Reading, line: str, show: _Show | None, *, is_capacities: bool = False) -> None:
    """Give the line that describes a reading to `show`, or else note it if anything was guessed."""
    if show or read.doubts or read.table.sheet.is_transposed or not (is_capacities or _is_obvious(read)):
        (show or note)(f"{read.table.sheet.name}: {line}")


def _is_obvious(read: Reading) -> bool:
    """Whether it is a matrix of scores or a form of numbered choices, so that nothing was guessed."""
    if read.layout == Layout.SCORES:
        return read.direction == Direction.HIGHER or not read.direction_reason
    headings = enumerate((read.table.headings[n] for n in read.choices), start=1)
    is_numbered = all(position in keywords.positions_in(text) for position, text in headings if text)
    return read.layout == Layout.CHOICES and is_numbered


def _describe_side(read: Reading, flags: SideFlags, lists: Mapping[str, Tiers]) -> str:
    """Say how a side's table was read, which flags would change a guess, and what one list came out as."""
    parts = [_describe_layout(read, flags)]
    if read.capacity is not None:
        parts.append(_describe_capacities(read))
    if read.direction:
        better, opposite = ("higher", "lower") if read.direction == Direction.HIGHER else ("lower", "higher")
        start = ", from 0" if read.direction == Direction.FROM_ZERO else ""
        reason = f", {read.direction_reason} ({flags.flag('direction')} {opposite} turns it)"
        parts.append(f"{better} is better{start}{reason if read.direction_reason else ''}")
    alternatives = {
        "layout": {Layout.SCORES: " choices", Layout.CHOICES: " scores"}.get(read.layout, ""),
        "orientation": " rows" if read.orientation == Orientation.COLUMNS else " columns",
        "header": " 0",
    }
    if options := [flags.flag(part) + value for part, value in alternatives.items() if part in read.doubts]:
        parts.append(f"it could be read otherwise ({', '.join(options)})")
    example = next((f". {_describe_list(name, tiers)}" for name, tiers in lists.items() if tiers.listed), "")
    return "; ".join(parts) + example


def _describe_layout(read: Reading, flags: SideFlags) -> str:
    """Say what the table's rows and columns were taken to be."""
    each = f"a {'row' if read.orientation == Orientation.ROWS else 'column'} for each {flags.role}"
    named = f"named {_locate(read, read.names.columns)}"
    by = f"by {read.table.describe(read.choices)}" if read.choices else "in the order of the rows"
    match read.layout:
        case Layout.SCORES if read.orientation == Orientation.COLUMNS:
            matrix = f"{each}, and a row for each {flags.other_role}"
            return matrix if read.table.sheet.is_transposed else f"{matrix}, {named}"
        case Layout.SCORES:
            return f"{each}, {named}, and a column for each {flags.other_role}"
        case Layout.PAIRS if read.partners:
            partners = _locate(read, read.partners.columns)
            return f"a row for each application; a {flags.role}, {named}, orders those {partners} {by}"
        case Layout.COMMON:
            return f"all schools order their applicants {by} (for no order, pass --school-layout indifferent)"
        case Layout.INDIFFERENT:
            advice = "" if flags.layout else " (--common-order names a score or lottery that they share)"
            return f"no school ranks anyone, so each is indifferent among its applicants{advice}"
        case _:
            what = "whole list" if read.layout == Layout.LISTS else "choices"
            return f"{each}, {named}, with its {what}, best first, {_locate(read, read.choices)}"


def _describe_capacities(read: Reading) -> str:
    assert read.capacity is not None
    advice = " (--capacity-column names another)" if "capacity" in read.doubts else ""
    return f"capacities {_locate(read, [read.capacity])}{advice}"


def _locate(read: Reading, columns: Sequence[int]) -> str:
    """Say where these columns are, as in "under 'name'" or "in column B". Empty ones are left out."""
    table = read.table
    shown = [n for n in columns if table.headings[n] or table.sample(n)]
    is_headed = shown and table.headings[shown[0]] and not table.sheet.is_transposed
    return f"{'under' if is_headed else 'in'} {table.describe(shown) or 'no column'}"


def _describe_list(name: str, tiers: Tiers) -> str:
    """Write the start of an agent's list, as in "ann: south, then north, east (tied)"."""
    groups = [[_shorten(option or "") for option in tier] for tier in tiers.groups[:-1]]
    shown = [tier[0] if len(tier) == 1 else f"{join_first(tier, _SHOWN)} (tied)" for tier in groups[:_SHOWN]]
    if rest := sum(map(len, groups[_SHOWN:])):
        shown.append(f"{rest:,} more")
    return f"{_shorten(name)}: {', then '.join(shown)}"


def _shorten(name: str) -> str:
    """Return a name that is safe to print: quoted if it has control characters, and cut if it is long."""
    if len(name) > 40:
        return f"{name[:40]!r}..."
    return name if name.isprintable() else repr(name)


def _note_ignored(readings: Sequence[Reading]) -> None:
    """Note each sheet's title, and its columns that hold something and that no reading uses."""
    for name in dict.fromkeys(read.table.sheet.name for read in readings):
        of_sheet = [read for read in readings if read.table.sheet.name == name]
        table = of_sheet[0].table
        aligned = (read for read in of_sheet if read.table.orientation == table.orientation)
        used = {n for read in aligned for n in read.used_columns}
        if table.header:
            note(f"{name}: {table.sheet.locate(table.sheet.rows[0])}: ignored the title above the header")
        if unused := [n for n in table.indices if n not in used and table.sample(n)]:
            labels = [*map(table.describe_column, unused)]
            if not table.headings[unused[0]]:  # "the columns C", not "the columns column C"
                labels[0] = table.sheet.column_label(unused[0])
            kind = "lines" if table.sheet.is_transposed else "columns"
            note(f"{name}: ignored the {kind} {join_first(labels, 8)}")
