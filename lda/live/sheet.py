"""Writing the sheet of due interviews, which people fill in and hand back to `lda.live.filled_sheet`.

It has a row for each interview that is due, and one for each earlier interviewee, or outside option, that a
new one must be ranked against. A rank counts only within one agent's tier. **Due** and **side** are as
`lda.live` defines them.
"""

from collections.abc import Sequence
from typing import NamedTuple

from lda.formats.files import some
from lda.formats.spreadsheets import Rows
from lda.live.log import Log
from lda.live.revisions import agents_of, orders_of, tied_with
from lda.market import ROLES, Option, Pair

RANKS, TIERS = ("student ranks school", "school ranks student"), ("student's tier", "school's tier")
"""The headings of the columns of ranks and of tiers, by side."""
HEADER = (*ROLES, "held", *RANKS, *TIERS, "what to fill in")
EARLIER, NO_RANK = "earlier", "n/a"
"""The mark under "held" in a row that is only there to be ranked against; a rank that is not asked for."""
_OUTSIDE = ("staying unmatched", "an empty seat")


class AgentTier(NamedTuple):
    """One tier of one agent. Its level is None for the partners whom the agent does not list."""

    side: int
    agent: str
    level: int | None


def partner_tier(log: Log, side: int, pair: Pair) -> AgentTier:
    """Return the tier in which the agent on one side of a pair has its partner."""
    return AgentTier(side, pair[side], agents_of(log.market, side)[pair[side]].level.get(pair[1 - side]))


def ties_to_rank(log: Log, new: Sequence[Pair]) -> dict[AgentTier, list[Option]]:
    """Find the tiers in which new interviews leave several options to rank, and list those, earlier first."""
    ties: dict[AgentTier, list[Option]] = {}
    for pair in new:
        for side in (0, 1):
            tier, partner = partner_tier(log, side, pair), pair[1 - side]
            if tier not in ties:
                ties[tier] = list(tied_with(partner, orders_of(log.known, pair)[side]))
            if tier.level is not None:
                ties[tier].append(partner)
    return {tier: tied for tier, tied in ties.items() if len(tied) > 1}


def sheet_rows(log: Log, due: Sequence[Pair]) -> Rows:
    """Lay out the sheet: the header, the interviews that are due, and then the earlier ones."""
    ties = ties_to_rank(log, due)
    rows: dict[tuple[Option, Option], list[str | int | None]] = {}
    for pair in due:
        tiers = [partner_tier(log, side, pair) for side in (0, 1)]
        ranks = ["" if tier in ties else NO_RANK for tier in tiers]
        tasks = [_ranking_task(tier, pair[1 - tier.side], ties[tier]) for tier in tiers if tier in ties]
        advice = f"{'; '.join(tasks)}. 1 is best." if tasks else "Only yes, under held."
        rows[pair] = [*pair, "", *ranks, *map(_tier_number, tiers), advice]
    due_pairs = set(due)
    for tier, tied in ties.items():
        rank_column, tier_column = HEADER.index(RANKS[tier.side]), HEADER.index(TIERS[tier.side])
        for rank, option in enumerate(tied, start=1):
            names = (option, tier.agent) if tier.side else (tier.agent, option)
            if names not in due_pairs:
                advice = "Renumber, or use 1.5." if option else f"This row stands for {_OUTSIDE[tier.side]}."
                row = rows.setdefault(names, [*names, EARLIER, NO_RANK, NO_RANK, "", "", advice])
                row[rank_column], row[tier_column] = rank, _tier_number(tier)
    return [HEADER, *rows.values()]


def _ranking_task(tier: AgentTier, partner: str, tied: Sequence[Option]) -> str:
    """Say whom an agent is to rank its partner against."""
    others = [option or _OUTSIDE[tier.side] for option in tied if option != partner]
    return f"{tier.agent} ranks {partner} against {some(others, 3)}"


def _tier_number(tier: AgentTier) -> int | None:
    """Number a tier from 1, as people do."""
    return None if tier.level is None else tier.level + 1
