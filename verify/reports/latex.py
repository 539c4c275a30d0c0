"""Documents as LaTeX that needs no package."""

import re
from collections.abc import Iterable

from verify.reports.document import Block, Heading, Outline, Paragraph, Table
from verify.reports.latex_text import MACROS, escaped, width

_LINE, _GAP, _NARROW = 34, 1.2, 6
"""In ems: a line of the class `article`, the gap between columns, and a column that is never wrapped."""
_MOST_ROWS, _MOST_LINES = 30, 15
"""Of a table and of one row, since neither can be split over two pages."""


def to_latex(blocks: Iterable[Block]) -> str:
    """A fragment to `\\input`."""
    # TeX reads a line into a buffer of a fixed size.
    text = re.sub(r"(?m)^(?=.{2000}).*", _broken, "\n\n".join(map(_block, blocks)))
    return f"{MACROS}\n" * (r"\ldaletter" in text) + f"\\begingroup\\raggedright\n{text}\n\\par\\endgroup\n"


def _broken(line: re.Match[str]) -> str:
    return re.sub(r".{1000,}?(?:\\penalty500\{\}| )(?=\S)", "\\g<0>%\n", line[0])


def _block(block: Block) -> str:
    match block:
        case Heading(text):
            return f"\\paragraph{{{escaped(text)}}}"
        case Paragraph(text):
            return escaped(text)
        case Outline(lines):
            return "\n".join(f"\\par\\noindent\\hspace*{{{depth}em}}{escaped(text)}" for depth, text in lines)
        case Table():
            return _table(block)


def _table(table: Table) -> str:
    """As it is if it fits; else with wrapped cells; else as a few lines for each row."""
    header, *rows = every = [list(table.header), *([cell.text for cell in row] for row in table.cells())]
    widths = [max(map(width, column)) for column in zip(*every, strict=True)]
    columns = ["r" if table.is_number(column) else "l" for column in range(len(header))]
    room = _LINE - _GAP * len(header)
    if sum(widths) <= room and len(rows) <= _MOST_ROWS:
        lines = [r"\hline", _row(header), r"\hline", *map(_row, rows), r"\hline"]
        return "\n".join([r"\begin{center}", _tabular(columns, lines), r"\end{center}"])
    shares = _shares(widths, room)
    if any(
        own > share * _MOST_LINES or share < min(own, _NARROW)
        for own, share in zip(widths, shares, strict=True)
    ):
        return "\n\\par\\medskip\n".join(
            "\\par\n".join(
                f"\\emph{{{escaped(title)}}}: {escaped(cell)}"
                for title, cell in zip(header, row, strict=True)
                if cell
            )
            for row in rows
        )
    columns = [
        f"p{{\\dimexpr{(share + _GAP) / _LINE - 0.001:.3f}\\linewidth-2\\tabcolsep\\relax}}"
        for share in shares
    ]
    parts = [[_wrapped_row(row, shares)] for row in every]
    parts[0] = [r"\hline", *parts[0], r"\hline", *(parts.pop(1) if rows else ())]
    parts[-1].append(r"\hline")
    # A table for each row lets the page break between them.
    tables = (_tabular(columns, part) for part in parts)
    return "\n".join([r"\begin{center}\lineskip=0pt", "\\par\n".join(tables), r"\end{center}"])


def _shares(widths: list[float], room: float) -> list[float]:
    """The narrow columns get what they need, and the others share the rest evenly."""
    shares = list(widths)
    for done, column in enumerate(sorted(range(len(widths)), key=widths.__getitem__)):
        shares[column] = min(widths[column], room / (len(widths) - done))
        room -= shares[column]
    return shares


def _row(cells: list[str]) -> str:
    return " & ".join(escaped(cell, _LINE) for cell in cells) + r" \\"


def _wrapped_row(cells: list[str], shares: list[float]) -> str:
    wrapped = (rf"\raggedright {escaped(cell, share)}" for cell, share in zip(cells, shares, strict=True))
    return " & ".join(wrapped) + r" \tabularnewline"


def _tabular(columns: list[str], lines: list[str]) -> str:
    return "\n".join([f"\\begin{{tabular}}{{{''.join(columns)}}}", *lines, r"\end{tabular}"])
