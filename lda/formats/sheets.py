"""CSV files and xlsx sheets, as rows of text."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from lda.errors import InputError, quote
from lda.formats.files import MAX_BYTES, MAX_CELLS, note

_DELIMITERS = "\t;,|"
_TOTAL = re.compile(r"(grand )?totals?:?|average", re.I)
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


class Row(NamedTuple):
    """A row that is not empty, with its line in the file."""

    line: int
    cells: list[str]

    def filled(self) -> int:
        """How many cells hold something."""
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Sheet:
    """`name` is what a message calls it."""

    rows: Sequence[Row]
    name: str = ""
    padded: bool = False
    """Whether a short row just lacks empty cells, as in a workbook."""

    def without_totals(self) -> "Sheet":
        """The sheet, less a last row that sums up the others."""
        if len(self.rows) < 2 or not _TOTAL.fullmatch((last := self.rows[-1]).cells[0]):
            return self
        note(f"{self.name}: line {last.line}: ignored the row {quote(last.cells[0])}")
        return replace(self, rows=self.rows[:-1])


def _tidy(numbered: Iterable[tuple[int, Sequence[str]]]) -> list[Row]:
    """The rows without stray spaces, empty rows, or the empty columns on their left."""
    rows, size = [], 0
    for line, cells in numbered:
        size += len(cells) + 1
        if size > MAX_CELLS:
            raise InputError(f"line {line}: the table is larger than the limit of {MAX_CELLS:,} cells")
        if any(stripped := list(map(str.strip, cells))):
            rows.append(Row(line, stripped))
    margin = min((next(n for n, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(line, cells[margin:]) for line, cells in rows] if margin else rows


def parse_csv(text: str) -> Sheet:
    """The table in `text`, with commas, semicolons, tabs or bars between its cells."""
    declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    return Sheet(_tidy(_records(text, declared[1] if declared else _delimiter(text[:200_000]))))


def _records(text: str, delimiter: str, *, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    # Spaces after a closing quote would be an error to the csv module.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a quote is never closed" if "end of data" in str(error) else error
        raise InputError(f"line {line}: not valid CSV: {cause}") from None


def _delimiter(text: str) -> str:
    """Of those that split most rows, the one that most often gives the same width."""
    widths = {
        delimiter: Counter(len(c) for _, c in islice(_records(text, delimiter, strict=False), 50) if c[1:])
        for delimiter in _DELIMITERS
    }
    most = max(counts.total() for counts in widths.values())
    likely = [delimiter for delimiter, counts in widths.items() if counts.total() >= 0.6 * most]
    return max(likely, key=lambda delimiter: max(widths[delimiter].values(), default=0))


def is_workbook(data: bytes) -> bool:
    """Whether the bytes are those of an xlsx file."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls or an encrypted workbook; save it as .xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def parse_workbook(data: bytes) -> dict[str, Sheet]:
    """The sheets that are not empty, by title."""
    from openpyxl import load_workbook

    try:
        _check_archive(data)
        sheets = {}
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            # A stated size can be far too large or too small.
            sheet.reset_dimensions()
            texts = ([_text(value) for value in row] for row in sheet.iter_rows(values_only=True))
            if rows := _tidy(enumerate(texts, start=1)):
                sheets[sheet.title] = Sheet(rows, padded=True)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything in openpyxl.
        raise InputError(f"not a readable xlsx workbook; is it cut short? ({error})") from None
    return sheets


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(f"unpacked, it is larger than the limit of {MAX_BYTES // 2**20} MiB")
        for member in archive.namelist():
            if "worksheets/" in member and (formula := _UNCOMPUTED.search(archive.read(member))):
                raise InputError(
                    f"{PurePosixPath(member).stem}, cell {formula[1].decode()}: a formula has no stored "
                    "value; open the workbook in a spreadsheet program and save it"
                )


def _text(value: Any) -> str:
    return "" if value is None else str(value)


def to_csv(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no text can be taken for a formula: such a cell starts with an apostrophe."""
    out = io.StringIO()
    csv.writer(out).writerows(map(_inert, row) for row in rows)
    return out.getvalue()


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@", "'"))
    return f"'{cell}" if risky else cell
