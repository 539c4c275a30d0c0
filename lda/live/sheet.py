"""The sheet of due interviews, which people fill in and hand back.

It has a row for each interview that is due, and one for each earlier interviewee, or outside option, that a
new one must be ranked against. A rank counts only within one agent's tier.
"""

from collections.abc import Sequence
from typing import TypeAlias

from lda.formats.files import some
from lda.formats.spreadsheets import Rows
from lda.live.log import Log
from lda.live.revisions import orders_of, tied_with
from lda.market import ROLES, Option, Pair

RANKS, TIERS = ("student ranks school", "school ranks student"), ("student's tier", "school's tier")
HEADER = (*ROLES, "held", *RANKS, *TIERS, "what to fill in")
EARLIER, NO_RANK = "earlier", "n/a"
_OUTSIDE = ("staying unmatched", "an empty seat")

_Tie: TypeAlias = tuple[int, str, int | None]
"""A side by its index, an agent, and one of its tiers."""


def tie_of(log: Log, side: int, pair: Pair) -> _Tie:
    """Where one of a pair has the other."""
    tiers = (log.market.students, log.market.schools)[side][pair[side]]
    return side, pair[side], tiers.level.get(pair[1 - side])


def ties_of(log: Log, new: Sequence[Pair]) -> dict[_Tie, list[Option]]:
    """All who are to be ranked in each tier that gains someone. The earlier ones come first."""
    ties: dict[_Tie, list[Option]] = {}
    for pair in new:
        for side in (0, 1):
            if (tie := tie_of(log, side, pair)) not in ties:
                ties[tie] = list(tied_with(pair[1 - side], orders_of(log.known, pair)[side]))
            if tie[2] is not None:
                ties[tie].append(pair[1 - side])
    return ties


def sheet_rows(log: Log, due: Sequence[Pair]) -> Rows:
    """The header, the interviews that are due, and then the earlier ones."""
    ties = {tie: tied for tie, tied in ties_of(log, due).items() if len(tied) > 1}
    rows: dict[tuple[Option, Option], list[str | int | None]] = {}
    for pair in due:
        own = [tie_of(log, side, pair) for side in (0, 1)]
        asked = [
            f"{agent} ranks {pair[1 - side]} against "
            + some([o or _OUTSIDE[side] for o in ties[side, agent, level] if o != pair[1 - side]], 3)
            for side, agent, level in own
            if (side, agent, level) in ties
        ]
        ranks, levels = ["" if tie in ties else NO_RANK for tie in own], [_shown(tie[2]) for tie in own]
        advice = f"{'; '.join(asked)}. 1 is best." if asked else "Only yes, under held."
        rows[pair] = [*pair, "", *ranks, *levels, advice]
    is_due = set(due)
    for (side, agent, level), tied in ties.items():
        for rank, option in enumerate(tied, start=1):
            if (names := (option, agent) if side else (agent, option)) not in is_due:
                advice = "Renumber, or use 1.5" if option else f"This row stands for {_OUTSIDE[side]}"
                row = rows.setdefault(names, [*names, EARLIER, NO_RANK, NO_RANK, "", "", f"{advice}."])
                row[3 + side], row[5 + side] = rank, _shown(level)
    return [HEADER, *rows.values()]


def _shown(level: int | None) -> int | None:
    return None if level is None else level + 1
