"""The parts that every report is made of, whatever its format.

A **document** is a sequence of **blocks**: headings, paragraphs, tables and outlines. Every string in them is
plain text. A **renderer** writes a document in one format, such as a terminal's or LaTeX, and escapes it.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

Tone: TypeAlias = Literal["", "good", "bad", "doubt", "quiet", "strong"]
"""How a text is stressed, which a renderer may show by colour or weight. "" is ordinary text."""


class Cell(NamedTuple):
    """An entry of a table. Its tone never carries meaning that its text lacks."""

    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Heading:
    """The title that begins a section."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """Running text, which a renderer may wrap."""

    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Table:
    """Rows under a header, with as many entries in each row as the header has."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    numbers_from: int | None = None
    """The index of the first column of numbers. It and all later columns are aligned to the right."""
    has_verdicts: bool = False
    """Whether its last column has verdicts, which a narrow page sets apart."""

    def cells(self) -> list[list[Cell]]:
        """Give the rows with every entry as a `Cell`."""
        return [[Cell(cell) if isinstance(cell, str) else cell for cell in row] for row in self.rows]

    def is_number(self, column: int) -> bool:
        """Whether this column is aligned to the right."""
        return self.numbers_from is not None and column >= self.numbers_from


@dataclass(frozen=True)
class Outline:
    """An indented list. Each line comes with its depth, which is 0 at the left margin."""

    lines: Sequence[tuple[int, str]]
    is_verbatim: bool = False
    """Whether it is code, which must not be wrapped."""


Block: TypeAlias = Heading | Paragraph | Table | Outline

_CONTROL_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
"""Unicode's categories of controls, surrogates, and separators of lines and of paragraphs."""
_DIRECTION_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def visible(text: str) -> str:
    """Spell out control characters as escapes, so that a name cannot steer a terminal or forge a line."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in _CONTROL_CATEGORIES or c in _DIRECTION_CONTROLS else c
        for c in text
    )
