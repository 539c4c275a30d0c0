"""Decide which file of a folder, or sheet of a workbook, is which table of a market, and load it.

A table's role is to be the students' table, the schools' or that of the capacities. In every function,
`named` maps a role to the file or sheet that the user's flag names for it.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from lda.errors import InputError, quote
from lda.formats.files import decode, errors_in, join_first, note, read_bytes
from lda.formats.other_problems import refuse_preflib, unsupported_error, unsupported_problem
from lda.formats.sheets import HEADER_SEARCH_ROWS, Row, Sheet, parse_csv
from lda.formats.tables.keywords import MERIT, METADATA, POSITION, TOTAL, Keywords, role_in
from lda.formats.tables.workbooks import is_workbook, parse_workbook
from lda.formats.typed_names import fold_name

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_DICTIONARY_SUFFIXES = (".yaml", ".yml", ".json")
STUDENTS, SCHOOLS, CAPACITIES = "--student-table", "--school-table", "--capacities"
"""The three roles of a table. Each is written as the flag that names its table."""

_MIXED = "dictionaries and tables cannot be mixed; give all as YAML or JSON, or all as tables"
_CAPACITIES_NAME = Keywords("capacit|seats|quota|places")
is_output_name = Keywords(r"match|result|output|\bout\b|allocation|assign|\bdue\b|outcome|truth|read.?me")
"""Whether a table of this name, such as matching.csv, is likely an output or a note."""


@dataclass(frozen=True)
class Sheets:
    """The tables found for a market."""

    by_role: Mapping[str, Sheet]
    spare: Mapping[str, Callable[[], Sheet]]
    """A loader for each table that has no role, by name, so that it is parsed only if it is needed."""


def find_sheets(path: Path, named: Mapping[str, str], encoding: str | None) -> Sheets:
    """Load the tables of the market at `path`, which is a folder, a workbook or the students' table."""
    inside = _loaders_in(path, encoding)
    if len(inside) == 1 and not path.is_dir():
        named = {STUDENTS: next(iter(inside))} | dict(named)
    roles = _assign_roles(path, inside, named)
    spare = {name: load for name, load in inside.items() if name not in roles.values()}
    if STUDENTS not in roles or len(roles) == 1:
        whose = "the schools' capacities are" if STUDENTS in roles else "the students' table is"
        found = f" among {join_first([*map(quote, inside)])}" if len(inside) > 1 else ""
        raise InputError(
            f"{path}: {whose} not found{found}. A market takes the students' table, the capacities and, if "
            f"the schools rank anyone, their table: give a folder or workbook of them, or use {STUDENTS}, "
            f"{CAPACITIES} and {SCHOOLS}"
        )
    names = dict.fromkeys(roles.values())  # One sheet may have two roles.
    sheets = {n: inside[n]() if n in inside else _load_only_sheet(Path(n), encoding) for n in names}
    return Sheets({role: sheets[name] for role, name in roles.items()}, spare)


def find_dictionaries(path: Path, named: Mapping[str, str]) -> dict[str, Path]:
    """Return the file for each role if the market is in YAML or JSON dictionaries, and else nothing."""
    if not path.is_dir():
        named = {STUDENTS: str(path)} | dict(named)
    elif STUDENTS not in named and STUDENTS in map(_role_by_name, _file_names(path, TABLE_SUFFIXES)):
        return {}
    inside = _file_names(path, _DICTIONARY_SUFFIXES) if path.is_dir() else []
    roles = _assign_roles(path, [*filter(_role_by_name, inside)], named)
    if Path(roles.get(STUDENTS, "")).suffix.lower() not in _DICTIONARY_SUFFIXES:
        return {}
    others = [*filter(_role_by_name, _file_names(path, TABLE_SUFFIXES))] if path.is_dir() else []
    for name in [*roles.values(), *(name for name in others if _role_by_name(name) not in roles)]:
        if Path(name).suffix.lower() in TABLE_SUFFIXES:
            raise InputError(f"{path}: {quote(name)}: {_MIXED}")
    for name in inside:
        if SCHOOLS not in named and name not in roles.values() and (problem := unsupported_problem(name)):
            raise unsupported_error(problem, f"{path}: {quote(name)}", SCHOOLS)
    return {role: path / name if name in inside else Path(name) for role, name in roles.items()}


def only_file(folder: Path) -> Path | None:
    """Return the folder's file if it has exactly one, and else None."""
    files = _file_names(folder, None) if folder.is_dir() else []
    return folder / files[0] if len(files) == 1 else None


def market_files_in(folder: Path) -> list[Path]:
    """Return the files that may be read as the market in `folder`, when no flag names others."""
    if not folder.is_dir():
        return []
    tables, only = _file_names(folder, TABLE_SUFFIXES), only_file(folder)
    try:
        likely = (name for name in tables if _role_by_name(name) or is_order_name(name))
        names = {*_assign_roles(folder, tables, {}).values(), *likely}
        return [*map(folder.joinpath, names), *find_dictionaries(folder, {}).values(), *filter(None, [only])]
    except InputError:
        return [folder / name for name in tables if _role_by_name(name)]


def is_order_name(name: str) -> bool:
    """Whether a table of this name, such as lottery.csv, could hold the order that the schools go by."""
    return (MERIT(name) or POSITION(name)) and not is_output_name(name)


def _assign_roles(path: Path, inside: Collection[str], named: Mapping[str, str]) -> dict[str, str]:
    """Give each role the table that a flag names, else one whose name shows it, else the last one left."""
    roles = dict(named)
    spare = [name for name in inside if name not in named.values()]
    # Beside the projects' table, the supervisors' capacities are not those of the schools.
    has_schools = SCHOOLS in map(_role_by_name, spare)
    eligible = [name for name in spare if not (has_schools and unsupported_problem(name))]
    for role in (role for role in (CAPACITIES, STUDENTS, SCHOOLS) if role not in named):
        fitting = [name for name in eligible if _role_by_name(name) == role]
        if len(fitting) > 1:
            raise InputError(f"{path}: {join_first([*map(quote, fitting)])} all fit; name one with {role}")
        if fitting:
            roles[role] = fitting[0]
    left = [name for name in spare if name not in roles.values() and not is_output_name(name)]
    if len(left) == 1 and roles and (STUDENTS not in roles or len(roles) == 1):
        roles[SCHOOLS if STUDENTS in roles else STUDENTS] = left[0]
    return roles


def _role_by_name(name: str) -> str | None:
    """Return the role that a table's name suggests, if any."""
    if _CAPACITIES_NAME(name):
        return CAPACITIES
    return {"student": STUDENTS, "school": SCHOOLS, None: None}[role_in(name)]


def _file_names(folder: Path, suffixes: Collection[str] | None) -> list[str]:
    """List the folder's files that have one of `suffixes`, or all for None, but no hidden or lock files."""
    with errors_in(folder):
        files = [file for file in sorted(folder.iterdir()) if file.name[0] not in ".~" and not file.is_dir()]
    return [file.name for file in files if suffixes is None or file.suffix.lower() in suffixes]


def _loaders_in(path: Path, encoding: str | None) -> dict[str, Callable[[], Sheet]]:
    """Return a loader for each table of a folder or workbook, by name. A lone CSV file has the name ""."""
    if path.is_dir():
        names = _file_names(path, TABLE_SUFFIXES)
        return {name: partial(_load_only_sheet, path / name, encoding) for name in names}
    with errors_in(path):
        data = read_bytes(path)
        if is_workbook(data):
            parsers = parse_workbook(data)
            return {title: partial(_load_sheet, parse, path, title) for title, parse in parsers.items()}
        text = decode(data, encoding)
        refuse_preflib(path, text)
    return {"": partial(_load_sheet, partial(parse_csv, text), path)}


def _load_only_sheet(file: Path, encoding: str | None) -> Sheet:
    """Load a file that must hold exactly one table."""
    if file.suffix.lower() in _DICTIONARY_SUFFIXES:
        raise InputError(f"{file}: {_MIXED}")
    sheets = {} if file.is_dir() else _loaders_in(file, encoding)
    if len(sheets) != 1:
        advice = f"; give it as the market, and name its sheet with {STUDENTS} or {SCHOOLS}" if sheets else ""
        raise InputError(f"{file}: expected a file with one table, found {len(sheets)}{advice}")
    return next(iter(sheets.values()))()


def _load_sheet(parse: Callable[[], Sheet], path: Path, title: str | None = None) -> Sheet:
    """Parse and name the sheet of a CSV file, or the one with this `title` in a workbook.

    It drops a last row of totals, and the rows of question codes and of previews that Qualtrics adds.
    """
    own_name = str(path) if title is None else f"sheet {title!r}"
    name = own_name if title is None else f"{path}: {own_name}"
    with errors_in(name):
        sheet = parse()
        rows = [*sheet.rows]
        if not rows:
            raise InputError("the table is empty")
        if len(rows) > 1 and TOTAL(rows[-1].cells[0]):
            total = rows.pop()
            note(f"line {total.line}: ignored the row {quote(total.cells[0])}")
        codes = sorted({code for n in range(len(rows[:HEADER_SEARCH_ROWS])) for code in _code_rows(rows, n)})
        if codes:
            note(f"line {join_first([str(rows[n].line) for n in codes])}: ignored the codes of the questions")
        if previews := [n for n, row in enumerate(rows) if codes and "Survey Preview" in row.cells]:
            note(f"line {join_first([str(rows[n].line) for n in previews])}: ignored a preview of the survey")
    dropped = {*codes, *previews}
    rows = [row for n, row in enumerate(rows) if n not in dropped]
    return replace(sheet, rows=rows, name=name, short_name=re.split(r"[/\\]|: ", own_name)[-1])


def _code_rows(rows: list[Row], index: int) -> list[int]:
    """Return the indices of the rows that the row at `index` shows to be Qualtrics' codes.

    Qualtrics writes codes such as `StartDate`, then headings such as `Start Date`, then `{"ImportId": ...}`.
    """
    cells = rows[index].cells[:HEADER_SEARCH_ROWS]
    if any(cell[2:].startswith("ImportId") for cell in cells):
        return [index - 2, index] if index >= 2 else [index]
    below = rows[index + 1].cells if index + 1 < len(rows) else ()
    pairs = zip(cells, below, strict=False)
    is_codes = any(a != b and fold_name(a) == fold_name(b) and METADATA(a) for a, b in pairs)
    return [index] if is_codes else []
