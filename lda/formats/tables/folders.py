"""Which file of a folder, or sheet of a workbook, is which table of the market."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from lda.errors import InputError, quote
from lda.formats.files import decode, note, read_bytes, reading, some
from lda.formats.names import fold
from lda.formats.sheets import TOP, Row, Sheet, parse_csv
from lda.formats.tables import headings as words
from lda.formats.tables.workbooks import is_workbook, parse_workbook
from lda.formats.unmodelled import kind_of, refusal, refuse_preflib

SUFFIXES = (".csv", ".tsv", ".xlsx")
DICTIONARIES = (".yaml", ".yml", ".json")
STUDENTS, SCHOOLS, CAPACITIES = "--student-table", "--school-table", "--capacities"

_MIXED = "dictionaries and tables cannot be mixed; give all as YAML or JSON, or all as tables"
_SEATS = words.Words("capacit|seats|quota|places")
_RESULT = words.Words(r"match|result|output|\bout\b|allocation|assign|\bdue\b|outcome|truth|read.?me")


@dataclass(frozen=True)
class Tables:
    """Those that have a role, and the others by name, which are read only if they are needed."""

    sheets: Mapping[str, Sheet]
    spare: Mapping[str, Callable[[], Sheet]]


def gather(path: Path, named: Mapping[str, str], encoding: str | None) -> Tables:
    """`path` is a folder, a workbook or the students' table. `named` has the tables that flags name."""
    inside = _contents(path, encoding)
    if len(inside) == 1 and not path.is_dir():
        named = {STUDENTS: next(iter(inside))} | dict(named)
    roles = _roles(path, inside, named)
    spare = {name: get for name, get in inside.items() if name not in roles.values()}
    if STUDENTS not in roles or len(roles) == 1:
        whose = "the schools' capacities are" if STUDENTS in roles else "the students' table is"
        found = f" among {some([*map(quote, inside)])}" * (len(inside) > 1)
        raise InputError(
            f"{path}: {whose} not found{found}. A market takes the students' table, the capacities and, if "
            f"the schools rank anyone, their table: give a folder or workbook of them, or use {STUDENTS}, "
            f"{CAPACITIES} and {SCHOOLS}"
        )
    getters = {name: inside.get(name) or partial(_sheet_in, Path(name), encoding) for name in roles.values()}
    sheets = {name: get() for name, get in getters.items()}
    return Tables({role: sheets[name] for role, name in roles.items()}, spare)


def dictionaries_in(path: Path, named: Mapping[str, str]) -> dict[str, Path]:
    """The three files, if the market is given as dictionaries in YAML or JSON."""
    if not path.is_dir():
        named = {STUDENTS: str(path)} | dict(named)
    elif STUDENTS not in named and STUDENTS in map(_role, _files(path, SUFFIXES)):
        return {}
    inside = _files(path, DICTIONARIES) if path.is_dir() else []
    roles = _roles(path, [*filter(_role, inside)], named)
    if Path(roles.get(STUDENTS, "")).suffix.lower() not in DICTIONARIES:
        return {}
    others = [name for name in _files(path, SUFFIXES) if _role(name)] if path.is_dir() else []
    for name in [*roles.values(), *(name for name in others if _role(name) not in roles)]:
        if Path(name).suffix.lower() in SUFFIXES:
            raise InputError(f"{path}: {quote(name)}: {_MIXED}")
    for name in inside:
        if SCHOOLS not in named and name not in roles.values() and (kind := kind_of(name)):
            raise refusal(kind, f"{path}: {quote(name)}", SCHOOLS)
    return {role: path / name if name in inside else Path(name) for role, name in roles.items()}


def only_file(folder: Path) -> Path | None:
    """The one file of a folder that holds nothing else."""
    files = _files(folder, None) if folder.is_dir() else []
    return folder / files[0] if len(files) == 1 else None


def files_in(folder: Path) -> list[Path]:
    """The files that may be read as the market in `folder`, with no flag to name others."""
    if not folder.is_dir():
        return []
    tables, only = _files(folder, SUFFIXES), only_file(folder)
    try:
        names = {*_roles(folder, tables, {}).values(), *(n for n in tables if _role(n) or is_order(n))}
        return [*map(folder.joinpath, names), *dictionaries_in(folder, {}).values(), *filter(None, [only])]
    except InputError:
        return [folder / name for name in tables if _role(name)]


def is_order(name: str) -> bool:
    """Whether a table of this name could be what the schools go by."""
    return bool(words.MERIT(name) or words.COUNTED(name)) and not is_result(name)


def is_result(name: str) -> bool:
    """Whether a table of this name is likely an output."""
    return bool(_RESULT(name))


def _roles(path: Path, inside: Collection[str], named: Mapping[str, str]) -> dict[str, str]:
    """For each role, the table that a flag names, else that whose name shows it, else the only one left."""
    roles = dict(named)
    spare = [name for name in inside if name not in named.values()]
    # Beside the projects' table, the supervisors' capacities are not those of the schools.
    has_schools = SCHOOLS in map(_role, spare)
    for role in (role for role in (CAPACITIES, STUDENTS, SCHOOLS) if role not in named):
        fitting = [n for n in spare if _role(n) == role and not (has_schools and kind_of(n))]
        if fitting[1:]:
            raise InputError(f"{path}: {some([*map(quote, fitting)])} all fit; name one with {role}")
        if fitting:
            roles[role] = fitting[0]
    left = [name for name in spare if name not in roles.values() and not is_result(name)]
    if len(left) == 1 and roles and (STUDENTS not in roles or len(roles) == 1):
        roles[SCHOOLS if STUDENTS in roles else STUDENTS] = left[0]
    return roles


def _role(name: str) -> str | None:
    side = words.role_in(name)
    return CAPACITIES if _SEATS(name) else side and f"--{side}-table"


def _files(folder: Path, suffixes: Collection[str] | None) -> list[str]:
    with reading(folder):
        files = [file for file in sorted(folder.iterdir()) if file.name[0] not in ".~" and not file.is_dir()]
    return [file.name for file in files if suffixes is None or file.suffix.lower() in suffixes]


def _contents(path: Path, encoding: str | None) -> dict[str, Callable[[], Sheet]]:
    """What `path` holds, by name."""
    if path.is_dir():
        return {name: partial(_sheet_in, path / name, encoding) for name in _files(path, SUFFIXES)}
    with reading(path):
        data = read_bytes(path)
        if is_workbook(data):
            sheets = parse_workbook(data)
            return {title: partial(_taken, f"{path}: sheet {title!r}", get) for title, get in sheets.items()}
        refuse_preflib(path, text := decode(data, encoding))
    return {"": partial(_taken, str(path), partial(parse_csv, text))}


def _sheet_in(file: Path, encoding: str | None) -> Sheet:
    if file.suffix.lower() in DICTIONARIES:
        raise InputError(f"{file}: {_MIXED}")
    sheets = {} if file.is_dir() else _contents(file, encoding)
    if len(sheets) != 1:
        advice = f"; give it as the market, and name its sheet with {STUDENTS} or {SCHOOLS}" * bool(sheets)
        raise InputError(f"{file}: expected a file with one table, found {len(sheets)}{advice}")
    return next(iter(sheets.values()))()


def _taken(name: str, get: Callable[[], Sheet]) -> Sheet:
    """Without a last row that sums up the others, or the rows of codes round the header of Qualtrics."""
    with reading(name):
        sheet = get()
        rows = [*sheet.rows]
        if not rows:
            raise InputError("the table is empty")
        if rows[1:] and words.TOTAL(rows[-1].cells[0]):
            note(f"line {rows[-1].line}: ignored the row {quote(rows.pop().cells[0])}")
        codes = sorted({code for n in range(len(rows[:TOP])) for code in _codes(rows, n)})
        if codes:
            note(f"line {some([str(rows[n].line) for n in codes])}: ignored the codes of the questions")
        if previews := [n for n, row in enumerate(rows) if codes and "Survey Preview" in row.cells]:
            note(f"line {some([str(rows[n].line) for n in previews])}: ignored a preview of the survey")
        dropped = {*codes, *previews}
        return replace(sheet, rows=[row for n, row in enumerate(rows) if n not in dropped], name=name)


def _codes(rows: list[Row], index: int) -> list[int]:
    """Those that this row shows: its own ids with the codes two rows up, or `StartDate` over `Start Date`."""
    if any(cell[2:].startswith("ImportId") for cell in rows[index].cells[:TOP]):
        return [index - 2] * (index > 1) + [index]
    pairs = zip(
        rows[index].cells[:TOP], rows[index + 1].cells if rows[index + 1 : index + 2] else (), strict=False
    )
    return [index] * any(
        code != label and fold(code) == fold(label) and bool(words.CLERICAL(code)) for code, label in pairs
    )
