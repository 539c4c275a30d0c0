"""Reading a file in whatever format it has, and writing ours."""

import re
from collections.abc import Mapping
from enum import StrEnum
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeAlias

from lda.errors import InputError, quote
from lda.formats import tables
from lda.formats.dictionaries import from_algmatch
from lda.formats.documents import dump_json, header, parse_json
from lda.formats.files import decode, read_bytes, read_text, reading, write_text
from lda.formats.hospitals import looks_like_hospitals, parse_hospitals
from lda.formats.native import market_from_dict, market_to_dict, truth_from_dict
from lda.formats.sheets import is_workbook
from lda.market import Market
from lda.profile import Profile

File: TypeAlias = str | PathLike[str]


class Format(StrEnum):
    """The formats of a market."""

    JSON = "json"
    YAML = "yaml"
    HOSPITALS = "hr"
    SCORES = "scores"
    CHOICES = "choices"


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
) -> Market:
    """The market in a file, a workbook or a folder of tables. What is left out comes as an InputWarning.

    A table is named by its path, or by the name of its sheet or file within `path`.
    """
    given = {tables.STUDENTS: student_table, tables.SCHOOLS: school_table, tables.CAPACITIES: capacities}
    named = {role: fspath(table) for role, table in given.items() if table is not None}
    if format not in (None, *Format):
        raise InputError(f"unknown format {quote(format)}; the formats are {', '.join(Format)}")
    file, in_tables = Path(path), format in (Format.SCORES, Format.CHOICES)
    with reading(path):
        if format and not in_tables and (named or file.is_dir()):
            raise InputError(f"a market in the format {format} is one file, with no tables beside it")
        if not (in_tables or named or file.is_dir()) and (market := _read_one(file, format, encoding)):
            return market
    return tables.read_tables(file, named, format, encoding)


def _read_one(file: Path, kind: str | None, encoding: str | None) -> Market | None:
    """None if the file turns out to hold tables."""
    data = read_bytes(file)
    if is_workbook(data):
        return None
    text = decode(data, encoding)
    kind = kind or _detect(file, text)
    if kind is None:
        return None
    return parse_hospitals(text) if kind == Format.HOSPITALS else _market(_document(text, kind))


def _detect(file: Path, text: str) -> Format | None:
    """None for a table."""
    suffix, start = file.suffix.lower(), text[:10_000].lstrip()
    if not text.strip():
        raise InputError("the file is empty")
    if suffix in (".yaml", ".yml"):
        return Format.YAML
    if start.startswith(("{", "[")) or suffix == ".json":
        return Format.JSON
    if _YAML_KEY.search(start):
        return Format.YAML
    if suffix in tables.SUFFIXES:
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
    is_yaml = file.suffix.lower() in (".yaml", ".yml") or not is_json
    return _document(text, Format.YAML if is_yaml else Format.JSON)


def _market(document: Any) -> Market:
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
