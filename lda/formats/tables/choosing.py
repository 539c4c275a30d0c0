"""The readings of a market's tables, chosen together, since the tables must name the same agents."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from lda.errors import InputError
from lda.formats.sheets import Sheet
from lda.formats.tables import choices, matrix, one_order, pairs
from lda.formats.tables.columns import Mentions, is_numeric
from lda.formats.tables.evidence import Evidence
from lda.formats.tables.reading import Flags, Layout, Orientation, Reading

_LAYOUTS = (matrix.propose, choices.propose, pairs.propose, one_order.propose)
"""Of readings that the evidence cannot tell apart, the first is taken, and rows go before columns."""
_ALIKE = {Layout.SCORES, Layout.CHOICES}
"""Where names are numbers, a table can be both."""


class Choice(NamedTuple):
    """A reading of each table. Schools with no table of their own have that of the capacities."""

    students: Reading
    schools: Reading
    seats: Reading

    def support(self) -> tuple[float, int]:
        """The names count first, and the headings next."""
        return round(self.students.fit + self.schools.fit, 9), self.students.signs + self.schools.signs


def choose(students: Sheet, schools: Sheet | None, seats: list[Reading], flags: Flags) -> Choice:
    """The best. Where the evidence leaves several, the first, with its doubts."""
    refusals: list[tuple[float, InputError]] = []
    found = [*_choices(students, schools, seats, flags, refusals)]
    # Where the schools' table has the students' names in words, its numbers are not their ids.
    in_words = (
        c
        for c in found
        if c.students.fit == 1 and not (_is_counted(c.students) or c.students.table.sheet.lines)
    )
    if any(choice.schools.fit >= 0.5 for choice in in_words):
        found = [c for c in found if not (_is_counted(c.students) and c.schools.layout == Layout.CHOICES)]
    # What keeps a better reading of the students' table from being used is the error to report.
    fit, refusal = max(refusals, key=lambda pair: pair[0], default=(-1, None))
    most = max(map(Choice.support, found), default=(-1, 0))
    if refusal and fit > most[0]:
        raise refusal
    best = [choice for choice in found if choice.support() == most]
    kept = best
    for side in (0, 1):
        kept = [choice for choice in kept if _is_usual(choice)[side]] or kept
    for side, given in enumerate((flags.student, flags.school)):
        if {choice[side].layout for choice in kept} >= _ALIKE and kept[0][side].fit > 0.5:
            name = kept[0][side].table.sheet.name
            kept = [c for c in kept if c.students.layout == c.schools.layout and all(_is_usual(c))]
            if len({choice.students.layout for choice in kept}) != 1:
                raise InputError(
                    f"{name}: its cells could be scores or the numbers of chosen {given.other}s; settle it "
                    f"with {given.flag('layout')} scores or choices, or for both sides with --format scores "
                    "or --format choices, where scores are not ranks"
                )
    if _may_be_matrix(kept[0]) and not flags.student.layout:
        raise InputError(
            f"{students.name}: as a matrix it lacks the column of a school, or has one mistyped; "
            "if its cells are the numbers of chosen schools, pass --student-layout choices"
        )
    of_students, of_schools = (_doubted(kept[0][side], [choice[side] for choice in best]) for side in (0, 1))
    return Choice(of_students, of_schools, kept[0].seats)


def _is_usual(choice: Choice) -> tuple[bool, bool]:
    """For each side, whether it has a row of choices for each agent, or of scores for each student."""
    students, schools = choice.students, choice.schools
    way = Orientation.COLUMNS if schools.layout == Layout.SCORES else Orientation.ROWS
    return (
        students.layout in _ALIKE and students.orientation == Orientation.ROWS,
        schools.layout in _ALIKE and schools.orientation == way,
    )


def _choices(
    students: Sheet,
    schools: Sheet | None,
    seats: list[Reading],
    flags: Flags,
    refusals: list[tuple[float, InputError]],
) -> Iterator[Choice]:
    """Each column that could name the schools, with each reading of the students' and the schools' table."""
    top = 0.0
    for seat in seats:
        roster, tried, settled = seat.roster("school"), set(), set()
        found, unmet = _readings(students, evidence := Evidence(flags.student, roster), flags)
        if not found:
            refusals.append((-0.5, _refusal(students, evidence, unmet)))
        column = flags.capacity_column if schools and schools.name == seat.table.sheet.name else None
        for student in found:
            top, shape = max(top, student.fit), (student.layout, student.orientation, student.table.header)
            if student.fit < top / 2 or shape in settled:
                continue
            read: list[Reading] = []
            is_counted = _is_counted(student)
            if schools is not None:
                evidence = Evidence(flags.school, student.roster("student"), roster, column)
                read, unmet = _readings(schools, evidence, flags)
                # A few numbers that happen to fit are no reason to pass over the likeliest name column.
                read = [
                    r
                    for r in read
                    if _agrees(r, seat) and not (is_counted and shape in tried and _is_weak(r))
                ]
            if schools is None or (flags.school.layout == Layout.COMMON and not any(r.fit for r in read)):
                read = [replace(seat, fit=one_order.NO_LISTS)]
            elif not read and shape not in tried:
                refusals.append((student.fit, _refusal(schools, evidence, unmet)))
            tried.add(shape)
            settled |= {shape for r in read if r.fit == 1 and (r.signs > 2 or not is_counted)}
            yield from (Choice(student, school, seat) for school in read)
        if settled and top == 1:
            return


def _is_counted(reading: Reading) -> bool:
    return is_numeric(reading.table, reading.names.columns[0])


def _is_weak(school: Reading) -> bool:
    """Whether it rests on few names, or on one column that could as well be a floor or a fee."""
    is_lone = school.layout == Layout.CHOICES and len(school.choices) == 1 and school.signs < 3
    return school.fit <= 0.5 or is_lone


def _may_be_matrix(choice: Choice) -> bool:
    """Whether the students' form could be a matrix like the schools', with a column missing or mistyped."""
    form, schools = choice.students, choice.seats.roster("school")
    if (form.layout, choice.schools.layout) != (Layout.CHOICES, Layout.SCORES) or not all(_is_usual(choice)):
        return False
    heads = sum(schools.find(form.table.headings[n]) is not None for n in form.choices)
    return 2 * heads >= len(form.choices) > 0 and is_numeric(form.table, form.choices[0])


def _agrees(school: Reading, seat: Reading) -> bool:
    """A table that has the capacities too has one header."""
    first, second = school.table, seat.table
    is_same = (first.sheet.name, first.orientation) == (second.sheet.name, second.orientation)
    return not is_same or first.header == second.header


def _readings(sheet: Sheet, evidence: Evidence, flags: Flags) -> tuple[list[Reading], str]:
    """All that the flags allow, the best first, and why a flag did not apply, if one did not."""
    given, found, unmet = evidence.given, list[Reading](), []
    for is_turned in (False, True):
        if is_turned and (given.header is not None or any(r.fit == 1 and r.signs > 2 for r in found)):
            break
        view = sheet.transposed if is_turned else sheet
        for propose in _LAYOUTS if view.rows else ():
            try:
                found += [_with_strays(r, evidence) for r in propose(evidence, view) if flags.allow(r, given)]
            except InputError as error:
                unmet.append((is_turned, propose is matrix.propose, str(error)))
    # A flag that fits only a poor reading is more likely mistyped.
    if unmet and all(reading.fit <= 0.5 for reading in found):
        found = []
    return sorted(found, key=lambda r: (r.fit, r.signs), reverse=True), min(unmet)[2] if unmet else ""


def _refusal(sheet: Sheet, evidence: Evidence, unmet: str) -> InputError:
    """For a sheet that has no reading."""
    given = evidence.given
    how = f" as {given.layout}" * bool(given.layout) + f" in {given.orientation}" * bool(given.orientation)
    unnamed = f"it names none of the {given.other}s, who are {evidence.others.listed()}"
    cause = f"it cannot be read{how}" if how else unnamed
    advice = f"name its columns with {given.flag('names')} and {given.choices_flag}"
    return InputError(unmet or f"{cause}; {advice}, or another table with {given.flag('table')}").within(
        sheet.name
    )


def _with_strays(reading: Reading, evidence: Evidence) -> Reading:
    """A column that is full of the other side's names is read, or else the user says that it is not."""
    table, given, used = reading.table, evidence.given, reading.used
    if reading.conflict or given.choices is not None:
        return reading
    mentions, names = Mentions(table, evidence.others), [table.sample(n) for n in reading.names.columns]
    spare = (n for n in range(len(table.headings)) if n not in used and table.sample(n) not in names)
    if not (strays := [*filter(mentions.surely_full, spare)]):
        return reading
    wanted = [*(reading.partners.columns if reading.partners else ()), *reading.choices]
    cause = f"{table.called(strays)} holds {given.other}s, but no heading says which choice it is"
    other = f"; the others are {table.spelled(wanted)}" if wanted else ", or pass --school-layout indifferent"
    return replace(
        reading, conflict=f"{cause}; name the columns, best first, with {given.choices_flag}{other}"
    )


def _doubted(chosen: Reading, rivals: list[Reading]) -> Reading:
    alike = [rival for rival in rivals if rival.layout == chosen.layout]
    upright = [rival for rival in alike if rival.orientation == chosen.orientation]
    parts = {
        "layout": len(alike) < len(rivals),
        "orientation": len(upright) < len(alike),
        "header": any(rival.table.header != chosen.table.header for rival in upright),
    }
    return replace(chosen, doubts=(*chosen.doubts, *(part for part, is_open in parts.items() if is_open)))
