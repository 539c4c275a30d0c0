"""A table as rows of text, and CSV in and out."""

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

TOP = 20
"""A header is among so many rows."""
_DELIMITERS = "\t;,|"


class Row(NamedTuple):
    """A row that is not empty, with its line in the file."""

    line: int
    cells: Sequence[str]

    def filled(self) -> int:
        """How many cells hold something."""
        return len(self.cells) - self.cells.count("")

    def cell(self, column: int) -> str:
        """It is empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True, eq=False)
class Sheet:
    """`name` is what a message calls it."""

    rows: Sequence[Row]
    name: str = ""
    padded: bool = False
    """Whether a short row just lacks empty cells, as in a workbook."""
    margin: int = 0
    """How many empty columns on the left were dropped."""
    lines: Sequence[int] = ()
    """In a transposed sheet, the line of the file that each column is."""

    @cached_property
    def columns(self) -> list[tuple[str, ...]]:
        """For evidence only: they stop short in a table that is too ragged to be squared up."""
        cells = [*map(itemgetter(1), self.rows)]
        width = max(map(len, cells), default=1)
        columns = [*zip_longest(*cells[: MAX_CELLS // width], fillvalue="")]
        return columns + [()] * (width - len(columns))

    @cached_property
    def transposed(self) -> "Sheet":
        """Its columns as rows, without any title. It has none if it is too ragged for that."""
        top = self.wide_rows()[0]
        whole = [c[top:] for c in self.columns if len(c) == len(self.rows)]
        rows = [Row(n, cells) for n, cells in enumerate(whole, start=self.margin) if any(cells)]
        return replace(self, rows=rows, padded=True, lines=[row.line for row in self.rows[top:]])

    def wide_rows(self) -> list[int]:
        """The indices of those near the top that are no titles, or else of the first."""
        is_series = len(self.columns) == 2  # R and pandas leave its corner empty.
        return [
            n for n, row in enumerate(self.rows[:TOP]) if row.filled() > 1 or (is_series and not row.cells[0])
        ] or [0]

    def at(self, row: Row) -> str:
        """Where in the file the row is."""
        return f"column {letters(row.line)}" if self.lines else f"line {row.line}"

    def label(self, column: int) -> str:
        """What a flag calls the column, if not by its heading."""
        return str(self.lines[column]) if self.lines else letters(self.margin + column)


def letters(column: int) -> str:
    """A for 0, and AA for 26."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def tidy(numbered: Iterable[tuple[int, Sequence[str]]]) -> Sheet:
    """The rows without stray spaces, empty rows, or the empty columns on their left."""
    rows, size, new = [], 0, tuple.__new__  # Row() would take as long as the parsing.
    for line, cells in numbered:
        size += len(cells) + 1
        if size > MAX_CELLS:
            raise InputError(f"line {line}: the table is larger than the limit of {MAX_CELLS:,} cells")
        if any(stripped := list(map(str.strip, cells))):
            rows.append(new(Row, (line, stripped)))
    if not rows or any(row.cells[0] for row in rows):
        return Sheet(rows)
    margin = min(next(n for n, cell in enumerate(row.cells) if cell) for row in rows)
    return Sheet([Row(line, cells[margin:]) for line, cells in rows], margin=margin)


def parse_csv(text: str) -> Sheet:
    """The table in `text`, with commas, semicolons, tabs or bars between its cells."""
    if text.startswith("```"):  # As it is copied out of Markdown.
        text = re.sub(r"^```\w*$", "", text, flags=re.MULTILINE)
    declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    return tidy(_records(text, declared[1] if declared else _delimiter(text[:200_000])))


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
    records = {delimiter: [*islice(_records(text, delimiter, strict=False), 50)] for delimiter in _DELIMITERS}
    widths = {delimiter: Counter(len(c) for _, c in rows if c[1:]) for delimiter, rows in records.items()}
    most = max(counts.total() for counts in widths.values())
    likely = [delimiter for delimiter, counts in widths.items() if counts.total() >= 0.6 * most]
    # In `ann,north;south`, the semicolon is inside a list.
    inner = {d: all(re.search(r"[^\W\d],\w", c[0]) for _, c in records[d] if c[1:]) for d in likely}
    return max(
        likely, key=lambda delimiter: (max(widths[delimiter].values(), default=0), not inner[delimiter])
    )


def to_csv(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no text can be taken for a formula: such a cell starts with an apostrophe."""
    out = io.StringIO()
    csv.writer(out).writerows(map(_inert, row) for row in rows)
    return out.getvalue()


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@", "'"))
    return f"'{cell}" if risky else cell
