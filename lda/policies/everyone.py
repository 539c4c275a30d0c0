"""The baseline policy: interview everyone, then run DA."""

from lda.gale_shapley import deferred_acceptance
from lda.knowledge import Knowledge
from lda.market import Market, Option, Tiers
from lda.policy import Play
from lda.profile import Profile


def interview_everyone(market: Market, known: Knowledge) -> Play:
    """Hold, in one round, every interview that could lead to a match and has not been held, then run DA.

    The policy is sound and cautious in every market. Pass it to `lda.run` or `lda.Session`.

    Args:
        market: The market to match.
        known: What the interviews have revealed. The caller adds the outcomes to it.

    Returns:
        A generator that yields one list of interviews and returns the student-optimal matching.

    Example:
        >>> from lda import Market, Profile, run
        >>> from lda.policies import interview_everyone
        >>> market = Market({"a": ["x", "y"]}, {"x": ["a"], "y": ["a"]}, {"x": 1, "y": 1})
        >>> played = run(Profile.as_listed(market), interview_everyone)
        >>> played.interviews
        (('a', 'x'), ('a', 'y'))
        >>> dict(played.matching)
        {'a': 'x'}
    """
    yield [pair for pair in market.pairs() if not known.interviewed(*pair)]
    students = {s: _complete_order(known.students[s].order, tiers) for s, tiers in market.students.items()}
    schools = {c: _complete_order(known.schools[c].order, tiers) for c, tiers in market.schools.items()}
    return deferred_acceptance(Profile(market, students, schools))


def _complete_order(known_order: tuple[Option, ...], tiers: Tiers) -> list[Option]:
    """Extend an agent's known order to all whom it lists, with those not interviewed last in their tiers.

    They cannot be matched to this agent, so any place in their tier would do.
    """
    return sorted(dict.fromkeys((*known_order, *tiers.level)), key=tiers.level.__getitem__)
