"""Interpret the names, lists of names and counts that people type into text files and spreadsheets.

A `Roster` holds the names of one side, and finds which of them a typed text means.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

from lda.errors import InputError, quote
from lda.formats.files import join_first, note
from lda.market import Option

BLANKS = frozenset(
    {"", "-", "–", "na", "n/a", "#n/a", "nan", "null", "none", "[]"}
    | {"no preference", "no choice", "none of these", "not interested"}
    | {"not ranked", "unranked", "unacceptable"}
)
"""What people write for "nothing here", in lower case."""

MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
"""A number such as `1,200`, whose point or comma could be a decimal mark or a thousands separator."""

SEPARATORS = re.compile(r"[;,|>\n]")
"""What may stand between the names of a list in one cell."""
PUNCTUATION = re.compile(r"[;,|>\n=\[\](){}]")
"""The separators, and the brackets and `=` that mark a tie."""

_PIECES = re.compile(r"""[\[\](){}=]|[^\s;,|>\[\](){}="']+|["']""")
"""The smallest parts of a list: a bracket, `=`, a word or a quote."""
_MAX_PIECES_IN_NAME = 24
_BRACKETS = frozenset("[({])}")
_WHOLE = re.compile(r"(0|[1-9][0-9]{0,17})(?:[.,]0+)?")
_COUNT = re.compile(r"\+?[0-9]{1,15}(\.[0-9]+)?([eE]\+?[0-9]{1,2})?")
_INVISIBLE = "\u200b\ufeff"
_APOSTROPHES = dict.fromkeys(map(ord, "\u2018\u2019\u02bc\u2032\u00b4`"), "'")
_SPACES = re.compile(r"(?<![0-9]) | (?![0-9])")


def clean_name(text: str) -> str:
    """Return a name without stray spaces. `1.0` becomes `1`, as a spreadsheet meant it; `007` stays."""
    text = text.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.strip(_INVISIBLE).strip())
    whole = _WHOLE.fullmatch(text) if text.endswith("0") else None
    return whole[1] if whole else text


def parse_count(text: str, what: str) -> int:
    """Parse a whole number, 0 or more. `what` names the number in an error."""
    if MAYBE_THOUSANDS.fullmatch(text.strip()):
        raise InputError(f"{what} must be a whole number with no thousands separator, found {quote(text)}")
    digits = unicodedata.normalize("NFKC", clean_name(text))
    if not _COUNT.fullmatch(digits) or not float(digits).is_integer():
        raise InputError(f"{what} must be a whole number, 0 or more, found {quote(text)}")
    return int(float(digits))


def counts_from_one(texts: Sequence[str]) -> bool:
    """Whether the texts are "1", "2", "3" and so on."""
    return all(text == str(number) for number, text in enumerate(texts, start=1))


class Roster:
    """The names of one side's agents, against which typed names are resolved.

    `role` is "student" or "school". It remembers the respellings and repeats that it meets, for `report`.
    """

    def __init__(self, role: str, names: Iterable[str]) -> None:
        self.role = role
        self.names = {name: name for name in names}
        self._respelled: dict[str, str] = {}
        self._repeats: list[str] = []

    @cached_property
    def longest(self) -> int:
        """Return the length of the longest name."""
        return max(map(len, self.names), default=0)

    @cached_property
    def has_commas(self) -> bool:
        """Whether any name contains a comma."""
        return any("," in name for name in self.names)

    @cached_property
    def _by_loose_key(self) -> dict[str, str | None]:
        """Map each name's loose key to the name, or to None if several names share the key."""
        names: dict[str, str | None] = {}
        for name in self.names:
            key = _loose_key(name)
            names[key] = None if key in names else name
        return names

    def find(self, text: str) -> str | None:
        """Return the name that `text` means, or None.

        Leading zeros, letter case, spacing and the style of an apostrophe may differ, if only one name fits.
        """
        if name := self.names.get(text) or self.names.get(clean_name(text)):
            return name
        return self._by_loose_key.get(_loose_key(clean_name(text)))

    @cached_property
    def options(self) -> dict[Option, Option]:
        """Return the names and the outside option, in the form that `Tiers` takes as `among`."""
        return {name: name for name in (None, *self.names)}

    def is_blank(self, text: str) -> bool:
        """Whether the text stands for nobody. `NA` and `0` do, unless someone has that name."""
        return (text.lower() in BLANKS or clean_name(text) == "0") and not self.find(text)

    def require(self, text: str) -> str:
        """Return the name that `text` means, or raise InputError. Remember a different spelling."""
        name = self.find(text)
        if name is None:
            raise InputError(self.unknown_message(text))
        if name != text and name != clean_name(text):
            self._respelled[text] = name
        return name

    def unknown_message(self, text: str) -> str:
        """Return the message for a text that names nobody."""
        return f"unknown {self.role} {quote(text)}; the {self.role}s are {self.preview()}"

    def preview(self) -> str:
        """Return the first few names, for a message."""
        return join_first([*map(quote, self.names)], 4) or "none"

    def resolve_tiers(self, groups: Iterable[Sequence[str]], place: str) -> list[list[str]]:
        """Resolve typed tiers to names. A repeated choice keeps its first place; `place` locates it."""
        seen: set[str] = set()
        tiers = []
        for group in groups:
            tier = []
            for text in group:
                name = self.names.get(text) or self.require(text)
                if name in seen:
                    self._repeats.append(f"{quote(name)} ({place})")
                else:
                    seen.add(name)
                    tier.append(name)
            if tier:
                tiers.append(tier)
        return tiers

    def report(self) -> None:
        """Note the respellings and repeats that were met since the last report."""
        if self._respelled:
            note("read " + join_first([f"{quote(a)} as {quote(b)}" for a, b in self._respelled.items()]))
        if self._repeats:
            note(f"repeated choices keep their first place only: {join_first(self._repeats)}")
        self._respelled, self._repeats = {}, []


def fold_name(name: str) -> str:
    """Return a key that ignores a name's letter case, spacing and style of apostrophe.

    A space between two digits stays, so that `1 2` differs from `12`.
    """
    if not name.isascii() or "`" in name:
        name = unicodedata.normalize("NFKC", name.translate(_APOSTROPHES))
    name = " ".join(name.casefold().split())
    return _SPACES.sub("", name) if " " in name else name


def _loose_key(name: str) -> str:
    """Return a number without its leading zeros, and any other name folded."""
    return (name.lstrip("0") or "0") if name.isdigit() else fold_name(name)


def split_list(cell: str, agents: Roster, *, at_spaces: bool = False) -> list[list[str]]:
    """Split a cell that lists several agents into tiers of names, as they are typed.

    It reads `north; south`, `1. north 2. south`, `[north, [south, east]]` and `north > south = east`.
    Spaces separate names only if `at_spaces`.
    """
    if agents.find(cell):
        return [[cell]]
    # Most lists are exact names with one separator between them.
    for separator in (" ",) if at_spaces else (";", ","):
        parts = [*filter(None, map(str.strip, cell.split(separator)))]
        if all(map(agents.names.__contains__, parts)) and not (separator == "," and agents.has_commas):
            return [[part] for part in parts]
    numbering = re.findall(r"(?:^|[\s,;])(\d+)[.)]\s", cell)
    if numbering and counts_from_one(numbering):
        cell = re.sub(r"(?:^|[\s,;])\d+[.)]\s", ";", cell)
    return _group_ties(_tokenize(cell, agents, at_spaces))


def _group_ties(tokens: Sequence[str]) -> list[list[str]]:
    """Group the names among `tokens` into tiers. Inner brackets and `=` tie names."""
    depths = [0]  # How many brackets are open before each token, and at the end.
    for token in tokens:
        step = 1 if token in "[({" else 0
        depths.append(depths[-1] - 1 if token in "])}" else depths[-1] + step)
    # Brackets round the whole list are no tie.
    is_wrapped = len(tokens) > 1 and min(depths[1:-1]) > 0 and depths[-1] <= 0
    list_depth = 1 if is_wrapped else 0
    tiers: list[list[str]] = []
    ties_next = False
    for token, (before, after) in zip(tokens, pairwise(depths), strict=True):
        if token == "=":
            ties_next = True
        elif token in _BRACKETS:
            ties_next = ties_next and min(before, after) > list_depth
        else:
            if ties_next and tiers:
                tiers[-1].append(token)
            else:
                tiers.append([token])
            ties_next = before > list_depth
    return tiers


def _tokenize(cell: str, agents: Roster, at_spaces: bool) -> list[str]:
    """Cut a list into brackets, `=` and names, known or not.

    A name may itself contain punctuation, so the longest run of pieces that is a known name is taken.
    """
    spans = [piece.span() for piece in _PIECES.finditer(cell)]
    ends = [end for _, end in spans]
    tokens, first = [], 0
    while first < len(spans):
        start, last = spans[first][0], first
        if cell[start] not in "[]{}=\"'":
            # A name may end before punctuation, and before another word only if spaces separate names.
            stops = [*range(first, min(first + _MAX_PIECES_IN_NAME, len(spans)))]
            if not at_spaces:
                stops = [n for n in stops if not cell[ends[n] : ends[n] + 9].lstrip(" \"'")[:1].isalnum()]
            short_enough = (n for n in reversed(stops) if ends[n] - start < agents.longest + 5)
            known = (n for n in short_enough if agents.find(cell[start : ends[n]]))
            last = next(known, first if cell[start] in "()" or not stops else stops[0])
        if cell[start] not in "\"'":
            tokens.append(cell[start : ends[last]])
        first = last + 1
    return tokens
