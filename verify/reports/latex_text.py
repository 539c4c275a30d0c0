"""Any text as LaTeX that compiles under every engine, with no package."""

import re
import unicodedata

from verify.reports.document import visible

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
