"""Hospitals/residents text, in the dialects of algmatch, the Glasgow toolkit and matchingproblems."""

import re
from collections.abc import Mapping
from itertools import islice
from typing import TypeAlias

from lda.errors import InputError, quote
from lda.formats.files import note, some
from lda.formats.names import Roster, clean, count_of
from lda.market import Market

_Line: TypeAlias = tuple[int, str]

_TOKENS = re.compile(r"[()]|[^\s(),;]+")
_COUNTS = re.compile(r"[0-9]+(\.0+)?([\s,;]+[0-9]+(\.0+)?)?[\s,;]*")
_MOST_TITLE_LINES = 10


def _lines(text: str) -> list[_Line]:
    stripped = enumerate(map(str.strip, text.split("\n")), start=1)
    return [(number, line) for number, line in stripped if line and not line.startswith("#")]


def _header_at(lines: list[_Line]) -> int | None:
    for index, (_, line) in enumerate(islice(lines, _MOST_TITLE_LINES)):
        if _COUNTS.fullmatch(line):
            return index
    return None


def looks_like_hospitals(text: str) -> bool:
    """Whether the text has a header of counts near its top."""
    return _header_at(_lines(text[:10_000])) is not None


def parse_hospitals(text: str) -> Market:
    """The market that the text describes."""
    lines = _lines(text)
    students, schools, start = _read_header(lines)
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
    of_students: dict[str, _Line] = {}
    of_schools: dict[str, _Line] = {}
    capacities: dict[str, int] = {}
    quotas = []
    for index, (number, line) in enumerate(lines[start:end]):
        role, side = ("student", of_students) if index < students else ("school", of_schools)
        try:
            name, numbers, choices = _split(line, role)
            if name in side:
                raise InputError(f"the {role} {quote(name)} already has line {side[name][0]}; {promise}")
            side[name] = number, choices
            if numbers:
                capacities[name] = count_of(numbers[-1], "a capacity")
            if len(numbers) == 2 and count_of(numbers[0], "a lower quota"):
                quotas.append(quote(name))
        except InputError as error:
            raise error.within(f"line {number}") from None
    if quotas:
        note(f"ignored the lower quotas of the schools {some(quotas)}")
    return Market(
        _read_lists(of_students, Roster("school", of_schools)),
        _read_lists(of_schools, Roster("student", of_students)),
        capacities,
    )


def _read_header(lines: list[_Line]) -> tuple[int, int, int]:
    """The numbers of students and schools, and the index of the first line after the header."""
    first = _header_at(lines)
    if first is None:
        raise InputError("line 1: expected a header with the numbers of students and schools")
    if first:
        note(f"line {lines[0][0]}: ignored the title above the header")
    rows = [_TOKENS.findall(line) for _, line in lines[first : first + 3]]
    if len(rows[0]) == 2:
        counts, length = rows[0], 1
    elif len(rows) == 3 and rows[0] == ["0"] and len(rows[1]) == len(rows[2]) == 1:
        counts, length = rows[1] + rows[2], 3
    elif len(rows) > 1 and len(rows[1]) == 1:
        counts, length = rows[0] + rows[1], 2
    else:
        raise InputError(f"line {lines[first][0]}: the header lacks the number of schools")
    students, schools = (count_of(count, f"line {lines[first][0]}: a count") for count in counts)
    return students, schools, first + length


def _split(line: str, role: str) -> tuple[str, list[str], str]:
    """The name, a school's quotas, and the list."""
    *fields, rest = line.split(":")
    if fields and role == "school":
        fields[:1] = fields[0].split(maxsplit=1) or [""]
    least, most = (1, 1) if role == "student" else (2, 3)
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
