"""The baseline policy: interview everyone, then run DA."""

from lda.gale_shapley import deferred_acceptance
from lda.knowledge import Knowledge
from lda.market import Market
from lda.policy import Play
from lda.strict_lists import known_profile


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
    # Those not interviewed cannot be matched to each other, so any place in their tier will do.
    return deferred_acceptance(known_profile(market, known))
