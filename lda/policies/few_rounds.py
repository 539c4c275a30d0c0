"""`adaptive` with a promise: on every profile, at most so many rounds."""

import random
from collections import Counter
from dataclasses import dataclass
from math import ceil

from lda.errors import InputError, quote
from lda.knowledge import Knowledge
from lda.market import Market, Matching, Option, Pair
from lda.policies.guesses import mutual, popularity
from lda.policies.improvement import against_improvement
from lda.policies.last_round import could_matter
from lda.policies.outlook import Ending, Outlook
from lda.policy import Play, Policy

_MOST_ROUNDS = 1_000_000
_GUESSES, _COVERING_GUESSES, _PILOTS = 48, 400, 8
_GUESSES_PER_PAIR = 4
"""A small market has few futures."""
_COVERED = 0.01
"""The last round can be large if any of Ω is left for it. So the one before holds all that is this likely."""
_RISK, _RISK_EARLIER, _RISK_UNSEEN = 0.65, 0.35, 0.8
"""The round before that accepts this chance of a wasted interview, and each earlier one this share of it.

The last factor applies until some tie is broken.
"""
_PACE, _MOST_FORCED = 4, 0.45
"""A round holds at least a share of what seems missing: `_PACE` over the rounds to come, up to this."""
_NEARLY_DONE = 0.01
"""With this share of the interviews missing, it covers them at once, and has rounds left for any cycles."""
_ABSENT = 0.1
"""With this share of the students gone, cut-offs are lower than in any guess."""
_SPREAD_UNSEEN, _SPREAD_SEEN = 4.0, 0.3
"""How far a school's popularity may be from its fit, as a logarithm, before and after any tie is broken."""


@dataclass(frozen=True)
class AdaptiveWithin:
    """Each round depends only on what is known and on the rounds that are left."""

    rounds: int

    def __call__(self, market: Market, known: Knowledge) -> Play:
        market = mutual(market)
        for later in reversed(range(self.rounds)):
            outlook = Outlook(market, known)
            ending = outlook.any_guess()
            if not (doubts := _doubts(outlook, known, ending)):
                return ending.matching
            if not later:
                yield could_matter(outlook, known)
            elif outlook.missing(ending):
                yield _likely(outlook, known, later) or doubts
            else:
                yield doubts
        return Outlook(market, known).any_guess().matching


def adaptive_within(rounds: int) -> Policy:
    """A sound and cautious policy that holds its interviews in at most so many rounds."""
    if type(rounds) is not int or not 1 <= rounds <= _MOST_ROUNDS:
        raise InputError(f"rounds must be a whole number from 1 to {_MOST_ROUNDS:,}, found {quote(rounds)}")
    return AdaptiveWithin(rounds)


def settled(market: Market, known: Knowledge) -> Matching | None:
    """The student-optimal matching, if what is known proves it and its pairs have interviewed."""
    outlook = Outlook(mutual(market), known)
    ending = outlook.any_guess()
    return None if _doubts(outlook, known, ending) else ending.matching


def _doubts(outlook: Outlook, known: Knowledge, ending: Ending) -> list[Pair]:
    """Interviews for lack of which a guess's matching may be wrong."""
    if missing := outlook.missing(ending):
        return missing
    orders = {
        school: sorted(tiers.listed, key={**tiers.level, **outlook.standing[school]}.__getitem__)
        for school, tiers in outlook.market.schools.items()
    }
    return [*dict.fromkeys(against_improvement(orders, ending.matching, known))]


def _likely(outlook: Outlook, known: Knowledge, later: int) -> list[Pair]:
    """The missing pairs that are in the Ω of enough guesses. With many rounds to come, only the surest."""
    market, rng = outlook.market, random.Random(0)
    fitted = popularity(market.students, known.students)

    def guess(of: Outlook) -> Ending:
        spread = rng.random() * (_SPREAD_SEEN if fitted else _SPREAD_UNSEEN)
        popular: dict[Option, float] = {
            school: fitted.get(school, 1) * rng.lognormvariate(0, spread) for school in market.schools
        }
        return of.guess(rng.random, popular)

    pilots = [
        guess(outlook.cut({s: 0 for s in market.students if rng.random() < _ABSENT})) for _ in range(_PILOTS)
    ]
    near = outlook.within({c: max(pilot.cutoff[c] for pilot in pilots) for c in market.schools})
    unmet = sum(len(tier.unmet) for tiers in near.tiers.values() for tier in tiers)

    def tally(most: int) -> tuple[int, Counter[Pair]]:
        count = min(most, _GUESSES_PER_PAIR * unmet)
        return count, Counter(pair for _ in range(count) for pair in near.missing(guess(near)))

    count, needed = tally(_GUESSES)
    if not needed:
        return []
    expected = needed.total() / count
    share = 1 - _RISK * _RISK_EARLIER ** (later - 2) * (1 if fitted else _RISK_UNSEEN)
    if later == 1 or expected < _NEARLY_DONE * sum(map(len, outlook.standing.values())):
        share, (count, needed) = _COVERED, tally(_COVERING_GUESSES)
    enough = sum(times >= share * count for times in needed.values())
    least = ceil(expected * min(_PACE / later, _MOST_FORCED))
    chosen = dict(needed.most_common(max(enough, least)))
    return [pair for pair in market.pairs() if pair in chosen]
