"""Parse scores and ranks, tell whether higher or lower is better, and sort agents into tiers by them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from math import inf, isfinite, nan

from lda.errors import InputError, quote
from lda.formats.files import note
from lda.formats.tables import keywords
from lda.formats.tables.keywords import ORDINAL, Keywords
from lda.formats.tables.reading import Direction
from lda.formats.typed_names import BLANKS, MAYBE_THOUSANDS

DECIMALS = 9
"""Scores that agree to so many decimal places are tied, so that float noise breaks no tie."""

_FLOAT = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LOOKS_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}\d.,%\s]*\d([eE][+-]?\d+)?\s?%?")
_ORDER_HINT = Keywords(r"\border\b|merit (position|number|list)")
_ONE_TO_BEST = Keywords(r"\b1 (to|for|next to) [^\d.,;]{0,40}\b(most|best|favou?rite|first|top)\b")
"""An instruction such as `give 1 to the school you like most`."""
_WORDED_RANK = Keywords(
    rf"^{ORDINAL}( (choice|pref\w*|pick|option))?$|^top (choice|pick)$|"
    rf"^(choice|pref\w*|rank|option|#) ?#?[0-9]{{1,9}}$"
)
"""A rank in words, as in `2nd choice`, `top pick` or `#3`."""
_LABELLED = re.compile(r"([0-9]{1,9})(\s+[-–]\s+|\s*[=:]\s*|\s*\()[^\W\d].*")
"""A point of a scale, as in `5 - love it`."""

_BEST = (
    r"best|better|favou?rite|love|(?:most|more) (?:pref|like|desir|interest)|highest|"
    r"(?:first|1st|top) (?:choice|pref|pick|prior)"
)
_WORST = r"wors[et]|least|less|hate|dislike|lowest|last choice|poor|bad"
_STATEMENT = re.compile(
    r"\b(\d{1,3}|high|low|large|small)(?:er|est|r|st)?(?: numbers?| scores?| ranks?)? ?"
    rf"(?:[=:(–-]|is|are|being|as|for|means) ?(?:the |your |my )?(?:({_BEST})|{_WORST})"
    rf"|\b(\d{{1,3}}) ?(?:=|is|being) ?(?:(first|1st|top|most|high)|last|low|not)\b"
    rf"|\b(?:({_BEST})|{_WORST}) ?= ?(\d{{1,3}})\b"
)
"""A statement on one end of a scale, in three forms: `lower is better`, `1 = first` and `best = 5`.

Each form captures the end, and the word for it if that word means the best.
"""


def is_number(cell: str) -> bool:
    """Whether the cell is meant as a number, well written or not. `2nd choice` and `5 - love it` are."""
    return bool(_LOOKS_NUMERIC.fullmatch(cell) or _WORDED_RANK(cell) or _LABELLED.fullmatch(cell))


class ScoreParser(dict[str, float]):
    """A cache that parses a cell's text on first lookup: `parser["0,5"]` is 0.5, and a blank is NaN.

    Its methods judge all the cells that were looked up, which must share one decimal mark.
    """

    mark = ""
    """The decimal mark, once a cell has shown one."""
    example = ""
    """The latest cell that had the mark, for a message."""

    def check_decimal_mark(self) -> None:
        """Refuse or note a mark that could be a thousands separator, going by the whole numbers."""
        if not self.mark or not all(MAYBE_THOUSANDS.fullmatch(cell) for cell in self if self.mark in cell):
            return
        whole_numbers = (value for cell, value in self.items() if self.mark not in cell and value > 0)
        largest = max(whole_numbers, default=0)
        if largest >= 100:
            raise InputError(
                f"beside the score {largest:g}, the mark in {quote(self.example)} could separate thousands; "
                "save the table without thousands separators, or with four decimal places"
            )
        if largest > 0:
            note(f"read the mark in {quote(self.example)} as a decimal one")

    def __missing__(self, cell: str) -> float:
        self[cell] = nan if cell.lower() in BLANKS else self._parse(cell)
        return self[cell]

    def _parse(self, cell: str) -> float:
        """Parse a cell that is not blank. Of a point and a comma, the later one is the decimal mark."""
        text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        text = "".join(text.split()).removesuffix("%")
        if not _LOOKS_NUMERIC.fullmatch(text) and is_number(cell):
            labelled = _LABELLED.fullmatch(cell)
            return int(labelled[1]) if labelled else next(iter(keywords.positions_in(cell)), 1)
        if marks := re.findall("[.,]", text):
            mark, other = (".", ",") if marks[-1] == "." else (",", ".")
            if self.mark and self.mark != mark:
                raise InputError(
                    f"{quote(cell)} and {quote(self.example)} differ in their decimal mark; "
                    "save the table with one mark and no thousands separators"
                )
            self.example, self.mark = cell, mark
            text = text.replace(other, "").replace(mark, ".")
        if not _FLOAT.fullmatch(text) or not isfinite(float(text)):
            raise InputError(f"the score {quote(cell)} is not a number")
        return float(text) / (100 if cell.endswith("%") else 1)

    def could_be_ranks(self) -> bool:
        """Whether the numbers could be ranks, allowing gaps, and ties written as averages such as 1.5."""
        return all(value >= 1 and value % 0.5 == 0 for value in self.values() if value > 0)

    def are_ranks_from_one(self) -> bool:
        """Whether the numbers could be ranks, and someone has the first."""
        return self.could_be_ranks() and min((value for value in self.values() if value > 0), default=1) < 2

    def direction_from_words(
        self, headings: Iterable[str], titles: Iterable[str], flag: str
    ) -> tuple[Direction, str] | None:
        """Return the direction that words give to the cells parsed so far, with the text that gives it.

        A statement such as "1 = best" goes before a hint such as "rank". Returns None if no words tell, and
        raises InputError, which names `flag`, if they conflict.
        """
        headings, advice = [*dict.fromkeys(headings)], f"settle it with {flag} higher or {flag} lower"
        worded = [cell for cell in self if not _LOOKS_NUMERIC.fullmatch(cell)]
        found = {way: text for text in (*titles, *headings, *worded) for way in self._directions_stated(text)}
        rank = next(filter(_WORDED_RANK, worded), "")
        if rank and all(_WORDED_RANK(cell) for cell, value in self.items() if value > 0):
            found[Direction.LOWER] = rank
        hints = [] if found else headings[::-1]
        for text in hints:
            if way := self._direction_hinted(text):
                found[way] = text
            if way == Direction.LOWER and "rank" in keywords.normalize(text) and not self.could_be_ranks():
                raise InputError(f"{quote(text)} speaks of ranks, but the numbers are not ranks; {advice}")
        if rank and Direction.LOWER not in found:
            raise InputError(f"{quote(rank)} is a rank, but stands among other numbers; {advice}")
        if len(found) > 1:
            higher, lower = quote(found[Direction.HIGHER]), quote(found[Direction.LOWER])
            raise InputError(f"by {higher} higher is better, but by {lower} lower is; {advice}")
        return next(iter(found.items()), None)

    def _direction_hinted(self, text: str) -> Direction | None:
        """Return the direction that a word such as "score" or "rank" suggests.

        A question can use any word in passing, so in a long text only the plainest words count.
        """
        words = keywords.normalize(text)
        if re.search("score|percentile", words):
            return Direction.HIGHER
        if re.search(r"\brank|lottery", words) or (_ORDER_HINT(text) and self.are_ranks_from_one()):
            return Direction.LOWER
        if keywords.HIGHER_IS_BETTER(text):
            return Direction.HIGHER
        if len(words.split()) >= 4 and "priorit" not in words:
            return None
        is_position = keywords.POSITION(text) and self.are_ranks_from_one()
        return Direction.LOWER if is_position or keywords.LOWER_IS_BETTER(text) else None

    def _directions_stated(self, text: str) -> set[Direction]:
        """Return the direction that statements such as "1 = best" in the text give, as a set of one or none.

        Of several statements, that about the lowest number decides, since "0 = worst, 1 = best" is a scale.
        """
        is_best = {1.0: True} if _ONE_TO_BEST(text) else {}
        for end1, best1, end2, best2, best3, end3 in _STATEMENT.findall(keywords.normalize(text)):
            end = end1 or end2 or end3
            unbounded = inf if end in ("high", "large") else -inf
            is_best[float(end) if end.isdigit() else unbounded] = bool(best1 or best2 or best3)
        if len(is_best) > 1:
            return {Direction.LOWER if is_best[min(is_best)] else Direction.HIGHER}
        # Among fractions, 1 may be either end.
        return {
            Direction.LOWER if (end <= 1) == best else Direction.HIGHER
            for end, best in is_best.items()
            if not (end == 1 and any(0 < value < 1 for value in self.values()))
        }


def tiers_by_score(
    side: Mapping[str, Iterable[tuple[str, float]]], direction: Direction, *, floor: float = 0
) -> dict[str, list[list[str]]]:
    """Sort each agent's (partner, number) pairs into tiers, and note the ties and who is left out.

    A partner whose number is NaN, or not above `floor`, is unacceptable.
    """
    lists, unacceptable, tied, tied_by_rounding = {}, 0, 0, 0
    if direction == Direction.FROM_ZERO:
        floor = min(floor, -1e-300)  # Just below 0, so that 0 is acceptable.
    for agent, pairs in side.items():
        scored = list(pairs)
        exact: dict[float, list[str]] = {}
        for name, score in scored:
            if score > floor:
                exact.setdefault(score, []).append(name)
        has_noise = len({round(score, DECIMALS) for score in exact}) < len(exact)
        groups = _group_rounded(scored, exact) if has_noise else exact
        lists[agent] = [groups[score] for score in sorted(groups, reverse=direction == Direction.HIGHER)]
        sizes = [*map(len, lists[agent])]
        unacceptable += len(scored) - sum(sizes)
        tied += sum(sizes) - sizes.count(1)
        tied_by_rounding += len(exact) - len(groups)
    if unacceptable:
        which = {0: "empty, NA, 0 or less", -inf: "empty or NA"}.get(floor, "empty, NA or negative")
        note(f"scores that are {which} were read as unacceptable: {unacceptable:,}")
    if tied:
        rounding = f" ({tied_by_rounding:,} only after rounding to {DECIMALS} places)"
        note(f"equal scores were read as tied: {tied:,}{rounding if tied_by_rounding else ''}")
    return lists


def _group_rounded(
    scored: Sequence[tuple[str, float]], acceptable: Collection[float]
) -> dict[float, list[str]]:
    """Group the names that have `acceptable` scores by their rounded score, keeping their order."""
    tiers: dict[float, list[str]] = {}
    for name, score in scored:
        if score in acceptable:
            tiers.setdefault(round(score, DECIMALS), []).append(name)
    return tiers
