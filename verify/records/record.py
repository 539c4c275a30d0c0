"""A finished record: the interviews with their outcomes, and the matching that was announced."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lda import InputError, Knowledge, Market, Matching, Option, Pair, Profile
from lda.errors import quote
from lda.formats.documents import as_object, is_log, parse_json
from lda.formats.files import note, read_bytes, some
from lda.formats.names import BLANKS, Roster
from lda.formats.sheets import Sheet
from lda.formats.spreadsheets import table_or_text, unescaped
from lda.live.log import parse_log
from lda.live.rankings import OUTSIDE, Rankings, read_rankings

_TITLE_ROWS = 10


@dataclass(frozen=True)
class Record:
    """The interviews that were held, and what they have revealed."""

    market: Market
    known: Knowledge
    interviews: tuple[Pair, ...]

    @classmethod
    def read(cls, path: Path, market: Market, encoding: str | None = None) -> "Record":
        """From our log or from rankings. The file is never changed."""
        if not is_log(data := read_bytes(path)):
            return cls.of_rankings(read_rankings(path, table_or_text(path, data, encoding), market), market)
        log, _ = parse_log(data, market)
        return cls(market, log.known, tuple(log.interviews))

    @classmethod
    def of_truth(cls, truth: Profile, interviews: tuple[Pair, ...]) -> "Record":
        """These interviews, with the outcomes that they have under `truth`."""
        known = Knowledge(truth.market)
        for student, school in interviews:
            of_student = known.students[student].place(school, truth.students[student].key())
            known.record(
                student,
                school,
                (of_student, known.schools[school].place(student, truth.schools[school].key())),
            )
        return cls(truth.market, known, interviews)

    @classmethod
    def of_rankings(cls, rankings: Rankings, market: Market) -> "Record":
        """An interview was held where one of the two ranks the other."""
        rankings.check(market, known := Knowledge(market))
        students, schools = rankings
        halves = []
        for student, school in (pairs := tuple(rankings.pairs())):
            outcome = []
            for role, name, partner, tiers, order, ranking in (
                ("student", student, school, market.students, known.students, students.get(student, {})),
                ("school", school, student, market.schools, known.schools, schools.get(school, {})),
            ):
                level = tiers[name].level
                if partner in level and partner not in ranking:
                    ranks = f"{role} {quote(name)} does not rank {quote(partner)}"
                    if len(tiers[name].groups[level[partner]]) > 1:
                        raise InputError(
                            f"{ranks}, who ranks it. An interview informs both: add the one, after null if "
                            "unacceptable, or take out the other"
                        )
                    halves.append(ranks)
                outcome.append(order[name].place(partner, ranking.__getitem__))
            known.record(student, school, (outcome[0], outcome[1]))
        if halves:
            note(f"taken as held, since the tiers give the place that is left out: {some(halves)}")
        return cls(market, known, pairs)


def read_matching(path: Path, market: Market, encoding: str | None = None) -> Matching:
    """From JSON, or from a table with a student and a school in each row."""
    content = table_or_text(path, read_bytes(path), encoding)
    if not (content.strip() if isinstance(content, str) else content.rows):
        raise InputError("the file is empty")
    if isinstance(content, str):
        document = as_object(parse_json(content), "top level")
        # As `lda run --json` and `lda interview --json` print it, and as a program ends a run.
        is_wrapped = isinstance(document.get("matching"), dict)
        return matching_from(document["matching"] if is_wrapped else document, market)
    return matching_from(_from_table(content, market), market)


def _from_table(sheet: Sheet, market: Market) -> dict[str, Option]:
    """By the columns that are headed student and school, or else by the first two."""
    students, schools = Roster("student", market.students), Roster("school", market.schools)
    rows, columns = sheet.rows, None
    for number, (line, cells) in enumerate(rows[:_TITLE_ROWS]):
        headings = [cell.lower().removesuffix("s") for cell in cells]
        if "student" in headings and "school" in headings:
            rows, columns = rows[number + 1 :], (headings.index("student"), headings.index("school"))
            if number or sum(map(bool, cells)) > 2:
                note(f"line {line}: read only the columns student and school, from here on")
            break
    entries: dict[str, Option] = {}
    for line, cells in rows:
        padded = [unescaped(cell, sheet) for cell in cells] + [""] * (max(columns or (1,)) + 1)
        student, school = (padded[column] for column in columns or (0, 1))
        is_blank = school.lower() in (*BLANKS, *OUTSIDE) and not schools.find(school)
        try:
            if student in entries:
                raise InputError(f"a second row for {quote(student)}")
            if columns is None and any(padded[2:]):
                raise InputError("there are more than two cells")
            students.require(student)
            entries[student] = None if is_blank else schools.require(school) and school
        except InputError as error:
            advice = ". Head the two columns student and school" * (columns is None)
            raise InputError(f"line {line}: {error}{advice}") from None
    return entries


def matching_from(document: Mapping[Any, Any], market: Market) -> Matching:
    """Every student's school. Whether the seats suffice is a question for the audit."""
    students, schools = Roster("student", market.students), Roster("school", market.schools)
    given: dict[str, Option] = {}
    for name, school in document.items():
        student = students.require(str(name))
        if student in given:
            raise InputError(f"student {quote(student)} is given twice")
        school = str(school) if type(school) is int else school
        if not (school is None or isinstance(school, str)):
            raise InputError(
                f"student {quote(name)}: expected a school's name or null, found {quote(school)}"
            )
        try:
            given[student] = None if school is None else schools.require(school)
        except InputError as error:
            raise error.within(f"student {quote(name)}") from None
    students.report()
    schools.report()
    if absent := [quote(student) for student in market.students if student not in given]:
        note(f"left out, so taken as unmatched: {some(absent)}")
    return {student: given.get(student) for student in market.students}
