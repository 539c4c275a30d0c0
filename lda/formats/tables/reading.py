"""A reading, which is one way to understand a table, and the flags by which the user overrules it.

A `Sheet` is a grid of text. A `Table` is a sheet with one row taken as its header. A `Reading` adds the
layout and the meaning of the columns. A table's own agents are those whose preferences it gives.
"""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from lda.errors import InputError, quote
from lda.formats.files import join_first
from lda.formats.sheets import Row, Sheet
from lda.formats.typed_names import Roster, clean_name, fold_name

MAX_WIDTH = 100
"""How many columns a table may have to be detected as `pairs` or `common`."""
_SAMPLE_SIZE = 40


class Layout(StrEnum):
    """What the cells of a table hold. COMMON and INDIFFERENT are for schools only."""

    CHOICES = "choices"
    """The other side's names, best first, one in each cell."""
    SCORES = "scores"
    """A matrix, with a score or rank for each student and school."""
    LISTS = "lists"
    """The other side's names, best first, all in one cell."""
    PAIRS = "pairs"
    """A row for each application, with a student, a school and a number."""
    COMMON = "common"
    """One order of the students, which all schools share."""
    INDIFFERENT = "indifferent"
    """No preferences: the table only names the schools."""


class Orientation(StrEnum):
    """Whether each of a table's own agents has a row or a column of the file."""

    ROWS = "rows"
    COLUMNS = "columns"


class Direction(StrEnum):
    """Which numbers are better. 0 is unacceptable, except under FROM_ZERO, where it is the best rank."""

    HIGHER = "higher"
    LOWER = "lower"
    FROM_ZERO = "from-0"


Columns = str | Sequence[str]
"""Headings, letters or ranges such as `C:H`: in a sequence, or in one string with commas between them."""


@dataclass(frozen=True)
class SideFlags:
    """The user's flags for one side's table. Each field after `role` is `--ROLE-FIELD`, or None if unset."""

    role: str
    layout: Layout | None = None
    orientation: Orientation | None = None
    direction: Direction | None = None
    header: int | None = None
    names: Columns | None = None
    choices: Columns | None = None

    @property
    def other_role(self) -> str:
        """Return "school" for the students' table, and "student" for the schools'."""
        return "school" if self.role == "student" else "student"

    @property
    def choices_flag(self) -> str:
        """Return the flag that names the columns of choices."""
        return "--common-order" if self.layout == Layout.COMMON else self.flag("choices")

    def flag(self, part: str) -> str:
        """Return this side's flag for a part of the reading, such as `--student-layout` for "layout"."""
        return f"--{self.role}-{part}"


@dataclass(frozen=True)
class Flags:
    """The user's flags for all the tables of a market."""

    student: SideFlags
    school: SideFlags
    format: str | None = None
    capacity_column: str | None = None
    keep_latest: bool = False

    def allows(self, reading: "Reading", side: SideFlags) -> bool:
        """Whether the flags permit this reading of one side's table. A layout's flag overrules `--format`."""
        if side.orientation not in (None, reading.orientation):
            return False
        if side.layout:
            return reading.layout == side.layout
        if self.format is None or reading.layout in (Layout.COMMON, Layout.INDIFFERENT):
            return True
        return self.format == (Layout.CHOICES if reading.layout == Layout.LISTS else reading.layout)

    def table_only_flags(self) -> list[str]:
        """Return the flags that are set and apply only to tables. `indifferent` applies to any format."""
        values = {"--capacity-column": self.capacity_column, "--keep-latest": self.keep_latest or None}
        for side in (self.student, self.school):
            values |= {side.flag(part): value for part, value in vars(side).items() if part != "role"}
        found = [flag for flag, value in values.items() if value not in (None, Layout.INDIFFERENT)]
        return ["--common-order"] if self.school.layout == Layout.COMMON else found


@dataclass(frozen=True, eq=False)
class Table:
    """A sheet split into a header and a body. Columns are known by their indices."""

    sheet: Sheet
    header: int | None
    """The index of the header among the sheet's rows, or None if there is no header."""
    _samples: dict[int, list[str]] = field(default_factory=dict)
    _names: dict["NameColumns", list[str]] = field(default_factory=dict)

    @property
    def body_start(self) -> int:
        """Return the index of the first row below the header."""
        return 0 if self.header is None else self.header + 1

    @property
    def orientation(self) -> Orientation:
        """Return what the table's rows are in the file."""
        return Orientation.COLUMNS if self.sheet.is_transposed else Orientation.ROWS

    @property
    def indices(self) -> range:
        """Return the indices of all columns."""
        return range(len(self.headings))

    @cached_property
    def body(self) -> Sequence[Row]:
        """Return the rows below the header."""
        return self.sheet.rows[self.body_start :]

    @cached_property
    def headings(self) -> list[str]:
        """Return a heading for every column, which is "" where it has none."""
        top = () if self.header is None else self.sheet.rows[self.header].cells
        return [*top, *[""] * (len(self.sheet.columns) - len(top))]

    @cached_property
    def header_width(self) -> int:
        """Count the columns up to the last that has a heading."""
        return max(n + 1 for n, heading in enumerate(self.headings) if heading)

    def column(self, index: int) -> Sequence[str]:
        """Return a column's cells below the header."""
        return self.sheet.columns[index][self.body_start :]

    def sample(self, index: int) -> list[str]:
        """Return a few of a column's filled cells, evenly spaced. It is empty only if the column is."""
        if index not in self._samples:
            filled = [*filter(None, self.column(index))]
            self._samples[index] = filled[:: 1 + len(filled) // _SAMPLE_SIZE]
        return self._samples[index]

    def distinct_names(self, names: "NameColumns") -> list[str]:
        """Return the names in these columns, each once, in the order of the rows."""
        if names not in self._names:
            cells = self.column(names.first)
            is_one_column = len(names.columns) == 1 and len(cells) == len(self.body)
            written = map(clean_name, dict.fromkeys(cells)) if is_one_column else names.read(self.body)
            self._names[names] = [*dict.fromkeys(filter(None, written))]
        return self._names[names]

    def describe_column(self, index: int) -> str:
        """Name a column for a message: by its heading, or else as "column C" or, if transposed, "line 3"."""
        kind = "line" if self.sheet.is_transposed else "column"
        heading = self.headings[index]
        return quote(heading) if heading else f"{kind} {self.sheet.column_label(index)}"

    def describe(self, columns: Iterable[int]) -> str:
        """Name the first few of these columns for a message."""
        return join_first([*map(self.describe_column, columns)], 3)

    def flag_value(self, columns: Sequence[int]) -> str:
        """Write the columns as a flag takes them, such as `C:H` or `B,D`."""
        labels = [*map(self.sheet.column_label, columns)]
        return f"{labels[0]}:{labels[-1]}" if are_consecutive(columns) else ",".join(labels)

    def find_columns(self, columns: Columns, flag: str) -> tuple[int, ...]:
        """Return the indices of the columns that the value of `flag` names, or raise InputError.

        A heading goes before a letter that is written the same, and the leftmost of equal headings is taken.
        """
        known = {self.sheet.column_label(n).lower(): n for n in reversed(self.indices)}
        known |= {fold_name(self.headings[n]): n for n in reversed(self.indices)}
        known.pop("", None)
        if isinstance(columns, str):
            parts = csv.reader([" ".join(columns.split())], skipinitialspace=True)
            columns = [columns] if fold_name(columns) in known else next(parts, [])
        found: list[int] = []
        for text in map(str, columns or [""]):
            ends = [fold_name(text)] if fold_name(text) in known else [*map(fold_name, text.split(":", 1))]
            if not all(end in known for end in ends):
                present = self.describe(n for n in self.indices if self.headings[n] or self.sample(n))
                raise InputError(f"{flag}: there is no column {quote(text)} among {present}")
            first, last = known[ends[0]], known[ends[-1]]
            found += range(first, last + 1) if first <= last else range(first, last - 1, -1)
        return tuple(dict.fromkeys(found))


def are_consecutive(columns: Sequence[int]) -> bool:
    """Whether there are several columns, side by side from left to right."""
    return len(columns) > 1 and [*columns] == [*range(columns[0], columns[-1] + 1)]


@dataclass(frozen=True)
class NameColumns:
    """The column that names each row's agent, or the two with its first and last name and their `joiner`."""

    columns: tuple[int, ...]
    joiner: str = " "

    @property
    def first(self) -> int:
        """Return the column with which each name begins."""
        return self.columns[0]

    def read(self, rows: Sequence[Row]) -> list[str]:
        """Return the name in each row."""
        if len(self.columns) == 1:
            column = self.first
            written = [cells[column] if column < len(cells) else "" for _, cells in rows]
        else:
            written = [self.joiner.join(filter(None, map(row.cell, self.columns))) for row in rows]
        cleaned = {name: clean_name(name) for name in set(written)}
        return [*map(cleaned.__getitem__, written)]


@dataclass(frozen=True)
class Reading:
    """One way to understand a table, and how well the table's content supports it."""

    table: Table
    """The table, transposed if need be so that the names run down a column."""
    layout: Layout
    orientation: Orientation
    names: NameColumns
    """Where each row's agent is named. In a matrix or a common order, it may be one of the other side."""
    choices: tuple[int, ...] = ()
    """The columns that hold the preferences, as names or as numbers."""
    partners: NameColumns | None = None
    """In the layout `pairs`, where each row names its agent of the other side."""
    direction: Direction | None = None
    """Which numbers are better. It is set only once the numbers have been read."""
    capacity: int | None = None
    """The column of capacities."""

    fit: float = 1
    """The share of the table, from 0 to 1, that is as this reading needs it."""
    hints: int = 0
    """Points for what speaks for this reading besides its fit, mostly words in the headings."""
    conflict: str = ""
    """The error to raise if this reading turns out to be the best."""
    doubts: tuple[str, ...] = ()
    """The parts that were guessed, among "layout", "orientation", "header", "direction" and "capacity"."""
    direction_reason: str = ""
    """Why the direction was chosen, for the user. It is "" if a flag gave it."""

    @property
    def used_columns(self) -> set[int]:
        """Return the columns that this reading gives a meaning."""
        partners = self.partners.columns if self.partners else ()
        capacity = () if self.capacity is None else (self.capacity,)
        return {*self.names.columns, *self.choices, *partners, *capacity}

    @property
    def unused_columns(self) -> list[int]:
        """Return the other columns, from left to right."""
        return sorted(set(self.table.indices) - self.used_columns)

    def roster(self, role: str) -> Roster:
        """Return the agents that the rows name, as agents in this role."""
        return Roster(role, self.table.distinct_names(self.names))
