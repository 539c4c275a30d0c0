"""The reading of a table: the one value that says how it is understood, and the flags that overrule it."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from lda.errors import InputError, quote
from lda.formats.files import some
from lda.formats.names import Roster, clean, fold
from lda.formats.sheets import Row, Sheet

WIDEST = 100
"""A table of pairs, or of one order, has no more columns."""
_SAMPLE = 40


class Layout(StrEnum):
    """What the cells hold. The last two are for schools only."""

    CHOICES = "choices"
    SCORES = "scores"
    LISTS = "lists"
    PAIRS = "pairs"
    COMMON = "common"
    INDIFFERENT = "indifferent"


class Orientation(StrEnum):
    """What each of the table's own agents has."""

    ROWS = "rows"
    COLUMNS = "columns"


class Direction(StrEnum):
    """Which numbers are better. 0 is unacceptable, except in the last, where it is the best."""

    HIGHER = "higher"
    LOWER = "lower"
    FROM_ZERO = "from-0"


Columns = str | Sequence[str]
"""Headings, letters or ranges such as `C:H`: in a sequence, or in one string with commas between them."""


@dataclass(frozen=True)
class Given:
    """What the user has said of one side's table."""

    role: str
    layout: Layout | None = None
    orientation: Orientation | None = None
    direction: Direction | None = None
    header: int | None = None
    names: Columns | None = None
    choices: Columns | None = None

    @property
    def other(self) -> str:
        """The other side."""
        return "school" if self.role == "student" else "student"

    @property
    def choices_flag(self) -> str:
        """The flag that names the columns of choices."""
        return "--common-order" if self.layout == Layout.COMMON else self.flag("choices")

    def flag(self, part: str) -> str:
        """The flag that sets this part."""
        return f"--{self.role}-{part}"


@dataclass(frozen=True)
class Flags:
    """All that the user has said of the tables."""

    student: Given
    school: Given
    format: str | None = None
    capacity_column: str | None = None
    keep_latest: bool = False

    def allow(self, reading: "Reading", given: Given) -> bool:
        """Whether one side's table may be read so. A format chooses between scores and names."""
        by_format = {
            Layout.LISTS: Layout.CHOICES,
            Layout.COMMON: self.format,
            Layout.INDIFFERENT: self.format,
        }
        is_format = self.format in (None, by_format.get(reading.layout, reading.layout))
        is_layout = reading.layout == given.layout if given.layout else is_format
        return is_layout and given.orientation in (None, reading.orientation)

    def for_tables_only(self) -> list[str]:
        """Those that are set, and that no other format has a use for. Any schools can be made indifferent."""
        values = {"--capacity-column": self.capacity_column, "--keep-latest": self.keep_latest or None}
        for side in (self.student, self.school):
            values |= {side.flag(part): value for part, value in vars(side).items() if part != "role"}
        found = [flag for flag, value in values.items() if value not in (None, Layout.INDIFFERENT)]
        return ["--common-order"] if self.school.layout == Layout.COMMON else found


@dataclass(frozen=True, eq=False)
class Table:
    """A sheet, split at its header."""

    sheet: Sheet
    header: int | None
    """The index of its row, if there is one."""
    _samples: dict[int, list[str]] = field(default_factory=dict)
    _agents: dict["Names", list[str]] = field(default_factory=dict)

    @property
    def start(self) -> int:
        """The index of the first row below the header."""
        return 0 if self.header is None else self.header + 1

    @property
    def orientation(self) -> Orientation:
        """What its rows are in the file."""
        return Orientation.COLUMNS if self.sheet.lines else Orientation.ROWS

    @cached_property
    def body(self) -> Sequence[Row]:
        """The rows below the header."""
        return self.sheet.rows[self.start :]

    @cached_property
    def headings(self) -> list[str]:
        """One for every column, which may be empty."""
        top = () if self.header is None else self.sheet.rows[self.header].cells
        return [*top, *[""] * (len(self.sheet.columns) - len(top))]

    @cached_property
    def width(self) -> int:
        """Up to its last heading."""
        return max(n + 1 for n, title in enumerate(self.headings) if title)

    def column(self, index: int) -> Sequence[str]:
        """Its cells below the header."""
        return self.sheet.columns[index][self.start :]

    def sample(self, index: int) -> list[str]:
        """Some of its cells that are not empty, from top to bottom."""
        if index not in self._samples:
            filled = [*filter(None, self.column(index))]
            self._samples[index] = filled[:: 1 + len(filled) // _SAMPLE]
        return self._samples[index]

    def agents(self, names: "Names") -> list[str]:
        """The different names in its rows."""
        if names not in self._agents:
            is_whole = not names.columns[1:] and len(cells := self.column(names.columns[0])) == len(self.body)
            written = map(clean, dict.fromkeys(cells)) if is_whole else names.of(self.body)
            self._agents[names] = [*dict.fromkeys(filter(None, written))]
        return self._agents[names]

    def called(self, columns: Iterable[int], most: int = 3) -> str:
        """The columns, for a message."""
        kind = "line" if self.sheet.lines else "column"
        titles = (
            quote(self.headings[n]) if self.headings[n] else f"{kind} {self.sheet.label(n)}" for n in columns
        )
        return some([*titles], most)

    def is_run(self, columns: Sequence[int]) -> bool:
        """Whether there are several, side by side."""
        return len(columns) > 1 and [*columns] == [*range(columns[0], columns[-1] + 1)]

    def spelled(self, columns: Sequence[int]) -> str:
        """The columns as a flag takes them."""
        labels = [*map(self.sheet.label, columns)]
        return f"{labels[0]}:{labels[-1]}" if self.is_run(columns) else ",".join(labels)

    def find(self, columns: Columns, flag: str) -> tuple[int, ...]:
        """The columns that a flag names. A heading goes before a letter."""
        indices = range(len(self.headings))[::-1]
        known = {self.sheet.label(n).lower(): n for n in indices} | {
            fold(self.headings[n]): n for n in indices
        }
        known.pop("", None)
        if isinstance(columns, str):
            one_line = " ".join(columns.split())
            columns = (
                [columns]
                if fold(columns) in known
                else next(csv.reader([one_line], skipinitialspace=True), [])
            )
        found: list[int] = []
        for text in map(str, columns or [""]):
            ends = [
                known.get(fold(end), -1) for end in ([text] if fold(text) in known else text.split(":", 1))
            ]
            if -1 in ends:
                there = self.called(n for n, heading in enumerate(self.headings) if heading or self.sample(n))
                raise InputError(f"{flag}: there is no column {quote(text)} among {there}")
            found += range(ends[0], ends[-1] + 1) or range(ends[0], ends[-1] - 1, -1)
        return tuple(dict.fromkeys(found))


@dataclass(frozen=True)
class Names:
    """The column that names an agent, or the two that hold its first and last name."""

    columns: tuple[int, ...]
    joiner: str = " "

    def of(self, rows: Sequence[Row]) -> list[str]:
        """The name in each row."""
        if len(self.columns) == 1:
            column = self.columns[0]
            written = [cells[column] if column < len(cells) else "" for _, cells in rows]
        else:
            written = [self.joiner.join(filter(None, map(row.cell, self.columns))) for row in rows]
        return [*map({name: clean(name) for name in {*written}}.__getitem__, written)]


@dataclass(frozen=True)
class Reading:
    """One way to understand a table, and how well the evidence bears it out."""

    table: Table
    """It is transposed where that puts the name of each row in a column."""
    layout: Layout
    orientation: Orientation
    names: Names
    """Of each row's agent. In a matrix or a common order, that may be one of the other side."""
    choices: tuple[int, ...] = ()
    """The columns that hold the preferences, as names or as numbers."""
    partners: Names | None = None
    """Of the other agent, where a row is a pair."""
    direction: Direction | None = None
    capacity: int | None = None

    fit: float = 1
    """The share of the table that is as this reading needs it."""
    signs: int = 0
    """How many things in the headings speak for it."""
    conflict: str = ""
    """Why it must be refused if it is the best."""
    doubts: tuple[str, ...] = ()
    """The parts that no evidence settled."""
    why: str = ""
    """What gave the direction."""

    @property
    def used(self) -> set[int]:
        """The columns that it reads."""
        partners = self.partners.columns if self.partners else ()
        seats = () if self.capacity is None else (self.capacity,)
        return {*self.names.columns, *self.choices, *partners, *seats}

    def roster(self, role: str) -> Roster:
        """The agents that its rows name."""
        return Roster(role, self.table.agents(self.names))
