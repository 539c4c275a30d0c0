"""The renderer for a terminal or a pipe, with two blocks that only it knows. Widths are in columns."""

import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from io import StringIO
from typing import TypeAlias

from rich import box
from rich.cells import cell_len
from rich.console import Console, Group, JustifyMethod
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from verify.reports.document import Block, Cell, Heading, Outline, Paragraph, Table, visible

_STYLES = {
    "": "",
    "good": "bold green",
    "bad": "bold red",
    "doubt": "bold yellow",
    "quiet": "dim",
    "strong": "bold",
}
_PIPE_WIDTH, _SCREEN_WIDTH, _STRING_WIDTH = 120, 80, 110
_PROSE_WIDTH = 30
"""The least width at which running text is still easy to read."""
_MOST_ROWS_FOR_RICH = 300
"""Rich takes too long to lay out a table or an outline with more rows."""
_WIDEST_PLAIN_COLUMN = 40


@dataclass(frozen=True)
class Wrapped:
    """Blocks that keep to one screen's width, even in a pipe. If `is_tight`, no empty line parts them."""

    blocks: "Sequence[Block | Labelled]"
    is_tight: bool = False


@dataclass(frozen=True)
class Labelled:
    """Sentences in groups under headings. Each is a (text, label), with the label at the right margin."""

    groups: Mapping[Cell, Sequence[tuple[str, str]]]


Printed: TypeAlias = Block | Wrapped | Labelled
"""Any block that a terminal can show."""


def show(blocks: Iterable[Printed]) -> None:
    """Print a document to standard output, as wide as the terminal is."""
    width = shutil.get_terminal_size((_SCREEN_WIDTH if sys.stdout.isatty() else _PIPE_WIDTH, 24)).columns
    _print(blocks, Console(highlight=False, width=max(width, _PROSE_WIDTH)))


def to_text(blocks: Iterable[Block]) -> str:
    """Write a document as a string of a fixed width, without colour."""
    written = StringIO()
    plain = Console(
        file=written, width=_STRING_WIDTH, force_terminal=False, force_jupyter=False, color_system=None
    )
    _print(blocks, plain)
    return "\n".join(line.rstrip() for line in written.getvalue().rstrip().split("\n"))


def _print(
    blocks: Iterable[Printed], console: Console, width: int | None = None, *, tight: bool = False
) -> None:
    """Print each block. Without a `width`, text in a pipe is not wrapped, so that it can be searched."""
    screen, wraps = min(console.width, _SCREEN_WIDTH), bool(width) or console.is_terminal
    for number, block in enumerate(blocks):
        if number and not tight:
            console.print()
        match block:
            case Wrapped(inner, is_tight):
                _print(inner, console, screen, tight=is_tight)
            case Labelled(groups):
                for heading, rows in groups.items():
                    console.print(Text(visible(heading.text), _STYLES[heading.tone]), width=screen)
                    for text, label in rows:
                        console.print(_labelled(visible(text), visible(label), console, screen), width=screen)
            case Heading(text):
                console.print(Text(visible(text), "bold underline"), width=width)
            case Paragraph(text, tone):
                console.print(Text(visible(text), _STYLES[tone]), width=width, soft_wrap=not wraps)
            case Outline(lines) if wraps and not block.is_verbatim and len(lines) <= _MOST_ROWS_FOR_RICH:
                for depth, text in lines:
                    console.print(_hanging_indent(visible(text), 2 * depth, console, width or console.width))
            case Outline(lines):
                console.out("\n".join("  " * depth + visible(text) for depth, text in lines))
            case Table() if len(block.rows) > _MOST_ROWS_FOR_RICH:
                console.out(_plain_table(block))
            case Table():
                console.print(_fitted_table(block, width or console.width), width=width)


def _hanging_indent(text: str, indent: int, console: Console, width: int) -> Text:
    """Wrap text with its first line at `indent`, and the later ones two columns further in."""
    lines = Text(text).wrap(console, max(width - indent - 2, _PROSE_WIDTH // 2))
    later_line = "\n" + " " * (indent + 2)
    return Text(" " * indent + later_line.join(line.plain.rstrip() for line in lines))


def _labelled(text: str, label: str, console: Console, width: int) -> Text:
    """Wrap text, and put the label at the right margin of its last line, or below if there is no room."""
    shown = _hanging_indent(text, 2, console, width)
    gap = width - cell_len(shown.plain.rpartition("\n")[2]) - cell_len(label)
    padding = " " * gap if gap > 1 else "\n" + " " * (width - cell_len(label))
    return shown.append(padding).append(label, "bold")


def _column_widths(table: Table, width: int) -> list[int] | None:
    """Divide `width` among the columns, or give None if it is too little.

    Each column first gets room for its longest word, or for prose if it has long cells. What is left goes to
    columns whose cells would wrap, and then to those whose titles would, in each case the least needy first.
    """
    widths, longest_cells = [], []
    for column, title in enumerate(table.header):
        texts = [visible(row[column].text) for row in table.cells()]
        longest_word = max((cell_len(word) for text in (title, *texts) for word in text.split()), default=0)
        longest_cell = max(map(cell_len, texts), default=0)
        widths.append(_PROSE_WIDTH if longest_cell > 2 * _PROSE_WIDTH else min(longest_word, _PROSE_WIDTH))
        longest_cells.append(longest_cell)
    spare = width - sum(widths) - 2 * (len(widths) - 1)
    if spare < 0:
        return None
    for wanted in (longest_cells, [cell_len(title) for title in table.header]):
        lacking = sorted((wanted[column] - widths[column], column) for column in range(len(widths)))
        for done, (lack, column) in enumerate(lacking):
            extra = min(max(lack, 0), spare // (len(widths) - done))
            widths[column] += extra
            spare -= extra
    return widths


def _fitted_table(table: Table, width: int) -> RichTable | Group:
    """Lay a table out within `width`, in columns if they fit."""
    if (widths := _column_widths(table, width)) is None:
        return _stacked_table(table)
    laid_out = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, title in enumerate(table.header):
        side: JustifyMethod = "right" if table.is_number(column) else "left"
        laid_out.add_column(Text(visible(title)), justify=side, overflow="fold", width=widths[column])
    for row in table.cells():
        laid_out.add_row(*(Text(visible(cell.text), _STYLES[cell.tone]) for cell in row))
    return laid_out


def _stacked_table(table: Table) -> Group:
    """Lay a table out for a narrow screen, with a line for each cell that is not empty."""
    lines: list[Text | Padding] = []
    for first, *others in table.cells():
        lines.append(Text(visible(f"{table.header[0]} {first.text}"), "bold"))
        for title, cell in zip(table.header[1:], others, strict=True):
            if cell.text:
                text = Text.assemble((f"{visible(title)}: ", "dim"), (visible(cell.text), _STYLES[cell.tone]))
                lines.append(Padding(text, (0, 0, 0, 2), expand=False))
    return Group(*lines)


def _plain_table(table: Table) -> str:
    """Lay a long table out quickly, by padding its cells with spaces."""
    rows = [list(table.header), *([visible(cell.text) for cell in row] for row in table.cells())]
    widths = [min(max(map(len, column)), _WIDEST_PLAIN_COLUMN) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
