"""Reading a file in whatever format it has, and writing ours."""

import re
from collections.abc import Callable, Mapping
from enum import StrEnum
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from lda.errors import InputError, quote
from lda.formats.dictionaries import from_algmatch, from_files
from lda.formats.documents import (
    LOG,
    check_header,
    dump_json,
    header,
    is_log,
    log_lines,
    parse_json,
    required,
)
from lda.formats.files import decode, note, read_bytes, read_text, reading, write_text
from lda.formats.hospitals import looks_like_hospitals, parse_hospitals
from lda.formats.native import market_from_dict, market_to_dict, truth_from_dict
from lda.formats.one_sided import made_indifferent, why_nobody
from lda.formats.tables import folders
from lda.formats.tables.reading import Columns, Direction, Flags, Given, Layout, Orientation
from lda.formats.tables.workbooks import is_workbook
from lda.formats.unmodelled import refuse_keys, refuse_preflib
from lda.market import Market
from lda.profile import Profile

_Kind = TypeVar("_Kind", bound=StrEnum)
File: TypeAlias = str | PathLike[str]


class Format(StrEnum):
    """The formats of a market."""

    JSON = "json"
    YAML = "yaml"
    HOSPITALS = "hr"
    SCORES = "scores"
    CHOICES = "choices"
    ONE_TO_ONE = "one-to-one"


_KINDS = {".yaml": Format.YAML, ".yml": Format.YAML}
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
    """The market in a file, a workbook or a folder of tables. What is left out comes as an InputWarning.

    A table is named by its path, or by the name of its sheet or file within `path`. The other keywords
    overrule its reading. `show` is given each reading as a line; without it, one with a guess is a warning.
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
    student = _given("student", *of_students, student_names, student_choices)
    school = _given("school", *of_schools, school_names, school_choices)
    flags = Flags(student, school, _one_of(Format, format, "format"), capacity_column, keep_latest)
    file = Path(path) if named else folders.only_file(Path(path)) or Path(path)
    in_tables = format in (Format.SCORES, Format.CHOICES)
    market = None if in_tables else _without_tables(file, named, encoding, format)
    if market is None:
        from lda.formats.tables.assembly import read_tables

        market = read_tables(file, named, encoding, flags, show)
    elif unused := flags.for_tables_only():
        raise InputError(f"{file}: {unused[0]} is for tables, and this market has none")
    elif flags.school.layout:
        market = made_indifferent(market)
    if why := why_nobody(market):
        note(f"{file}: nobody can be matched: {why}")
    return market


def _one_of(kind: type[_Kind], value: str | None, what: str) -> _Kind | None:
    if value not in (None, *kind):
        raise InputError(f"unknown {what} {quote(value)}; the {what}s are {', '.join(kind)}")
    return None if value is None else kind(value)


def _given(
    role: str,
    layout: str | None,
    way: str | None,
    direction: str | None,
    line: int | None,
    *columns: Columns | None,
) -> Given:
    shape = _one_of(Layout, layout, "layout"), _one_of(Orientation, way, "orientation")
    return Given(role, *shape, _one_of(Direction, direction, "direction"), line, *columns)


def _without_tables(
    file: Path, named: Mapping[str, str], encoding: str | None, kind: str | None
) -> Market | None:
    """None if the market turns out to be in tables."""

    def dictionary(one: Path) -> Any:
        return _document(read_text(one, encoding), kind or _KINDS.get(one.suffix.lower()))

    if named or file.is_dir():
        if kind in (None, Format.JSON, Format.YAML) and (files := folders.dictionaries_in(file, named)):
            return from_files(file, files, dictionary)
        if kind:
            raise InputError(f"{file}: a market in the format {kind} is one file, with no tables beside it")
        return None
    with reading(file):
        data = read_bytes(file)
        if is_workbook(data):
            return None
        if is_log(data):
            return _of_log(data)
        refuse_preflib(file, text := decode(data, encoding))
        found = kind or _detect(file, text)
        if found in (Format.HOSPITALS, Format.ONE_TO_ONE):
            return parse_hospitals(text, one_to_one=kind == Format.ONE_TO_ONE if kind else None)
        return None if found is None else _market(_document(text, found))


def _of_log(content: bytes) -> Market:
    written = required(check_header(parse_json(log_lines(content)[0].decode()), LOG), "market")
    if isinstance(written, str):
        raise InputError("this is an interview log of version 1, which does not hold its market")
    return market_from_dict(written)


def _detect(file: Path, text: str) -> Format | None:
    """None for a table."""
    suffix, start = file.suffix.lower(), text[:10_000].lstrip()
    if not text.strip():
        raise InputError("the file is empty")
    if suffix in _KINDS:
        return Format.YAML
    if start.startswith(("{", "[")) or suffix == ".json":
        return Format.JSON
    if _YAML_KEY.search(start):
        return Format.YAML
    if suffix in folders.SUFFIXES:
        return None
    if looks_like_hospitals(text):
        return Format.HOSPITALS
    raise InputError(
        "line 1: this does not start like JSON, YAML or hospitals/residents text; "
        f"say what it is with --format {'|'.join(Format)}"
    )


def _document(text: str, kind: str | None) -> Any:
    if kind != Format.YAML:
        return parse_json(text)
    from lda.formats.yaml_text import parse_yaml

    return parse_yaml(text)


def parse_document(file: Path, text: str) -> Any:
    """The content of a file that can only be JSON or YAML."""
    is_json = file.suffix.lower() == ".json" or text.lstrip().startswith("{") or not _YAML_KEY.search(text)
    is_yaml = file.suffix.lower() in _KINDS or not is_json
    return _document(text, Format.YAML if is_yaml else Format.JSON)


def _market(document: Any) -> Market:
    refuse_keys(document)
    if isinstance(document, Mapping) and "residents" in map(str.lower, document):
        return from_algmatch(document)
    return market_from_dict(document)


def read_truth(path: File, market: Market, *, encoding: str | None = None) -> Profile:
    """The profile of `market` in a truth file, in JSON or YAML."""
    with reading(path):
        return truth_from_dict(parse_document(Path(path), read_text(Path(path), encoding)), market)


def write_market(market: Market, path: File) -> None:
    """Save `market` as our JSON."""
    write_text(Path(path), market_json(market))


def market_json(market: Market) -> str:
    """The text of a market file."""
    return dump_json(header("market") | market_to_dict(market))
