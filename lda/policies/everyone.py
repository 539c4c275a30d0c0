"""The baseline: interview everyone, then run DA."""

from lda.gale_shapley import deferred_acceptance
from lda.knowledge import Knowledge
from lda.market import Market, Option, Tiers
from lda.policy import Play
from lda.profile import Profile


def interview_everyone(market: Market, known: Knowledge) -> Play:
    """Hold every interview that could lead to a match and has not been held yet."""
    yield [pair for pair in market.pairs() if not known.interviewed(*pair)]
    students = {s: _completed(known.students[s].order, tiers) for s, tiers in market.students.items()}
    schools = {c: _completed(known.schools[c].order, tiers) for c, tiers in market.schools.items()}
    return deferred_acceptance(Profile(market, students, schools))


def _completed(order: tuple[Option, ...], tiers: Tiers) -> list[Option]:
    """Those not interviewed cannot be matched to this agent, so any place in their tier will do."""
    return sorted(dict.fromkeys((*order, *tiers.level)), key=tiers.level.__getitem__)
