"""Documents as LaTeX that compiles under every engine, with any text in it and with no package."""

import re
import unicodedata
from collections.abc import Iterable

from verify.reports.document import Block, Heading, Outline, Paragraph, Table, visible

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


MACROS = r"""% A letter beyond ASCII: itself where the font has it, and else built from what plain LaTeX has.
% If your packages set every letter, say \newcommand{\ldaletter}[2]{#1} before this file.
\providecommand{\ldaletter}[2]{\ifdefined\Umathcode\iffontchar\font`#1 #1\else#2\fi\else#2\fi}%
\providecommand{\ldaabove}[2]{\leavevmode\vbox{\offinterlineskip\halign{\hfil##\hfil\cr#1\cr\noalign{\kern-1.05ex}#2\cr}}}%
\providecommand{\ldahook}[1]{\leavevmode{\ooalign{#1\crcr\hidewidth\raise-.5ex\hbox{\tiny c}}}}%"""

_SIGNS = (
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {'"': r"\texttt{\char34}", "`": r"\`{}", "-": "-{}", "\N{NO-BREAK SPACE}": "~"}
    | {"∅": r"$\emptyset$", "Ω": r"$\Omega$", "×": r"$\times$", "–": "--{}", "—": "---{}", "…": r"\dots{}"}
    | dict(zip("\u2018\u2019\u201c\u201d", ("{`}", "{'}", "{``}", "{''}"), strict=True))
)
_LETTERS = {
    letter: f"\\{command}{{}}"
    for letter, command in zip("ßæÆœŒøØłŁ\u0131", "ss ae AE oe OE o O l L i".split(), strict=True)  # noqa: SIM905
} | {"đ": r"\leavevmode\rlap{\kern.1em\raise.65ex\hbox{-}}d", "Đ": r"\leavevmode\rlap{\raise.25ex\hbox{-}}D"}
_ABOVE = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c", "`'^~=u.\"rHv", strict=True)
)
_OTHER_MARKS = {
    "\u0309": r"\ldaabove{\raise1.2ex\hbox{\tiny?}}{%s}",
    "\u031b": r"%s\kern-.12em'\kern-.1em{}",
    "\u0323": r"\d{%s}",
    "\u0326": r"\textcommabelow{%s}",
    "\u0327": r"\c{%s}",
    "\u0328": r"\ldahook{%s}",
    "\u0331": r"\b{%s}",
}


def escaped(text: str, room: float = 15) -> str:
    """A word that is wider than `room` may be broken anywhere, since TeX knows no hyphens for a name."""
    words = (
        (r"\penalty500{}" * (width(word) > room)).join(_SIGNS.get(sign) or _letter(sign) for sign in word)
        for word in unicodedata.normalize("NFC", visible(text)).split(" ")
    )
    return re.sub(r"(?<!-)-\{\}(?=\w)", "-", " ".join(words))


def width(text: str) -> float:
    """About how many ems it takes, and rather more."""
    return sum(map(_ems, unicodedata.normalize("NFC", visible(text))))


def _ems(sign: str) -> float:
    if not (sign in _SIGNS or _built(sign)):
        return 4.6
    if sign in "mwMW@%—…ÆŒ":
        return 1.03
    return 0.78 if sign.isupper() or not (sign.isalnum() or sign in " ,.-") else 0.53


def _letter(sign: str) -> str:
    if sign.isascii():
        return sign
    # What cannot be built is given by its number, so that two names never look alike.
    plain = _built(sign) or f"{{[}}U+{ord(sign):04X}{{]}}"
    # LuaTeX takes the replacement character for a broken file.
    return plain if sign == "\ufffd" or not sign.isprintable() else f"\\ldaletter{{{sign}}}{{{plain}}}"


def _built(sign: str) -> str:
    """A Latin letter from its base and its marks; empty for any other."""
    base, *marks = list(unicodedata.normalize("NFD", sign))
    if not (base.isascii() or base in _LETTERS) or any(m not in _ABOVE | _OTHER_MARKS for m in marks):
        return ""
    built = (
        f"\\{base}" if base in "ij" and _ABOVE.keys() & marks else _LETTERS.get(base, _SIGNS.get(base, base))
    )
    # TeX can put one accent on a bare letter, so a second is stacked by hand.
    for number, mark in enumerate(sorted(marks, key=lambda m: m not in _ABOVE and m != "\u0309")):
        if mark not in _ABOVE:
            built = _OTHER_MARKS[mark] % built
        elif number:
            built = f"\\ldaabove{{\\{_ABOVE[mark]}{{}}}}{{{built}}}"
        else:
            built = f"\\{_ABOVE[mark]}{{{built}}}"
    return built
