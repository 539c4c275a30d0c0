"""Select a reading for each of a market's tables.

The tables must name the same agents, so they are selected together. A reading of the capacities gives the
schools' names, with which the students' table is read. That gives the students' names, with which the
schools' table is read. The combination that fits best is taken. A spare table is one in the market's folder
or workbook that has not been identified as any of the three.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from lda.errors import InputError, quote
from lda.formats.files import errors_in, join_first, note
from lda.formats.other_problems import unsupported_error, unsupported_problem
from lda.formats.sheets import Sheet
from lda.formats.tables.capacities import propose_capacities
from lda.formats.tables.columns import ChoiceDetector, Side, capacity_columns, is_numeric
from lda.formats.tables.folders import CAPACITIES, SCHOOLS, STUDENTS, Sheets, is_order_name, is_output_name
from lda.formats.tables.name_layouts import INDIFFERENT_FIT, propose_choices
from lda.formats.tables.number_layouts import propose_common, propose_matrix, propose_pairs
from lda.formats.tables.reading import MAX_WIDTH, Flags, Layout, Orientation, Reading, Table
from lda.formats.typed_names import Roster

_PROPOSERS = (propose_matrix, propose_choices, propose_pairs, propose_common)
"""Of readings that are equally good, the first is taken, and rows go before columns."""
_CONFUSABLE = {Layout.SCORES, Layout.CHOICES}
"""Where names are numbers, one table can fit both of these layouts."""
_CONVINCING_HINTS = 3
"""With a perfect fit and so many hints, a reading ends the search for others of its kind."""


class Selection(NamedTuple):
    """A reading of each table. Schools with no table of their own have the reading of the capacities."""

    students: Reading
    schools: Reading
    capacities: Reading

    def score(self) -> tuple[float, int]:
        """Return the total fit and the total hints, by which selections are compared in that order."""
        return round(self.students.fit + self.schools.fit, 9), self.students.hints + self.schools.hints

    def for_role(self, role: str) -> Reading:
        """Return the reading of the table of the "student" or the "school" side."""
        return self.students if role == "student" else self.schools

    def is_usual(self, *roles: str) -> bool:
        """Whether these sides' tables have a row of choices for each agent, or of scores for each student."""
        for role in roles:
            read = self.for_role(role)
            in_columns = role == "school" and read.layout == Layout.SCORES
            if read.layout not in _CONFUSABLE or (read.orientation == Orientation.COLUMNS) != in_columns:
                return False
        return True


class _Failure(NamedTuple):
    """Why a table had no reading, and the fit of the students' reading that this made unusable."""

    fit: float
    error: InputError


def select_readings(
    path: Path, sheets: Sheets, flags: Flags, *, has_school_flag: bool
) -> tuple[Selection, list[str]]:
    """Return the best readings, and the names of the spare tables that stay unread.

    The schools are taken to be indifferent only if no spare table could hold their order. Spare tables of
    lecturers or couples are refused, unless `--school-table` was given.
    """
    students, schools, spare = sheets.by_role[STUDENTS], sheets.by_role.get(SCHOOLS), [*sheets.spare]
    with_seats = sheets.by_role.get(CAPACITIES) or sheets.by_role[SCHOOLS]
    with errors_in(with_seats.name):
        capacities = propose_capacities(with_seats, flags, is_separate=with_seats is not schools)
    flagged_indifferent = flags.school.layout == Layout.INDIFFERENT
    if flagged_indifferent and schools and schools is not with_seats:
        note(f"{schools.name}: ignored, since the schools are indifferent")
    best = _select(students, None if flagged_indifferent else schools, capacities, flags)
    lacks_order = best.schools.layout == Layout.INDIFFERENT and not flagged_indifferent

    def may_matter(name: str) -> bool:
        return not has_school_flag if unsupported_problem(name) else lacks_order and not is_output_name(name)

    relevant = _load_relevant({name: sheets.spare[name] for name in filter(may_matter, spare)}, best.students)
    for name, sheet in relevant.items():
        problem = unsupported_problem(name)
        # Supervisors may be the schools themselves.
        are_schools = problem and not schools and _has_names_of(sheet, best.capacities.roster("school"))
        if lacks_order and len(relevant) == 1 and (is_order_name(name) or are_schools):
            return _select(students, sheet, capacities, flags), [other for other in spare if other != name]
        if problem:
            raise unsupported_error(problem, f"{path}: {quote(name)}", SCHOOLS)
    if relevant and flags.school.choices is None:
        raise InputError(
            f"{path}: {join_first([*map(quote, relevant)])} could be what the schools go by; "
            "name their table with "
            f"{SCHOOLS} and that of the seats with {CAPACITIES}, or pass --school-layout indifferent"
        )
    return best, spare


def _load_relevant(spare: Mapping[str, Callable[[], Sheet]], students: Reading) -> dict[str, Sheet]:
    """Load the spare tables that are named as an order, have lecturers' capacities, or name students."""
    found = {}
    for name, load in spare.items():
        with suppress(InputError):
            sheet = load()
            has_capacities = unsupported_problem(name) and capacity_columns(Table(sheet, 0), None)
            if is_order_name(name) or has_capacities or _has_names_of(sheet, students.roster("student")):
                found[name] = sheet
    return found


def _has_names_of(sheet: Sheet, agents: Roster) -> bool:
    """Whether some column or row of the sheet mostly names `agents`."""
    detectors = [ChoiceDetector(Table(view, None), agents) for view in (sheet, sheet.transposed)]
    return any(d.has_names(n) for d in detectors for n in d.table.indices[:MAX_WIDTH])


def _select(students: Sheet, schools: Sheet | None, capacities: list[Reading], flags: Flags) -> Selection:
    """Return the best selection. Among equals it takes the most usual, and records the doubts."""
    failures: list[_Failure] = []
    found = [*_candidates(students, schools, capacities, flags, failures)]
    # Where the schools' table has the students' names in words, its numbers are not their ids.
    upright = (s for s in found if s.students.fit == 1 and not s.students.table.sheet.is_transposed)
    if any(s.schools.fit >= 0.5 and not _has_numeric_ids(s.students) for s in upright):
        found = [s for s in found if s.schools.layout != Layout.CHOICES or not _has_numeric_ids(s.students)]
    # What keeps a better reading of the students' table from being used is the error to report.
    failure = max(failures, key=lambda failure: failure.fit, default=None)
    best_fit, best_hints = max(map(Selection.score, found), default=(-1, 0))
    if failure and failure.fit > best_fit:
        raise failure.error
    tied = [s for s in found if s.score() == (best_fit, best_hints)]
    chosen = _break_tie(tied, flags)
    if _may_be_broken_matrix(chosen) and not flags.student.layout:
        raise InputError(
            f"{students.name}: as a matrix it lacks the column of a school, or has one mistyped; "
            "if its cells are the numbers of chosen schools, pass --student-layout choices"
        )
    of_students = _with_doubts(chosen.students, [s.students for s in tied])
    return Selection(of_students, _with_doubts(chosen.schools, [s.schools for s in tied]), chosen.capacities)


def _break_tie(tied: list[Selection], flags: Flags) -> Selection:
    """Return the first of the most usual selections.

    A table that could be scores or choices is read like the other side's, or refused if that leaves it open.
    """
    for role in ("student", "school"):
        tied = [s for s in tied if s.is_usual(role)] or tied
    for side in (flags.student, flags.school):
        readings = [s.for_role(side.role) for s in tied]
        if {read.layout for read in readings} >= _CONFUSABLE and readings[0].fit > 0.5:
            usual = (s for s in tied if s.is_usual("student", "school"))
            tied = [s for s in usual if s.students.layout == s.schools.layout]
            if len({s.students.layout for s in tied}) != 1:
                raise InputError(
                    f"{readings[0].table.sheet.name}: its cells could be scores or the numbers of chosen "
                    f"{side.other_role}s; settle it with {side.flag('layout')} scores or choices, or for "
                    "both sides with --format scores or --format choices, where scores are not ranks"
                )
    return tied[0]


def _candidates(
    students: Sheet, schools: Sheet | None, capacities: list[Reading], flags: Flags, failures: list[_Failure]
) -> Iterator[Selection]:
    """Yield the combinations of readings that are worth comparing, and add dead ends to `failures`.

    Readings of the students' table that differ only in their name columns have one shape. A shape is
    settled, and its other name columns are skipped, once the schools' table fits it perfectly.
    """
    best_fit = 0.0
    for capacity in capacities:
        school_roster, tried, settled = capacity.roster("school"), set(), set()
        side = Side(flags.student, school_roster)
        student_readings, flag_error = _propose(students, side, flags)
        if not student_readings:  # With a fit below 0, this is reported only if there is no candidate at all.
            failures.append(_Failure(-0.5, _unreadable_error(students, side, flag_error)))
        column = flags.capacity_column if schools and schools.name == capacity.table.sheet.name else None
        for student in student_readings:
            best_fit = max(best_fit, student.fit)
            shape = (student.layout, student.orientation, student.table.header)
            if student.fit < best_fit / 2 or shape in settled:
                continue
            found: list[Reading] = []
            are_numbers = _has_numeric_ids(student)
            if schools is not None:
                side = Side(flags.school, student.roster("student"), school_roster, column)
                found, flag_error = _propose(schools, side, flags)
                found = [school for school in found if _headers_agree(school, capacity)]
                # A few numbers that happen to fit are no reason to pass over the likeliest name column.
                if are_numbers and shape in tried:
                    found = [school for school in found if not _is_weak(school)]
            if schools is None or (flags.school.layout == Layout.COMMON and not any(r.fit for r in found)):
                found = [replace(capacity, fit=INDIFFERENT_FIT)]
            elif not found and shape not in tried:
                failures.append(_Failure(student.fit, _unreadable_error(schools, side, flag_error)))
            tried.add(shape)
            if any(r.fit == 1 and (r.hints >= _CONVINCING_HINTS or not are_numbers) for r in found):
                settled.add(shape)
            yield from (Selection(student, school, capacity) for school in found)
        if settled and best_fit == 1:
            return


def _has_numeric_ids(read: Reading) -> bool:
    return is_numeric(read.table, read.names.first)


def _is_weak(school: Reading) -> bool:
    """Whether a reading rests on few names, or on one column that could as well be a floor or a fee."""
    is_one_column = school.layout == Layout.CHOICES and len(school.choices) == 1
    return school.fit <= 0.5 or (is_one_column and school.hints < _CONVINCING_HINTS)


def _may_be_broken_matrix(selection: Selection) -> bool:
    """Whether the students' choices could be a matrix like the schools', with a column missing or wrong."""
    form, schools = selection.students, selection.capacities.roster("school")
    is_mixed = form.layout == Layout.CHOICES and selection.schools.layout == Layout.SCORES
    if not (is_mixed and selection.is_usual("student", "school")):
        return False
    headed_by_school = sum(schools.find(form.table.headings[n]) is not None for n in form.choices)
    return 2 * headed_by_school >= len(form.choices) > 0 and is_numeric(form.table, form.choices[0])


def _headers_agree(school: Reading, capacity: Reading) -> bool:
    """Whether the two readings have the same header, or are not of one sheet in one orientation."""
    first, second = school.table, capacity.table
    is_same = (first.sheet.name, first.orientation) == (second.sheet.name, second.orientation)
    return not is_same or first.header == second.header


def _propose(sheet: Sheet, side: Side, flags: Flags) -> tuple[list[Reading], str]:
    """Return the sheet's readings that the flags allow, best first, and why a flag did not apply, or ""."""
    found: list[Reading] = []
    flag_errors = []
    for transpose in (False, True):
        is_convinced = any(r.fit == 1 and r.hints >= _CONVINCING_HINTS for r in found)
        if transpose and (side.flags.header is not None or is_convinced):
            break
        view = sheet.transposed if transpose else sheet
        for propose in _PROPOSERS if view.rows else ():
            try:
                found += [_mark_strays(r, side) for r in propose(side, view) if flags.allows(r, side.flags)]
            except InputError as error:
                flag_errors.append((transpose, propose is propose_matrix, str(error)))
    # A flag that fits only a poor reading is more likely mistyped.
    if flag_errors and all(r.fit <= 0.5 for r in found):
        found = []
    found.sort(key=lambda r: (r.fit, r.hints), reverse=True)
    # An error about the sheet as it stands is preferred, and then one that does not take it for a matrix.
    # Among the rest any would do, and the alphabet picks one.
    return found, min(flag_errors)[-1] if flag_errors else ""


def _unreadable_error(sheet: Sheet, side: Side, flag_error: str) -> InputError:
    """Return the error for a sheet that has no reading: `flag_error` if there is one, or else advice."""
    flags = side.flags
    layout = f" as {flags.layout}" if flags.layout else ""
    orientation = f" in {flags.orientation}" if flags.orientation else ""
    no_names = f"it names none of the {flags.other_role}s, who are {side.others.preview()}"
    cause = f"it cannot be read{layout}{orientation}" if layout or orientation else no_names
    advice = f"name its columns with {flags.flag('names')} and {flags.choices_flag}"
    message = flag_error or f"{cause}; {advice}, or another table with {flags.flag('table')}"
    return InputError(message).within(sheet.name)


def _mark_strays(read: Reading, side: Side) -> Reading:
    """Give the reading a conflict if it leaves out a column of the other side's names, without a flag."""
    table, flags = read.table, side.flags
    if read.conflict or flags.choices is not None:
        return read
    own_names = [table.sample(n) for n in read.names.columns]
    unused = (n for n in read.unused_columns if table.sample(n) not in own_names)
    strays = [*filter(ChoiceDetector(table, side.others).surely_has_names, unused)]
    if not strays:
        return read
    used = [*(read.partners.columns if read.partners else ()), *read.choices]
    cause = f"{table.describe(strays)} holds {flags.other_role}s, but no heading says which choice it is"
    rest = f"; the others are {table.flag_value(used)}" if used else ", or pass --school-layout indifferent"
    return replace(read, conflict=f"{cause}; name the columns, best first, with {flags.choices_flag}{rest}")


def _with_doubts(chosen: Reading, tied: list[Reading]) -> Reading:
    """Add to the chosen reading's doubts each part in which an equally good reading differs."""
    same_layout = [other for other in tied if other.layout == chosen.layout]
    same_orientation = [other for other in same_layout if other.orientation == chosen.orientation]
    differs = {
        "layout": len(same_layout) < len(tied),
        "orientation": len(same_orientation) < len(same_layout),
        "header": any(other.table.header != chosen.table.header for other in same_orientation),
    }
    return replace(chosen, doubts=(*chosen.doubts, *(part for part in differs if differs[part])))
