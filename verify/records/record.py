"""Reads the inputs of an audit: the interviews with their outcomes, and the matching that was announced.

The interviews come from the log that `lda interview` writes, or from *rankings*, in which each agent lists
those whom it has interviewed, best first.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lda import InputError, Knowledge, Market, Matching, Option, Pair, Profile
from lda.errors import quote
from lda.formats.documents import as_object, is_log, parse_json
from lda.formats.files import join_first, note, read_bytes
from lda.formats.output_tables import table_or_text, unescape_cell
from lda.formats.sheets import Sheet
from lda.formats.typed_names import BLANKS, Roster
from lda.live.log import parse_log
from lda.live.rankings import OUTSIDE_SPELLINGS, Rankings, read_rankings

_HEADER_SEARCH_ROWS = 10
"""How many rows of a table are searched for its header, which may stand below a title."""


@dataclass(frozen=True)
class Record:
    """The interviews that were held, and what they have revealed."""

    market: Market
    known: Knowledge
    interviews: tuple[Pair, ...]

    @classmethod
    def read(cls, path: Path, market: Market, encoding: str | None = None) -> "Record":
        """Read a record from a log of interviews or from a file of rankings. The file is never changed."""
        data = read_bytes(path)
        if not is_log(data):
            return cls.from_rankings(read_rankings(path, table_or_text(path, data, encoding), market), market)
        log, _ = parse_log(data, market)
        return cls(market, log.known, tuple(log.interviews))

    @classmethod
    def from_truth(cls, truth: Profile, interviews: tuple[Pair, ...]) -> "Record":
        """Make the record of these interviews, with the outcomes that they have under `truth`."""
        known = Knowledge(truth.market)
        for student, school in interviews:
            school_place = known.students[student].place(school, truth.students[student].key())
            student_place = known.schools[school].place(student, truth.schools[school].key())
            known.record(student, school, (school_place, student_place))
        return cls(truth.market, known, interviews)

    @classmethod
    def from_rankings(cls, rankings: Rankings, market: Market) -> "Record":
        """Make a record from rankings. A pair has interviewed if either of the two ranks the other.

        Where only one does, the other's tiers must give the missing place. If not, raise InputError.
        """
        known = Knowledge(market)
        rankings.check(market, known)
        students, schools = rankings
        pairs, one_sided = tuple(rankings.pairs()), []
        for student, school in pairs:
            outcome = []
            for role, name, partner, tiers, order, ranking in (
                ("student", student, school, market.students, known.students, students.get(student, {})),
                ("school", school, student, market.schools, known.schools, schools.get(school, {})),
            ):
                level = tiers[name].level
                if partner in level and partner not in ranking:
                    omission = f"{role} {quote(name)} does not rank {quote(partner)}"
                    if len(tiers[name].groups[level[partner]]) > 1:
                        raise InputError(
                            f"{omission}, who ranks it. An interview informs both: add the one, after null "
                            "if unacceptable, or take out the other"
                        )
                    one_sided.append(omission)
                outcome.append(order[name].place(partner, ranking.__getitem__))
            known.record(student, school, (outcome[0], outcome[1]))
        if one_sided:
            note(f"taken as held, since the tiers give the place that is left out: {join_first(one_sided)}")
        return cls(market, known, pairs)


def read_matching(path: Path, market: Market, encoding: str | None = None) -> Matching:
    """Read a matching from JSON, or from a table with a student and a school in each row."""
    content = table_or_text(path, read_bytes(path), encoding)
    if not (content.strip() if isinstance(content, str) else content.rows):
        raise InputError("the file is empty")
    if isinstance(content, str):
        document = as_object(parse_json(content), "top level")
        # As `lda run --json` and `lda interview --json` print it, and as a program ends a run.
        is_wrapped = isinstance(document.get("matching"), dict)
        return parse_matching(document["matching"] if is_wrapped else document, market)
    return parse_matching(_read_table(content, market), market)


def _read_table(sheet: Sheet, market: Market) -> dict[str, Option]:
    """Read each student's school from the columns headed student and school, or else from the first two."""
    students, schools = Roster("student", market.students), Roster("school", market.schools)
    rows, columns = sheet.rows, None
    for number, (line, cells) in enumerate(rows[:_HEADER_SEARCH_ROWS]):
        headings = [cell.lower().removesuffix("s") for cell in cells]
        if "student" in headings and "school" in headings:
            rows, columns = rows[number + 1 :], (headings.index("student"), headings.index("school"))
            if number or sum(map(bool, cells)) > 2:
                note(f"line {line}: read only the columns student and school, from here on")
            break
    else:
        # Under other headings, the first row names nobody, and the students may be in either column.
        if len(rows) > 1 and not any(students.find(cell) or schools.find(cell) for cell in rows[0].cells):
            note(f"line {rows[0].line}: taken as headings, since it names no student and no school")
            rows = rows[1:]
            if (
                not any(students.find(row.cells[0]) for row in rows)
                and max(len(row.cells) for row in rows) == 2
            ):
                columns = 1, 0
    advice = ". Head the two columns student and school" if columns is None else ""
    entries: dict[str, Option] = {}
    for line, cells in rows:
        padded = [unescape_cell(cell, sheet) for cell in cells] + [""] * (max(columns or (1,)) + 1)
        student, school = (padded[column] for column in columns or (0, 1))
        is_blank = school.lower() in (*BLANKS, *OUTSIDE_SPELLINGS) and not schools.find(school)
        try:
            if student in entries:
                raise InputError(f"a second row for {quote(student)}")
            if columns is None and any(padded[2:]):
                raise InputError("there are more than two cells")
            students.require(student)
            if not is_blank:
                schools.require(school)
            # The names stay as written, so that `parse_matching` can report those that it respells.
            entries[student] = None if is_blank else school
        except InputError as error:
            raise InputError(f"line {line}: {error}{advice}") from None
    return entries


def parse_matching(document: Mapping[Any, Any], market: Market) -> Matching:
    """Check the names in a mapping from students to schools, and return it as a matching of all students.

    The mapping may instead be from schools to lists of students. A student who is left out is unmatched.
    Capacities are not checked here, but by the audit.
    """
    students, schools = Roster("student", market.students), Roster("school", market.schools)
    given: dict[str, Option] = {}
    entries = list(document.items())
    has_lists = all(isinstance(seated, (list, tuple)) for seated in document.values())
    if has_lists and any(schools.find(str(name)) for name in document):
        entries = [(name, schools.require(str(school))) for school, seated in entries for name in seated]
    for name, school in entries:
        student = students.require(str(name))
        if student in given:
            raise InputError(f"student {quote(student)} is given twice")
        school = str(school) if type(school) is int else school
        try:
            if not (school is None or isinstance(school, str)):
                raise InputError(f"expected a school's name or null, found {quote(school)}")
            given[student] = None if school is None else schools.require(school)
        except InputError as error:
            raise error.within(f"student {quote(name)}") from None
    students.report()
    schools.report()
    if absent := [quote(student) for student in market.students if student not in given]:
        note(f"left out, so taken as unmatched: {join_first(absent)}")
    return {student: given.get(student) for student in market.students}
