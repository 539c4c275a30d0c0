"""Can a student gain by lying? `lda sweep --students 2 --schools 2 --claim examples/misreporting.py`.

A lie is any tiers, and then any answers at the interviews that agree with them. The order may change with it.
"""

from collections.abc import Sequence
from functools import cache
from math import inf

from enumerate.profiles import refinements
from enumerate.tierings import tierings
from lda import Market, Option, Policy, Profile, Run, Tiers, lazy_deferred_acceptance, run
from verify import Claim


def reporting(truth: Profile, student: str, tiers: Tiers, answers: Sequence[Option]) -> Profile:
    """What the policy faces if everyone else is honest."""
    market = Market({**truth.market.students, student: tiers}, truth.market.schools, truth.market.capacities)
    return Profile(market, {**truth.students, student: answers}, truth.schools)


def no_gain_under(policy: Policy) -> Claim:
    """The claim for one policy, which its property runs again on every lie."""

    @cache
    def within_reach(others: Profile, student: str) -> set[Option]:
        lies = (
            (tiers, answers) for tiers in tierings(list(others.schools)) for answers in refinements(tiers)
        )
        return {run(reporting(others, student, t, a.options), policy).matching[student] for t, a in lies}

    def no_gain(truth: Profile, played: Run) -> bool:
        return all(
            taste.rank.get(school, inf) >= taste.rank.get(played.matching[student], inf)
            for student, taste in truth.students.items()
            for school in within_reach(reporting(truth, student, Tiers([]), []), student)
        )

    return Claim(
        "no-gain",
        "With up to three agents a side, no student gets a better school from {policy} by lying.",
        # The lies are too many to list in a large market.
        premise=lambda market: max(len(market.students), len(market.schools)) <= 3,
        holds=no_gain,
        ignores=["names", "spare seats", "unrequited choices"],
        premise_reads="schools",
    )


claim = no_gain_under(lazy_deferred_acceptance)
