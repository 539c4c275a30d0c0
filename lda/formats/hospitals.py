"""Hospitals/residents text, in the dialects of algmatch, the Glasgow toolkit and matchingproblems."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice, takewhile
from typing import TypeAlias

from lda.errors import InputError, quote
from lda.formats.files import note, some
from lda.formats.names import Roster, clean, count_of
from lda.formats.unmodelled import refusal
from lda.market import Market

_Line: TypeAlias = tuple[int, str]

_TOKENS = re.compile(r"[()]|[^\s(),;]+")
_COUNTS = re.compile(r"[0-9]+(\.0+)?([\s,;]+[0-9]+(\.0+)?)*[\s,;]*")
_DATE = re.compile(r"(19|20)\d\d\D\d\d\D\d\d")
_MOST_TITLE_LINES = 10


def _lines(text: str) -> list[_Line]:
    stripped = enumerate(map(str.strip, text.split("\n")), start=1)
    return [(number, line) for number, line in stripped if line and not line.startswith("#")]


def _header_at(lines: list[_Line]) -> int | None:
    for index, (_, line) in enumerate(islice(lines, _MOST_TITLE_LINES)):
        if _COUNTS.fullmatch(line) and not _DATE.fullmatch(line):
            return index
    return None


def looks_like_hospitals(text: str) -> bool:
    """Whether the text has a header of counts near its top, or needs none."""
    return _header_at(_lines(text[:10_000])) is not None or _blocks(_lines(text)) is not None


def _breaks(lines: list[_Line], start: int = 1) -> list[int]:
    """The indices of those that follow a blank line."""
    return [n for n in range(start, len(lines)) if lines[n][0] > lines[n - 1][0] + 1]


def _blocks(lines: list[_Line]) -> tuple[int, int, int] | None:
    """In place of a header, a blank line may stand between the two sides' lines of `name: list`."""
    breaks = _breaks(lines)
    is_plain = len(breaks) == 1 and all(":" in line for _, line in lines)
    return (breaks[0], len(lines) - breaks[0], 0) if is_plain else None


def _numbered(lines: list[_Line]) -> list[_Line]:
    """Lines that each order the same ids, and have no id of their own, get those ids in turn."""
    ids = sorted(_TOKENS.findall(lines[0][1]), key=lambda name: (len(name), name))
    if (
        len(lines) != 2 * len(ids)
        or not ids[1:]
        or any(":" in line or {*_TOKENS.findall(line)} != {*ids} for _, line in lines)
    ):
        return lines
    note("the lines have no ids, so they are numbered in order")
    return [(number, f"{name}: {line}") for name, (number, line) in zip(ids * 2, lines, strict=True)]


def parse_hospitals(text: str, *, one_to_one: bool | None = None) -> Market:
    """The market that the text describes. In a `one_to_one` market, a school's line has no capacity."""
    lines = _lines(text)
    students, schools, start = _blocks(lines) or _read_header(lines)
    end = start + students + schools
    promise = f"the header promises {students:,} students and {schools:,} schools"
    if len(lines) < end:
        raise InputError(
            f"line {lines[-1][0]}: the file ends too early: {promise}, but {len(lines) - start:,} follow"
        )
    if len(lines) > end:
        number, line = lines[end]
        if number == lines[end - 1][0] + 1 or line[0].isdigit():
            raise InputError(f"line {number}: one line too many: {promise}")
        note(f"line {number}: ignored the free text from here on")
    if start == 1 and lines[0][1].isdigit():  # One count for both sides.
        if one_to_one is False:
            raise InputError(f"line {lines[0][0]}: the header lacks the number of schools")
        one_to_one, lines[start:end] = True, _numbered(lines[start:end])
        note("read as one-to-one, since the header has one count")
    of_students, _ = _read_side(lines[start : start + students], "student", promise, seats=False)
    of_seats = lines[start + students : end]
    if one_to_one is None:
        with suppress(InputError):
            one_to_one = _is_one_to_one(of_students, _read_side(of_seats, "school", promise, seats=False)[0])
    of_schools, quotas = _read_side(of_seats, "school", promise, seats=not one_to_one)
    capacities, lower = {}, []
    for name, numbers in quotas.items():
        place = f"line {of_schools[name][0]}"
        capacities[name] = count_of(numbers[-1], f"{place}: a capacity") if numbers else 1
        if numbers[1:] and count_of(numbers[0], f"{place}: a lower quota"):
            lower.append(quote(name))
    if lower:
        note(f"ignored the lower quotas of the schools {some(lower)}")
    return Market(
        _read_lists(of_students, Roster("school", of_schools)),
        _read_lists(of_schools, Roster("student", of_students)),
        capacities,
    )


def _read_side(
    lines: list[_Line], role: str, promise: str, *, seats: bool
) -> tuple[dict[str, _Line], dict[str, list[str]]]:
    """Each agent's list, as text with its line, and its quotas."""
    side: dict[str, _Line] = {}
    quotas = {}
    for number, line in lines:
        try:
            name, numbers, choices = _split(line, role, seats=seats)
            if name in side:
                raise InputError(f"the {role} {quote(name)} already has line {side[name][0]}; {promise}")
        except InputError as error:
            raise error.within(f"line {number}") from None
        side[name], quotas[name] = (number, choices), numbers
    return side, quotas


def _is_one_to_one(students: Mapping[str, _Line], schools: Mapping[str, _Line]) -> bool:
    """Whether what follows each school's name is its first choice, as complete or mutual lists show."""

    def names(text: str) -> list[str]:
        return [clean(token) for token in _TOKENS.findall(text) if token not in "()"]

    lists, roster = {}, Roster("student", students)
    for school, (_, text) in schools.items():
        own = lists[school] = names(text)
        if len({*map(roster.find, own)} - {None}) < len(own):
            return False
    if not any(lists.values()):
        return False
    applied = {(student, school) for student, (_, text) in students.items() for school in names(text)}
    is_mutual = applied == {(student, school) for school, own in lists.items() for student in own}
    is_complete = len(students) > 2 and all(len(own) == len(students) for own in lists.values())
    counts = [
        bool(_COUNTS.fullmatch(token)) for _, text in schools.values() for token in _TOKENS.findall(text)[:1]
    ]
    if not all(counts) or (len(schools) > 1 and (is_mutual or is_complete)):
        note("read as one-to-one, with no capacity after a school's name; if there is one, pass --format hr")
        return True
    if applied != {(student, school) for school, own in lists.items() for student in own[1:]}:
        note("read what follows a school's name as its capacity; if it is a choice, pass --format one-to-one")
    return False


def _read_header(lines: list[_Line]) -> tuple[int, int, int]:
    """The numbers of students and schools, and the index of the first line after the header."""
    first = _header_at(lines)
    if first is None:
        raise InputError("line 1: expected a header with the numbers of students and schools")
    if first:
        note(f"line {lines[0][0]}: ignored the title above the header")
    place = f"line {lines[first][0]}"
    rows = [_TOKENS.findall(line) for _, line in lines[first : first + 3]]
    single = [row[0] for row in takewhile(lambda row: len(row) == 1 and _COUNTS.fullmatch(row[0]), rows)]
    counts = [count_of(count, f"{place}: a count") for count in single or rows[0]]
    start = first + max(len(single), 1)
    # How many lines follow, with and without any free text.
    follow = {end - start for end in (len(lines), *_breaks(lines, start))}
    if len(single) == 3 and counts[0] == 0:
        return counts[1], counts[2], start
    if len(single) == 3 and counts[0] + counts[1] - 1 in follow:  # The third is a student who lists nobody.
        return counts[0], counts[1], start - 1
    if len(counts) == 3:
        kind = "couples" if single else "lecturers"
        raise refusal(kind, f"{place}: the header has three counts, as a file with {kind} has")
    if len(counts) == 1 and 2 * counts[0] in follow - {0}:
        return counts[0], counts[0], start
    if len(counts) == 1 and counts[0] in follow - {0}:
        raise refusal("roommates", f"{place}: the header has one count, and a line follows for each agent")
    if len(counts) != 2:
        raise InputError(f"{place}: the header must have two counts, of students and of schools")
    return counts[0], counts[1], start


def _split(line: str, role: str, *, seats: bool) -> tuple[str, list[str], str]:
    """The name, a school's quotas, and the list."""
    *fields, rest = line.split(":")
    if fields and seats:
        fields[:1] = fields[0].split(maxsplit=1) or [""]
    least, most = (2, 3) if seats else (1, 1)
    if len(fields) > most:
        raise InputError(f"too many colons for a {role}; are the counts in the header right?")
    while len(fields) < least:
        token = _TOKENS.search(rest)
        if token is None or token[0] in "()":
            raise InputError(f"the {role} has no {'capacity' if fields else 'name'}")
        fields.append(token[0])
        rest = rest[token.end() :]
    if not clean(fields[0]):
        raise InputError(f"the {role} has no name")
    return clean(fields[0]), fields[1:], rest


def _read_lists(side: Mapping[str, _Line], roster: Roster) -> dict[str, list[list[str]]]:
    lists = {}
    for name, (number, text) in side.items():
        try:
            lists[name] = roster.tiers(_groups(text), f"line {number}")
        except InputError as error:
            raise error.within(f"line {number}") from None
    roster.report()
    return lists


def _groups(text: str) -> list[list[str]]:
    groups: list[list[str]] = []
    tie: list[str] | None = None
    for token in _TOKENS.findall(text):
        if token == "(":
            if tie is not None:
                raise InputError("unbalanced tie: '(' inside a tie")
            groups.append(tie := [])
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
