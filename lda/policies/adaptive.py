"""A policy for markets without consistency: hold first the interviews that are surest to be in Ω."""

import random
from collections.abc import Sequence
from itertools import chain
from math import ceil, sqrt

from lda.consistency_checks import strong_consistency
from lda.knowledge import Knowledge
from lda.lower_bound import omega
from lda.market import Market, Pair
from lda.mechanism import lazy_deferred_acceptance
from lda.policies.guesses import Guess, mutual, popularity
from lda.policies.improvement import against_improvement
from lda.policy import Play

_MOST_GUESSES = 8
_GUESSED_PAIRS = 200_000
"""A large market gets fewer guesses, so that together they hold about this many pairs."""
_SHARE = 0.15
"""Of the interviews that seem to be needed, the share to hold before guessing again."""
_PAIRS_PER_LEAST_BATCH = 2_000
"""A large market has no tiny batches, since each one costs a run of DA."""


def adaptive(market: Market, known: Knowledge) -> Play:
    """Sound and cautious in every market, and LDA in the strong order where there is one.

    Guesses only choose the interviews. It stops once the answers prove a guess's matching to be right.
    """
    if (order := strong_consistency(market).order) is not None:
        return (yield from lazy_deferred_acceptance(market, known, list(chain.from_iterable(order))))
    pairs = market.pairs()
    market = mutual(market)
    rng = random.Random(0)
    count = min(max(_GUESSED_PAIRS // (len(pairs) + 1), 1), _MOST_GUESSES)
    popular = popularity(market.students, known.students)
    guesses = [Guess(market, known, rng, popular) for _ in range(count)]
    held = fitted = 0
    while True:
        missing = [[p for p in omega(market, g.matching) if not known.interviewed(*p)] for g in guesses]
        if all(missing):
            batch = _safest(guesses, missing, least=len(pairs) // _PAIRS_PER_LEAST_BATCH)
        else:
            stable = guesses[missing.index([])]
            orders = {school: taste.options for school, taste in stable.profile.schools.items()}
            doubt = next(against_improvement(orders, stable.matching, known), None)
            if doubt is None:
                return stable.matching
            batch = [doubt]
        yield batch
        held += len(batch)
        students, schools = ([*dict.fromkeys(side)] for side in zip(*batch, strict=True))
        if held > 1.25 * fitted:
            popular, fitted, students = popularity(market.students, known.students), held, [*market.students]
        for guess in guesses:
            guess.revise(students, schools, popular)


def _safest(guesses: Sequence[Guess], missing: Sequence[Sequence[Pair]], least: int) -> list[Pair]:
    """Of the pairs that some guess needs, those with the best margin after a discount for its spread."""
    candidates = sorted(set().union(*missing))
    safety = {}
    for pair, margins in zip(
        candidates, zip(*(g.margins(candidates) for g in guesses), strict=True), strict=True
    ):
        mean = sum(margins) / len(margins)
        safety[pair] = mean - sqrt(sum((m - mean) ** 2 for m in margins) / len(margins))
    candidates.sort(key=safety.__getitem__, reverse=True)
    return candidates[: max(ceil(_SHARE * min(map(len, missing))), least)]
