"""Documents on a terminal, or in a pipe."""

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
_PIPE_WIDTH = 120
_SCREEN_WIDTH = 80
_TEXT_WIDTH = 110
_PROSE = 30
_MOST_LAID_OUT = 300
"""Rich takes too long over a table with more rows."""


@dataclass(frozen=True)
class Wrapped:
    """Blocks that keep to one screen's width, even in a pipe. If tight, no empty line parts them."""

    blocks: "Sequence[Block | Labelled]"
    is_tight: bool = False


@dataclass(frozen=True)
class Labelled:
    """Under each heading some sentences, each with its label at the right margin."""

    groups: Mapping[Cell, Sequence[tuple[str, str]]]


Printed: TypeAlias = Block | Wrapped | Labelled


def show(blocks: Iterable[Printed]) -> None:
    """Print to standard output."""
    width = shutil.get_terminal_size((_SCREEN_WIDTH if sys.stdout.isatty() else _PIPE_WIDTH, 24)).columns
    _print(blocks, Console(highlight=False, width=max(width, _PROSE)))


def to_text(blocks: Iterable[Block]) -> str:
    """The same as a string, without colour."""
    written = StringIO()
    plain = Console(
        file=written, width=_TEXT_WIDTH, force_terminal=False, force_jupyter=False, color_system=None
    )
    _print(blocks, plain)
    return "\n".join(line.rstrip() for line in written.getvalue().rstrip().split("\n"))


def _print(
    blocks: Iterable[Printed], console: Console, width: int | None = None, *, tight: bool = False
) -> None:
    """Without a `width`, text in a pipe is not wrapped, so that it can be searched."""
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
            case Outline(lines) if wraps and not block.is_verbatim and len(lines) <= _MOST_LAID_OUT:
                for depth, text in lines:
                    console.print(_hanging(visible(text), 2 * depth, console, width or console.width))
            case Outline(lines):
                console.out("\n".join("  " * depth + visible(text) for depth, text in lines))
            case Table() if len(block.rows) > _MOST_LAID_OUT:
                console.out(_plain(block))
            case Table():
                console.print(_fitted(block, width or console.width), width=width)


def _hanging(text: str, indent: int, console: Console, width: int) -> Text:
    lines = Text(text).wrap(console, max(width - indent - 2, _PROSE // 2))
    return Text("\n".join(" " * (indent + 2 * bool(n)) + line.plain.rstrip() for n, line in enumerate(lines)))


def _labelled(text: str, label: str, console: Console, width: int) -> Text:
    shown = _hanging(text, 2, console, width)
    gap = width - cell_len(shown.plain.rpartition("\n")[2]) - cell_len(label)
    return shown.append(" " * gap if gap > 1 else "\n" + " " * (width - cell_len(label))).append(
        label, "bold"
    )


def _widths(table: Table, width: int) -> list[int] | None:
    """Each column gets its longest word or a fair line of prose, then what it lacks. None if too wide."""
    widths, wanted = [], []
    for column, title in enumerate(table.header):
        texts = [visible(row[column].text) for row in table.cells()]
        word = max((cell_len(word) for text in (title, *texts) for word in text.split()), default=0)
        longest = max(map(cell_len, texts), default=0)
        widths.append(min(max(word, _PROSE * (longest > 2 * _PROSE)), _PROSE))
        wanted.append((longest, cell_len(title)))
    spare = width - sum(widths) - 2 * (len(widths) - 1)
    if spare < 0:
        return None
    # The cells come before the headings, and a short column before a long one.
    for needs in zip(*wanted, strict=True):
        for done, column in enumerate(
            order := sorted(range(len(widths)), key=lambda n: needs[n] - widths[n])
        ):
            extra = min(max(needs[column] - widths[column], 0), spare // (len(order) - done))
            widths[column], spare = widths[column] + extra, spare - extra
    return widths


def _fitted(table: Table, width: int) -> RichTable | Group:
    if (widths := _widths(table, width)) is None:
        return _stacked(table)
    laid_out = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, title in enumerate(table.header):
        side: JustifyMethod = "right" if table.is_number(column) else "left"
        laid_out.add_column(Text(visible(title)), justify=side, overflow="fold", width=widths[column])
    for row in table.cells():
        laid_out.add_row(*(Text(visible(cell.text), _STYLES[cell.tone]) for cell in row))
    return laid_out


def _stacked(table: Table) -> Group:
    """On a narrow screen each row becomes a few lines."""
    lines: list[Text | Padding] = []
    for first, *others in table.cells():
        lines.append(Text(visible(f"{table.header[0]} {first.text}"), "bold"))
        for title, cell in zip(table.header[1:], others, strict=True):
            if cell.text:
                text = Text.assemble((f"{visible(title)}: ", "dim"), (visible(cell.text), _STYLES[cell.tone]))
                lines.append(Padding(text, (0, 0, 0, 2), expand=False))
    return Group(*lines)


def _plain(table: Table) -> str:
    rows = [list(table.header), *([visible(cell.text) for cell in row] for row in table.cells())]
    widths = [min(max(map(len, column)), 40) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
