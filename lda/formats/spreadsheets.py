"""Our own tables, as CSV or as a workbook: written so that names stay text, and read back."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

from lda.errors import quote
from lda.formats.files import decode, note, reading, write_bytes, write_text
from lda.formats.sheets import TOP, Sheet, letters, parse_csv, to_csv
from lda.formats.tables.workbooks import is_workbook, parse_workbook

Rows = Sequence[Sequence[str | int | None]]

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_CODED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_MADE_INERT = re.compile(r"^'(?=\s*[=+\-@'])")
_WIDEST = 60


def write_table(path: Path, rows: Rows) -> None:
    """As a workbook if the name ends in .xlsx, and else as CSV. The first row is the header."""
    if path.suffix.lower() == ".xlsx":
        with reading(path):  # openpyxl goes by way of temporary files.
            content = _workbook(rows)
        write_bytes(path, content)
        return
    write_text(path, text := to_csv(rows))
    if not text.isascii():
        note(f"{path}: Excel garbles the accents in a CSV file; for Excel, give it a name that ends in .xlsx")


def _workbook(rows: Rows) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.worksheets[0]
    for line, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(line, column)
            if isinstance(value, str) and value:
                cell.value = _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
                cell.data_type, cell.number_format = "s", "@"
            elif isinstance(value, int):
                cell.value = value
    for number, values in enumerate(zip(*rows, strict=True)):
        widest = max(len(str(value or "")) for value in values)
        sheet.column_dimensions[letters(number)].width = min(widest, _WIDEST) + 4
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    book.save(content := io.BytesIO())
    return content.getvalue()


def table_or_text(path: Path, data: bytes, encoding: str | None = None) -> Sheet | str:
    """The table in a CSV file or a workbook; of any other file, the text."""
    if is_workbook(data):
        sheets = {title: read() for title, read in parse_workbook(data).items()}
        title = max(sheets, key=lambda title: _has_students(sheets[title]), default="")
        if len(sheets) > 1:
            note(f"read only its sheet {quote(title)}")
        return sheets.get(title, Sheet([]))
    text = decode(data, encoding)
    is_table = path.suffix.lower() in (".csv", ".tsv") and not text.lstrip().startswith("{")
    return parse_csv(text) if is_table else text


def _has_students(sheet: Sheet) -> bool:
    return any(cell.lower() == "student" for row in sheet.rows[:TOP] for cell in row.cells)


def unescaped(cell: str, sheet: Sheet) -> str:
    """A name as it was before `write_table`."""
    return (
        _CODED.sub(lambda found: chr(int(found[1], 16)), cell) if sheet.padded else _MADE_INERT.sub("", cell)
    )
