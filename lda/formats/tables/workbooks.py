"""Parse an xlsx workbook into sheets whose cells read as a spreadsheet program shows them."""

import io
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import IO, Any

from lda.errors import InputError
from lda.formats.files import MAX_BYTES, MAX_CELLS, join_first, note
from lda.formats.sheets import Row, Sheet, column_letters, make_sheet

_ZERO_PADDED = re.compile(r'("[A-Za-z-]*"|\\[A-Za-z]|[A-Z](?=0))*(0|\\?-(?=0)){2,}')
"""A number format that shows 7 as 007 or S-007."""
_NEEDS_RECALCULATION = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calc(OnSave|Completed)=["'](0|false)""")


def is_workbook(data: bytes) -> bool:
    """Whether the bytes are those of an xlsx file. An .xls or encrypted workbook raises InputError."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls or an encrypted workbook; save it as .xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def parse_workbook(data: bytes) -> dict[str, Callable[[], Sheet]]:
    """Return a function that loads each sheet that is not empty, by the sheet's title.

    A sheet's notes and errors arise only when it is loaded, so one that is not used does no harm.
    """
    from openpyxl import load_workbook

    sheets: dict[str, Callable[[], Sheet]] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"unpacked, it is larger than the limit of {MAX_BYTES // 2**20} MiB")
            books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            stale = any(_NEEDS_RECALCULATION.search(archive.read(name)) for name in books)
            book: Any = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                # A stated size can be far too large or too small.
                sheet.reset_dimensions()
                table = make_sheet(enumerate(([*map(_cell_text, row)] for row in sheet.iter_rows()), start=1))
                with archive.open(sheet._worksheet_path) as xml:
                    details = _SheetDetails.read(xml, stale=stale)
                if table.rows or details.uncomputed:
                    sheets[sheet.title] = partial(details.apply, table)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything in openpyxl.
        raise InputError(f"not a readable xlsx workbook; is it cut short? ({error})") from None
    return sheets


def _cell_text(cell: Any) -> str:
    """Return a cell's value as text. A whole number keeps the zeros and the prefix that its format shows."""
    value = cell.value
    is_whole = type(value) in (int, float) and value >= 0 and value % 1 == 0
    if not (is_whole and _ZERO_PADDED.fullmatch(cell.number_format)):
        return "" if value is None else str(value)
    prefix, zeros = re.findall(r'((?:"[^"]*"|[^0])*)(.*)', cell.number_format)[0]
    digits = str(int(value)).zfill(zeros.count("0"))
    surplus = len(digits) - zeros.count("0")
    shown = prefix + digits[:surplus] + zeros.replace("0", "{}").format(*digits[surplus:])
    return re.sub(r'["\\]', "", shown)


@dataclass
class _SheetDetails:
    """The facts in a sheet's XML that openpyxl does not give in its read-only mode."""

    uncomputed: str = ""
    """Where the first formula without a computed value is, or "" if there is none."""
    merged: list[Any] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)

    @classmethod
    def read(cls, xml: IO[bytes], *, stale: bool) -> "_SheetDetails":
        """Collect the details from a sheet's XML.

        A program that cannot compute a formula writes no value, or writes 0 and marks the workbook `stale`.
        """
        from xml.etree.ElementTree import iterparse

        from openpyxl.utils import range_boundaries

        details, line = cls(), 0
        for _, element in iterparse(xml):
            tag, hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
            if tag == "c" and not details.uncomputed and any(part.tag.endswith("}f") for part in element):
                value = element.findtext("{*}v", element.findtext("{*}is/{*}t"))
                is_missing = value is None or (value == "" and element.get("t") != "str")
                if is_missing or (stale and value in ("", "0")):
                    address = element.get("r")
                    details.uncomputed = f"cell {address}" if address else f"line {line + 1}"
            elif tag == "row":
                line = int(element.get("r", line + 1))
                if hidden:
                    details.hidden_rows.add(line)
                element.clear()
            elif tag == "col" and hidden:
                first, last = int(element.get("min", 1)), int(element.get("max", 0))
                details.hidden_columns.append(range(first - 1, last))
            elif tag == "mergeCell":
                details.merged.append(range_boundaries(element.get("ref", "")))
        return details

    def apply(self, sheet: Sheet) -> Sheet:
        """Return the sheet with merged cells filled. Refuse uncomputed formulas, and note hidden cells."""
        if self.uncomputed:
            raise InputError(
                f"{self.uncomputed}: a formula has no stored value, or one that was never computed; "
                "recalculate the workbook in a spreadsheet program and save it"
            )
        if lines := [str(row.line) for row in sheet.rows if row.line in self.hidden_rows]:
            note(f"hidden rows are read like any other: line {join_first(lines)}")
        used = [n + sheet.margin for n, column in enumerate(sheet.columns) if any(column)]
        if columns := [column_letters(n) for n in used if any(n in hidden for hidden in self.hidden_columns)]:
            note(f"hidden columns are read like any other: {join_first(columns)}")
        rows = self._fill_merged(sheet, used) if self.merged else sheet.rows
        return replace(sheet, rows=rows, omits_empty_cells=True)

    def _fill_merged(self, sheet: Sheet, used: list[int]) -> list[Row]:
        """Return the rows with each merged cell's value copied across its range, in the `used` columns.

        A title is not spread, nor is anything spread into a row or column that holds nothing else.
        """
        lines, width = [row.line for row in sheet.rows], len(sheet.columns)
        if len(lines) * width > MAX_CELLS:
            raise InputError(f"with its merged cells, the table is past the limit of {MAX_CELLS:,} cells")
        cells = [[*row.cells, *[""] * (width - len(row.cells))] for row in sheet.rows]
        for left, top, right, bottom in self.merged:
            rows = range(bisect_left(lines, top), bisect_right(lines, bottom))
            columns = used[bisect_left(used, left - 1) : bisect_left(used, right)]
            if rows and columns and (len(rows) > 1 or sheet.rows[rows[0]].count_filled() > 1):
                value = cells[rows[0]][columns[0] - sheet.margin]
                for row in rows:
                    for column in columns:
                        cells[row][column - sheet.margin] = value
        return list(map(Row, lines, cells))
