"""Names and numbers as people type them into text files and spreadsheets."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property

from lda.errors import InputError, quote
from lda.formats.files import note, some
from lda.market import Option

BLANKS = frozenset(
    {"", "-", "–", "na", "n/a", "#n/a", "nan", "null", "none", "[]"}
    | {
        "no preference",
        "no choice",
        "none of these",
        "not interested",
        "not ranked",
        "unranked",
        "unacceptable",
    }
)
"""What people write for "nothing here", in lower case."""

GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
"""A number whose mark could be a decimal one, or separate the thousands."""

_WHOLE = re.compile(r"(0|[1-9][0-9]{0,17})(?:[.,]0+)?")
_COUNT = re.compile(r"\+?[0-9]{1,15}(\.[0-9]+)?([eE]\+?[0-9]{1,2})?")
_INVISIBLE = "\u200b\ufeff"
_APOSTROPHES = dict.fromkeys(map(ord, "\u2018\u2019\u02bc\u2032\u00b4`"), "'")
_SPACES = re.compile(r"(?<![0-9]) | (?![0-9])")


def clean(text: str) -> str:
    """A name without stray spaces. `1.0` is `1`, as a spreadsheet meant it, and `007` stays `007`."""
    text = text.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.strip(_INVISIBLE).strip())
    whole = _WHOLE.fullmatch(text) if text.endswith("0") else None
    return whole[1] if whole else text


def count_of(text: str, what: str) -> int:
    """The whole number, 0 or more, that `text` spells."""
    if GROUPED.fullmatch(text.strip()):
        raise InputError(f"{what} must be a whole number with no thousands separator, found {quote(text)}")
    digits = unicodedata.normalize("NFKC", clean(text))
    if not _COUNT.fullmatch(digits) or not float(digits).is_integer():
        raise InputError(f"{what} must be a whole number, 0 or more, found {quote(text)}")
    return int(float(digits))


def counts_up(texts: Sequence[str]) -> bool:
    """Whether they are 1, 2, 3 and so on."""
    return all(text == str(number) for number, text in enumerate(texts, start=1))


class Roster:
    """The names of one side, and the choices among them that other agents wrote down."""

    def __init__(self, role: str, names: Iterable[str]) -> None:
        self.role = role
        self.names = {name: name for name in names}
        self._folded: dict[str, str | None] | None = None
        self._respelled: dict[str, str] = {}
        self._repeats: list[str] = []

    @cached_property
    def longest(self) -> int:
        """The length of the longest name."""
        return max(map(len, self.names), default=0)

    @cached_property
    def with_commas(self) -> bool:
        """Whether a comma may stand inside a name."""
        return any("," in name for name in self.names)

    def find(self, text: str) -> str | None:
        """The name meant. Leading zeros and what `fold` evens out may differ, if only one name fits."""
        if name := self.names.get(text) or self.names.get(clean(text)):
            return name
        if self._folded is None:
            self._folded = {}
            for name in self.names:
                key = _loosely(name)
                self._folded[key] = None if key in self._folded else name
        return self._folded.get(_loosely(clean(text)))

    @cached_property
    def options(self) -> dict[Option, Option]:
        """As `Tiers` takes them."""
        return {name: name for name in (None, *self.names)}

    def is_blank(self, text: str) -> bool:
        """Whether the text stands for nobody. `NA` and `0` do, unless someone has that name."""
        return (text.lower() in BLANKS or clean(text) == "0") and not self.find(text)

    def require(self, text: str) -> str:
        """Like `find`, but an unknown name is an error."""
        name = self.find(text)
        if name is None:
            raise InputError(self.unknown(text))
        if name != text and name != clean(text):
            self._respelled[text] = name
        return name

    def unknown(self, text: str) -> str:
        """What to say of a name that is nobody's."""
        return f"unknown {self.role} {quote(text)}; the {self.role}s are {self.listed()}"

    def listed(self) -> str:
        """The first few, for a message."""
        return some([*map(quote, self.names)], 4) or "none"

    def tiers(self, groups: Iterable[Sequence[str]], place: str) -> list[list[str]]:
        """The tiers meant. A repeated choice keeps its first place."""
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
        """Note what was not read as written, and forget it."""
        if self._respelled:
            note("read " + some([f"{quote(a)} as {quote(b)}" for a, b in self._respelled.items()]))
        if self._repeats:
            note(f"repeated choices keep their first place only: {some(self._repeats)}")
        self._respelled, self._repeats = {}, []


def fold(name: str) -> str:
    """Without letter case, spacing or the style of an apostrophe. A space between two digits stays."""
    if not name.isascii() or "`" in name:
        name = unicodedata.normalize("NFKC", name.translate(_APOSTROPHES))
    name = " ".join(name.casefold().split())
    return _SPACES.sub("", name) if " " in name else name


def _loosely(name: str) -> str:
    return name.lstrip("0") or "0" if name.isdigit() else fold(name)
