"""The renderer for LaTeX. Its output compiles under every engine, with any text in it and with no package.

The first half lays out blocks so that they stay on the page, and the second half escapes text. All widths are
estimates in ems, for the class `article`.
"""

import re
import unicodedata
from collections.abc import Iterable

from verify.reports.document import Block, Heading, Outline, Paragraph, Table, visible

_LINE_WIDTH, _COLUMN_GAP = 34, 1.2
_NARROWEST_WRAPPED_COLUMN = 6
_MOST_ROWS_PER_TABULAR, _MOST_LINES_PER_ROW = 30, 15
"""LaTeX can split neither a `tabular` nor one of its rows over two pages."""


def to_latex(blocks: Iterable[Block]) -> str:
    """Write a document as a fragment to `\\input`."""
    text = re.sub(r"(?m)^(?=.{2000}).*", _split_long_line, "\n\n".join(map(_block, blocks)))
    macros = f"{_MACROS}\n" if r"\ldaletter" in text else ""
    return f"{macros}\\begingroup\\raggedright\n{text}\n\\par\\endgroup\n"


def _split_long_line(line: re.Match[str]) -> str:
    """Split a line of source about every 1,000 characters, since TeX reads it into a buffer of fixed size."""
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
    """Write a plain table if it fits, else one with wrapped cells, else a few lines for each row."""
    header, rows = list(table.header), [[cell.text for cell in row] for row in table.cells()]
    widths = [max(map(_width, column)) for column in zip(header, *rows, strict=True)]
    room = _LINE_WIDTH - _COLUMN_GAP * len(header)
    if sum(widths) <= room and len(rows) <= _MOST_ROWS_PER_TABULAR:
        columns = ["r" if table.is_number(column) else "l" for column in range(len(header))]
        lines = [r"\hline", _row(header), r"\hline", *map(_row, rows), r"\hline"]
        return "\n".join([r"\begin{center}", _tabular(columns, lines), r"\end{center}"])
    shares = _shares(widths, room)
    if any(
        width > share * _MOST_LINES_PER_ROW or share < min(width, _NARROWEST_WRAPPED_COLUMN)
        for width, share in zip(widths, shares, strict=True)
    ):
        return "\n\\par\\medskip\n".join(_stacked_row(header, row) for row in rows)
    return _wrapped_table(header, rows, shares)


def _shares(widths: list[float], room: float) -> list[float]:
    """Divide the room among columns: the narrow ones get their widths, and the others equal shares."""
    shares = list(widths)
    for done, column in enumerate(sorted(range(len(widths)), key=widths.__getitem__)):
        shares[column] = min(widths[column], room / (len(widths) - done))
        room -= shares[column]
    return shares


def _wrapped_table(header: list[str], rows: list[list[str]], shares: list[float]) -> str:
    """Write columns as wide as `shares`, with a `tabular` for each row so that a page can end between two."""
    columns = [
        f"p{{\\dimexpr{(share + _COLUMN_GAP) / _LINE_WIDTH - 0.001:.3f}\\linewidth-2\\tabcolsep\\relax}}"
        for share in shares
    ]
    lines = [_wrapped_row(row, shares) for row in rows]
    with_header = [r"\hline", _wrapped_row(header, shares), r"\hline", *lines[:1]]
    parts = [with_header, *([line] for line in lines[1:])]
    parts[-1].append(r"\hline")
    tabulars = (_tabular(columns, part) for part in parts)
    return "\n".join([r"\begin{center}\lineskip=0pt", "\\par\n".join(tabulars), r"\end{center}"])


def _row(cells: list[str]) -> str:
    return " & ".join(escaped(cell, _LINE_WIDTH) for cell in cells) + r" \\"


def _wrapped_row(cells: list[str], shares: list[float]) -> str:
    wrapped = (rf"\raggedright {escaped(cell, share)}" for cell, share in zip(cells, shares, strict=True))
    return " & ".join(wrapped) + r" \tabularnewline"


def _stacked_row(header: list[str], cells: list[str]) -> str:
    """Write each cell that is not empty on a line of its own, after its column's title."""
    titled = zip(header, cells, strict=True)
    return "\\par\n".join(f"\\emph{{{escaped(title)}}}: {escaped(cell)}" for title, cell in titled if cell)


def _tabular(columns: list[str], lines: list[str]) -> str:
    return "\n".join([f"\\begin{{tabular}}{{{''.join(columns)}}}", *lines, r"\end{tabular}"])


_MACROS = r"""% A letter beyond ASCII: itself where the font has it, and else built from what plain LaTeX has.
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
"""The LaTeX for each sign that cannot stand for itself."""
_LETTERS = {
    letter: f"\\{command}{{}}"
    for letter, command in zip("ßæÆœŒøØłŁ\u0131", "ss ae AE oe OE o O l L i".split(), strict=True)  # noqa: SIM905
} | {"đ": r"\leavevmode\rlap{\kern.1em\raise.65ex\hbox{-}}d", "Đ": r"\leavevmode\rlap{\raise.25ex\hbox{-}}D"}
"""The LaTeX for Latin letters that Unicode does not split into a base and marks."""
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c", "`'^~=u.\"rHv", strict=True)
)
"""For each combining mark that TeX sets above a letter, the name of the command."""
_OTHER_MARKS = {
    "\u0309": r"\ldaabove{\raise1.2ex\hbox{\tiny?}}{%s}",
    "\u031b": r"%s\kern-.12em'\kern-.1em{}",
    "\u0323": r"\d{%s}",
    "\u0326": r"\textcommabelow{%s}",
    "\u0327": r"\c{%s}",
    "\u0328": r"\ldahook{%s}",
    "\u0331": r"\b{%s}",
}
"""For each other combining mark, LaTeX in which %s stands for the letter."""
_HOOK_ABOVE = "\u0309"


def escaped(text: str, room: float = 15) -> str:
    """Write text as LaTeX. A word wider than `room` may break anywhere, as TeX cannot hyphenate a name."""
    words = []
    for word in unicodedata.normalize("NFC", visible(text)).split(" "):
        between_signs = r"\penalty500{}" if _width(word) > room else ""
        words.append(between_signs.join(_SIGNS.get(sign) or _letter(sign) for sign in word))
    # The braces keep two hyphens from becoming a dash, so a single hyphen in a word needs none.
    return re.sub(r"(?<!-)-\{\}(?=\w)", "-", " ".join(words))


def _width(text: str) -> float:
    """Estimate how wide the text is, erring on the wide side."""
    return sum(map(_sign_width, unicodedata.normalize("NFC", visible(text))))


def _sign_width(sign: str) -> float:
    if not (sign in _SIGNS or _latin_letter(sign)):
        return 4.6  # It may be set as its number, such as [U+5317].
    if sign in "mwMW@%—…ÆŒ":
        return 1.03
    return 0.78 if sign.isupper() or not (sign.isalnum() or sign in " ,.-") else 0.53


def _letter(sign: str) -> str:
    """Write a character that is not in `_SIGNS`, with a fallback for fonts that lack it."""
    if sign.isascii():
        return sign
    # What cannot be built is given by its number, so that two names never look alike.
    fallback = _latin_letter(sign) or f"{{[}}U+{ord(sign):04X}{{]}}"
    # LuaTeX takes the replacement character for a broken file.
    return fallback if sign == "\ufffd" or not sign.isprintable() else f"\\ldaletter{{{sign}}}{{{fallback}}}"


def _latin_letter(sign: str) -> str:
    """Build a Latin letter from its base and its marks in plain LaTeX. Any other script gives ""."""
    base, *marks = list(unicodedata.normalize("NFD", sign))
    if not (base.isascii() or base in _LETTERS) or any(m not in _ACCENTS | _OTHER_MARKS for m in marks):
        return ""
    if base in "ij" and _ACCENTS.keys() & marks:
        built = f"\\{base}"  # The accent replaces the dot.
    else:
        built = _LETTERS.get(base, _SIGNS.get(base, base))
    above = [mark for mark in marks if mark in _ACCENTS or mark == _HOOK_ABOVE]
    for number, mark in enumerate([*above, *(mark for mark in marks if mark not in above)]):
        if mark in _OTHER_MARKS:
            built = _OTHER_MARKS[mark] % built
        elif number == 0:
            built = f"\\{_ACCENTS[mark]}{{{built}}}"
        else:
            # TeX can put an accent only on a bare letter, so a second is stacked by hand.
            built = f"\\ldaabove{{\\{_ACCENTS[mark]}{{}}}}{{{built}}}"
    return built
