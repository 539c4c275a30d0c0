"""Random changes keep a case valid and of one size, and can lead anywhere."""

import random

from enumerate.large_markets import Size
from enumerate.markets import Space
from enumerate.mutations import mutated, padded
from enumerate.profiles import profiles
from lda import Market, Profile


def features(cases):
    """Each agent's tiers and true order, each capacity and each sequence that some case has."""
    parts = (
        (*t.students.items(), *t.schools.items(), *t.market.capacities.items(), order) for t, order in cases
    )
    return set().union(*parts)


def test_the_changes_reach_every_preference_and_only_truths_of_the_size():
    rng, seen = random.Random(0), set()
    case = padded(Profile.as_listed(Market({}, {"x": []}, {"x": 0})), (), Size(2, 1))
    for _ in range(10_000):
        seen.add(case := mutated(*case, rng))
    every = [truth for market in Space(2, 1).markets() for truth in profiles(market)]
    due = {(truth, order) for truth in every for order in (("a", "b"), ("b", "a"))}
    assert seen <= due
    assert features(seen) == features(due)
