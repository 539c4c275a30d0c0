"""Write our own tables, such as a matching, as CSV or xlsx in which names stay text, and read them back.

Markets in people's own tables are read by `lda.formats.tables`.
"""

import io
import re
from collections.abc import Sequence
from pathlib import Path

from lda.errors import quote
from lda.formats.files import decode, errors_in, note, write_bytes, write_text
from lda.formats.sheets import HEADER_SEARCH_ROWS, Sheet, column_letters, parse_csv, to_csv
from lda.formats.tables.workbooks import is_workbook, parse_workbook

Rows = Sequence[Sequence[str | int | None]]

_NEEDS_XML_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_XML_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_FORMULA_ESCAPE = re.compile(r"^'(?=\s*[=+\-@'])")
_MAX_COLUMN_WIDTH = 60


def write_table(path: Path, rows: Rows) -> None:
    """Write a workbook if the file's name ends in .xlsx, and else CSV. The first row is the header."""
    if path.suffix.lower() == ".xlsx":
        with errors_in(path):  # openpyxl goes by way of temporary files.
            content = _to_xlsx(rows)
        write_bytes(path, content)
        return
    text = to_csv(rows)
    write_text(path, text)
    if not text.isascii():
        note(f"{path}: Excel garbles the accents in a CSV file; for Excel, give it a name that ends in .xlsx")


def _to_xlsx(rows: Rows) -> bytes:
    """Return a workbook of one sheet, with a frozen header, a filter, and columns wide enough to read."""
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.worksheets[0]
    for line, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(line, column)
            if isinstance(value, str) and value:
                cell.value = _NEEDS_XML_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
                cell.data_type, cell.number_format = "s", "@"  # Text, never a formula or a number.
            elif isinstance(value, int):
                cell.value = value
    for number, values in enumerate(zip(*rows, strict=True)):
        widest = max(len(str(value or "")) for value in values)
        sheet.column_dimensions[column_letters(number)].width = min(widest, _MAX_COLUMN_WIDTH) + 4
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def table_or_text(path: Path, data: bytes, encoding: str | None = None) -> Sheet | str:
    """Return the sheet in a CSV file or a workbook, or the text of any other file.

    Of several sheets it takes the first that has the heading "student", or else the first of all.
    """
    if is_workbook(data):
        sheets = {title: read() for title, read in parse_workbook(data).items()}
        title = max(sheets, key=lambda title: _has_student_heading(sheets[title]), default="")
        if len(sheets) > 1:
            note(f"read only its sheet {quote(title)}")
        return sheets.get(title, Sheet([]))
    text = decode(data, encoding)
    is_table = path.suffix.lower() in (".csv", ".tsv") and not text.lstrip().startswith("{")
    return parse_csv(text) if is_table else text


def _has_student_heading(sheet: Sheet) -> bool:
    return any(cell.lower() == "student" for row in sheet.rows[:HEADER_SEARCH_ROWS] for cell in row.cells)


def unescape_cell(cell: str, sheet: Sheet) -> str:
    """Undo the escaping that `write_table` applied to a cell of `sheet`."""
    if sheet.omits_empty_cells:  # It came from a workbook.
        return _XML_ESCAPE.sub(lambda found: chr(int(found[1], 16)), cell)
    return _FORMULA_ESCAPE.sub("", cell)
