"""A market from its tables: the students', the schools', and the capacities."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from lda.errors import InputError, quote
from lda.formats.files import decode, note, read_bytes, reading, some
from lda.formats.forms import Form, capacity_column, is_blank, read_capacities, read_form
from lda.formats.names import Roster
from lda.formats.scores import find_header, read_scores
from lda.formats.sheets import Sheet, is_workbook, parse_csv, parse_workbook
from lda.market import Market

SUFFIXES = (".csv", ".tsv", ".xlsx")
STUDENTS, SCHOOLS, CAPACITIES = "--student-table", "--school-table", "--capacities"
_WORDS = {
    CAPACITIES: re.compile("capacit|seats|quota|places", re.I),
    STUDENTS: re.compile("student|resident|applicant|candidate", re.I),
    SCHOOLS: re.compile("school|hospital|project|cent(re|er)|program|college", re.I),
}


def read_tables(path: Path, named: Mapping[str, str], kind: str | None, encoding: str | None) -> Market:
    """`path` is a folder, a workbook or the students' table. `named` has the tables that flags name."""
    sheets = {role: sheet.without_totals() for role, sheet in _gather(path, named, encoding).items()}
    students, schools = sheets[STUDENTS], sheets[SCHOOLS]
    seats = sheets.get(CAPACITIES, schools)
    if seats is schools and not capacity_column(schools):
        raise InputError(f"{path}: no table has the capacities; name one with {CAPACITIES}")
    with reading(seats.name):
        capacities = read_capacities(seats, alone=seats is not schools)
    roster = Roster("school", capacities)
    own = kind or _detect(students, schools, roster)
    with reading(students.name):
        if own == "scores":
            of_students = read_scores(students, roster, guess=not kind).of_students()
        else:
            of_students = read_form(students, roster, of_schools=False).lists(roster)
    listed = Roster("student", of_students)
    with reading(schools.name):
        if (kind or _shape(schools, roster) or own) == "scores":
            of_schools = read_scores(schools, roster, listed, guess=not kind).of_schools()
        else:
            if seats is not schools and capacity_column(schools):
                note(f"ignored its capacities, since {seats.name} has them")
            of_schools = _schools_form(schools, roster).lists(listed)
    return Market(of_students, of_schools, capacities)


def files_in(folder: Path) -> list[Path]:
    """The files that would be read as the tables of a market in `folder`, with no flag to name others."""
    return [folder / name for name in _contents(folder, None) if _role(name)] if folder.is_dir() else []


def _schools_form(schools: Sheet, roster: Roster) -> Form:
    rows = {}
    for name, row in read_form(schools, roster, of_schools=True).choices.items():
        with reading(f"line {row.line}"):
            if roster.require(name) in rows:
                raise InputError(f"a second row for {quote(name)}")
        rows[roster.require(name)] = row
    roster.report()
    if missing := [quote(name) for name in roster.names if name not in rows]:
        raise InputError(f"line {schools.rows[-1].line}: the table ends with no row for {some(missing)}")
    return Form(rows)


def _shape(schools: Sheet, roster: Roster) -> str | None:
    """The kind of the schools' table, if their names head either its columns or its rows, and not both."""
    start = find_header(schools, roster)
    in_rows = any(roster.find(row.cells[0]) for row in schools.rows[0 if start is None else start + 1 :])
    return None if in_rows == (start is not None) else "choices" if in_rows else "scores"


def _detect(students: Sheet, schools: Sheet, roster: Roster) -> str:
    start, other = find_header(students, roster), find_header(schools, roster)
    if start is None:
        return "choices"
    cells = (cell for row in students.rows[start + 1 :] for cell in row.cells[1:] if cell)
    chosen = all(roster.find(cell) or is_blank(cell, roster) for cell in cells)
    if other is None:
        return "choices" if any(roster.find(row.cells[0]) for row in schools.rows) and chosen else "scores"
    if not chosen or not all(roster.find(row.cells[0]) for row in schools.rows[other + 1 :]):
        return "scores"
    if len(schools.rows) - other != len(students.rows) - start:
        return "choices"
    raise InputError(
        f"{students.name}: its cells could be scores or the numbers of chosen schools; "
        "settle it with --format scores or --format choices"
    )


def _gather(path: Path, named: Mapping[str, str], encoding: str | None) -> dict[str, Sheet]:
    """The sheet for each role: the one that a flag names, else the one whose name shows its role."""
    inside = _contents(path, encoding)
    if len(inside) == 1 and not path.is_dir():
        named = {STUDENTS: next(iter(inside))} | dict(named)
    sheets = {}
    for role, name in named.items():
        sheets[role] = inside[name]() if name in inside else _sheet_in(Path(name), encoding)
    spare = [name for name in inside if name not in named.values()]
    for role in _WORDS:
        fitting = [name for name in spare if _role(name) == role and role not in named]
        if len(fitting) == 1:
            sheets[role] = inside[fitting[0]]()
            spare.remove(fitting[0])
        elif fitting:
            raise InputError(f"{path}: {some([*map(quote, fitting)])} all fit; name one with {role}")
    for role, whose in ((STUDENTS, "students'"), (SCHOOLS, "schools'")):
        if role not in sheets:
            found = f" among {some([*map(quote, inside)])}" * (len(inside) > 1)
            raise InputError(
                f"{path}: the {whose} table is not found{found}. A market takes the students' table, "
                f"the schools' and the capacities: give their folder or workbook, "
                f"or use {role} and {CAPACITIES}"
            )
    if spare:
        note(f"{path}: ignored {some([*map(quote, spare)])}")
    return sheets


def _role(name: str) -> str | None:
    if _WORDS[CAPACITIES].search(name):
        return CAPACITIES
    places = {role: found.start() for role, words in _WORDS.items() if (found := words.search(name))}
    return min(places, key=places.__getitem__, default=None)


def _contents(path: Path, encoding: str | None) -> dict[str, Callable[[], Sheet]]:
    """What `path` holds, by name. A folder's files are read only if they are needed."""
    with reading(path):
        if path.is_dir():
            files = [f for f in sorted(path.iterdir()) if f.suffix.lower() in SUFFIXES]
            return {f.name: partial(_sheet_in, f, encoding) for f in files if f.name[0] not in ".~"}
        data = read_bytes(path)
        if not is_workbook(data):
            return {"": partial(replace, parse_csv(decode(data, encoding)), name=str(path))}
        sheets = parse_workbook(data)
    return {
        title: partial(replace, sheet, name=f"{path}: sheet {title!r}") for title, sheet in sheets.items()
    }


def _sheet_in(file: Path, encoding: str | None) -> Sheet:
    sheets = {} if file.is_dir() else _contents(file, encoding)
    if len(sheets) != 1:
        raise InputError(f"{file}: expected a file with one table, found {len(sheets)}")
    return next(iter(sheets.values()))()
