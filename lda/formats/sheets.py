"""A sheet, which is a grid of text from a CSV file or a workbook, and how CSV is parsed and written.

A title is a row above the header with only one cell filled, such as "Autumn round".
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, zip_longest
from operator import itemgetter
from typing import NamedTuple

from lda.errors import InputError
from lda.formats.files import MAX_CELLS

HEADER_SEARCH_ROWS = 20
"""How many rows at the top of a sheet are searched for its header."""
_DELIMITERS = "\t;,|"


class Row(NamedTuple):
    """A row that is not empty, with its line in the file or, in a transposed sheet, its column's index."""

    line: int
    cells: Sequence[str]

    def count_filled(self) -> int:
        """Count the cells that are not empty."""
        return len(self.cells) - self.cells.count("")

    def cell(self, column: int) -> str:
        """Return the cell in this column, or "" beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of one CSV file or worksheet, not yet interpreted. `name` is what a message calls it."""

    rows: Sequence[Row]
    name: str = ""
    omits_empty_cells: bool = False
    """Whether a short row only lacks empty cells, as in a workbook. In CSV it may have been cut off."""
    margin: int = 0
    """How many empty columns on the left were dropped."""
    column_lines: Sequence[int] = ()
    """In a transposed sheet, the line of the file that each column came from."""
    short_name: str = ""
    """The name without the folder or workbook in front of it."""

    @property
    def is_transposed(self) -> bool:
        """Whether its rows are the columns of the file."""
        return bool(self.column_lines)

    @cached_property
    def columns(self) -> list[tuple[str, ...]]:
        """Return the cells column by column, with short rows padded.

        The columns stop short if padding would pass MAX_CELLS, so they serve only to detect a layout.
        """
        cells = [*map(itemgetter(1), self.rows)]
        width = max(map(len, cells), default=1)
        columns = [*zip_longest(*cells[: MAX_CELLS // width], fillvalue="")]
        return columns + [()] * (width - len(columns))

    @cached_property
    def transposed(self) -> "Sheet":
        """Return the sheet with columns as rows and no title. It has no rows if `columns` stop short."""
        top = self.header_candidates()[0]
        whole = [c[top:] for c in self.columns if len(c) == len(self.rows)]
        rows = [Row(n, cells) for n, cells in enumerate(whole, start=self.margin) if any(cells)]
        lines = [row.line for row in self.rows[top:]]
        return replace(self, rows=rows, omits_empty_cells=True, column_lines=lines)

    def header_candidates(self) -> list[int]:
        """Return the indices of the rows near the top that are not titles, or [0] if all are."""
        is_series = len(self.columns) == 2  # R and pandas write a series with an empty first heading.
        top = enumerate(self.rows[:HEADER_SEARCH_ROWS])
        return [n for n, row in top if row.count_filled() > 1 or (is_series and not row.cells[0])] or [0]

    def locate(self, row: Row) -> str:
        """Say where the row is in the file: "line 3", or "column C" in a transposed sheet."""
        return f"column {column_letters(row.line)}" if self.column_lines else f"line {row.line}"

    def column_label(self, column: int) -> str:
        """Return the letters by which a flag names a column, or its line number in a transposed sheet."""
        return str(self.column_lines[column]) if self.column_lines else column_letters(self.margin + column)


def column_letters(column: int) -> str:
    """Return a spreadsheet's name for a column: A for 0, and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def make_sheet(numbered: Iterable[tuple[int, Sequence[str]]]) -> Sheet:
    """Make a sheet from (line, cells) pairs, without stray spaces, empty rows or an empty left margin."""
    rows, size, new = [], 0, tuple.__new__  # Row() would take as long as the parsing.
    for line, cells in numbered:
        size += len(cells) + 1
        if size > MAX_CELLS:
            raise InputError(f"line {line}: the table is larger than the limit of {MAX_CELLS:,} cells")
        stripped = list(map(str.strip, cells))
        if any(stripped):
            rows.append(new(Row, (line, stripped)))
    if not rows or any(row.cells[0] for row in rows):
        return Sheet(rows)
    margin = min(next(n for n, cell in enumerate(row.cells) if cell) for row in rows)
    return Sheet([Row(line, cells[margin:]) for line, cells in rows], margin=margin)


def parse_csv(text: str) -> Sheet:
    """Parse a table that has commas, semicolons, tabs or bars between its cells."""
    if text.startswith("```"):  # As it is copied out of Markdown.
        text = re.sub(r"^```\w*$", "", text, flags=re.MULTILINE)
    declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    return make_sheet(_records(text, declared[1] if declared else _guess_delimiter(text[:200_000])))


def _records(text: str, delimiter: str, *, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    """Yield the cells of each CSV record, with the line on which it starts."""
    # Spaces after a closing quote would be an error to the csv module.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        # The csv module has one class of error, so only its text tells the cause.
        cause = "a quote is never closed" if "end of data" in str(error) else error
        raise InputError(f"line {line}: not valid CSV: {cause}") from None


def _guess_delimiter(text: str) -> str:
    """Choose, of the delimiters that split most rows, the one that most often gives the same width."""
    records = {delimiter: [*islice(_records(text, delimiter, strict=False), 50)] for delimiter in _DELIMITERS}
    widths = {delimiter: Counter(len(c) for _, c in rows if c[1:]) for delimiter, rows in records.items()}
    most = max(counts.total() for counts in widths.values())
    likely = [delimiter for delimiter, counts in widths.items() if counts.total() >= 0.6 * most]
    # In `ann,north;south`, the semicolon is inside a list.
    in_list = {d: all(re.search(r"[^\W\d],\w", c[0]) for _, c in records[d] if c[1:]) for d in likely}
    return max(likely, key=lambda d: (max(widths[d].values(), default=0), not in_list[d]))


def to_csv(rows: Iterable[Iterable[object]]) -> str:
    """Return the rows as CSV. Text that a spreadsheet could run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out).writerows(map(_escape_formula, row) for row in rows)
    return out.getvalue()


def _escape_formula(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@", "'"))
    return f"'{cell}" if risky else cell
