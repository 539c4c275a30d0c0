"""Score matrices: students as rows, schools as columns, and a higher score for a better partner."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from math import isfinite
from unicodedata import normalize

from lda.errors import InputError, quote
from lda.formats.files import note, some
from lda.formats.names import BLANKS, CLERICAL, GROUPED, Roster, clean
from lda.formats.sheets import Row, Sheet

PLACES = 9
"""Scores that agree to so many decimal places are tied, so that float noise breaks no tie."""

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GRID = re.compile(r".*\[(.+)\]", re.S)
_RANKS = re.compile(r"(?!.*(score|high)).*\brank", re.I | re.S)


def _headings(row: Row, schools: Roster) -> Row:
    """A form heads the columns of a grid with `The question [the school]`."""
    grids = (not schools.find(cell) and _GRID.fullmatch(cell) for cell in row.cells)
    cells = [g[1] if g and schools.find(g[1]) else cell for g, cell in zip(grids, row.cells, strict=True)]
    return Row(row.line, cells)


def find_header(sheet: Sheet, schools: Roster) -> int | None:
    """The index of the row that names the schools, if the sheet starts like a score matrix."""
    for index, row in enumerate(sheet.rows[:20]):
        named = [cell for cell in _headings(row, schools).cells[1:] if cell]
        if named and 2 * sum(schools.find(cell) is not None for cell in named) >= len(named):
            return index
        if len(named) > 1:
            break
    return None


@dataclass(frozen=True)
class Scores:
    """For each student, a score for each of `schools`, which is 0 for an unacceptable partner."""

    schools: list[str]
    rows: Mapping[str, list[float]]

    def of_students(self) -> dict[str, list[list[str]]]:
        """Each row as a student's tiers."""
        return _ranked({s: zip(self.schools, row, strict=True) for s, row in self.rows.items()})

    def of_schools(self) -> dict[str, list[list[str]]]:
        """Each column as a school's tiers."""
        return _ranked({c: [(s, row[n]) for s, row in self.rows.items()] for n, c in enumerate(self.schools)})


def _ranked(side: Mapping[str, Iterable[tuple[str, float]]]) -> dict[str, list[list[str]]]:
    lists, counts = {}, Counter[str]()
    for agent, scored in side.items():
        tiers: dict[float, list[str]] = {}
        exact = set()
        for name, score in scored:
            if score > 0:
                tiers.setdefault(round(score, PLACES), []).append(name)
                exact.add(score)
            else:
                counts["unacceptable"] += 1
        lists[agent] = [tiers[score] for score in sorted(tiers, reverse=True)]
        counts.update(tied=sum(len(t) for t in tiers.values() if len(t) > 1), noise=len(exact) - len(tiers))
    if counts["unacceptable"]:
        note(f"scores that are empty, NA, 0 or less were read as unacceptable: {counts['unacceptable']:,}")
    if counts["tied"]:
        rounded = f" ({counts['noise']:,} only after rounding to {PLACES} places)" * bool(counts["noise"])
        note(f"equal scores were read as tied: {counts['tied']:,}{rounded}")
    return lists


def read_scores(sheet: Sheet, schools: Roster, students: Roster | None = None, *, guess: bool) -> Scores:
    """The matrix, with a row for exactly `students` if they are given. With `guess` it may hold ranks."""
    start = find_header(sheet, schools)
    if start is None:
        raise InputError("no row near the top names the schools, as the header of a score matrix does")
    if start:
        note(f"line {sheet.rows[0].line}: ignored the title above the header")
    written, *body = sheet.rows[start:]
    header = _headings(written, schools)
    unknown = [n for n, cell in enumerate(header.cells) if cell and schools.find(cell) is None]
    names = 0
    if schools.find(header.cells[0]) or CLERICAL.search(header.cells[0]):
        names = next((n for n in unknown if not CLERICAL.search(header.cells[n])), 0)
    remarks = [
        n for n in unknown if n != names and (CLERICAL.search(header.cells[n]) or _has_no_number(body, n))
    ]
    if remarks:
        note(f"ignored the columns {some([quote(header.cells[n]) for n in remarks])}")
    columns = _columns(header, schools, [names, *remarks])
    rows: dict[str, list[float]] = {}
    numbers = _Numbers()
    for row in body:
        try:
            cells = _cells(row, header, padded=sheet.padded)
            name = students.require(cells[names]) if students else clean(cells[names])
            if not name or name in rows:
                raise InputError(f"a second row for {quote(name)}" if name else "the row has no name")
            rows[name] = [numbers[cells[column]] for column in columns]
        except InputError as error:
            raise error.within(f"line {row.line}") from None
    if students and (missing := [quote(name) for name in students.names if name not in rows]):
        raise InputError(f"line {sheet.rows[-1].line}: the table ends with no row for {some(missing)}")
    for roster in filter(None, (schools, students)):
        roster.report()
    numbers.check_marks()
    if guess and all(value.is_integer() for value in numbers.values()):
        place = f"line {header.line}"
        if any(
            _RANKS.match(written.cells[n]) for n in (names, *columns) if not schools.find(written.cells[n])
        ):
            note(f"{place}: read as ranks, with 1 the best; if higher is better, pass --format scores")
            top = max(numbers.values(), default=0) + 1
            rows = {name: [(top - x) * (x > 0) for x in row] for name, row in rows.items()}
        elif _count_from_one(zip(*rows.values(), strict=True) if students else rows.values()):
            note(f"{place}: read with higher as better; if 1 is the best, head the names with 'rank'")
    return Scores(list(columns.values()), rows)


def _count_from_one(lists: Iterable[Iterable[float]]) -> bool:
    """Whether every agent's scores are 1, 2, 3 and so on, as ranks would be."""
    given = [sorted(score for score in scores if score > 0) for scores in lists]
    return any(own[1:] for own in given) and all(own == [*range(1, len(own) + 1)] for own in given)


def _has_no_number(body: Iterable[Row], column: int) -> bool:
    return not any(re.fullmatch(r"[-+\d.,%\s]*\d%?", cell) for row in body for cell in row.cells[column:][:1])


def _columns(header: Row, schools: Roster, others: Sequence[int]) -> dict[int, str]:
    try:
        columns = {
            n: schools.require(cell) for n, cell in enumerate(header.cells) if cell and n not in others
        }
        times = Counter(chain(schools.names, columns.values()))
        if wrong := [school for school, count in times.items() if count != 2]:
            many = "no column" if times[wrong[0]] == 1 else "two columns"
            raise InputError(f"the school {quote(wrong[0])} has {many}")
    except InputError as error:
        raise error.within(f"line {header.line}") from None
    return columns


def _cells(row: Row, header: Row, *, padded: bool) -> list[str]:
    cells, titles = row.cells, header.cells
    if any(titles[len(cells) :]) and not padded:
        raise InputError(f"the row is cut short: the header has {len(titles)} cells, and it has {len(cells)}")
    if any(cells[len(titles) :]) or (
        "" in titles[1:] and any(c for c, t in zip(cells[1:], titles[1:], strict=False) if not t)
    ):
        raise InputError("a cell stands in a column without a heading; is a decimal comma unquoted?")
    return cells + [""] * (len(titles) - len(cells))


class _Numbers(dict[str, float]):
    """The value of each cell's text. One table has one decimal mark."""

    marked = mark = ""

    def check_marks(self) -> None:
        """Where every mark could separate thousands, the whole numbers beside them show whether it does."""
        if not self.marked or not all(GROUPED.fullmatch(cell) for cell in self if self.mark in cell):
            return
        largest = max((value for cell, value in self.items() if self.mark not in cell), default=0)
        if largest >= 100:
            raise InputError(
                f"beside the score {largest:g}, the mark in {quote(self.marked)} could separate thousands; "
                "save the table without thousands separators, or with four decimal places"
            )
        if largest > 0:
            note(f"read the mark in {quote(self.marked)} as a decimal one")

    def __missing__(self, cell: str) -> float:
        text = "".join(normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").split()).removesuffix("%")
        if cell.lower() in BLANKS:
            text = "0"
        elif marks := re.findall("[.,]", text):
            mark, other = (".", ",") if marks[-1] == "." else (",", ".")
            if self.marked and self.mark != mark:
                raise InputError(
                    f"{quote(cell)} and {quote(self.marked)} differ in their decimal mark; "
                    "save the table with one mark and no thousands separators"
                )
            self.marked, self.mark = cell, mark
            text = text.replace(other, "").replace(mark, ".")
        if not _NUMBER.fullmatch(text) or not isfinite(float(text)):
            raise InputError(f"the score {quote(cell)} is not a number")
        value = self[cell] = float(text) / (100 if cell.endswith("%") else 1)
        return value
