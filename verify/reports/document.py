"""What a report is made of. Every string here is plain text, and each renderer escapes it in its own way."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

Tone: TypeAlias = Literal["", "good", "bad", "doubt", "quiet", "strong"]


class Cell(NamedTuple):
    """Text with a colour. The colour never carries meaning that the text lacks."""

    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Heading:
    """The start of a section."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Table:
    """Columns from `numbers` on are aligned to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    numbers: int | None = None
    has_verdicts: bool = False
    """Whether its last column has verdicts, which a narrow page sets apart."""

    def cells(self) -> list[list[Cell]]:
        """The rows, with every entry a Cell."""
        return [[Cell(cell) if isinstance(cell, str) else cell for cell in row] for row in self.rows]

    def is_number(self, column: int) -> bool:
        """Whether this column is aligned to the right."""
        return self.numbers is not None and column >= self.numbers


@dataclass(frozen=True)
class Outline:
    """Lines, each with its depth."""

    lines: Sequence[tuple[int, str]]
    is_verbatim: bool = False
    """Whether it is code, which must not be wrapped."""


Block: TypeAlias = Heading | Paragraph | Table | Outline

_HIDDEN = ("Cc", "Cs", "Zl", "Zp")
_BIDI = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def visible(text: str) -> str:
    """`text` with control characters spelled out, so that a name cannot steer a terminal or forge a line."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _HIDDEN or c in _BIDI else c for c in text)
