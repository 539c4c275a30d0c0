"""Parse hospitals/residents text, in the dialects of algmatch, the Glasgow toolkit and matchingproblems.

A header gives the numbers of students and schools. A line `id list` follows for each student, and then
a line `id capacity list` or `id: lower: upper: list` for each school. A school's quotas are those one or
two numbers. Parentheses in a list hold a tie.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice, takewhile
from typing import NamedTuple

from lda.errors import InputError, quote
from lda.formats.files import join_first, note
from lda.formats.other_problems import unsupported_error
from lda.formats.typed_names import Roster, clean_name, parse_count
from lda.market import Market

_TOKENS = re.compile(r"[()]|[^\s(),;]+")
_COUNTS = re.compile(r"[0-9]+(\.0+)?([\s,;]+[0-9]+(\.0+)?)*[\s,;]*")
_DATE = re.compile(r"(19|20)\d\d\D\d\d\D\d\d")
_MAX_TITLE_LINES = 10


class _Line(NamedTuple):
    """A line of the file, or a part of one, with its line number."""

    number: int
    text: str


class _Outline(NamedTuple):
    """How many lines each side has, and the index of the first student's line."""

    students: int
    schools: int
    start: int


def _content_lines(text: str) -> list[_Line]:
    """Return the lines that are neither blank nor comments."""
    stripped = enumerate(map(str.strip, text.split("\n")), start=1)
    return [_Line(number, line) for number, line in stripped if line and not line.startswith("#")]


def _header_index(lines: list[_Line]) -> int | None:
    """Return the index of the first line near the top that holds only counts and is not a date."""
    for index, (_, line) in enumerate(islice(lines, _MAX_TITLE_LINES)):
        if _COUNTS.fullmatch(line) and not _DATE.fullmatch(line):
            return index
    return None


def looks_like_hospitals(text: str) -> bool:
    """Whether the text has a header of counts near its top, or has the form that needs no header."""
    has_header = _header_index(_content_lines(text[:10_000])) is not None
    return has_header or _outline_without_header(_content_lines(text)) is not None


def _after_gaps(lines: list[_Line], start: int = 1) -> list[int]:
    """Return the indices, from `start` on, of the lines that follow a blank line or a comment."""
    return [n for n in range(start, len(lines)) if lines[n].number > lines[n - 1].number + 1]


def _outline_without_header(lines: list[_Line]) -> _Outline | None:
    """Return the outline if every line is `name: list` and one gap divides the two sides."""
    breaks = _after_gaps(lines)
    is_plain = len(breaks) == 1 and all(":" in line for _, line in lines)
    return _Outline(breaks[0], len(lines) - breaks[0], 0) if is_plain else None


def _add_missing_ids(lines: list[_Line]) -> list[_Line]:
    """If every line only orders the same ids, give the lines of each side those ids in turn."""
    ids = sorted(_TOKENS.findall(lines[0].text), key=lambda name: (len(name), name))
    if len(ids) < 2 or len(lines) != 2 * len(ids):
        return lines
    if any(":" in line or {*_TOKENS.findall(line)} != {*ids} for _, line in lines):
        return lines
    note("the lines have no ids, so they are numbered in order")
    return [_Line(number, f"{name}: {line}") for name, (number, line) in zip(ids * 2, lines, strict=True)]


def parse_hospitals(text: str, *, one_to_one: bool | None = None) -> Market:
    """Return the market that the text describes.

    In a `one_to_one` market a school's line has no capacity. If that is None, it is detected.
    """
    lines = _content_lines(text)
    students, schools, start = _outline_without_header(lines) or _read_header(lines)
    end = start + students + schools
    promise = f"the header promises {students:,} students and {schools:,} schools"
    if len(lines) < end:
        raise InputError(
            f"line {lines[-1].number}: the file ends too early: {promise}, but {len(lines) - start:,} follow"
        )
    if len(lines) > end:
        number, line = lines[end]
        if number == lines[end - 1].number + 1 or line[0].isdigit():
            raise InputError(f"line {number}: one line too many: {promise}")
        note(f"line {number}: ignored the free text from here on")
    if start == 1 and lines[0].text.isdigit():  # One count for both sides.
        if one_to_one is False:
            raise InputError(f"line {lines[0].number}: the header lacks the number of schools")
        one_to_one = True
        lines[start:end] = _add_missing_ids(lines[start:end])
        note("read as one-to-one, since the header has one count")
    of_students, _ = _read_side(lines[start : start + students], "student", promise, has_quotas=False)
    school_lines = lines[start + students : end]
    if one_to_one is None:
        with suppress(InputError):
            without_quotas, _ = _read_side(school_lines, "school", promise, has_quotas=False)
            one_to_one = _is_one_to_one(of_students, without_quotas)
    of_schools, quotas = _read_side(school_lines, "school", promise, has_quotas=not one_to_one)
    capacities, lower = {}, []
    for name, numbers in quotas.items():
        place = f"line {of_schools[name].number}"
        capacities[name] = parse_count(numbers[-1], f"{place}: a capacity") if numbers else 1
        if len(numbers) > 1 and parse_count(numbers[0], f"{place}: a lower quota"):
            lower.append(quote(name))
    if lower:
        note(f"ignored the lower quotas of the schools {join_first(lower)}")
    student_lists = _read_lists(of_students, Roster("school", of_schools))
    school_lists = _read_lists(of_schools, Roster("student", of_students))
    return Market(student_lists, school_lists, capacities)


def _read_side(
    lines: list[_Line], role: str, promise: str, *, has_quotas: bool
) -> tuple[dict[str, _Line], dict[str, list[str]]]:
    """Return each agent's unparsed list, and each agent's quotas, by name.

    `promise` says what the header announced, for an error.
    """
    side: dict[str, _Line] = {}
    quotas = {}
    for number, line in lines:
        try:
            name, numbers, choices = _split_line(line, role, has_quotas=has_quotas)
            if name in side:
                raise InputError(f"the {role} {quote(name)} already has line {side[name].number}; {promise}")
        except InputError as error:
            raise error.within(f"line {number}") from None
        side[name], quotas[name] = _Line(number, choices), numbers
    return side, quotas


def _is_one_to_one(students: Mapping[str, _Line], schools: Mapping[str, _Line]) -> bool:
    """Whether what follows each school's name is its first choice rather than its capacity.

    It is if it is no number, or if reading it so makes the lists complete or mutual. A note names the flag
    for the other reading.
    """

    def names(text: str) -> list[str]:
        return [clean_name(token) for token in _TOKENS.findall(text) if token not in "()"]

    lists, roster = {}, Roster("student", students)
    for school, (_, text) in schools.items():
        listed = lists[school] = names(text)
        if len({*map(roster.find, listed)} - {None}) < len(listed):
            return False
    if not any(lists.values()):
        return False
    applied = {(student, school) for student, (_, text) in students.items() for school in names(text)}
    is_mutual = applied == {(student, school) for school, listed in lists.items() for student in listed}
    is_complete = len(students) > 2 and all(len(listed) == len(students) for listed in lists.values())
    first_tokens = (token for _, text in schools.values() for token in _TOKENS.findall(text)[:1])
    if not all(map(_COUNTS.fullmatch, first_tokens)) or (len(schools) > 1 and (is_mutual or is_complete)):
        note("read as one-to-one, with no capacity after a school's name; if there is one, pass --format hr")
        return True
    if applied != {(student, school) for school, listed in lists.items() for student in listed[1:]}:
        note("read what follows a school's name as its capacity; if it is a choice, pass --format one-to-one")
    return False


def _read_header(lines: list[_Line]) -> _Outline:
    """Parse the header of counts. Refuse one that shows couples, lecturers or roommates."""
    first = _header_index(lines)
    if first is None:
        raise InputError("line 1: expected a header with the numbers of students and schools")
    if first:
        note(f"line {lines[0].number}: ignored the title above the header")
    place = f"line {lines[first].number}"
    rows = [_TOKENS.findall(line) for _, line in lines[first : first + 3]]
    # The counts may stand on one line, or be stacked with one on each line.
    stacked = [row[0] for row in takewhile(lambda row: len(row) == 1 and _COUNTS.fullmatch(row[0]), rows)]
    counts = [parse_count(count, f"{place}: a count") for count in stacked or rows[0]]
    start = first + max(len(stacked), 1)
    # How many lines follow, with and without any free text.
    remaining = {end - start for end in (len(lines), *_after_gaps(lines, start))}
    if len(stacked) == 3 and counts[0] == 0:
        return _Outline(counts[1], counts[2], start)
    if len(stacked) == 3 and counts[0] + counts[1] - 1 in remaining:
        # The third number is no count, but a student who lists nobody.
        return _Outline(counts[0], counts[1], start - 1)
    if len(counts) == 3:
        kind = "couples" if stacked else "lecturers"
        raise unsupported_error(kind, f"{place}: the header has three counts, as a file with {kind} has")
    if len(counts) == 1 and 2 * counts[0] in remaining - {0}:
        return _Outline(counts[0], counts[0], start)
    if len(counts) == 1 and counts[0] in remaining - {0}:
        evidence = f"{place}: the header has one count, and a line follows for each agent"
        raise unsupported_error("roommates", evidence)
    if len(counts) != 2:
        raise InputError(f"{place}: the header must have two counts, of students and of schools")
    return _Outline(counts[0], counts[1], start)


def _split_line(line: str, role: str, *, has_quotas: bool) -> tuple[str, list[str], str]:
    """Split an agent's line into its name, its quotas and its unparsed list."""
    *fields, rest = line.split(":")
    if fields and has_quotas:
        fields[:1] = fields[0].split(maxsplit=1) or [""]
    least, most = (2, 3) if has_quotas else (1, 1)
    if len(fields) > most:
        raise InputError(f"too many colons for a {role}; are the counts in the header right?")
    while len(fields) < least:
        token = _TOKENS.search(rest)
        if token is None or token[0] in "()":
            raise InputError(f"the {role} has no {'capacity' if fields else 'name'}")
        fields.append(token[0])
        rest = rest[token.end() :]
    if not clean_name(fields[0]):
        raise InputError(f"the {role} has no name")
    return clean_name(fields[0]), fields[1:], rest


def _read_lists(side: Mapping[str, _Line], roster: Roster) -> dict[str, list[list[str]]]:
    """Parse the list of each agent in `side` into tiers of the names in `roster`."""
    lists = {}
    for name, (number, text) in side.items():
        try:
            lists[name] = roster.resolve_tiers(_parse_ties(text), f"line {number}")
        except InputError as error:
            raise error.within(f"line {number}") from None
    roster.report()
    return lists


def _parse_ties(text: str) -> list[list[str]]:
    """Split a list such as `1 (2 3)` into tiers."""
    groups: list[list[str]] = []
    tie: list[str] | None = None
    for token in _TOKENS.findall(text):
        if token == "(":
            if tie is not None:
                raise InputError("unbalanced tie: '(' inside a tie")
            tie = []
            groups.append(tie)
        elif token == ")":
            if tie is None:
                raise InputError("unbalanced tie: ')' without '('")
            tie = None
        elif tie is None:
            groups.append([token])
        else:
            tie.append(token)
    if tie is not None:
        raise InputError("unbalanced tie: '(' is never closed")
    return groups
