"""A policy that holds only interviews that are sure to be in Ω, for as long as it finds any."""

from itertools import chain

from lda.consistency_checks import strong_consistency
from lda.knowledge import Knowledge
from lda.lower_bound import omega
from lda.market import Market, Matching, Option, Pair
from lda.mechanism import lazy_deferred_acceptance
from lda.policies.futures import futures
from lda.policies.prospects import Prospects
from lda.policy import Play

_MOST_PAIRS = 24
_MOST_STEPS = 200_000
"""The limits of the exact search."""
_GUESSED_SHARE = 0.03
"""Of the pending interviews, in a market beyond those limits."""


def certain(market: Market, known: Knowledge) -> Play:
    """Sound and cautious in every market, and exactly Ω unless a loose ring has a strict link.

    A rule finds sure interviews in polynomial time. Where it finds none, a small market is searched for them.
    Failing that, it holds those that are least threatened, and tries again.
    """
    if (order := strong_consistency(market).order) is not None:
        return (yield from lazy_deferred_acceptance(market, known, list(chain.from_iterable(order))))
    prospects, is_small = Prospects(market, known), len(market.pairs()) <= _MOST_PAIRS
    while pending := prospects.advance():
        threat = dict(zip(pending, prospects.threats(pending), strict=True))
        sure = [pair for pair in pending if threat[pair] < 1]
        if not sure and is_small:
            sure, settled = _search(market, known)
            if settled is not None:
                return settled
        guesses = 1 if is_small else int(_GUESSED_SHARE * len(pending)) + 1
        yield sure or sorted(pending, key=threat.__getitem__)[:guesses]
    return prospects.matching


def _search(market: Market, known: Knowledge) -> tuple[list[Pair], Matching | None]:
    """All sure interviews that are left. If there are none and only one matching is possible, that one."""
    sure = [pair for pair in market.pairs() if not known.interviewed(*pair)]
    seen: dict[tuple[Option, ...], Matching] = {}
    for step, matching in enumerate(futures(market, known)):
        if matching is not None and (key := tuple(matching.values())) not in seen:
            seen[key], needed = matching, omega(market, matching)
            sure = [pair for pair in sure if pair in needed]
        if step > _MOST_STEPS or (len(seen) > 1 and not sure):
            return [], None
    return sure, None if sure else next(iter(seen.values()))
