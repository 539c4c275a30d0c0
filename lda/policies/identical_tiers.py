"""Lazy Gale-Shapley, from which LDA grew: for one seat per school and the same tiers at every school."""

from collections import deque

from lda.consistency_checks import common_tiers
from lda.errors import InputError
from lda.knowledge import Knowledge
from lda.market import Market
from lda.policy import Play


def lazy_gale_shapley(market: Market, known: Knowledge) -> Play:
    """Match a one-to-one market in which all schools have the same tiers, one tier of students at a time.

    The schools that a tier of students takes are gone for all later tiers, who do not interview them. Pass
    the policy to `lda.run` or `lda.Session`.

    Args:
        market: The market to match.
        known: What the interviews have revealed. The caller adds the outcomes to it.

    Returns:
        A generator that yields lists of interviews and returns the student-optimal matching.

    Raises:
        InputError: If the market is not one-to-one, or the schools' tiers differ. `lda.run` and
            `lda.Session` report that as a `PolicyError`.

    Example:
        >>> from lda import Market, Profile, run
        >>> from lda.policies import lazy_gale_shapley
        >>> market = Market(
        ...     students={"a": ["x", "y"], "b": ["x", "y"]},
        ...     schools={"x": ["a", "b"], "y": ["a", "b"]},
        ...     capacities={"x": 1, "y": 1},
        ... )
        >>> run(Profile.as_listed(market), lazy_gale_shapley).interviews
        (('a', 'x'), ('b', 'y'))
    """
    stages = common_tiers(market)
    if stages is None:
        raise InputError(
            "lazy-gale-shapley needs a one-to-one market in which all schools have the same tiers"
        )
    holder: dict[str, str] = {}
    for stage in stages:
        free = {school for school, seats in market.capacities.items() if seats and school not in holder}
        waiting = deque(stage)
        while waiting:
            student = waiting.popleft()
            for tier in market.students[student]:
                schools = [c for c in tier if c in free and student in market.schools[c]]
                yield [(student, c) for c in schools if not known.interviewed(student, c)]
                willing = [c for c in schools if known.schools[c].prefers(student, holder.get(c))]
                best = min(willing, key=known.students[student].key, default=None)
                if best is not None and known.students[student].prefers(best, None):
                    if best in holder:
                        waiting.appendleft(holder[best])
                    holder[best] = student
                    break
    return {student: school for school, student in holder.items()}
