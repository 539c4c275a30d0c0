"""Read a market or a truth from a file, detecting its format, and write a market as our JSON."""

import re
from collections.abc import Callable, Mapping
from enum import StrEnum
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from lda.errors import InputError, quote
from lda.formats.dictionaries import from_algmatch, from_dictionary_files
from lda.formats.documents import dump_json, file_header, is_log, parse_json
from lda.formats.files import decode, errors_in, note, read_bytes, read_text, write_text
from lda.formats.hospitals import looks_like_hospitals, parse_hospitals
from lda.formats.native import market_from_dict, market_from_log, market_to_dict, truth_from_dict
from lda.formats.other_problems import refuse_preflib, refuse_unsupported_keys, with_indifferent_schools
from lda.formats.tables import folders
from lda.formats.tables.reading import Columns, Direction, Flags, Layout, Orientation, SideFlags
from lda.formats.tables.workbooks import is_workbook
from lda.market import Market
from lda.profile import Profile

_Enum = TypeVar("_Enum", bound=StrEnum)
File: TypeAlias = str | PathLike[str]


class Format(StrEnum):
    """A value of `--format`. SCORES and CHOICES are layouts of tables."""

    JSON = "json"
    YAML = "yaml"
    HOSPITALS = "hr"
    SCORES = "scores"
    CHOICES = "choices"
    ONE_TO_ONE = "one-to-one"


_FORMAT_BY_SUFFIX = {".yaml": Format.YAML, ".yml": Format.YAML}
_YAML_KEY = re.compile(
    r"""^\s*["']?(students|schools|residents|hospitals)["']?\s*:\s*($|[{&#])""", re.I | re.M
)


def read_market(
    path: File,
    *,
    format: str | None = None,  # noqa: A002
    encoding: str | None = None,
    student_table: File | None = None,
    school_table: File | None = None,
    capacities: File | None = None,
    student_layout: str | None = None,
    student_orientation: str | None = None,
    student_header: int | None = None,
    student_names: Columns | None = None,
    student_choices: Columns | None = None,
    student_direction: str | None = None,
    school_layout: str | None = None,
    school_orientation: str | None = None,
    school_header: int | None = None,
    school_names: Columns | None = None,
    school_choices: Columns | None = None,
    school_direction: str | None = None,
    capacity_column: str | None = None,
    common_order: Columns | None = None,
    keep_latest: bool = False,
    show: Callable[[str], object] | None = None,
) -> Market:
    r"""Read a market from a file, a workbook or a folder of tables.

    Whatever is left out or interpreted comes as an `InputWarning`. The keywords from `student_layout` to
    `keep_latest` overrule how tables are read; docs/tables.md has the details. A column is named by its
    heading or its letter, and several by a sequence, by commas, or by a range such as "C:H".

    Args:
        path: A JSON, YAML or hospitals/residents file, an interview log, an xlsx workbook, a folder, or
            the students' table.
        format: "json", "yaml", "hr", "one-to-one", or for tables "scores" or "choices". None detects it.
        encoding: The text encoding, where it is not UTF-8, UTF-16 or UTF-32.
        student_table: The students' table: its path, or the name of a sheet or file within `path`.
        school_table: The schools' table, named in the same way.
        capacities: The table of capacities, named in the same way.
        student_layout: What the students' table holds: "choices", "scores", "lists" or "pairs".
        student_orientation: Whether each student has one of the "rows" or one of the "columns".
        student_header: The line of the header in the students' table, or 0 for none.
        student_names: The column with the students' names, or the two with first and last names.
        student_choices: The columns with the students' choices, best first. For "pairs", the school's
            column and then the number's.
        student_direction: Which numbers are better: "higher", "lower", or "from-0" if 0 is the best rank.
        school_layout: As `student_layout`, for the schools' table. It may also be "common" or, for a
            market in any format, "indifferent".
        school_orientation: As `student_orientation`, for the schools' table.
        school_header: As `student_header`, for the schools' table.
        school_names: As `student_names`, for the schools' table.
        school_choices: As `student_choices`, for the schools' table.
        school_direction: As `student_direction`, for the schools' table.
        capacity_column: The column with the capacities.
        common_order: The column by which all schools order students, and further ones that break ties.
        keep_latest: Keep the latest of several rows for one agent, instead of refusing the table.
        show: Called with a line for each table that says how it was read. Without it, only a reading
            that involves a guess is reported, as an `InputWarning`.

    Returns:
        The market.

    Raises:
        InputError: If the input cannot be read, is malformed or ambiguous, or a keyword does not apply.

    Example:
        >>> from pathlib import Path
        >>> from lda.formats import read_market
        >>> _ = Path("students.csv").write_text("name,1st,2nd\nann,south,north\n")
        >>> _ = Path("schools.csv").write_text("school,capacity,1st\nnorth,1,ann\nsouth,2,ann\n")
        >>> market = read_market("students.csv", school_table="schools.csv")
        >>> market.students["ann"].listed
        ['south', 'north']
    """
    given = {folders.STUDENTS: student_table, folders.SCHOOLS: school_table, folders.CAPACITIES: capacities}
    named = {role: fspath(table) for role, table in given.items() if table is not None}
    if student_layout in (Layout.COMMON, Layout.INDIFFERENT):
        raise InputError(f"--student-layout: only schools can have the layout {student_layout}")
    if common_order is not None:
        if school_layout not in (None, Layout.COMMON) or school_choices is not None:
            raise InputError("--common-order gives the schools' layout and choices, so leave those flags out")
        school_layout, school_choices = Layout.COMMON, common_order
    of_students = student_layout, student_orientation, student_direction, student_header
    of_schools = school_layout, school_orientation, school_direction, school_header
    student = _side_flags("student", *of_students, student_names, student_choices)
    school = _side_flags("school", *of_schools, school_names, school_choices)
    flags = Flags(student, school, _parse_enum(Format, format, "format"), capacity_column, keep_latest)
    file = Path(path) if named else (folders.only_file(Path(path)) or Path(path))
    in_tables = format in (Format.SCORES, Format.CHOICES)
    market = None if in_tables else _read_unless_tables(file, named, encoding, format)
    if market is None:
        from lda.formats.tables.build import read_tables

        market = read_tables(file, named, encoding, flags, show)
    elif unused := flags.table_only_flags():
        raise InputError(f"{file}: {unused[0]} is for tables, and this market has none")
    elif flags.school.layout:
        market = with_indifferent_schools(market)
    if why := _why_nobody_matches(market):
        note(f"{file}: nobody can be matched: {why}")
    return market


def _parse_enum(kind: type[_Enum], value: str | None, what: str) -> _Enum | None:
    """Return the member of `kind` with this value, or None for None. `what` names the option in an error."""
    if value not in (None, *kind):
        raise InputError(f"unknown {what} {quote(value)}; the {what}s are {', '.join(kind)}")
    return None if value is None else kind(value)


def _side_flags(
    role: str,
    layout: str | None,
    orientation: str | None,
    direction: str | None,
    header_line: int | None,
    *columns: Columns | None,
) -> SideFlags:
    """Check and collect one side's flags. `columns` are those of the names and of the choices."""
    shape = _parse_enum(Layout, layout, "layout"), _parse_enum(Orientation, orientation, "orientation")
    return SideFlags(role, *shape, _parse_enum(Direction, direction, "direction"), header_line, *columns)


def _read_unless_tables(
    file: Path, named: Mapping[str, str], encoding: str | None, kind: str | None
) -> Market | None:
    """Read a market in any format but tables. Return None if it turns out to be in tables.

    `named` has the files that flags name, and `kind` is the value of `--format`.
    """

    def read_dictionary(part: Path) -> Any:
        part_format = kind or _FORMAT_BY_SUFFIX.get(part.suffix.lower())
        return _parse_json_or_yaml(read_text(part, encoding), part_format)

    if named or file.is_dir():
        if kind in (None, Format.JSON, Format.YAML) and (files := folders.find_dictionaries(file, named)):
            return from_dictionary_files(file, files, read_dictionary)
        if kind:
            raise InputError(f"{file}: a market in the format {kind} is one file, with no tables beside it")
        return None
    with errors_in(file):
        data = read_bytes(file)
        if is_workbook(data):
            return None
        if is_log(data):
            return market_from_log(data)
        text = decode(data, encoding)
        refuse_preflib(file, text)
        found = kind or _detect_format(file, text)
        if found in (Format.HOSPITALS, Format.ONE_TO_ONE):
            return parse_hospitals(text, one_to_one=(kind == Format.ONE_TO_ONE) if kind else None)
        return None if found is None else _market_from_document(_parse_json_or_yaml(text, found))


def _why_nobody_matches(market: Market) -> str | None:
    """Return the likely reason if no student and school could be matched, and None if some could."""
    with_seats = {school for school, seats in market.capacities.items() if seats}
    mutual = (c for s, tiers in market.students.items() for c in tiers.listed if s in market.schools[c])
    first_mutual = next(mutual, None)
    if first_mutual in with_seats or not with_seats.isdisjoint(mutual):
        return None
    if not (market.students and market.schools):
        return f"there are no {'schools' if market.students else 'students'}"
    if not with_seats or first_mutual is not None:
        return "no school that a student could get has a seat; are the capacities right?"
    if not any(tiers.listed for tiers in market.students.values()):
        return "no student lists a school, and whoever is unlisted, or scored 0, is unacceptable"
    if any(tiers.listed for tiers in market.schools.values()):
        return "no school lists a student who lists it; do both sides go by the same names?"
    return (
        "no school lists a student, and whoever is unlisted is unacceptable. If the schools are indifferent, "
        'pass --school-layout indifferent, or write one tier, as in [["ann", "bo"]]. If they share a score '
        "or lottery, give each that order, or in tables name its column with --common-order"
    )


def _detect_format(file: Path, text: str) -> Format | None:
    """Detect a text file's format from its suffix and its start. Return None for a table."""
    suffix, start = file.suffix.lower(), text[:10_000].lstrip()
    if not text.strip():
        raise InputError("the file is empty")
    if suffix in _FORMAT_BY_SUFFIX:
        return Format.YAML
    if start.startswith(("{", "[")) or suffix == ".json":
        return Format.JSON
    if _YAML_KEY.search(start):
        return Format.YAML
    if suffix in folders.TABLE_SUFFIXES:
        return None
    if looks_like_hospitals(text):
        return Format.HOSPITALS
    raise InputError(
        "line 1: this does not start like JSON, YAML or hospitals/residents text; "
        f"say what it is with --format {'|'.join(Format)}"
    )


def _parse_json_or_yaml(text: str, kind: str | None) -> Any:
    if kind != Format.YAML:
        return parse_json(text)
    from lda.formats.yaml_parser import parse_yaml

    return parse_yaml(text)


def parse_document(file: Path, text: str) -> Any:
    """Parse a file that can only be JSON or YAML, telling which from its suffix and its text."""
    is_json = file.suffix.lower() == ".json" or text.lstrip().startswith("{") or not _YAML_KEY.search(text)
    is_yaml = file.suffix.lower() in _FORMAT_BY_SUFFIX or not is_json
    return _parse_json_or_yaml(text, Format.YAML if is_yaml else Format.JSON)


def _market_from_document(document: Any) -> Market:
    """Build a market from parsed JSON or YAML, in our own form or in algmatch's."""
    if isinstance(document, Mapping):
        refuse_unsupported_keys(document)
        if "residents" in map(str.lower, document):
            return from_algmatch(document)
    return market_from_dict(document)


def read_truth(path: File, market: Market, *, encoding: str | None = None) -> Profile:
    """Read the true preferences of a market's agents from a JSON or YAML file.

    Args:
        path: A file with `{"students": {name: list}, "schools": {name: list}}`, whose lists are strict and
            best first. An agent without ties may be left out.
        market: The market whose tiers the lists refine.
        encoding: The text encoding, where it is not UTF-8, UTF-16 or UTF-32.

    Returns:
        The profile.

    Raises:
        InputError: If the file cannot be read, or its lists do not refine the market's tiers.

    Example:
        >>> from pathlib import Path
        >>> from lda import Market, deferred_acceptance
        >>> from lda.formats import read_truth
        >>> market = Market({"a": [["x", "y"]]}, {"x": ["a"], "y": ["a"]}, {"x": 1, "y": 1})
        >>> _ = Path("truth.json").write_text('{"students": {"a": ["y", "x"]}, "schools": {}}')
        >>> deferred_acceptance(read_truth("truth.json", market))
        {'a': 'y'}
    """
    with errors_in(path):
        return truth_from_dict(parse_document(Path(path), read_text(Path(path), encoding)), market)


def write_market(market: Market, path: File) -> None:
    """Save a market as our JSON. An existing file is replaced atomically.

    Args:
        market: The market to save.
        path: The file to write.

    Raises:
        InputError: If the file cannot be written.

    Example:
        >>> from lda import Market
        >>> from lda.formats import read_market, write_market
        >>> market = Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})
        >>> write_market(market, "market.json")
        >>> read_market("market.json") == market
        True
    """
    write_text(Path(path), market_json(market))


def market_json(market: Market) -> str:
    """Return the text of the JSON file for `market`."""
    return dump_json(file_header("market") | market_to_dict(market))
