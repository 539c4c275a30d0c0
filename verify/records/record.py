"""A finished record: the interviews with their outcomes, and the matching that was announced."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lda import InputError, Knowledge, Market, Matching, Option, Pair
from lda.errors import quote
from lda.formats.documents import as_object, parse_json
from lda.formats.files import note, read_text, some
from lda.formats.names import BLANKS, Roster
from lda.formats.sheets import parse_csv
from lda.live.log import Log, is_log
from lda.live.rankings import OUTSIDE, Rankings, read_rankings

_ESCAPED = re.compile(r"'\s*[=+\-@']")
"""How our own CSV keeps a name from being taken for a formula."""


@dataclass(frozen=True)
class Record:
    """The interviews that were held, and what they have revealed."""

    market: Market
    known: Knowledge
    interviews: tuple[Pair, ...]

    @classmethod
    def read(cls, path: Path, market: Market, encoding: str | None = None) -> "Record":
        """From our log or from rankings. The file is never changed."""
        text = read_text(path, encoding)
        if not is_log(text):
            return cls.of_rankings(read_rankings(path, text, market), market)
        log = Log(market, None, text.encode(errors="replace"))
        return cls(market, log.known, tuple(log.interviews))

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
                level, ranks = tiers[name].level, f"{role} {quote(name)} does not rank {quote(partner)}"
                if partner in level and partner not in ranking:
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
    """From JSON, or from CSV with a student and a school in each row."""
    text = read_text(path, encoding)
    if not text.strip():
        raise InputError("the file is empty")
    if path.suffix.lower() not in (".csv", ".tsv") or text.lstrip().startswith("{"):
        document = as_object(parse_json(text), "top level")
        # As `lda run --json` and `lda interview --json` print it, and as a program ends a run.
        is_wrapped = isinstance(document.get("matching"), dict)
        return matching_from(document["matching"] if is_wrapped else document, market)
    students, schools = Roster("student", market.students), Roster("school", market.schools)
    entries: dict[str, Option] = {}
    for number, (line, cells) in enumerate(parse_csv(text).rows):
        student, school, *more = (*(cell[1:] if _ESCAPED.match(cell) else cell for cell in cells), "")
        if not number and student.lower() == "student" and school.lower() == "school":
            continue
        if any(more) or student in entries:
            cause = "expected a student and a school" if any(more) else f"a second row for {quote(student)}"
            raise InputError(f"line {line}: {cause}")
        if not number and not (students.find(student) or schools.find(school)):
            note(f"line {line}: ignored this row as a header")
            continue
        is_blank = school.lower() in (*BLANKS, *OUTSIDE) and not schools.find(school)
        entries[student] = None if is_blank else school
    return matching_from(entries, market)


def matching_from(document: Mapping[Any, Any], market: Market) -> Matching:
    """Every student's school. Whether the seats suffice is a question for the audit."""
    students, schools = Roster("student", market.students), Roster("school", market.schools)
    given: dict[str, Option] = {}
    for name, school in document.items():
        student = students.require(str(name))
        if student in given:
            raise InputError(f"student {quote(student)} is given twice")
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
