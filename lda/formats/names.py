"""Names and numbers as people type them into text files and spreadsheets."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from lda.errors import InputError, quote
from lda.formats.files import note, some

BLANKS = frozenset({"", "-", "–", "na", "n/a", "#n/a", "nan", "null", "none"})
"""What people write for "nothing here", in lower case."""

CLERICAL = re.compile(r"^(time ?stamp|date|(start|completion) time)$", re.I)
"""Headings of the columns that a form adds by itself."""

GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
"""A number whose mark could be a decimal one, or separate the thousands."""

_WHOLE = re.compile(r"(0|[1-9][0-9]{0,17})(?:[.,]0+)?")
_COUNT = re.compile(r"\+?[0-9]{1,15}(\.[0-9]+)?([eE]\+?[0-9]{1,2})?")
_INVISIBLE = "\u200b\ufeff"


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


class Roster:
    """The names of one side, and the choices among them that other agents wrote down."""

    def __init__(self, role: str, names: Iterable[str]) -> None:
        self.role = role
        self.names = {name: name for name in names}
        self._folded: dict[str, str | None] | None = None
        self._respelled: dict[str, str] = {}
        self._repeats: list[str] = []

    def find(self, text: str) -> str | None:
        """The name meant. Letter case and inner spaces may differ, if only one name fits."""
        if name := self.names.get(text) or self.names.get(clean(text)):
            return name
        if self._folded is None:
            self._folded = {}
            for name in self.names:
                self._folded[_fold(name)] = None if _fold(name) in self._folded else name
        return self._folded.get(_fold(clean(text)))

    def require(self, text: str) -> str:
        """Like `find`, but an unknown name is an error."""
        name = self.find(text)
        if name is None:
            known = some([quote(name) for name in self.names], 4) or "none"
            raise InputError(f"unknown {self.role} {quote(text)}; the {self.role}s are {known}")
        if name != text and name != clean(text):
            self._respelled[text] = name
        return name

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


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
