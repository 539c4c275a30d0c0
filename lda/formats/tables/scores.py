"""Scores and ranks: their values, which way they point, and the tiers that they give."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from math import inf, isfinite, nan
from unicodedata import normalize

from lda.errors import InputError, quote
from lda.formats.files import note
from lda.formats.names import BLANKS, GROUPED
from lda.formats.tables.headings import COUNTED, HIGHER, LOWER, ORDINAL, Words, places_in, plain
from lda.formats.tables.reading import Direction

PLACES = 9
"""Scores that agree to so many decimal places are tied, so that float noise breaks no tie."""

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}\d.,%\s]*\d([eE][+-]?\d+)?\s?%?")
_IN_ORDER = Words(r"\border\b|merit (position|number|list)")
_GIVE_ONE = Words(r"\b1 (to|for|next to) [^\d.,;]{0,40}\b(most|best|favou?rite|first|top)\b")
_PLACE = Words(
    rf"^{ORDINAL}( (choice|pref\w*|pick|option))?$|^top (choice|pick)$|"
    rf"^(choice|pref\w*|rank|option|#) ?#?[0-9]{{1,9}}$"
)
_LABELLED = re.compile(r"([0-9]{1,9})(\s+[-–]\s+|\s*[=:]\s*|\s*\()[^\W\d].*")
"""A point of a scale, as in `5 - love it`."""

_BEST = (
    r"best|better|favou?rite|love|(?:most|more) (?:pref|like|desir|interest)|highest|"
    r"(?:first|1st|top) (?:choice|pref|pick|prior)"
)
_WORST = r"wors[et]|least|less|hate|dislike|lowest|last choice|poor|bad"
_STATED = re.compile(
    r"\b(\d{1,3}|high|low|large|small)(?:er|est|r|st)?(?: numbers?| scores?| ranks?)? ?"
    rf"(?:[=:(–-]|is|are|being|as|for|means) ?(?:the |your |my )?(?:({_BEST})|{_WORST})"
    rf"|\b(\d{{1,3}}) ?(?:=|is|being) ?(?:(first|1st|top|most|high)|last|low|not)\b"
    rf"|\b(?:({_BEST})|{_WORST}) ?= ?(\d{{1,3}})\b"
)


def is_number(cell: str) -> bool:
    """Whether it is meant as one, be it well written or not."""
    return bool(_NUMERIC.fullmatch(cell) or _PLACE(cell) or _LABELLED.fullmatch(cell))


class Numbers(dict[str, float]):
    """The value of each cell's text, which is NaN for none. One table has one decimal mark."""

    marked = mark = ""

    def check_marks(self) -> None:
        """Where every mark could separate thousands, the whole numbers beside them show whether it does."""
        if not self.marked or not all(GROUPED.fullmatch(cell) for cell in self if self.mark in cell):
            return
        largest = max(
            (value for cell, value in self.items() if self.mark not in cell and value > 0), default=0
        )
        if largest >= 100:
            raise InputError(
                f"beside the score {largest:g}, the mark in {quote(self.marked)} could separate thousands; "
                "save the table without thousands separators, or with four decimal places"
            )
        if largest > 0:
            note(f"read the mark in {quote(self.marked)} as a decimal one")

    def __missing__(self, cell: str) -> float:
        self[cell] = nan if cell.lower() in BLANKS else self._read(cell)
        return self[cell]

    def _read(self, cell: str) -> float:
        text = "".join(normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").split()).removesuffix("%")
        if not _NUMERIC.fullmatch(text) and is_number(cell):
            return int(labelled[1]) if (labelled := _LABELLED.fullmatch(cell)) else (*places_in(cell), 1)[0]
        if marks := re.findall("[.,]", text):
            mark, other = (".", ",") if marks[-1] == "." else (",", ".")
            if self.marked and self.mark != mark:
                raise InputError(
                    f"{quote(cell)} and {quote(self.marked)} differ in their decimal mark; "
                    "save the table with one mark and no thousands separators"
                )
            self.marked, self.mark = cell, mark
            text = text.replace(other, "").replace(mark, ".")
        if not _NUMBER.fullmatch(text) or not isfinite(float(text)):
            raise InputError(f"the score {quote(cell)} is not a number")
        return float(text) / (100 if cell.endswith("%") else 1)

    def could_be_ranks(self) -> bool:
        """Ranks may have gaps and ties, and a tie may be written as the average of its places."""
        return all(value >= 1 and value % 0.5 == 0 for value in self.values() if value > 0)

    def count_from_one(self) -> bool:
        """Whether they could be ranks, and someone has the first."""
        return self.could_be_ranks() and min((value for value in self.values() if value > 0), default=1) < 2

    def direction(
        self, headings: Iterable[str], titles: Iterable[str], flag: str
    ) -> tuple[Direction, str] | None:
        """What the words say, and which words. A statement such as "1 = best" goes before a hint."""
        headings, how = [*dict.fromkeys(headings)], f"settle it with {flag} higher or {flag} lower"
        worded = [cell for cell in self if not _NUMERIC.fullmatch(cell)]
        said = {way: text for text in (*titles, *headings, *worded) for way in self._stated(text)}
        place = next(filter(_PLACE, worded), "")
        if place and all(_PLACE(cell) for cell, value in self.items() if value > 0):
            said[Direction.LOWER] = place
        for text in headings[::-1] * (not said):
            if way := self._hinted(text):
                said[way] = text
            if way == Direction.LOWER and "rank" in plain(text) and not self.could_be_ranks():
                raise InputError(f"{quote(text)} speaks of ranks, but the numbers are not ranks; {how}")
        if place and Direction.LOWER not in said:
            raise InputError(f"{quote(place)} is a rank, but stands among other numbers; {how}")
        if len(said) > 1:
            higher, lower = quote(said[Direction.HIGHER]), quote(said[Direction.LOWER])
            raise InputError(f"by {higher} higher is better, but by {lower} lower is; {how}")
        return next(iter(said.items()), None)

    def _hinted(self, text: str) -> Direction | None:
        """A question can use any word in passing, so in a long one only the plainest count."""
        words = plain(text)
        if re.search("score|percentile", words):
            return Direction.HIGHER
        if re.search(r"\brank|lottery", words) or (_IN_ORDER(text) and self.count_from_one()):
            return Direction.LOWER
        if HIGHER(text):
            return Direction.HIGHER
        is_meant = len(words.split()) < 4 or "priorit" in words
        return (
            Direction.LOWER
            if is_meant and (LOWER(text) or (COUNTED(text) and self.count_from_one()))
            else None
        )

    def _stated(self, text: str) -> set[Direction]:
        """A statement about the low end settles it, since 0 = worst, 1 = best is a scale too."""
        ends = {1.0: "best"} if _GIVE_ONE(text) else {}
        for first, best, second, top, best_too, last in _STATED.findall(plain(text)):
            end = first or second or last
            number = float(end) if end.isdigit() else inf if end in ("high", "large") else -inf
            ends[number] = best or top or best_too
        if len(ends) > 1:
            return {Direction.LOWER if ends[min(ends)] else Direction.HIGHER}
        return {
            Direction.LOWER if (end <= 1) == bool(best) else Direction.HIGHER
            for end, best in ends.items()
            if not (end == 1 and any(0 < value < 1 for value in self.values()))
        }


def ranked(
    side: Mapping[str, Iterable[tuple[str, float]]], direction: Direction, *, floor: float = 0
) -> dict[str, list[list[str]]]:
    """Each agent's tiers. A partner whose number is not above `floor` is unacceptable."""
    lists, counts = {}, Counter[str]()
    floor = min(floor, -1e-300) if direction == Direction.FROM_ZERO else floor
    for agent, scored in side.items():
        exact: dict[float, list[str]] = {}
        for name, score in (scored := list(scored)):
            if score > floor:
                exact.setdefault(score, []).append(name)
        tiers = (
            exact if len({round(score, PLACES) for score in exact}) == len(exact) else _rounded(scored, exact)
        )
        own = lists[agent] = [tiers[score] for score in sorted(tiers, reverse=direction == Direction.HIGHER)]
        sizes = [*map(len, own)]
        counts["unacceptable"] += len(scored) - sum(sizes)
        counts["tied"] += sum(sizes) - sizes.count(1)
        counts["noise"] += len(exact) - len(tiers)
    if counts["unacceptable"]:
        low = (
            "empty, NA, 0 or less"
            if floor == 0
            else "empty or NA"
            if floor == -inf
            else "empty, NA or negative"
        )
        note(f"scores that are {low} were read as unacceptable: {counts['unacceptable']:,}")
    if counts["tied"]:
        rounded = f" ({counts['noise']:,} only after rounding to {PLACES} places)" * bool(counts["noise"])
        note(f"equal scores were read as tied: {counts['tied']:,}{rounded}")
    return lists


def _rounded(scored: Sequence[tuple[str, float]], acceptable: Collection[float]) -> dict[float, list[str]]:
    tiers: dict[float, list[str]] = {}
    for name, score in scored:
        if score in acceptable:
            tiers.setdefault(round(score, PLACES), []).append(name)
    return tiers
